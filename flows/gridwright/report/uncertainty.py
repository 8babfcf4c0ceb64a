"""Evidence on what is uncertain, and on what the search's shortcuts cost."""

from collections.abc import Iterator

import numpy as np

from gridwright.report.blocks import Block, Figure, Grid, Section
from gridwright.report.charts import Chart
from gridwright.report.physics import AFTER, BEFORE
from gridwright.wording import about, figure, headline_metrics, number, quantity, summary
from gridwright_core.plans import Plan
from gridwright_core.run_record import RunRecord
from gridwright_core.table import Floats

_BINS = 24
_METHODS = {
    "enumerate": "(every combination of states)",
    "monte_carlo": "(a Monte Carlo sample)",
    "two_point": "(the two-point estimate)",
    "three_point": "(the 2n + 1 point estimate)",
}


def sections(record: RunRecord) -> Iterator[Section]:
    if record.chosen_id not in record.inspections:
        return
    count, method = len(record.states.scenarios), record.study.uncertainty.method
    if record.states.fuzzy:
        lead = "The load is a fuzzy number, and so is each figure. The tables give its centroid."
        yield Section("Fuzzy results", lead, list(_fuzzy(record)))
    elif count > 1 and (blocks := [*_fan(record), *_distribution(record)]):
        lead = f"Every figure is taken over {count:,} scenarios {_METHODS[method]}."
        yield Section("Uncertainty", lead, blocks)
    if len(plans := record.with_role("deterministic")) == 2:
        yield _stochastic_value(record, *(entry.plan for entry in plans))
    if errors := list(_reduction(record)):
        lead = "Every figure reported comes from all the states."
        if record.entries[record.chosen_id].searched:
            merged = ", merged into a few levels" * record.study.reduction.merges
            lead = (
                f"The search saw {record.search_scenarios:,} of {count:,} scenarios{merged}, at a "
                f"transport distance of {number(record.reduction_distance, 3)}. {lead}"
            )
        yield Section("The error of reduction", lead, errors)


def _fuzzy(record: RunRecord) -> Iterator[Figure]:
    for name in dict.fromkeys(record.inspections[0].fuzzy_cuts.metric):
        metric = about(name)
        chart = Chart(metric.label, metric.unit, "Membership")
        for plan_id, style in ((0, BEFORE), (record.chosen_id, AFTER)):
            cuts = record.inspections[plan_id].fuzzy_cuts
            own = cuts.take(cuts.metric == name)
            chart.line(np.r_[own.low, own.high[::-1]], np.r_[own.alpha, own.alpha[::-1]], *style)
        yield chart.figure()


def _is_distribution(record: RunRecord) -> bool:
    return record.study.uncertainty.method in ("monte_carlo", "enumerate")


def _fan(record: RunRecord) -> Iterator[Figure]:
    rows, probability = record.states.rows, record.states.scenarios.probability
    peaks = np.zeros((len(probability), record.study.horizon.years))
    np.maximum.at(
        peaks, (rows.scenario, rows.year - 1), rows.load * record.network.buses.load_kw.sum()
    )
    if peaks.shape[1] == 1 or not np.ptp(peaks, axis=0).any():
        return
    years = np.arange(1.0, peaks.shape[1] + 1)
    chart = Chart("The fan of peak load", "Year", "kW", whole_x=True)
    chart.band(years, peaks.min(axis=0), peaks.max(axis=0), "faint", "All scenarios")
    if _is_distribution(record):
        low, high = np.quantile(
            peaks, [0.05, 0.95], axis=0, weights=probability, method="inverted_cdf"
        )
        chart.band(years, low, high, "pale", "5 to 95 %")
    yield chart.line(years, probability @ peaks, "after", "Mean").figure()


def _distribution(record: RunRecord) -> Iterator[Figure]:
    results, metrics = record.inspections[record.chosen_id].scenario_results, record.chosen.metrics
    name = "net_saving" if "net_saving" in metrics else "loss_kw"
    values: Floats = getattr(results, name)
    if not (
        _is_distribution(record) and len(values) and np.ptp(values) > 1e-9 * np.abs(values).max()
    ):
        return
    shares, edges = np.histogram(values, _BINS, weights=results.probability * 100)
    metric = about(name)
    chart = Chart(f"The distribution of {metric.label.lower()}", metric.unit, "Probability, %")
    chart.bars((edges[1:] + edges[:-1]) / 2, shares, "after", width=0.92 * (edges[1] - edges[0]))
    mean, deviation = (quantity(metrics[key], metric.unit) for key in (name, f"{name}_std"))
    note = f"Mean {mean}, deviation {deviation}."
    if tail := metrics.get(f"{name}_cvar"):
        worst = f"{100 * (1 - record.study.risk.confidence):g} %"
        note += f" The worst {worst} average {quantity(tail, metric.unit)} (CVaR)."
    yield chart.figure(note)


def _stochastic_value(record: RunRecord, hoped: Plan, tested: Plan) -> Section:
    objectives, chosen = record.study.objectives, record.chosen
    first, title = (
        about(objectives.names[0], record.units[objectives.names[0]]),
        "The value of the stochastic solution",
    )
    if not tested.metrics:
        return Section(
            title, f"Under uncertainty, with the plan made for expected values, {tested.cause}.", []
        )
    gain = objectives.signs[0] * (tested.metrics[first.name] - chosen.metrics[first.name])
    lead = (
        f"A plan made for the expected values alone was scored on all scenarios. Planning for "
        f"uncertainty is worth {quantity(gain, first.unit)} of {first.label.lower()}"
    )
    lead += ", a loss that the other objectives or the limits account for" * (gain < 0)
    lead += "." if tested.feasible else f". The other plan also breaks a limit: {tested.cause}."
    plans = hoped, tested, chosen
    rows: list[tuple[object, ...]] = [
        (
            about(name).label,
            *(figure(plan, name, record.units[name]) for plan in plans),
        )
        for name in record.study.judged_by
    ]
    header = "Figure", "Deterministic plan, as expected", "The same, under uncertainty", "This plan"
    return Section(
        title, lead, [Grid("", header, rows, note=f"The deterministic plan: {summary(tested)}.")]
    )


def _reduction(record: RunRecord) -> Iterator[Block]:
    exact, errors = record.chosen.metrics, record.reduction_errors
    if searched := record.entries[record.chosen_id].searched:
        rows = [
            (
                about(name).label,
                *(quantity(values[name], record.units[name]) for values in (searched, exact)),
                _error(searched[name], exact[name], record.units[name]),
            )
            for name in headline_metrics(record.study, record.chosen)
        ]
        yield Grid("", ("Figure", "In the search", "On all states", "Error"), rows)
    for name in dict.fromkeys(errors.metric):
        own, metric = errors.take((errors.metric == name) & np.isfinite(errors.value)), about(name)
        relative = bool(metric.unit) and exact[name] != 0
        error = np.abs(own.value - exact[name]) * (100 / abs(exact[name]) if relative else 1)
        names = [f"{count:,}" for count in own.scenarios.tolist()]
        chart = Chart(
            f"Error in {metric.label.lower()}",
            "Scenarios kept",
            "%" if relative else "Absolute",
            names,
        )
        yield chart.bars(np.arange(len(own)), error, "after").figure()


def _error(seen: float, exact: float, unit: str) -> str:
    """Relative, but for an index, whose own scale says more."""
    relative = unit and abs(exact) > 1e-9
    return f"{100 * (seen / exact - 1):+z.2f} %" if relative else f"{seen - exact:+z.4f}"
