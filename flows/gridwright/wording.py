"""Figures and investments in words, for the terminal, the report and the Prefect UI alike."""

import math
from dataclasses import dataclass

from gridwright_core.limits import Limit, each_limit
from gridwright_core.metrics import METRICS, Metric
from gridwright_core.plans import Investment, Plan
from gridwright_core.study.study import StudySpec

# A plan this near to a limit, as a share of it, is held back by it.
_BINDING = 0.01
_BINDING_VOLTAGE = 0.002
# A plan with no generator has only a stand-in for these, by which the search ranks it.
_OF_PROJECTS = "project_return", "project_risk"


def number(value: float, digits: int = 4) -> str:
    """So many significant digits, but never fewer than the whole number has."""
    if not math.isfinite(value) or abs(value) < 1e-9:
        return "0" if abs(value) < 1e-9 else str(value)
    decimals = min(max(digits - 1 - math.floor(math.log10(abs(value))), 0), 6)
    text = f"{value:,.{decimals}f}"
    return (text.rstrip("0").rstrip(".") if "." in text else text).replace("-", "−")


def quantity(value: float, unit: str) -> str:
    if unit.startswith("$"):
        size, scale = next(
            ((abs(value) / s, name) for s, name in ((1e9, " bn"), (1e6, " M")) if abs(value) >= s),
            (round(abs(value), 0 if abs(value) >= 100 else 2), ""),
        )
        return f"{'−' * (value < 0 and size > 0)}${number(size)}{scale}{unit[1:]}"
    if unit in ("kW", "kvar") and abs(value) >= 1e5:
        return f"{number(value / 1e3)} M{unit[1:]}"
    if unit.startswith("share"):
        return f"{number(100 * value, 3)} %{unit.removeprefix('share')}"
    if unit.startswith("× "):
        return f"{number(100 * value, 3)} % of {unit[2:]}"
    return f"{number(value)}{'' if unit.startswith('/') else ' '}{unit}".strip()


def figure(plan: Plan, name: str, unit: str) -> str:
    """One of a plan's metrics, or nothing where the plan lacks it."""
    if name not in plan.metrics:
        return ""
    if name in _OF_PROJECTS and not any(i.kind == "generator" and i.kw for i in plan.investments):
        return "no project"
    return quantity(plan.metrics[name], unit)


def about(name: str, unit: str = "") -> Metric:
    """A user's own metric is known only by its name and unit."""
    return METRICS.get(name) or Metric(name, name.replace("_", " ").capitalize(), unit, "lower", "")


def change(before: float, after: float) -> str:
    if math.isclose(before, after, rel_tol=1e-9, abs_tol=1e-9):
        return "none"
    return (
        f"{after / before - 1:+z,.1%}".replace("-", "−").replace("%", " %") if before > 1e-9 else ""
    )


def describe(item: Investment) -> str:
    """Its size."""
    if item.kind == "generator":
        factor = item.kw / (math.hypot(item.kw, item.kvar) or 1)
        parts = [quantity(item.kw, "kW")]
        parts += [f"{quantity(item.kvar, 'kvar')} (power factor {factor:.2f})"] * (item.kvar != 0)
        parts += [f"run at {item.output_share * 100:.0f} %"] * (item.output_share < 1)
        return ", ".join(parts)
    if item.kind == "capacitor":
        return quantity(item.kvar, "kvar")
    if item.kind == "upfc":
        band = f", voltages held within ±{number(item.voltage_band_pu)} pu" * (
            item.voltage_band_pu > 0
        )
        return f"{number(item.series_pu)} pu series, {number(item.shunt_pu)} pu shunt{band}"
    return (
        f"{item.units} more {'circuit' if item.branch else 'transformer'}{'s' * (item.units != 1)}"
    )


def where(item: Investment) -> str:
    if item.branch:
        return f"line {item.branch}" + (f", at bus {item.bus}" if item.bus else "")
    return f"bus {item.bus}" if item.bus else "the substation"


def summary(plan: Plan) -> str:
    """A whole plan in one line."""
    staged = any(item.year > 1 for item in plan.investments)
    parts = []
    for item in plan.investments:
        size = quantity(item.kw, "kW") if item.kind == "generator" else describe(item)
        text = f"{where(item)}: {size}" if item.branch else f"{size} at {item.site}"
        parts.append(text + f" in year {item.year}" * staged)
    return "; ".join(parts) or "nothing"


def period(study: StudySpec) -> str:
    return f"{study.horizon.years} years" if study.horizon.years > 1 else "one year"


def bound(limit: Limit, unit: str) -> str:
    return f"at {'most' if limit.is_ceiling else 'least'} {quantity(limit.bound, unit)}"


@dataclass(frozen=True)
class Standing:
    """How a plan stands against one limit: ``missed``, ``binding`` or ``met``."""

    limit: Limit
    value: float
    status: str


def standings(study: StudySpec, plan: Plan) -> list[Standing]:
    found = []
    for limit in each_limit(study.limits if plan.metrics else {}):
        value = plan.metrics[limit.metric]
        near = _BINDING_VOLTAGE if limit.metric.endswith("_pu") else _BINDING
        status = (
            "missed"
            if limit.is_missed(value)
            else "binding"
            if limit.excess(value) > -near
            else "met"
        )
        found.append(Standing(limit, value, status))
    return found


def headline_metrics(study: StudySpec, plan: Plan) -> list[str]:
    """The objectives, the limited metrics, and the few others that every planner asks for."""
    usual = ["loss_kw", "voltage_min_pu", "investment_cost", "net_saving"]
    if "revenue" in study.judged_by:
        savings = [f"{kind}_saving" for kind in ("generation", "shedding", "congestion")]
        usual = ["unserved_mwh", "investment_cost", *savings]
    return [name for name in dict.fromkeys((*study.judged_by, *usual)) if name in plan.metrics]
