"""Commands that work on stored runs, with no new search."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gridwright.cli import options as o
from gridwright.cli.output import print_json, print_table, say, tell, warn
from gridwright_core.errors import Finding, NoSolutionError

if TYPE_CHECKING:
    from gridwright_core.store.store import Store

_Pairs = list[str] | None
_COMMONEST = 10


def _store() -> "Store":
    from gridwright.home import database
    from gridwright_core.store.store import Store

    return Store(database())


def runs(as_json: o.Json = False) -> None:
    """List the stored runs, oldest first."""
    rows = _store().runs()
    if as_json:
        print_json({"database": str(_store().path), "runs": rows})
    elif rows:
        print_table(
            ("Run", "Finished (UTC)", "Study", "Seed", "Evaluations", "Result"),
            (
                (
                    *(row["run_id"], row["created_at"][:16].replace("T", " "), row["name"]),
                    *(row["seed"], f"{row['evaluations']:,}"),
                    ("feasible" if row["feasible"] else "no feasible plan")
                    + ", pending" * row["pending"],
                )
                for row in rows
            ),
        )
    else:
        say(f"No run is stored in {_store().path}.")


def report(run: o.Run, out: o.Out = None, plan: o.PlanId = None, as_json: o.Json = False) -> None:
    """Write a run's report again, from the database alone."""
    from gridwright.planning.workspace import Workspace
    from gridwright.report.page import write_report
    from gridwright.revisiting import about_plan

    record = about_plan(_store().load(run), plan)
    path = Workspace(record.run_id).report(out)
    path = write_report(record, path if plan is None else path.with_stem(f"report-plan-{plan}"))
    if as_json:
        print_json({"run_id": record.run_id, "report": str(path)})
    else:
        say(str(path))


def decide(
    run: o.Run,
    rule: Annotated[
        str | None, typer.Option(help="fuzzy_sum, weighted_sum, max_min or reference.")
    ] = None,
    weight: Annotated[_Pairs, typer.Option(metavar="METRIC=WEIGHT", help="For the sums.")] = None,
    reference: Annotated[
        _Pairs, typer.Option(metavar="METRIC=LEVEL", help="The membership wanted, 0 to 1.")
    ] = None,
    norm: Annotated[float | None, typer.Option(help="The p of the distance to the levels.")] = None,
    as_json: o.Json = False,
) -> None:
    """Pick from a stored front in another way, and keep that decision."""
    from gridwright.cli.plans import plan_json, print_plan
    from gridwright.planning.scoring import choose, frequencies
    from gridwright.revisiting import varied_decision
    from gridwright_decision.engine import DecisionEngine

    record = _store().load(run)
    if not (front := record.front):
        cure = "Relax the limits, and run it again"
        raise NoSolutionError.at(f"run {record.run_id}", "it found no feasible plan", cure)
    weights, levels = o.pairs(weight, "--weight"), o.pairs(reference, "--reference")
    settings = varied_decision(record.choices[0].settings, rule, weights, levels, norm)
    choice = choose(DecisionEngine(), front, record.study.objectives, settings)
    if not _store().add_choice(record.run_id, choice):
        tell("Another program holds the database. The decision waits beside it, and loads later.")
    shares = frequencies(front.values())
    if as_json:
        print_json(
            {
                "run_id": record.run_id,
                "decision": settings.model_dump(exclude_none=True),
                "score": choice.score,
                "chosen": plan_json(front[choice.plan_id], choice.plan_id),
                "frequencies": [
                    dict(zip(("candidate", "site", "share"), row, strict=True)) for row in shares
                ],
            }
        )
        return
    say(f"The {settings.rule} rule picks plan {choice.plan_id} of {len(front)}:\n")
    print_plan(record.study, record.base, front[choice.plan_id])
    rows = ((candidate, site, f"{share:.0%}") for candidate, site, share in shares[:_COMMONEST])
    print_table(("Least regret", "Site", "Share of the front"), rows)
    say(f"To use it, add --plan {choice.plan_id} to 'gridwright report' or 'gridwright export'.")


def compare(first: o.Run, second: o.Run, as_json: o.Json = False) -> None:
    """Set two runs side by side: their inputs, chosen plans and figures."""
    from gridwright.cli.plans import plan_json, print_investments
    from gridwright.revisiting import differences
    from gridwright.wording import about, change, figure

    records = a, b = _store().load(first), _store().load(second)
    inputs = differences(a, b)
    if as_json:
        sides = [
            {"run_id": r.run_id, "name": r.study.name, "chosen": plan_json(r.chosen, r.chosen_id)}
            for r in records
        ]
        print_json(
            {"runs": sides, "differences": {key: list(pair) for key, pair in inputs.items()}}
        )
        return
    shown = (
        (key, *(f"{'' if v is None else v!s:.60}" for v in pair)) for key, pair in inputs.items()
    )
    if inputs:
        print_table(("Input", a.run_id, b.run_id), shown)
    else:
        say("The inputs are the same.\n")
    for record in records:
        verdict = "" if record.chosen.feasible else " (not feasible)"
        say(f"{record.run_id}: {record.study.name}{verdict}", "bold")
        print_investments(record.chosen)
    rows = []
    for name, unit in (a.units | b.units).items():
        values = before, after = a.chosen.metrics.get(name), b.chosen.metrics.get(name)
        texts = [figure(record.chosen, name, unit) for record in records]
        if any(values):
            moved = "" if before is None or after is None else change(before, after)
            rows.append((about(name).label, *texts, moved))
    print_table(("Figure", a.run_id, b.run_id, "Change"), rows)


def export(
    run: o.Run,
    out: o.Out = None,
    formats: Annotated[
        _Pairs,
        typer.Option(
            "--format",
            help="matpower, pandapower, opendss, csv, parquet or excel. By default, all.",
        ),
    ] = None,
    plan: o.PlanId = None,
    year: Annotated[int | None, typer.Option(min=1, help="Build only up to this year.")] = None,
    as_json: o.Json = False,
) -> None:
    """Write the network with a plan built, and the result tables."""
    from gridwright.exporting import Export
    from gridwright.revisiting import plan_of
    from gridwright.wording import summary

    record = _store().load(run)
    plan_id, exported = record.chosen_id if plan is None else plan, plan_of(record, plan)
    items = [item for item in exported.investments if item.year <= (year or item.year)]
    job = Export(_store(), record, items, out or Path(f"{record.run_id}-export"))
    files = job.write(formats)
    if not exported.feasible:
        job.warnings.append(Finding(f"plan {plan_id}", exported.cause, "It is not feasible", True))
    warnings = warn(job.warnings)
    if as_json:
        names = list(map(str, files))
        print_json({"run_id": record.run_id, "plan": plan_id, "files": names, "warnings": warnings})
    else:
        say(f"Plan {plan_id} of run {record.run_id}: {summary(exported)}")
        say("\n".join(dict.fromkeys(str(f if f.parent == job.folder else f.parent) for f in files)))
