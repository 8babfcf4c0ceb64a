"""What the answer rests on, and how to get it again."""

import json
from collections.abc import Iterator

from gridwright.report.alternatives import RULES
from gridwright.wording import quantity
from gridwright_core.run_record import RunRecord
from gridwright_core.topology import trace

_OPERATION = {
    "fixed": "New generators give a fixed share of the power available to them.",
    "scheduled": "New generators are scheduled in each state, at least cost within the limits.",
    "opf": "An AC optimal power flow sets every generator and controller in each state.",
}


def assumptions(record: RunRecord) -> Iterator[tuple[str, str]]:
    study, network, states = record.study, record.network, record.states
    horizon, demand, buses = study.horizon, study.demand, network.buses
    shape = "radial" if trace(network).radial else "meshed"
    load = quantity(buses.load_kw.sum() * demand.scale, "kW")
    facts = f"{network.name}: {len(buses):,} buses, {shape}, with {load} of load."
    yield "Network", f"{facts} It is taken to be balanced, with loads of constant power."
    if horizon.years > 1 or horizon.discount_rate:
        rates = horizon.discount_rate, horizon.inflation_rate, demand.growth
        discount, inflation, growth = (f"{100 * rate:g} %" for rate in rates)
        money = f"at a discount rate of {discount} and inflation of {inflation}"
        yield "Horizon", f"{horizon.years} years, {money}. The peak grows by {growth} a year."
    if "total_cost" in record.base.metrics:
        price, lost = study.prices.energy_per_mwh, quantity(study.prices.lost_load_per_mwh, "$/MWh")
        energy = "" if price is None else f"Energy costs {quantity(price, '$/MWh')}. "
        yield "Prices", f"{energy}Lost load costs {lost}."
    uncertain = ", ".join(
        v.removesuffix("_sd").replace("_", " ") for v in study.uncertainty.variables
    )
    yield (
        "States",
        (
            f"{len(states):,} in all. "
            + (f"Uncertain: {uncertain}." if uncertain else "Nothing is uncertain.")
        ),
    )
    yield "Operation", _OPERATION[study.operation.mode]
    if len(record.front) > 1:
        pick = f"{RULES[study.decision.rule]}, among {len(record.front)} trade-offs."
        if record.chosen_id != (usual := record.choices[0].plan_id):
            pick = (
                f"Plan {record.chosen_id} was asked for. The study's own rule picks plan {usual}."
            )
        yield "Choice", pick
    yield "Search", "It is heuristic: a better plan than this one may exist."


def study_text(record: RunRecord) -> str:
    """The study as it was run, less its defaults. Profiles and histories are written in place."""
    return "\n".join(_toml(record.study.model_dump(exclude_defaults=True), ""))


def _toml(table: dict[str, object], path: str) -> Iterator[str]:
    nested = {}
    for key, value in table.items():
        if not path and value and isinstance(value, dict):
            nested[f"[{key}]"] = [value]
        elif key == "candidates" and isinstance(value, tuple):
            nested[f"[[{key}]]"] = list(value)
        else:
            yield f"{_key(key)} = {_inline(value)}"
    for header, tables in nested.items():
        for own in tables:
            yield from ("", header, *_toml(own, header))


def _key(key: str) -> str:
    return key if key.isascii() and key.isidentifier() else _inline(key)


def _inline(value: object) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_key(k)} = {_inline(v)}" for k, v in value.items()) + " }"
    if isinstance(value, tuple | list):
        return f"[{', '.join(map(_inline, value))}]"
    return json.dumps(value, ensure_ascii=False)
