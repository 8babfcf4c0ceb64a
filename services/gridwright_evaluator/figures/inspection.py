"""The detail behind one plan's figures."""

import numpy as np

from gridwright_core.api.inspection import (
    BranchResults,
    BusResults,
    FuzzyCuts,
    Inspection,
    LoadPoints,
    Projects,
    ScenarioResults,
    Schedules,
    YearResults,
)
from gridwright_core.metrics import Needs
from gridwright_core.table import Floats, distinct_rows
from gridwright_evaluator.figures.formulas import FORMULAS
from gridwright_evaluator.figures.ledger import Ledger
from gridwright_evaluator.figures.projects import appraise
from gridwright_evaluator.figures.statistics import alpha_cuts
from gridwright_evaluator.flow.measure import Row
from gridwright_evaluator.flow.results import branch_results, bus_results, end_powers
from gridwright_evaluator.model import Extra


def inspect(ledger: Ledger) -> Inspection:
    """``ledger`` holds one solved plan, with its slots kept."""
    model = ledger.model
    return Inspection(
        *_heaviest_states(ledger),
        _years(ledger),
        _schedules(ledger),
        _scenarios(ledger) if Needs.SCENARIOS in model.capabilities else ScenarioResults.of(),
        _cuts(ledger) if model.timeline.states.fuzzy else FuzzyCuts.of(),
        _load_points(ledger),
        appraise(ledger) if model.study.investors else Projects.of(),
    )


def _heaviest_states(ledger: Ledger) -> tuple[BusResults, BranchResults]:
    model, staging = ledger.model, ledger.outcomes.staging
    timeline, circuit, builds, build = (
        model.timeline,
        model.circuit,
        staging.builds,
        staging.build[0],
    )
    point = timeline.moment_point[timeline.moment_of_state[timeline.heaviest]]
    operated = model.operation.operate(builds, point, build, voltages=True)
    _, circuits = model.solver.layout(timeline.points, builds.assets, point, build)
    buses, branches = [], []
    for year, voltage in enumerate(operated.voltage):
        prices, boost = np.empty(0), np.empty((0, 2), complex)
        if operated.prices.size:
            prices = operated.prices[year]
            boost = builds.boost(build[year], voltage, operated.settings[year])
        powers = end_powers(circuit, voltage, circuits[year], boost)
        buses.append(bus_results(circuit, voltage, prices, year + 1))
        branches.append(branch_results(circuit, powers, circuits[year], year + 1))
    return BusResults.concat(buses), BranchResults.concat(branches)


def _years(ledger: Ledger) -> YearResults:
    starts = ledger.model.timeline.year_start[:-1]

    def highest(values: Floats) -> Floats:
        return np.maximum.reduceat(values[0], starts)

    other = ledger.generation + ledger.peak_loss + ledger.lost_load
    return YearResults.of(
        year=ledger.years,
        investment=ledger.by_build_year(ledger.capital)[0, 0],
        operating_cost=ledger.operating[0, 0] * ledger.inflation,
        purchase_cost=ledger.purchases[0, 0] * ledger.inflation,
        other_cost=other[0, 0] * ledger.inflation,
        loss_mwh=ledger.mwh(Row.LOSS)[0, 0],
        emissions_t=ledger.emissions_t[0, 0],
        voltage_min_pu=-highest(-ledger.at(Row.V_MIN)),
        voltage_max_pu=highest(ledger.at(Row.V_MAX)),
        branch_loading=highest(ledger.at(Row.LOADING)),
        substation_loading=highest(ledger.substation_loading),
    )


def _schedules(ledger: Ledger) -> Schedules:
    model, outcomes = ledger.model, ledger.outcomes
    states, slots = model.timeline.states, outcomes.staging.builds.slots
    rows, case = states.rows, outcomes.case[0, model.timeline.moment_of_state]
    first, cell = distinct_rows(np.c_[rows.year, rows.block])
    weight = rows.hours * states.probability

    def mean(values: Floats) -> Floats:
        return np.asarray(np.bincount(cell, values * weight) / np.bincount(cell, weight))

    candidates, parts = outcomes.plans.investments.candidate, []
    for item in np.flatnonzero(
        (model.catalogue.is_generator | model.catalogue.is_upfc)[candidates]
    ):
        slot = outcomes.staging.slot[item, rows.year - 1]
        figures = np.zeros((4, len(rows)))
        for index in range((len(outcomes.table) - Extra.SLOTS) // slots):
            figures[index] = outcomes.table[Extra.SLOTS + index * slots + slot, case]
        series = figures[1] * np.exp(1j * np.radians(figures[2]))
        part = Schedules.of(
            investment=np.full(len(first), item),
            year=rows.year[first],
            block=rows.block[first],
            load=mean(rows.load),
            kw=mean(figures[0]) * model.network.base_kva,
            series_pu=mean(figures[1]),
            series_deg=np.degrees(np.arctan2(mean(series.imag), mean(series.real))),
            shunt_pu=mean(figures[3]),
        )
        parts.append(part.take(slot[first] >= 0))
    table = Schedules.concat(parts)
    return table.take(np.lexsort((table.block, table.year, table.investment)))


def _scenarios(ledger: Ledger) -> ScenarioResults:
    probability = ledger.model.timeline.states.scenarios.probability
    figures = {
        name: FORMULAS[name](ledger.by_scenario)[0]
        for name in ("loss_kw", "total_cost", "net_saving")
    }
    return ScenarioResults.of(
        scenario=np.arange(len(probability)), probability=probability, **figures
    )


def _cuts(ledger: Ledger) -> FuzzyCuts:
    membership, parts = ledger.model.timeline.states.scenarios.membership, []
    for name in dict.fromkeys((*ledger.model.study.objectives.names, "loss_kw")):
        if name in FORMULAS and (values := FORMULAS[name](ledger.by_scenario)).ndim == 2:
            alphas, low, high = alpha_cuts(values, membership)
            parts.append(
                FuzzyCuts.of(metric=[name] * len(alphas), alpha=alphas, low=low[0], high=high[0])
            )
    return FuzzyCuts.concat(parts)


def _load_points(ledger: Ledger) -> LoadPoints:
    model, staging, timeline = ledger.model, ledger.outcomes.staging, ledger.model.timeline
    if not model.reliability:
        return LoadPoints.of()
    hours = np.bincount(
        timeline.moment_of_state, timeline.states.rows.hours * timeline.states.probability
    )
    build, total = staging.build[0, timeline.moment_year], np.zeros(1)
    for start in range(0, len(hours), 1000):
        part = slice(start, start + 1000)
        assessed = model.reliability.assess(
            staging.builds, timeline.points, timeline.moment_point[part], build[part], by_node=True
        )
        total = total + (assessed * hours[part, None]).sum(axis=0)
    return model.reliability.load_points(total / hours.sum())
