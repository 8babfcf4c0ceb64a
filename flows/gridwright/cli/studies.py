"""Commands that take a study."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gridwright.cli import options as o
from gridwright.cli.output import print_json, print_table, progress, say, tell, warn
from gridwright_core.errors import InputError, NoSolutionError

if TYPE_CHECKING:
    from gridwright.planning.pipeline import Finished


def run(
    study: o.Study,
    out: o.Out = None,
    seed: o.Seed = None,
    run_id: Annotated[str | None, typer.Option(help="Repeat one to resume that run.")] = None,
    direct: Annotated[bool, typer.Option("--direct", help="One process, no servers.")] = False,
    settings: o.Settings = None,
    dask: o.Dask = None,
    as_json: o.Json = False,
) -> None:
    """Search for plans, choose one, store the results and write the report."""
    from gridwright.loading import read_study
    from gridwright.planning.pipeline import execute, preflight
    from gridwright.planning.runner import Runner
    from gridwright.planning.workspace import Workspace, new_run_id
    from gridwright.services import in_process

    if direct and dask:
        raise InputError.at("--dask", "a direct run has no Prefect tasks to send", "Drop --direct")
    values = o.study_values(settings, seed)
    checked, workspace = read_study(study, values), Workspace(run_id or new_run_id())
    warnings = warn(checked.warnings)
    stored = preflight(checked, workspace, out)
    try:
        with progress() as observe:
            if direct or stored:
                finished = execute(Runner(in_process(), observe), checked, workspace.run_id, out)
            else:
                from gridwright.stack.launch import through_prefect

                finished = through_prefect(observe, workspace, study, values, out, dask)
    except KeyboardInterrupt:
        tell(f"Interrupted. To resume, repeat the command with --run-id {workspace.run_id}")
        raise typer.Exit(130) from None
    _show_run(finished, warnings, as_json)


def _show_run(finished: "Finished", warnings: list[dict[str, str]], as_json: bool) -> None:
    from gridwright.cli.plans import plan_json, print_plan
    from gridwright.home import database

    record = finished.record
    chosen, front = record.chosen, record.front
    if finished.pending:
        tell("Another program holds the database. The results wait beside it, and load later.")
    if as_json:
        print_json(
            {
                "run_id": record.run_id,
                "report": str(finished.report),
                "database": str(database()),
                "pending": finished.pending,
                "evaluations": record.evaluations,
                "objectives": record.study.objectives.names,
                "warnings": warnings,
                "base": plan_json(record.base, 0),
                "chosen": plan_json(chosen, record.chosen_id),
                "front": [plan_json(plan, number) for number, plan in front.items()],
                "analyses": [
                    {"analysis": entry.role, "member": entry.label, **plan_json(entry.plan, number)}
                    for number, entry in enumerate(record.entries)
                    if entry.label
                ],
            }
        )
    else:
        say(f"\n{record.study.name}", "bold")
        kind = f"The pick of {len(front)} trade-offs" if len(front) > 1 else "The best plan"
        kind = kind if chosen.feasible else "The nearest plan"
        say(f"{kind}, from {record.evaluations:,} plans evaluated in {record.seconds:.1f} s:\n")
        print_plan(record.study, record.base, chosen)
        say(f"Run       {record.run_id}\nReport    {finished.report}\nDatabase  {database()}")
    if not chosen.feasible:
        cure = "Relax those limits, or allow more or larger investments"
        tell(f"error: no plan meets the limits. In the nearest, {chosen.cause}. {cure}.", "red")
        raise typer.Exit(NoSolutionError.exit_status)


def evaluate(
    study: o.Study,
    plan: Annotated[Path, typer.Argument(help="A table: candidate, bus, kw, kvar, and so on.")],
    seed: o.Seed = None,
    settings: o.Settings = None,
    as_json: o.Json = False,
) -> None:
    """Score your own plan on all of a study's states."""
    from gridwright.cli.plans import plan_json, print_plan
    from gridwright.loading import read_study
    from gridwright.planning.scoring import score_own_plan
    from gridwright.services import in_process
    from gridwright_core.formats.plan_table import read_plan

    checked = read_study(study, o.study_values(settings, seed))
    investments, findings = read_plan(plan, checked.spec, checked.network)
    warnings = warn((*checked.warnings, *findings))
    base, scored = score_own_plan(in_process(), checked.spec, checked.network, investments)
    if as_json:
        print_json(plan_json(scored) | {"warnings": warnings})
    elif scored.metrics:
        print_plan(checked.spec, base, scored)
        say("The plan keeps every limit." if scored.feasible else f"Not feasible: {scored.cause}.")
    if not scored.metrics:
        tell(f"error: {plan}: {scored.cause}. Check the sizes and their units.", "red")
        raise typer.Exit(NoSolutionError.exit_status)


