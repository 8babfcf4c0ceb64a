"""The Prefect flow. Dask pickles it whole, so it only hands on to what can be imported."""

from typing import Any

from prefect import flow, runtime

from gridwright.loading import short_name
from gridwright.tasks import run_as_tasks


def _run_id() -> str:
    """The same on every try of one flow run, so that a retry resumes."""
    given, start = runtime.flow_run.parameters.get("run_id"), runtime.flow_run.scheduled_start_time
    return str(given or f"{start:%Y%m%d-%H%M%S}-{str(runtime.flow_run.id)[-4:]}")


def _title() -> str:
    return f"{short_name(runtime.flow_run.parameters['study'])} {_run_id()}"


@flow(name="gridwright", flow_run_name=_title, persist_result=False)
def plan(
    study: str,
    run_id: str | None = None,
    values: dict[str, Any] | None = None,
    out: str | None = None,
    dask: str | None = None,
) -> Any:
    """Plan a study, store its results and write its report.

    Args:
        study: A study file's full path, or a bundled example's name. It is read afresh.
        run_id: Repeat one to resume that run. By default, a new one.
        values: Replace the study's own, by dotted key, such as {"seed": 2}.
        out: The folder for the report.
        dask: The address of a Dask scheduler for seeds and sweeps.
    """
    return run_as_tasks(study, _run_id(), values, out, dask)
