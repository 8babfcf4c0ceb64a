"""Commands that run Gridwright as a service."""

import signal
import threading
from typing import Annotated

import typer

from gridwright.cli import options as o
from gridwright.cli.output import print_json, print_table, say, tell, warn
from gridwright_contracts.access import PORTS
from gridwright_core.errors import InputError, suggest

_Host = Annotated[str, typer.Option(help="Any but loopback needs TLS and a token.")]
_PARTS = (*PORTS, "prefect")
_PREFECT_PORT = 4200


def _one_of(name: str, known: tuple[str, ...]) -> str:
    if name not in known:
        raise InputError.at(name, "there is no such service", suggest(name, known))
    return name


def up(
    host: _Host = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="Of the Prefect UI.")] = _PREFECT_PORT,
    service_port: Annotated[
        int, typer.Option(min=0, max=65500, help="The first of the services'. 0 takes free ones.")
    ] = PORTS["evaluator"],
    evaluators: Annotated[int, typer.Option(min=1, max=32, help="Replicas to start.")] = 1,
) -> None:
    """Start the four services, Prefect and its UI, and keep them up until Ctrl-C."""
    from gridwright.home import home
    from gridwright.stack.stacks import lasting_stack

    tell("Starting the services and Prefect...")
    with lasting_stack(host, port, service_port, evaluators, tell) as addresses:
        stop = threading.Event()
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, lambda *_: stop.set())
        print_table(("Setting", "Address"), addresses.items())
        say(f"Prefect UI: {addresses['PREFECT_API_URL'].removesuffix('/api')}")
        say(f"Logs: {home() / 'logs'}")
        say("Ready. 'gridwright run' now uses this stack. Ctrl-C stops it.")
        while not stop.wait(0.5):
            pass
        tell("Stopping...")


def serve(
    service: Annotated[
        str, typer.Argument(help="evaluator, scenarios, optimizer, decision, prefect or worker.")
    ],
    host: _Host = "127.0.0.1",
    port: Annotated[int | None, typer.Option(min=0, max=65535, help="By default, its own.")] = None,
) -> None:
    """Run one part of the stack."""
    from gridwright.stack import orchestration

    if _one_of(service, (*_PARTS, "worker")) == "worker":
        orchestration.serve_worker()
    elif service == "prefect":
        orchestration.serve_prefect(host, _PREFECT_PORT if port is None else port)
    else:
        from gridwright.stack import serving

        serving.serve(service, host, PORTS[service] if port is None else port)


def status(
    service: Annotated[str | None, typer.Argument(help="By default, all of them.")] = None,
    address: Annotated[str | None, typer.Option(help="In place of the one set for it.")] = None,
    as_json: o.Json = False,
) -> None:
    """Check the health of the stack. The exit status is 1 if any part is down."""
    from gridwright.services import address_of, variable
    from gridwright.stack.discovery import prefect_answers, service_answers, settings_in_force

    settings, rows = settings_in_force(), []
    for name in [_one_of(service, _PARTS)] if service else _PARTS:
        key = "PREFECT_API_URL" if name == "prefect" else variable(name)
        own = settings | ({key: address} if address and service else {})
        if name == "prefect":
            rows.append((name, own.get(key, ""), prefect_answers(own)))
        else:
            rows.append((name, address_of(name, own), service_answers(name, own)))
    if as_json:
        print_json({name: {"address": where, "up": is_up} for name, where, is_up in rows})
    else:
        print_table(
            ("Part", "Address", "State"), ((*r[:2], "up" if r[2] else "down") for r in rows)
        )
    raise typer.Exit(int(not all(row[2] for row in rows)))


def schedule(
    study: Annotated[str | None, typer.Argument(help="A study file or a bundled example.")] = None,
    cron: Annotated[str | None, typer.Option(help="When to run it, such as '0 6 * * 1'.")] = None,
    timezone: Annotated[str, typer.Option(help="The zone of --cron.")] = "UTC",
    name: Annotated[str | None, typer.Option(help="By default, the study file's.")] = None,
    settings: o.Settings = None,
    dask: o.Dask = None,
    listing: Annotated[bool, typer.Option("--list", help="List the schedules.")] = False,
    remove: Annotated[str | None, typer.Option(metavar="NAME", help="Remove one.")] = None,
    as_json: o.Json = False,
) -> None:
    """Run a study again and again, reading its inputs afresh. It needs 'gridwright up'."""
    from gridwright.loading import portable_reference, read_study, short_name
    from gridwright.stack.discovery import require_prefect

    if bool(study) + listing + bool(remove) != 1 or bool(study) != bool(cron):
        cure = "Give STUDY with --cron, or --list, or --remove NAME"
        raise InputError.at("schedule", "it is not clear what to do", cure)
    values = o.study_values(settings, None)
    if study:
        warn(read_study(study, values).warnings)
    require_prefect()
    from gridwright.stack import deployments

    if study and cron:
        study = portable_reference(study)
        taken = {row["name"]: row["study"] for row in deployments.list_schedules()}
        if not name and taken.get(short_name(study), study) != study:
            cause = f"it runs {taken[short_name(study)]}"
            raise InputError.at(f"schedule '{short_name(study)}'", cause, "Give this one a --name")
        parameters = {"study": study, "values": values, "dask": dask}
        deployments.add_schedule(name or short_name(study), cron, timezone, parameters)
    elif remove:
        deployments.remove_schedule(remove)
    rows = deployments.list_schedules()
    if as_json:
        print_json({"schedules": rows})
    elif rows:
        print_table(
            ("Schedule", "Study", "Cron", "Zone", "Active"), (list(r.values()) for r in rows)
        )
    else:
        say("There are no schedules.")
