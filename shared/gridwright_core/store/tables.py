"""A run's record as rows of the tables, and back."""

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict, fields
from datetime import UTC
from typing import Any, TypeVar, get_type_hints

import numpy as np

from gridwright_core.api.evaluator import Sensitivities
from gridwright_core.api.inspection import Inspection
from gridwright_core.errors import Finding
from gridwright_core.network import Branches, Buses, CostCurve, Generators, Network
from gridwright_core.plans import Investment, Plan
from gridwright_core.run_record import (
    Choice,
    Convergence,
    Entry,
    InputFile,
    ReductionErrors,
    RunRecord,
)
from gridwright_core.states import Outages, Scenarios, StateRows, States
from gridwright_core.store.connection import Columns, Connection, insert, select
from gridwright_core.study.goals import Decision
from gridwright_core.study.study import StudyFile
from gridwright_core.table import Table

_T = TypeVar("_T", bound=Table)

_DETAIL: dict[str, type[Table]] = get_type_hints(Inspection)
_PLAIN = {
    "convergence": Convergence,
    "sensitivities": Sensitivities,
    "reduction_errors": ReductionErrors,
}
_SUMMARY = (
    "version", "evaluations", "seconds", "search_scenarios", "reduction_distance", "input_digest"
)  # fmt: skip


def write_record(connection: Connection, record: RunRecord) -> None:
    run = {"run_id": record.run_id}
    study, network = record.study, record.network
    summary = {name: getattr(record, name) for name in _SUMMARY} | {
        "name": study.name,
        "created_at": record.created_at.astimezone(UTC).replace(tzinfo=None).isoformat(),
        "seed": study.seed,
        "algorithm": study.search.algorithm,
        "feasible": record.chosen.feasible,
        "chosen_plan_id": record.chosen_id,
        "network": network.name,
        "base_mva": network.base_mva,
        "study": study.model_dump_json(exclude_none=True),
    }
    insert(connection, "runs", run, _columns([summary]))
    for table, columns in _positioned_tables(record):
        insert(connection, table, run, _positioned(columns))
    for table, rows in _plan_rows(record).items():
        insert(connection, table, run, _columns(rows))
    for plan_id, inspection in record.inspections.items():
        for table in _DETAIL:
            columns = _positioned(getattr(inspection, table).columns())
            insert(connection, table, run | {"plan_id": plan_id}, columns)
    write_choices(connection, record.run_id, record.choices, first=0)


def write_choices(
    connection: Connection, run_id: str, choices: Iterable[Choice], first: int
) -> None:
    rows = (
        {
            "position": position,
            "rule": choice.settings.rule,
            "plan_id": choice.plan_id,
            "score": choice.score,
            "settings": choice.settings.model_dump_json(exclude_none=True),
        }
        for position, choice in enumerate(choices, first)
    )
    insert(connection, "decisions", {"run_id": run_id}, _columns(rows))


def _columns(rows: Iterable[Mapping[str, object]]) -> Columns:
    listed = list(rows)
    columns: Columns = {}
    for name in listed[0] if listed else ("position",):
        values = [row[name] for row in listed]
        numeric = all(isinstance(value, int | float) for value in values)
        columns[name] = np.array(values, None if numeric else object)
    return columns


def _positioned(columns: Columns) -> Columns:
    return columns | {"position": np.arange(len(next(iter(columns.values()))))}


def _positioned_tables(record: RunRecord) -> Iterator[tuple[str, Columns]]:
    network, states = record.network, record.states
    bus, branches, generators = network.buses.id, network.branches, network.generators
    yield "inputs", _columns(map(asdict, record.inputs))
    yield "warnings", _columns(f.as_json() for f in record.findings)
    yield "buses", _renamed(network.buses.columns(), id="bus")
    ends = {"from_bus": bus[branches.from_bus], "to_bus": bus[branches.to_bus]}
    yield "branches", _renamed(branches.columns(), id="branch") | ends
    curves = [json.dumps(asdict(curve)) for curve in network.costs] or ["null"] * len(generators)
    yield (
        "generators",
        generators.columns()
        | {
            "bus": bus[generators.bus],
            "cost_curve": np.array(curves, object),
        },
    )
    yield "states", states.rows.columns() | states.scenarios.take(states.rows.scenario).columns()
    if states.bus_load.size:
        factors = states.bus_load[np.unique(states.rows.scenario, return_index=True)[1]]
        scenario, column = np.nonzero(factors != 1)
        yield (
            "state_loads",
            {"scenario": scenario, "bus": bus[column], "factor": factors[scenario, column]},
        )
    yield "state_outages", states.outages.columns() | {"branch": branches.id[states.outages.branch]}
    for table in _PLAIN:
        yield table, getattr(record, table).columns()


def _renamed(columns: Columns, **names: str) -> Columns:
    return {names.get(name, name): values for name, values in columns.items()}


def _plan_rows(record: RunRecord) -> dict[str, list[dict[str, object]]]:
    rows: dict[str, list[dict[str, object]]] = {"plans": [], "investments": [], "metrics": []}
    for plan_id, entry in enumerate(record.entries):
        plan, key = entry.plan, {"plan_id": plan_id}
        about = {"role": entry.role, "label": entry.label, "feasible": plan.feasible}
        rows["plans"].append({**key, **about, "cause": plan.cause})
        for position, item in enumerate(plan.investments):
            rows["investments"].append({**key, "position": position, **vars(item)})
        for position, (name, value) in enumerate(plan.metrics.items()):
            figure = {"metric": name, "value": value, "unit": record.units.get(name, "")}
            searched = entry.searched.get(name)
            rows["metrics"].append(
                {**key, "position": position, **figure, "search_value": searched}
            )
    return rows


