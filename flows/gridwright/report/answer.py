"""The opening of the report: the answer in plain words, and the figures behind it."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from gridwright.report.blocks import Grid
from gridwright.report.diagram import letter
from gridwright.wording import (
    about,
    bound,
    change,
    describe,
    figure,
    headline_metrics,
    period,
    quantity,
    standings,
    where,
)
from gridwright_core.plans import Investment, Plan
from gridwright_core.run_record import RunRecord

_NOUNS = {
    "generator": "generator",
    "capacitor": "capacitor bank",
    "upfc": "UPFC",
    "reinforcement": "reinforcement",
}


def _joined(parts: Sequence[str]) -> str:
    return " and ".join(filter(None, (", ".join(parts[:-1]), *parts[-1:])))


def _lower(label: str) -> str:
    return label if label[:2].isupper() else label[0].lower() + label[1:]


def headline(record: RunRecord) -> str:
    plan = record.chosen
    if not plan.feasible:
        return "No plan was found that meets the limits."
    return (
        f"Build {_what(plan.investments)}{_when(record)}." if plan.investments else "Build nothing."
    )


def _what(investments: Sequence[Investment]) -> str:
    kinds = defaultdict(list)
    for item in investments:
        kinds[item.kind].append(item)
    parts = []
    for kind, items in kinds.items():
        several = len(items) > 1
        text = f"{len(items) if several else 'one'} {_NOUNS[kind]}{'s' * several}"
        unit, total = (
            ("kW", sum(i.kw for i in items))
            if kind == "generator"
            else ("kvar", sum(i.kvar for i in items))
        )
        if total:
            text += f" ({quantity(total, unit)}{' in all' * several})"
        parts.append(
            text
            + (f" {'on' if items[0].branch else 'at'} {where(items[0])}" * (len(investments) == 1))
        )
    return _joined(parts)


def _when(record: RunRecord) -> str:
    years = sorted({item.year for item in record.chosen.investments})
    if record.study.horizon.years == 1:
        return ""
    return (
        f", in year {years[0]}"
        if len(years) == 1
        else f", between years {years[0]} and {years[-1]}"
    )


def statements(record: RunRecord) -> Iterator[tuple[str, str]]:
    """Each with its heading."""
    plan = record.chosen
    if not plan.feasible:
        yield "Nearest", f"The plan below comes nearest, but {plan.cause}."
    if plan.investments and plan.metrics:
        yield "Cost", _cost(record)
        yield "Gain", _gain(record)
    elif plan.feasible:
        yield "Why", "No investment that was tried is preferred to leaving the network as it is."
    if plan.feasible:
        yield "Limits", _limits(record)


def _cost(record: RunRecord) -> str:
    metrics = record.chosen.metrics
    if "investment_cost" not in metrics:
        return "The study gives no costs, so none are counted."
    text = f"{quantity(metrics['investment_cost'], '$')} to build"
    if metrics["operating_cost"]:
        text += (
            f", and {quantity(metrics['operating_cost'], '$')} to run for {period(record.study)}"
        )
    return f"{text}, in today's money."


def _gain(record: RunRecord) -> str:
    before, after, moves = record.base.metrics, record.chosen.metrics, []
    said_elsewhere = "net_saving", "revenue", "imposed_cost", "investment_cost", "generator_kw"
    for name in (n for n in record.study.objectives.names if n not in said_elsewhere):
        metric = about(name, record.units[name])
        was, now = (figure(plan, name, metric.unit) for plan in (record.base, record.chosen))
        verb = "rises" if after[name] > before[name] else "falls"
        moves.append(
            f"{_lower(metric.label)} "
            + (f"stays at {now}" if was == now else f"{verb} from {was} to {now}")
        )
    text = f"{_joined(moves)}. " * bool(moves)
    if "revenue" in record.study.objectives.names:
        text += (
            f"After its cost and interest, it earns {quantity(after['revenue'], '$')} by the end. "
        )
    elif "net_saving" in after:
        saving, years = quantity(abs(after["net_saving"]), "$"), period(record.study)
        text += (
            f"After all its costs, it saves {saving} over {years}."
            if after["net_saving"] >= 0
            else f"Over {years}, it costs {saving} more than building nothing."
        )
    return text[:1].upper() + text[1:].rstrip()


def _limits(record: RunRecord) -> str:
    found = standings(record.study, record.chosen)
    if not found:
        return "The study sets no hard limits."
    binding = []
    for standing in (s for s in found if s.status == "binding"):
        metric = about(standing.limit.metric, record.units[standing.limit.metric])
        value, limit = quantity(standing.value, metric.unit), bound(standing.limit, metric.unit)
        binding.append(f"{_lower(metric.label)} is {value} ({limit})")
    text = "All are met, with room to spare."
    if binding:
        text = (
            f"All are met. {'These bind' if len(binding) > 1 else 'One binds'}: {_joined(binding)}."
        )
    missed = [s.limit.metric for s in standings(record.study, record.base) if s.status == "missed"]
    names = _joined([_lower(about(name).label) for name in missed])
    return text + f" Building nothing would miss the limit on {names}." * bool(missed)


def investments(plan: Plan) -> Grid:
    rows = [
        (letter(index), item.candidate, where(item), item.year, describe(item))
        for index, item in enumerate(plan.investments)
    ]
    return Grid(
        "",
        ("Mark", "Build", "Where", "Year", "Size"),
        rows,
        labels=5,
    )


def figures(record: RunRecord, every: bool = False) -> Grid:
    before, after, rows = record.base.metrics, record.chosen.metrics, []
    limits = defaultdict(list)
    for standing in standings(record.study, record.chosen):
        text = bound(standing.limit, record.units[standing.limit.metric])
        limits[standing.limit.metric].append(f"{text}: {standing.status}")
    for name in after if every else headline_metrics(record.study, record.chosen):
        metric = about(name, record.units[name])
        values = (figure(plan, name, metric.unit) for plan in (record.base, record.chosen))
        last = name if every else "; ".join(limits[name])
        rows.append((metric.label, *values, change(before[name], after[name]), last))
    header = "Figure", "Nothing built", "This plan", "Change", "Name" if every else "Limit"
    shown = len(header) - (not any(row[-1] for row in rows))
    return Grid("", header[:shown], [row[:shown] for row in rows])
