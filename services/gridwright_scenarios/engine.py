"""The scenario service, in process."""

from dataclasses import replace

import numpy as np

from gridwright_core.api.scenarios import Outlook, Reduced
from gridwright_core.errors import InputError
from gridwright_core.states import StateRows, States
from gridwright_core.study.conditions import Reduction
from gridwright_scenarios.curves import base_year, grown
from gridwright_scenarios.futures import METHODS
from gridwright_scenarios.merging import merge_states
from gridwright_scenarios.reduction import reduce_scenarios


class ScenarioEngine:
    """Implements ``ScenarioService``."""

    def generate(self, outlook: Outlook) -> States:
        _check(outlook)
        demand, years = outlook.demand, outlook.horizon.years
        blocks = base_year(demand, outlook.prices)
        futures = METHODS[outlook.uncertainty.method](outlook, len(blocks))
        shape = len(futures.scenarios), years, len(blocks)
        rates = (
            demand.growth,
            demand.growth if demand.energy_growth is None else demand.energy_growth,
        )
        peak, energy = (
            np.cumprod((np.full(shape[:2], 1 + rate) + departure).clip(0), axis=1)
            for rate, departure in zip(rates, futures.departures, strict=True)
        )
        factor = dict.fromkeys(("load", "price", "wind", "solar"), 1.0) | futures.factors
        scenario, year, block = np.indices(shape)
        columns = {
            "scenario": scenario,
            "year": year + 1,
            "block": block,
            "hours": blocks.hours,
            "load": (grown(blocks, peak, energy) * factor["load"]).clip(0),
            "price_per_mwh": blocks.price_per_mwh * factor["price"],
            "wind": (blocks.wind * factor["wind"]).clip(0, 1),
            "solar": (blocks.solar * factor["solar"]).clip(0, 1),
        }
        rows = StateRows.of(**{k: np.broadcast_to(v, shape).ravel() for k, v in columns.items()})
        bus_load = np.empty((0, 0))
        if futures.bus_load is not None and outlook.loaded_buses:
            bus_load = np.ones((len(rows), outlook.bus_count))
            bus_load[:, outlook.loaded_buses] = futures.bus_load[rows.scenario].clip(0)
        return States(futures.scenarios, rows, bus_load, futures.outages)

    def reduce(self, states: States, reduction: Reduction) -> Reduced:
        count = reduction.scenarios or len(states.scenarios)
        reduced = reduce_scenarios(states, count, reduction.method)
        if reduction.merges:
            return replace(reduced, states=merge_states(reduced.states, reduction))
        return reduced


def _check(outlook: Outlook) -> None:
    if outlook.demand.profile and not outlook.demand.series:
        raise InputError.at("demand.profile", "the service opens no files", "Give demand.series")
    if not all(0 <= bus < outlook.bus_count for bus in outlook.loaded_buses):
        raise InputError.at("loaded_buses", "a bus is out of range", "Keep them under bus_count")