class RecordReader:
    def __init__(self, connection: Connection, run_id: str) -> None:
        self._connection, self._run_id = connection, run_id

    def read(self) -> RunRecord:
        (summary,) = self._rows("runs", "run_id")
        network, (entries, units) = self._network(summary), self._entries()
        inspected = np.unique(self._columns("year_results")["plan_id"]).tolist()
        detail = {table: self._columns(table) for table in _DETAIL}
        return RunRecord(
            run_id=self._run_id,
            created_at=summary["created_at"].replace(tzinfo=UTC),
            study=StudyFile.model_validate_json(summary["study"]),
            network=network,
            inputs=tuple(_built(InputFile, row) for row in self._rows("inputs")),
            findings=tuple(
                _built(Finding, row | {"warning": True}) for row in self._rows("warnings")
            ),
            states=self._states(network),
            units=units,
            entries=entries,
            chosen_id=summary["chosen_plan_id"],
            choices=self.choices(),
            inspections={plan_id: _inspection(detail, plan_id) for plan_id in inspected},
            **{name: summary[name] for name in _SUMMARY},
            **{name: _table(cls, self._columns(name)) for name, cls in _PLAIN.items()},
        )

    def choices(self) -> tuple[Choice, ...]:
        return tuple(
            Choice(Decision.model_validate_json(row["settings"]), row["plan_id"], row["score"])
            for row in self._rows("decisions")
        )

    def _query(self, table: str, order: str) -> str:
        return f"FROM {table} WHERE run_id = ? ORDER BY {order}"

    def _columns(self, table: str) -> Columns:
        return select(self._connection, self._query(table, "position"), self._run_id)

    def _rows(self, table: str, order: str = "position") -> list[dict[str, Any]]:
        result = self._connection.execute(self._query(table, order), [self._run_id])
        names = [column[0] for column in result.description]
        return [dict(zip(names, row, strict=True)) for row in result.fetchall()]

    def _network(self, summary: Mapping[str, Any]) -> Network:
        buses = _table(Buses, _renamed(self._columns("buses"), bus="id"))
        index = {name: row for row, name in enumerate(buses.id)}
        branches, generators = (
            _renamed(self._columns("branches"), branch="id"),
            self._columns("generators"),
        )
        for columns, name in ((branches, "from_bus"), (branches, "to_bus"), (generators, "bus")):
            columns[name] = np.array([index[bus] for bus in columns[name]], np.int64)
        curves = filter(None, map(json.loads, generators["cost_curve"]))
        costs = tuple(CostCurve(**{k: tuple(v) for k, v in curve.items()}) for curve in curves)
        tables = _table(Branches, branches), _table(Generators, generators)
        return Network(summary["network"], summary["base_mva"], buses, *tables, costs)

    def _states(self, network: Network) -> States:
        columns, loads, out = map(self._columns, ("states", "state_loads", "state_outages"))
        rows = _table(StateRows, columns)
        scenarios = _table(Scenarios, columns).take(np.unique(rows.scenario, return_index=True)[1])
        bus_load = np.empty((0, 0))
        if len(loads["bus"]):
            factors = np.ones((len(scenarios), len(network.buses)))
            factors[loads["scenario"], [network.bus_index[bus] for bus in loads["bus"]]] = loads[
                "factor"
            ]
            bus_load = factors[rows.scenario]
        branches = [network.branch_index[branch] for branch in out["branch"]]
        return States(scenarios, rows, bus_load, Outages.of(state=out["state"], branch=branches))

    def _entries(self) -> tuple[tuple[Entry, ...], dict[str, str]]:
        investments, metrics = defaultdict(list), defaultdict(list)
        for row in self._rows("investments"):
            investments[row["plan_id"]].append(_built(Investment, row))
        for row in self._rows("metrics"):
            metrics[row["plan_id"]].append(row)
        entries = []
        for row in self._rows("plans", "plan_id"):
            own = metrics[row["plan_id"]]
            values = {m["metric"]: m["value"] for m in own}
            searched = {
                m["metric"]: m["search_value"] for m in own if m["search_value"] is not None
            }
            plan = Plan(row["feasible"], values, tuple(investments[row["plan_id"]]), row["cause"])
            entries.append(Entry(row["role"], plan, row["label"], searched))
        return tuple(entries), {m["metric"]: m["unit"] for own in metrics.values() for m in own}


def _table(cls: type[_T], columns: Columns) -> _T:
    return cls.of(**{name: columns[name] for name in cls.dtypes()})


def _built(cls: Any, row: Mapping[str, Any]) -> Any:
    return cls(**{field.name: row[field.name] for field in fields(cls)})


def _inspection(detail: Mapping[str, Columns], plan_id: int) -> Inspection:
    tables: dict[str, Any] = {
        name: _table(cls, detail[name]).take(detail[name]["plan_id"] == plan_id)
        for name, cls in _DETAIL.items()
    }
    return Inspection(**tables)
