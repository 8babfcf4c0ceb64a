"""Plans as JSON and as tables."""

from dataclasses import asdict
from typing import Any

from gridwright.cli.output import print_table, say
from gridwright.wording import (
    about,
    bound,
    change,
    describe,
    figure,
    headline_metrics,
    period,
    standings,
    where,
)
from gridwright_core.plans import Plan
from gridwright_core.study.study import StudySpec


def plan_json(plan: Plan, plan_id: int | None = None) -> dict[str, Any]:
    return ({} if plan_id is None else {"id": plan_id}) | asdict(plan)


def print_investments(plan: Plan) -> None:
    if not plan.investments:
        say("Build nothing.\n")
        return
    items = plan.investments
    rows = ((item.candidate, where(item), item.year, describe(item)) for item in items)
    print_table(("Build", "Where", "Year", "Size"), rows)


def print_plan(study: StudySpec, base: Plan, plan: Plan) -> None:
    print_investments(plan)
    limits: dict[str, list[str]] = {}
    for standing in standings(study, plan):
        limit, note = standing.limit, f": {standing.status}" * (standing.status != "met")
        limits.setdefault(limit.metric, []).append(bound(limit, about(limit.metric).unit) + note)
    rows = []
    for name in headline_metrics(study, plan):
        metric, after, before = about(name), plan.metrics[name], base.metrics.get(name)
        was = (
            ("no solution", "")
            if before is None
            else (figure(base, name, metric.unit), change(before, after))
        )
        rows.append(
            (
                metric.label,
                was[0],
                figure(plan, name, metric.unit),
                was[1],
                "; ".join(limits.get(name, ())),
            )
        )
    if rows:
        print_table(("Figure", "Nothing built", "This plan", "Change", "Limit"), rows)
    if "investment_cost" in plan.metrics:
        say(f"Money is in present value, over {period(study)}.\n")
