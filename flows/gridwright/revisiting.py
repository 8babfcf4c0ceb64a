"""New questions for a stored run."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from gridwright.loading import spec_of
from gridwright_core.api.evaluator import Problem
from gridwright_core.digest import digest
from gridwright_core.errors import InputError
from gridwright_core.metrics import METRICS
from gridwright_core.plans import Plan, pack
from gridwright_core.run_record import ReductionErrors, RunRecord
from gridwright_core.study.goals import Decision
from gridwright_core.study.parse import Locator, validate


def plan_of(record: RunRecord, plan_id: int | None) -> Plan:
    if plan_id is not None and not 0 <= plan_id < len(record.entries):
        cause = f"run {record.run_id} has no plan {plan_id}"
        raise InputError.at("--plan", cause, f"Use 0 to {len(record.entries) - 1}")
    if plan_id is not None and (entry := record.entries[plan_id]).role == "sweep":
        cure = f"Run that study by itself, with --set '{entry.label}'"
        raise InputError.at("--plan", f"plan {plan_id} belongs to a member of the sweep", cure)
    return record.chosen if plan_id is None else record.entries[plan_id].plan


def about_plan(record: RunRecord, plan_id: int | None) -> RunRecord:
    """The record as if that plan of the front had been chosen."""
    if plan_id is None or plan_id == record.chosen_id:
        return record
    from gridwright_evaluator.engine import EvaluatorEngine
    from gridwright_evaluator.figures.custom import CustomMetric

    plan, study = plan_of(record, plan_id), spec_of(record.study)
    if plan_id not in record.front:
        cure = f"Use 1 to {len(record.front)}" if record.front else "Leave it out"
        raise InputError.at("--plan", f"plan {plan_id} is not on the front", cure)
    # The detail needs no metric of the user's own, only its name.
    own = [CustomMetric(name, lambda _: 0.0) for name in record.units if name not in METRICS]
    problem = Problem(record.network, study, record.states)
    detail = EvaluatorEngine(metrics=own).inspect(
        problem, pack([plan.investments], study, record.network)
    )
    inspections = record.inspections | {plan_id: detail}
    return replace(
        record, chosen_id=plan_id, inspections=inspections, reduction_errors=ReductionErrors.of()
    )


def varied_decision(
    usual: Decision,
    rule: str | None,
    weights: Mapping[str, Any],
    levels: Mapping[str, Any],
    norm: float | None,
) -> Decision:
    """What is not given stays as it was, if the rule uses it. Weights or levels imply a rule."""
    sums = "fuzzy_sum", "weighted_sum"
    implied = (
        "reference"
        if levels
        else "weighted_sum"
        if weights and usual.rule not in sums
        else usual.rule
    )
    rule = (rule or implied).lower().replace("-", "_")
    data = usual.model_dump() | {
        "rule": rule,
        "weights": {**(usual.weights if rule in sums else {}), **weights},
        "reference": {**(usual.reference if rule == "reference" else {}), **levels},
        "norm": usual.norm if norm is None else norm,
    }
    return validate(Decision, data, Locator("options"))


def differences(first: RunRecord, second: RunRecord) -> dict[str, tuple[Any, Any]]:
    """The inputs that differ, by dotted key."""
    a, b = (
        dict(_flattened(record.study.model_dump(mode="json", exclude={"network"})))
        | {
            "network": f"{record.network.name} ({digest(record.network)[:8]})",
            "version": record.version,
        }
        for record in (first, second)
    )
    return {key: (a.get(key), b.get(key)) for key in a | b if a.get(key) != b.get(key)}


def _flattened(value: Any, key: str = "") -> Iterator[tuple[str, Any]]:
    if (
        isinstance(value, list)
        and value
        and all(isinstance(v, dict) and "name" in v for v in value)
    ):
        value = {item["name"]: item for item in value}
    if isinstance(value, dict):
        for name, item in value.items():
            yield from _flattened(item, f"{key}.{name}".lstrip("."))
    elif isinstance(value, list) and len(value) > 8:
        yield key, f"{len(value):,} values ({digest(value)[:8]})"
    else:
        yield key, value
