"""Lets a caller's loss of interest reach the work, through any depth of calls."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from gridwright_core.errors import CancelledError


class Cancellation:
    def __init__(self) -> None:
        self.requested = False
        self._callbacks: list[Callable[[], object]] = []
        self._lock = threading.Lock()

    def request(self) -> None:
        with self._lock:
            self.requested, callbacks = True, list(self._callbacks)
        for callback in callbacks:
            callback()

    def check(self) -> None:
        if self.requested:
            raise CancelledError.at("run", "it was cancelled", "Repeat its run id to resume it")

    @contextmanager
    def calling(self, callback: Callable[[], object]) -> Iterator[None]:
        """Call back if cancellation comes while the block runs, and when the block is left."""
        with self._lock:
            self._callbacks.append(callback)
        try:
            self.check()
            yield
        finally:
            with self._lock:
                self._callbacks.remove(callback)
            callback()

    @contextmanager
    def in_force(self) -> Iterator[None]:
        token = _current.set(self)
        try:
            yield
        finally:
            _current.reset(token)


_NEVER = Cancellation()
_current: ContextVar[Cancellation] = ContextVar("cancellation", default=_NEVER)
current_cancellation = _current.get
