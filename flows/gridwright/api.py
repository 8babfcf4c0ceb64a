"""The Python interface. Everything here runs in the calling process, and starts no server."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from numpy.typing import NDArray

from gridwright.home import database
from gridwright.loading import Study, assemble, open_network, read_study
from gridwright.planning.pipeline import execute
from gridwright.planning.runner import Runner
from gridwright.planning.scoring import score_own_plan
from gridwright.planning.workspace import Workspace, new_run_id
from gridwright.report.page import write_report
from gridwright.services import in_process
from gridwright_core.api.evaluator import OptimalFlow, PowerFlow
from gridwright_core.errors import Finding, InputError, raise_errors, suggest
from gridwright_core.formats.plan_table import read_plan
from gridwright_core.formats.reading import Assembly
from gridwright_core.network import BusKind, Network
from gridwright_core.network_check import check_network
from gridwright_core.plan_check import resolve_plan
from gridwright_core.plans import Investment, Plan
from gridwright_core.run_record import RunRecord
from gridwright_core.store.store import Store
from gridwright_core.study.parse import Locator, validate
from gridwright_core.study.study import NetworkSource

if TYPE_CHECKING:
    from gridwright_evaluator.figures.custom import CustomMetric


@dataclass(frozen=True, eq=False)
class Result:
    """A stored run. If no plan is feasible, ``front`` is empty and ``chosen`` is the nearest."""

    run_id: str
    evaluations: int
    base: Plan = field(repr=False)
    chosen: Plan
    front: tuple[Plan, ...] = field(repr=False)
    _record: RunRecord = field(repr=False)

    def table(self, name: str) -> dict[str, NDArray[Any]]:
        """This run's rows of a stored table, as columns. ``pandas.DataFrame`` takes them."""
        return Store(database()).table(name, self.run_id)

    def report(self, out: str | Path | None = None) -> Path:
        """Write it to a folder or an ``.html`` file. By default, the run's own folder."""
        return write_report(self._record, Workspace(self.run_id).report(Path(out) if out else None))


def _result(record: RunRecord) -> Result:
    front = tuple(record.front.values())
    return Result(record.run_id, record.evaluations, record.base, record.chosen, front, record)


def _warn(findings: Iterable[Finding]) -> None:
    for finding in findings:
        warnings.warn(str(finding), UserWarning, stacklevel=3)


def load_network(file: str | Path, **options: str | float | Path) -> Network:
    """A file in any format that is read, or a bundled network.

    ``options`` are the keys of a study's ``[network]``, such as ``loads`` and ``base_kv``.
    """
    given = {key: str(value) for key, value in {"file": file, **options}.items()}
    reading = open_network(validate(NetworkSource, given, Locator("load_network")))
    _warn(reading.warnings)
    return reading.network


def build_network(
    lines: Iterable[tuple[str | int, str | int, float, float]],
    loads: Mapping[Any, tuple[float, float]],
    *,
    base_kv: float,
    source: str | int,
    name: str = "network",
) -> Network:
    """``lines`` are (from bus, to bus, r in Ω, x in Ω). ``loads`` are (kW, kvar) by bus."""
    if not 0 < base_kv < 1e4:
        raise InputError.at("base_kv", f"{base_kv} is no voltage", "Give it in kV, line to line")
    parts, index = Assembly(name, base_mva=1.0), dict[str, int]()
    for start, end, r_ohm, x_ohm in lines:
        for bus in map(str, (start, end)):
            if bus not in index:
                index[bus] = parts.bus(bus, base_kv=base_kv)
        parts.branch(index[str(start)], index[str(end)], complex(r_ohm, x_ohm) / base_kv**2)
    for bus in map(str, (source, *loads)):
        if bus not in index:
            raise InputError.at(f"bus {bus}", "no line reaches it", suggest(bus, index))
    parts.buses[index[str(source)]]["kind"] = BusKind.SOURCE
    for bus, (kw, kvar) in loads.items():
        parts.load(index[str(bus)], complex(kw, kvar))
    network = parts.finish().network
    raise_errors(findings := check_network(network))
    _warn(findings)
    return network


def load_study(
    file: str | Path,
    *,
    values: Mapping[str, Any] | None = None,
    metrics: Sequence["CustomMetric"] = (),
) -> Study:
    """A study file or a bundled example. ``values`` replace its own, by dotted key."""
    study = read_study(file, values, metrics)
    _warn(study.warnings)
    return study


def build_study(
    data: Mapping[str, Any],
    network: Network | None = None,
    *,
    metrics: Sequence["CustomMetric"] = (),
) -> Study:
    """``data`` has the keys of a study file. It may leave ``network`` out if one is given."""
    named = {**data, "network": network.name} if network else dict(data)
    study = assemble(named, Path(), Locator("study"), network, metrics)
    _warn(study.warnings)
    return study


def run(study: Study | str | Path, *, run_id: str | None = None) -> Result:
    """Search, decide, store and report. Repeating a ``run_id`` resumes that run."""
    study = study if isinstance(study, Study) else load_study(study)
    runner = Runner(in_process(study.metrics))
    return _result(execute(runner, study, run_id or new_run_id(), None).record)


def evaluate(
    study: Study | str | Path, plan: Iterable[Investment | Mapping[str, Any]] | str | Path
) -> Plan:
    """Score your own investments, or a table of them, on all of the study's states."""
    study = study if isinstance(study, Study) else load_study(study)
    if isinstance(plan, str | Path):
        investments, findings = read_plan(Path(plan), study.spec, study.network)
    else:
        given = [item if isinstance(item, Investment) else Investment(**item) for item in plan]
        given = [replace(item, bus=None if item.bus is None else str(item.bus)) for item in given]
        places = [f"investment {number}" for number in range(1, len(given) + 1)]
        investments, findings = resolve_plan(given, places, study.spec, study.network)
    _warn(findings)
    return score_own_plan(in_process(study.metrics), study.spec, study.network, investments)[1]


def power_flow(network: Network | str | Path, *, reactive_limits: bool = False) -> PowerFlow:
    """Solve at the network's own load. With no solution, ``converged`` is false."""
    network = network if isinstance(network, Network) else load_network(network)
    return in_process().evaluator.power_flow(network, reactive_limits)


def opf(network: Network | str | Path, *, lost_load_per_mwh: float | None = None) -> OptimalFlow:
    """Dispatch at least cost. Load may be shed only if it has a price."""
    network = network if isinstance(network, Network) else load_network(network)
    return in_process().evaluator.opf(network, lost_load_per_mwh)


def load_result(run_id: str) -> Result:
    return _result(Store(database()).load(run_id))


def query(sql: str, *parameters: object) -> dict[str, NDArray[Any]]:
    """Read the stored results with SQL. The database is open only during the call."""
    return Store(database()).query(sql, *parameters)
