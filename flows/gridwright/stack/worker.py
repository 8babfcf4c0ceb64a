"""Prefect's process worker, changed so that it and its flow runs stop together."""

import os
import shlex
import signal
import sys
import threading
import time
from abc import ABC
from typing import Any

from prefect.client.schemas.objects import FlowRun
from prefect.workers.process import ProcessJobConfiguration, ProcessWorker

_MOST_RUNS = 4
_LINGER_S = 5.0
_POLL_S = 0.05


class _InOurGroup(ProcessJobConfiguration):
    """With no command, Prefect gives a run a process group of its own, which outlives ours."""

    def prepare_for_flow_run(self, *arguments: Any, **options: Any) -> None:
        self.command = self.command or shlex.join([sys.executable, "-m", "prefect.engine"])
        super().prepare_for_flow_run(*arguments, **options)


class Worker(ProcessWorker, ABC):  # ABC keeps it out of Prefect's registry of worker types
    """After SIGTERM it takes no new run, and lingers while those under way end.

    A run logs through a pipe to its worker. If that closes first, the run can die of the broken
    pipe before it has told the server, and it then shows as Running for ever.
    """

    def __init__(self, pool: str) -> None:
        super().__init__(work_pool_name=pool, limit=_MOST_RUNS)
        self.job_configuration = _InOurGroup
        self._leaving = False
        signal.signal(signal.SIGTERM, lambda *_: threading.Thread(target=self._leave).start())

    async def get_and_submit_flow_runs(self) -> list[FlowRun]:
        return [] if self._leaving else await super().get_and_submit_flow_runs()

    def _leave(self) -> None:
        self._leaving, deadline = True, time.monotonic() + _LINGER_S
        while self._limiter and self._limiter.borrowed_tokens and time.monotonic() < deadline:
            time.sleep(_POLL_S)
        os._exit(0)