def check(
    context: typer.Context,
    file: Annotated[str, typer.Argument(metavar="STUDY|NETWORK", help="A file or bundled name.")],
    settings: o.Settings = None,
    loads: o.Loads = None,
    base_kv: o.BaseKv = None,
    base_mva: o.BaseMva = None,
    source: o.Source = None,
    impedance_unit: o.ImpedanceUnit = None,
    power_unit: o.PowerUnit = None,
    encoding: o.Encoding = None,
    as_json: o.Json = False,
) -> None:
    """List every fault and doubt at once, and the size of the work."""
    from gridwright import sizing
    from gridwright.loading import is_study, open_network, read_study

    if is_study(file):
        study = read_study(file, o.study_values(settings, None))
        warnings, size = warn(study.warnings), sizing.of_study(study)
    else:
        reading = open_network(o.network_source(file, context))
        warnings, size = warn(reading.warnings), sizing.of_network(reading.network)
    if as_json:
        print_json({"errors": [], "warnings": warnings, **size})
    else:
        print_table(("Item", "Value"), sizing.in_words(size))
        say(f"No faults, and {len(warnings) or 'no'} warning{'s' * (len(warnings) != 1)}.")


def examples(as_json: o.Json = False) -> None:
    """List the bundled studies and networks."""
    import tomllib

    from gridwright.bundled import EXAMPLES, NETWORKS

    data = {name: tomllib.loads(path.read_text("utf-8")) for name, path in EXAMPLES.items()}
    rows = [{"name": name, "title": d["name"], "network": d["network"]} for name, d in data.items()]
    if as_json:
        print_json({"examples": rows, "networks": list(NETWORKS)})
    else:
        print_table(("Example", "Title", "Network"), (list(row.values()) for row in rows))
        say("Run one with 'gridwright run NAME', or copy it with 'gridwright init NAME DIR'.")


def init(
    context: typer.Context,
    origin: Annotated[str, typer.Argument(metavar="EXAMPLE|NETWORK", help="What to start from.")],
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where study.toml is written.")],
    loads: o.Loads = None,
    base_kv: o.BaseKv = None,
    base_mva: o.BaseMva = None,
    source: o.Source = None,
    impedance_unit: o.ImpedanceUnit = None,
    power_unit: o.PowerUnit = None,
    encoding: o.Encoding = None,
    as_json: o.Json = False,
) -> None:
    """Write a commented study to edit: a copy of an example, or one sized to your network."""
    import shlex

    from gridwright import starter
    from gridwright.bundled import EXAMPLES

    if origin in EXAMPLES and not Path(origin).is_file():
        path, warnings = starter.from_example(origin, folder), []
    else:
        path, findings = starter.from_network(o.network_source(origin, context), folder)
        warnings = warn(findings)
    if as_json:
        print_json({"study": str(path), "warnings": warnings})
    else:
        say(f"Wrote {path}. Edit it, or run it as it is:")
        say(f"  gridwright run {shlex.quote(str(path))} --direct")
