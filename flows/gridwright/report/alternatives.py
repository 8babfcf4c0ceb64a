"""Evidence on the other plans: the front, other decisions, and the analyses."""

import itertools
import statistics
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from gridwright.planning.scoring import frequencies
from gridwright.report.blocks import Block, Figure, Grid, Section
from gridwright.report.charts import Chart
from gridwright.wording import about, describe, figure, headline_metrics, quantity, summary, where
from gridwright_core.plans import Plan
from gridwright_core.run_record import Entry, RunRecord
from gridwright_core.study.goals import Decision, Membership

RULES = {
    "fuzzy_sum": "Fuzzy compromise",
    "weighted_sum": "Weighted sum",
    "max_min": "Max-min",
    "reference": "Reference levels",
}
_COMMONEST = 12
_MOST_BUSES = 40


def _axis(record: RunRecord, name: str) -> str:
    metric = about(name, record.units[name])
    return f"{metric.label}, {metric.unit}".rstrip(", ")


def trade_offs(record: RunRecord) -> Iterator[Figure]:
    front = record.front
    for pair in itertools.combinations(record.study.objectives.names, 2):
        x, y = ([plan.metrics[name] for plan in front.values()] for name in pair)
        chart = Chart("", _axis(record, pair[0]), _axis(record, pair[1]))
        yield chart.dots(x, y, "plan", plans=list(front)).figure()


def front_data(record: RunRecord) -> dict[str, Any]:
    """What the page's script needs in order to rank the front as the decision service does."""
    objectives, settings = record.study.objectives, record.choices[0].settings
    shown = headline_metrics(record.study, record.chosen)
    return {
        "rule": settings.rule,
        "norm": settings.norm,
        "chosen": record.chosen_id,
        "objectives": [
            {
                "label": about(name).label,
                "sign": sign,
                "weight": settings.weights.get(name, 1.0),
                "reference": settings.reference.get(name, 1.0),
                **settings.memberships.get(name, Membership()).model_dump(
                    include={"best", "worst"}
                ),
            }
            for name, sign in zip(objectives.names, objectives.signs, strict=True)
        ],
        "plans": [
            {
                "id": plan_id,
                "values": [plan.metrics[name] for name in objectives.names],
                "figures": [[about(n).label, figure(plan, n, record.units[n])] for n in shown],
                "builds": [[i.candidate, where(i), i.year, describe(i)] for i in plan.investments],
            }
            for plan_id, plan in record.front.items()
        ],
    }


def sections(record: RunRecord) -> Iterator[Section]:
    if len(record.choices) > 1:
        rows = [
            (
                _preferences(record, c.settings),
                f"Plan {c.plan_id}: {summary(record.front[c.plan_id])}",
                *_values(record, record.front[c.plan_id]),
            )
            for c in record.choices
        ]
        grid = Grid("", ("Preferences", "Plan", *_labels(record)), rows, labels=2)
        yield Section(
            "Other preferences",
            "Each decision that is kept with this run, the study's own first.",
            [grid],
        )
    if len(record.front) > 2 and (shares := frequencies(record.front.values())[:_COMMONEST]):
        own = {(item.candidate, item.site) for item in record.chosen.investments}
        rows = [(c, site, f"{share:.0%}", "yes" * ((c, site) in own)) for c, site, share in shares]
        lead = "What most plans of the front build is a safe choice, whatever the preferences."
        yield Section(
            "Low-regret choices",
            lead,
            [Grid("", ("Build", "Site", "Share of the front", "In this plan"), rows, labels=2)],
        )
    if places := record.with_role("place"):
        lead = "Each is the best plan once the sites of those above it are ruled out."
        yield Section("The best places", lead, [_members(record, "Rank", places)])
    if sweep := record.with_role("sweep"):
        yield Section(
            "Sweep",
            f"The study, repeated for each value of {sweep[0].label.partition(' = ')[0]}.",
            [_members(record, "Value", sweep)],
        )
    if seeds := record.with_role("seed"):
        lead = f"The search, repeated with {len(seeds)} seeds on the same scenarios."
        yield Section("Repeatability", lead, [_seeds(record, [e.plan for e in seeds])])
    if blocks := list(_search(record)):
        lead = f"{record.evaluations:,} plans were evaluated by {record.study.search.algorithm}."
        yield Section("The search", lead, blocks)


def _labels(record: RunRecord) -> list[str]:
    return [about(name).label for name in record.study.objectives.names]


def _values(record: RunRecord, plan: Plan) -> list[str]:
    names = record.study.objectives.names
    return [figure(plan, n, record.units[n]) for n in names]


def _preferences(record: RunRecord, settings: Decision) -> str:
    given = (settings.reference or settings.weights).items()
    listed = ", ".join(f"{about(name).label.lower()} {value:g}" for name, value in given)
    return RULES[settings.rule] + f": {listed}" * bool(listed)


def _members(record: RunRecord, heading: str, entries: Sequence[Entry]) -> Grid:
    rows = [
        (
            e.label.partition(" = ")[2] or e.label,
            summary(e.plan) + f" (not feasible: {e.plan.cause})" * (not e.plan.feasible),
            *_values(record, e.plan),
        )
        for e in entries
    ]
    return Grid("", (heading, "Plan", *_labels(record)), rows, labels=2)


def _seeds(record: RunRecord, plans: list[Plan]) -> Grid:
    feasible, rows = [plan for plan in plans if plan.feasible], []
    for name in record.study.objectives.names if feasible else ():
        values = [plan.metrics[name] for plan in feasible]
        spread = statistics.stdev(values) if len(values) > 1 else 0.0
        figures = statistics.fmean(values), spread, min(values), max(values)
        rows.append(
            (about(name).label, *(quantity(value, record.units[name]) for value in figures))
        )
    note = f"{len(feasible)} of {len(plans)} seeds found a feasible plan."
    return Grid("", ("Objective", "Mean", "Deviation", "Lowest", "Highest"), rows, note=note)


def _search(record: RunRecord) -> Iterator[Block]:
    if screening := record.study.screening:
        ranked = record.sensitivities.take(np.arange(min(len(record.sensitivities), _MOST_BUSES)))
        chart = Chart(
            "Sensitivity of the buses",
            "Bus",
            "Saved by a trial generator, %",
            list(ranked.bus),
            wide=True,
        )
        kept = np.arange(len(ranked)) < screening.keep
        for rows, style, label in ((kept, "after", "Kept"), (~kept, "before", "Ruled out")):
            if rows.any():
                chart.bars(np.flatnonzero(rows), ranked.score[rows] * 100, style, label)
        yield chart.figure(
            "A weighted share of loss and outage cost."
            if record.study.reliability
            else "A share of the loss."
        )
    history = record.convergence.take(record.convergence.search == "search")
    for name in dict.fromkeys(history.metric):
        own = history.take(history.metric == name)
        if np.ptp(own.best) > 1e-6 * np.abs(own.best).max():
            chart = Chart(
                f"Best {about(name).label.lower()} so far", "Plans evaluated", record.units[name]
            )
            yield chart.line(own.evaluations, own.best, "after").figure()
