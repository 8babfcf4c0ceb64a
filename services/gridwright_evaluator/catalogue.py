"""A study's candidates as arrays, and what their investments cost."""

import numpy as np

from gridwright_core.errors import InputError
from gridwright_core.network import Network
from gridwright_core.plans import SIZES, Investments, PlanBatch
from gridwright_core.sites import NOWHERE
from gridwright_core.study.candidates import Upfc
from gridwright_core.study.study import StudySpec
from gridwright_core.table import Bools, Floats
from gridwright_evaluator.timeline import TECHNOLOGIES


class Catalogue:
    """Each array has an entry for each candidate, then a zero that an empty slot (-1) finds."""

    def __init__(self, study: StudySpec, network: Network) -> None:
        self._study, self._network = study, network
        self.slots = sum(candidate.count for candidate in study.candidates)
        self.is_generator = self._where("kind", "generator")
        self.is_capacitor = self._where("kind", "capacitor")
        self.is_impedance = self._where("model", "impedance")
        self.is_upfc = self._where("kind", "upfc")
        self.is_circuit = self._where("target", "branch")
        self.technology = sum(
            (index * self._where("technology", name) for index, name in enumerate(TECHNOLOGIES)),
            np.zeros(len(self.is_upfc), np.int64),
        )
        self.unit_kva = self._values("unit_kva")
        self.cost_per_mwh = self._values("cost_per_mwh")
        self.co2_kg_per_mwh = self._values("co2_kg_per_mwh")
        self.cost_per_kvar_year = self._values("cost_per_kvar_year")
        self._prices = {
            name: self._values(name)
            for name in (
                "fixed_cost",
                "cost_per_kw",
                "cost_per_kvar",
                "cost_per_unit",
                "cost_per_km",
            )
        }

    def _where(self, key: str, value: str) -> Bools:
        return np.array([getattr(c, key, None) == value for c in self._study.candidates] + [False])

    def _values(self, key: str) -> Floats:
        return np.array([getattr(c, key, None) or 0.0 for c in self._study.candidates] + [0.0])

    def capital(self, rows: Investments) -> Floats:
        """What each investment costs when it is made."""
        price = {name: values[rows.candidate] for name, values in self._prices.items()}
        branches = self._network.branches
        length_km = np.r_[branches.length_km, 0][rows.branch]
        capital = (
            price["fixed_cost"]
            + price["cost_per_kw"] * rows.kw
            + price["cost_per_kvar"] * rows.kvar
            + (price["cost_per_unit"] + price["cost_per_km"] * length_km) * rows.units
        )
        for index, candidate in enumerate(self._study.candidates):
            if isinstance(candidate, Upfc):
                own = rows.candidate == index
                series_mva = rows.series_pu[own] * branches.rating_kva[rows.branch[own]] / 1e3
                for mva in (series_mva, rows.shunt_pu[own] * self._network.base_mva):
                    capital[own] += np.polyval(candidate.converter_cost, mva) * mva
        return np.asarray(capital)

    def check(self, plans: PlanBatch) -> None:
        """Refuse a malformed batch. The kernels trust every index that passes here."""
        rows, network = plans.investments, self._network
        if not len(rows):
            return
        ranges = {
            "plan": (0, plans.count - 1),
            "candidate": (0, len(self._study.candidates) - 1),
            "bus": (NOWHERE, len(network.buses) - 1),
            "branch": (NOWHERE, len(network.branches) - 1),
            "year": (1, self._study.horizon.years),
        } | {name: (-(10**15) if name == "kvar" else 0, 10**15) for name in SIZES}
        for name, (low, high) in ranges.items():
            values = getattr(rows, name)
            if not (values.min() >= low and values.max() <= high):
                raise InputError.at(
                    f"investments.{name}", "a value is out of range", f"Use {low} to {high}"
                )
        upfc = self.is_upfc[rows.candidate]
        at_bus = (self.is_generator | self.is_capacitor)[rows.candidate] | upfc
        on_branch = self.is_circuit[rows.candidate] | upfc
        rules = {
            "rows must be in order of plan": (rows.plan[1:] >= rows.plan[:-1]).all(),
            "a plan may have at most 1,000 investments": np.bincount(rows.plan).max() <= 1000,
            "each investment needs the bus or branch of its kind": ((rows.bus >= 0) == at_bus).all()
            and ((rows.branch >= 0) == on_branch).all(),
            "a UPFC must be at an end of a rated line": not upfc.any()
            or self._upfcs_fit(rows.take(upfc)),
        }
        for rule, holds in rules.items():
            if not holds:
                raise InputError.at("investments", rule, "Correct the batch")

    def _upfcs_fit(self, rows: Investments) -> bool:
        lines = self._network.branches.take(rows.branch)
        at_end = (lines.from_bus == rows.bus) | (lines.to_bus == rows.bus)
        return bool((at_end & np.isfinite(lines.rating_kva)).all())
