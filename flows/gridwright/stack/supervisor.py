"""Starts processes, restarts one that dies, and leaves none behind."""

import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Self

from gridwright_core.errors import GridwrightError

# A first start on a slow machine compiles Prefect's modules and migrates its database.
_START_LIMIT_S = 300
_POLL_S = 0.05
_RESTART_PAUSE_S = 0.5
_LOG_BYTES = 50 * 2**20


class Supervisor:
    """Each child leads a process group of its own, and appends to ``<name>.log``."""

    def __init__(
        self, logs: Path, grace_s: float, on_restart: Callable[[str], None] = lambda _: None
    ) -> None:
        self._logs, self._grace_s, self._on_restart = logs, grace_s, on_restart
        self._recipes: dict[str, tuple[Sequence[str], Mapping[str, str]]] = {}
        self._children: dict[str, subprocess.Popen[bytes]] = {}
        self._stopping = threading.Event()
        self._keeper = threading.Thread(target=self._keep_alive, daemon=True)

    @property
    def pids(self) -> dict[str, int]:
        return {name: child.pid for name, child in self._children.items()}

    def start(self, name: str, arguments: Sequence[str], environment: Mapping[str, str]) -> None:
        self._recipes[name] = arguments, environment
        self._logs.mkdir(parents=True, exist_ok=True)
        with self._log(name).open("ab") as log:
            self._children[name] = subprocess.Popen(
                # -P keeps a stray module in the working directory from being imported.
                [sys.executable, "-P", "-m", "gridwright.stack.child", *arguments],
                stdin=subprocess.PIPE,
                stdout=log,
                stderr=log,
                env=environment,
                start_new_session=True,
            )

    def wait_until(self, name: str, is_ready: Callable[[], bool]) -> None:
        deadline = time.monotonic() + _START_LIMIT_S
        while not is_ready():
            if self._children[name].poll() is not None or time.monotonic() > deadline:
                last = self._log(name).read_text(errors="replace").strip().rpartition("\n")[2]
                cause = f"it did not start ({last.rstrip('.'):.300})"
                raise GridwrightError.at(name, cause, f"See {self._log(name)}")
            time.sleep(_POLL_S)

    def keep_alive(self) -> None:
        self._keeper.start()

    def _keep_alive(self) -> None:
        while not self._stopping.wait(_RESTART_PAUSE_S):
            for name, child in list(self._children.items()):
                if child.poll() is not None:
                    self._end(child)
                    self.start(name, *self._recipes[name])
                    self._on_restart(name)
                with suppress(OSError):
                    if (log := self._log(name)).stat().st_size > _LOG_BYTES:
                        log.with_suffix(".old.log").write_bytes(log.read_bytes())
                        log.write_bytes(b"")

    def _log(self, name: str) -> Path:
        return self._logs / f"{name}.log"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._stopping.set()
        if self._keeper.is_alive():
            self._keeper.join()
        # In reverse, so that the worker can still tell the server how its runs ended.
        for child in reversed(self._children.values()):
            self._end(child)

    def _end(self, child: subprocess.Popen[bytes]) -> None:
        """The grace is for the whole group, because a worker ends sooner than its flow runs."""
        deadline = time.monotonic() + self._grace_s
        if self._grace_s:
            _signal(child, signal.SIGTERM)
        while time.monotonic() < deadline and _has_survivors(child):
            time.sleep(_POLL_S)
        _signal(child, getattr(signal, "SIGKILL", signal.SIGTERM))
        child.wait()
        if child.stdin:
            child.stdin.close()


def _has_survivors(child: subprocess.Popen[bytes]) -> bool:
    return child.poll() is None or (hasattr(os, "killpg") and _signal(child, 0))


def _signal(child: subprocess.Popen[bytes], number: int) -> bool:
    """Whether any process of the child's group was there to get it."""
    try:
        (os.killpg if hasattr(os, "killpg") else os.kill)(child.pid, number)
    except (ProcessLookupError, PermissionError):
        return False
    return True
