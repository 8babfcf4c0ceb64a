"""The deployment that the Prefect UI starts runs from, and one more for each schedule."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import httpx
from prefect import get_client
from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.actions import DeploymentScheduleCreate, WorkPoolCreate
from prefect.client.schemas.schedules import CronSchedule
from prefect.exceptions import ObjectAlreadyExists
from prefect.utilities.callables import parameter_schema
from prefect.workers.process import ProcessWorker

from gridwright.flow import plan
from gridwright.home import VERSION
from gridwright.stack.orchestration import POOL
from gridwright_core.errors import InputError, UnavailableError, suggest

_ON_DEMAND = "plan"
_SCHEDULED = "gridwright-schedule"


@contextmanager
def _client() -> Iterator[SyncPrefectClient]:
    client = get_client(sync_client=True)
    try:
        with client:
            yield client
    except httpx.HTTPError as error:
        cause = f"the Prefect server did not answer ({str(error).partition(chr(10))[0]})"
        raise UnavailableError.at(client.api_url, cause, "Check that it is up") from None


def _deploy(client: SyncPrefectClient, name: str, **settings: Any) -> None:
    template = ProcessWorker.get_default_base_job_template()
    with suppress(ObjectAlreadyExists):
        client.create_work_pool(
            WorkPoolCreate(name=POOL, type="process", base_job_template=template)
        )
    client.create_deployment(
        client.create_flow(plan),
        name=name,
        version=VERSION,
        work_pool_name=POOL,
        entrypoint="gridwright.flow.plan",
        parameter_openapi_schema=parameter_schema(plan.fn).model_dump_for_openapi(),
        **settings,
    )


def register() -> None:
    with _client() as client:
        _deploy(
            client, _ON_DEMAND, parameters={"study": "dg-capacitor"}, description="Plan a study."
        )


def add_schedule(name: str, cron: str, timezone: str, parameters: dict[str, Any]) -> None:
    """One of the same name is replaced."""
    if name == _ON_DEMAND or not name.strip() or set(name) & set("/%&><"):
        raise InputError.at(
            f"name '{name}'", "it is taken or has one of /%&><", "Use another --name"
        )
    try:
        schedule = CronSchedule(cron=cron, timezone=timezone)
    except ValueError:
        cure = "Give five fields, such as '0 6 * * 1', and a zone such as Europe/Lisbon"
        raise InputError.at(f"'{cron}' in {timezone}", "this is not a schedule", cure) from None
    with _client() as client:
        schedules = [DeploymentScheduleCreate(schedule=schedule, active=True)]
        _deploy(client, name, parameters=parameters, schedules=schedules, tags=[_SCHEDULED])


def list_schedules() -> list[dict[str, Any]]:
    with _client() as client:
        return [
            {
                "name": deployment.name,
                "study": deployment.parameters.get("study"),
                "cron": getattr(own.schedule, "cron", None),
                "timezone": getattr(own.schedule, "timezone", None),
                "active": own.active,
            }
            for deployment in client.read_deployments()
            if _SCHEDULED in deployment.tags
            for own in deployment.schedules
        ]


def remove_schedule(name: str) -> None:
    with _client() as client:
        known = {d.name: d.id for d in client.read_deployments() if _SCHEDULED in d.tags}
        if name not in known:
            cure = suggest(name, known) if known else "There are none to remove"
            raise InputError.at(f"schedule '{name}'", "there is no such schedule", cure)
        client.delete_deployment(known[name])
