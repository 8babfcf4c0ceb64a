"""Plans: by name for people, and as packed columns for the engines."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from gridwright_core.network import Network
from gridwright_core.sites import NOWHERE, site_name
from gridwright_core.study.study import StudySpec
from gridwright_core.table import Floats, Ints, Table, column

# The figures of an investment, beside what it is, where and when.
SIZES = ("kw", "kvar", "units", "series_pu", "shunt_pu", "voltage_band_pu", "output_share")


@dataclass(frozen=True, kw_only=True)
class Investment:
    """One thing built, in service from the start of ``year``.

    A generator has ``kw``, the ``kvar`` that it supplies at that output, and ``output_share``.
    A capacitor has ``kvar``. A reinforcement has ``units``. A UPFC has its two ratings, and the
    ``voltage_band_pu`` round 1 pu that the OPF then holds (0 for the network's own limits).
    """

    candidate: str
    kind: str = ""
    bus: str | None = None
    branch: str | None = None
    year: int = 1
    kw: float = 0.0
    kvar: float = 0.0
    units: int = 0
    series_pu: float = 0.0
    shunt_pu: float = 0.0
    voltage_band_pu: float = 0.0
    output_share: float = 1.0

    @property
    def site(self) -> str:
        return site_name(self.bus, self.branch)


@dataclass(frozen=True)
class Plan:
    """Investments with their figures.

    ``cause`` says why a plan is not feasible. A plan that has no solution in some state has no
    metrics at all.
    """

    feasible: bool
    metrics: dict[str, float]
    investments: tuple[Investment, ...]
    cause: str = ""


@dataclass(frozen=True, eq=False)
class Investments(Table):
    """The investments of many plans, in order of ``plan``. Names are replaced by indices."""

    plan: Ints
    candidate: Ints
    bus: Ints = column(NOWHERE)
    branch: Ints = column(NOWHERE)
    year: Ints = column(1)
    kw: Floats = column(0.0)
    kvar: Floats = column(0.0)
    units: Ints = column(0)
    series_pu: Floats = column(0.0)
    shunt_pu: Floats = column(0.0)
    voltage_band_pu: Floats = column(0.0)
    output_share: Floats = column(1.0)


@dataclass(frozen=True, eq=False)
class PlanBatch:
    """``count`` plans. One that has no row builds nothing."""

    count: int
    investments: Investments = field(default_factory=Investments.of)

    def __len__(self) -> int:
        return self.count

    def take(self, plans: Ints | Sequence[int]) -> "PlanBatch":
        rows = self.investments
        starts = np.searchsorted(rows.plan, plans, side="left")
        lengths = np.searchsorted(rows.plan, plans, side="right") - starts
        owner = np.repeat(np.arange(len(plans)), lengths)
        picked = np.arange(len(owner)) + (starts - (np.cumsum(lengths) - lengths))[owner]
        columns = {name: values[picked] for name, values in rows.columns().items()}
        return PlanBatch(len(plans), Investments.of(**(columns | {"plan": owner})))

    def split(self, most: int) -> list["PlanBatch"]:
        if self.count <= most:
            return [self]
        starts = range(0, self.count, most)
        return [self.take(np.arange(start, min(start + most, self.count))) for start in starts]

    @classmethod
    def concat(cls, batches: Sequence[Self]) -> Self:
        offsets = np.cumsum([0, *map(len, batches)])
        parts = [
            batch.investments.replace(plan=batch.investments.plan + offset)
            for batch, offset in zip(batches, offsets, strict=False)
        ]
        return cls(int(offsets[-1]), Investments.concat(parts))


def pack(plans: Sequence[Iterable[Investment]], study: StudySpec, network: Network) -> PlanBatch:
    """Plans whose names have been checked, as a batch."""
    candidates = {candidate.name: index for index, candidate in enumerate(study.candidates)}
    rows = (
        vars(item)
        | {
            "plan": index,
            "candidate": candidates[item.candidate],
            "bus": NOWHERE if item.bus is None else network.bus_index[item.bus],
            "branch": NOWHERE if item.branch is None else network.branch_index[item.branch],
        }
        for index, plan in enumerate(plans)
        for item in plan
    )
    return PlanBatch(len(plans), Investments.from_rows(rows))


def unpack(batch: PlanBatch, study: StudySpec, network: Network) -> list[tuple[Investment, ...]]:
    plans: list[list[Investment]] = [[] for _ in range(batch.count)]
    for row in batch.investments.rows():
        candidate = study.candidates[row["candidate"]]
        plans[row["plan"]].append(
            Investment(
                candidate=candidate.name,
                kind=candidate.kind,
                bus=None if row["bus"] == NOWHERE else network.buses.id[row["bus"]],
                branch=None if row["branch"] == NOWHERE else network.branches.id[row["branch"]],
                year=row["year"],
                **{name: row[name] for name in SIZES},
            )
        )
    return [tuple(plan) for plan in plans]
