"""A run under Prefect: each stage is a task that is retried after a passing fault."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeVar
from uuid import UUID

import httpx
from prefect import get_client, get_run_logger, runtime, task
from prefect.artifacts import (
    create_progress_artifact,
    create_table_artifact,
    update_progress_artifact,
)
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.objects import State
from prefect.exceptions import PrefectException
from prefect.states import Cancelled

from gridwright.loading import read_study
from gridwright.planning.analyses import Member, MemberResult
from gridwright.planning.pipeline import Finished, execute
from gridwright.planning.runner import Observer, Runner, unobserved
from gridwright.services import in_process, over_grpc
from gridwright.wording import describe
from gridwright_core.cancellation import Cancellation
from gridwright_core.errors import CancelledError, UnavailableError

_T = TypeVar("_T")

_BACKOFF_S = [0.5, 1.0, 2.0, 4.0, 8.0, 16.0, 30.0]
_NEWS_INTERVAL_S = 2.0
_WATCH_INTERVAL_S = 1.0


@dataclass
class Caller:
    """What passes between the flow and a command that runs it in its own process."""

    observe: Observer = unobserved
    finished: Finished | None = None


caller: ContextVar[Caller] = ContextVar("caller")


def _is_passing(task: object, task_run: object, state: State[Any]) -> bool:
    return isinstance(state.data, UnavailableError)


def _as_task(name: str, work: Callable[..., _T]) -> Any:
    return task(
        name=name,
        task_run_name=name.replace("{", "{{").replace("}", "}}"),
        retries=len(_BACKOFF_S),
        retry_delay_seconds=_BACKOFF_S,
        retry_condition_fn=_is_passing,
        cache_policy=NO_CACHE,
        persist_result=False,
    )(work)


def _elsewhere(member: Member) -> Any:
    """A task for a Dask worker, with engines of its own and none of this machine's files."""
    portable = replace(member, journals=None)
    return _as_task(member.title, lambda: portable.plan(in_process()))


@dataclass
class _TaskRunner(Runner):
    dask: str | None = None
    _bars: dict[str, Any] = field(default_factory=dict)
    _last_news: float = 0.0

    def stage(self, name: str, work: Callable[[], _T]) -> _T:
        self.observe(name, 0.0, "")
        results = []
        # The result stays in this process, and Prefect is not made to walk through it.
        _as_task(name, lambda: results.append(work()))()
        return results[-1]

    def members(self, members: list[Member]) -> list[MemberResult]:
        if not (self.dask and members):
            return super().members(members)
        from prefect_dask import DaskTaskRunner

        with DaskTaskRunner(address=self.dask) as cluster:
            futures = [cluster.submit(_elsewhere(member), {}) for member in members]
            done: list[MemberResult] = []
            for future in futures:
                self.observe("members on Dask", len(done) / len(futures), "")
                done.append(future.result())
            return done

    def publish(self, stage: str, completed: float, note: str) -> None:
        """Progress for the Prefect UI. A run does not fail for want of it."""
        if note and (completed == 1 or time.monotonic() - self._last_news > _NEWS_INTERVAL_S):
            self._last_news = time.monotonic()
            get_run_logger().info("%s: %.0f %%, %s", stage, 100 * completed, note)
            with suppress(httpx.HTTPError, PrefectException):
                if stage in self._bars:
                    update_progress_artifact(self._bars[stage], 100 * completed)
                else:
                    self._bars[stage] = create_progress_artifact(100 * completed, description=stage)


def run_as_tasks(
    study: str, run_id: str, values: dict[str, Any] | None, out: str | None, dask: str | None
) -> Any:
    """Inside a flow run. Returns the run id, or the state Cancelled."""
    own, log = caller.get(Caller()), get_run_logger()

    def observe(stage: str, completed: float, note: str) -> None:
        own.observe(stage, completed, note)
        runner.publish(stage, completed, note)

    try:
        with over_grpc() as services, _cancellable():
            runner = _TaskRunner(services, observe, dask)
            checked = runner.stage("check", lambda: read_study(study, values))
            for warning in checked.warnings:
                log.warning("%s", warning)
            own.finished = finished = execute(runner, checked, run_id, Path(out) if out else None)
    except CancelledError as error:
        return Cancelled(message=str(error))
    _publish_results(finished)
    log.info("Report: %s", finished.report)
    if not finished.record.chosen.feasible:
        log.warning("No plan meets the limits. The nearest: %s", finished.record.chosen.cause)
    return finished.record.run_id


@contextmanager
def _cancellable() -> Iterator[None]:
    """Prefect itself stops only a run that a worker started. This stops any."""
    cancellation, done, flow_run = Cancellation(), threading.Event(), UUID(runtime.flow_run.id)
    client = get_client(sync_client=True)

    def watch() -> None:
        while not done.wait(_WATCH_INTERVAL_S):
            with suppress(httpx.HTTPError, PrefectException):
                state = client.read_flow_run(flow_run).state
                if state and (state.is_cancelling() or state.is_cancelled()):
                    cancellation.request()

    watcher = threading.Thread(target=watch, daemon=True)
    with client, cancellation.in_force():
        watcher.start()
        try:
            yield
        finally:
            done.set()
            watcher.join()


def _publish_results(finished: Finished) -> None:
    record = finished.record
    objectives = record.study.objectives.names
    plan_rows = [
        {"candidate": item.candidate, "site": item.site, "year": item.year, "size": describe(item)}
        for item in record.chosen.investments
    ]
    front_rows = [
        {"plan": number, "chosen": "yes" * (number == record.chosen_id)}
        | {name: float(f"{own.metrics[name]:.6g}") for name in objectives}
        for number, own in record.front.items()
    ]
    for key, rows in (("plan", plan_rows), ("front", front_rows)):
        create_table_artifact(rows, key=key, description=f"The {key} of run {record.run_id}")
