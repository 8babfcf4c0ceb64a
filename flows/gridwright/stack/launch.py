"""Runs the Prefect flow from a command, in the command's own process."""

import os
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from gridwright.loading import portable_reference
from gridwright.planning.pipeline import Finished
from gridwright.planning.runner import Observer
from gridwright.planning.workspace import Workspace
from gridwright.stack.discovery import prefect_answers
from gridwright.stack.stacks import stack_for_run
from gridwright_core.errors import CancelledError, InputError, UnavailableError


def through_prefect(
    observe: Observer,
    workspace: Workspace,
    study: str,
    values: dict[str, Any],
    out: Path | None,
    dask: str | None,
) -> Finished:
    if dask and not find_spec("prefect_dask"):
        cure = "Install Gridwright with the extra [dask]"
        raise InputError.at("--dask", "prefect-dask is not installed", cure)
    observe("start the services and Prefect", 0.0, "")
    with stack_for_run(workspace.folder) as wait_until_ready:
        # Logs still reach the Prefect server. On the terminal, an error speaks for itself.
        os.environ["PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL"] = "CRITICAL"
        from prefect.events.worker import EventsWorker
        from prefect.exceptions import CancelledRun
        from prefect.logging.handlers import APILogWorker

        from gridwright import flow, tasks

        wait_until_ready()
        if "PREFECT_API_KEY" not in os.environ and not prefect_answers(os.environ):
            cure = "Start it, unset PREFECT_API_URL, or use --direct"
            raise UnavailableError.at(
                os.environ["PREFECT_API_URL"], "Prefect does not answer", cure
            )
        tasks.caller.set(caller := tasks.Caller(observe))
        try:
            flow.plan(
                portable_reference(study), workspace.run_id, values, str(out) if out else None, dask
            )
        except CancelledRun:
            pass
        finally:
            # Whatever is unsent when a private server stops would be reported as a failure.
            for worker in (EventsWorker, APILogWorker):
                worker.drain_all(timeout=30)
    if caller.finished is None:
        cure = f"To resume it, repeat the command with --run-id {workspace.run_id}"
        raise CancelledError.at(f"run {workspace.run_id}", "it was cancelled", cure)
    return caller.finished
