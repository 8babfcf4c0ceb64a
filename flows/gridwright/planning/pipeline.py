"""A whole run: plan, analyse, store and report."""

import time
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path

from gridwright.home import VERSION, database
from gridwright.loading import Study
from gridwright.planning import analyses
from gridwright.planning.planner import Planner
from gridwright.planning.runner import Runner
from gridwright.planning.scoring import choose
from gridwright.planning.workspace import Workspace
from gridwright.report.page import write_report
from gridwright_contracts.tracing import working_for
from gridwright_core.errors import InputError, UnavailableError
from gridwright_core.metrics import METRICS
from gridwright_core.run_record import Convergence, Entry, ReductionErrors, RunRecord
from gridwright_core.store.store import Store, UnknownRunError


@dataclass(frozen=True, eq=False)
class Finished:
    """``pending`` says that the results wait beside the database, which another program holds."""

    record: RunRecord
    report: Path
    pending: bool


def preflight(loaded: Study, workspace: Workspace, out: Path | None) -> RunRecord | None:
    """Refuse, before any work, what would fail after it. Returns the run if it is stored."""
    try:
        if out:
            workspace.report(out).parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        cause = f"the folder cannot be made ({error.strerror})"
        raise InputError.at(out, cause, "Name another") from None
    stored = None
    with suppress(UnknownRunError, UnavailableError):
        stored = Store(database()).load(workspace.run_id)
    workspace.refuse_other_inputs(loaded.digest, stored.input_digest if stored else None)
    return stored


def execute(runner: Runner, loaded: Study, run_id: str, out: Path | None) -> Finished:
    workspace, store = Workspace(run_id), Store(database())
    with working_for(run_id), workspace.claimed(loaded.digest):
        record = preflight(loaded, workspace, out) or compute(
            runner, loaded, run_id, workspace.journals
        )
        saved = runner.stage("store", lambda: store.save(record))
    report = runner.stage("report", lambda: write_report(record, workspace.report(out)))
    return Finished(record, report, pending=not saved)


def compute(runner: Runner, loaded: Study, run_id: str, journals: Path | None) -> RunRecord:
    started, services, wanted = time.perf_counter(), runner.services, loaded.file.analysis
    planner = Planner(runner, loaded.spec, loaded.network, journals)
    outcome = planner.plan()
    entries, chosen = [Entry("base", planner.base), *outcome.entries], outcome.chosen
    chosen_id = 1 + (outcome.choice.plan_id if outcome.choice else 0)
    choices, inspections, errors = [], {0: planner.base_detail}, ReductionErrors.of()
    if chosen.metrics:
        batch = analyses.packed(planner, chosen)
        inspections[chosen_id] = runner.stage(
            "inspect the plan", lambda: services.evaluator.inspect(planner.problem, batch)
        )
    if outcome.choice:
        front = {number: entry.plan for number, entry in enumerate(outcome.entries, 1)}
        choices = [replace(outcome.choice, plan_id=chosen_id)]
    if outcome.choice and wanted.decisions:
        objectives = planner.study.objectives
        choices += runner.stage(
            "decide in other ways",
            lambda: [choose(services.decision, front, objectives, way) for way in wanted.decisions],
        )
    if chosen.metrics and wanted.reduction_curve:
        errors = runner.stage(
            "measure the reduction",
            lambda: analyses.reduction_errors(services, planner, chosen, wanted.reduction_curve),
        )
    if wanted.places > 1:
        entries += analyses.places(planner, outcome, wanted.places)
    results = runner.members(analyses.members(loaded, journals))
    entries += [result.entry for result in results]
    if wanted.stochastic_value:
        entries.append(analyses.under_uncertainty(runner, planner, results[-1].entry.plan))

    units = {m.name: m.unit for m in METRICS.values()} | {m.name: m.unit for m in loaded.metrics}
    return RunRecord(
        run_id=run_id,
        created_at=datetime.now(UTC),
        version=VERSION,
        input_digest=loaded.digest,
        study=loaded.file,
        network=loaded.network,
        inputs=loaded.inputs,
        findings=loaded.warnings,
        states=planner.problem.states,
        search_scenarios=len(planner.reduced.kept),
        reduction_distance=planner.reduced.distance,
        evaluations=planner.evaluations + sum(result.evaluations for result in results),
        seconds=time.perf_counter() - started,
        units={name: units[name] for entry in entries for name in entry.plan.metrics},
        entries=tuple(entries),
        chosen_id=chosen_id,
        choices=tuple(choices),
        inspections=inspections,
        convergence=Convergence.concat([search.convergence for search in planner.searches]),
        sensitivities=planner.sensitivities,
        reduction_errors=errors,
    )
