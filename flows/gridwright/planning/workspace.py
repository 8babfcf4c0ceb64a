"""A run's own folder: its lock, the mark of its inputs, its journals and its report."""

import re
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path

from filelock import FileLock, Timeout

from gridwright.home import home
from gridwright_core.errors import InputError


def new_run_id() -> str:
    return f"{datetime.now():%Y%m%d-%H%M%S}-{secrets.token_hex(2)}"


class Workspace:
    def __init__(self, run_id: str) -> None:
        if not re.fullmatch(r"[A-Za-z0-9][\w.-]{0,79}", run_id, re.ASCII):
            cure = (
                "Use up to 80 letters, digits, '-', '_' and '.', and start with a letter or digit"
            )
            raise InputError.at(f"run id '{run_id:.100}'", "it cannot name a folder", cure)
        if run_id == "last":
            raise InputError.at("run id 'last'", "it stands for the newest run", "Use another")
        self.run_id, self.folder = run_id, home() / "runs" / run_id
        self.journals = self.folder / "journals"

    def report(self, out: Path | None) -> Path:
        path = (out or self.folder).resolve()
        return path if out and path.suffix == ".html" else path / "report.html"

    def refuse_other_inputs(self, digest: str, stored: str | None = None) -> None:
        mark = self.folder / "inputs.sha256"
        known = stored or (mark.read_text() if mark.exists() and self.journals.exists() else digest)
        if known != digest:
            cause = "its study, network or seed has changed since it was started"
            raise InputError.at(f"run {self.run_id}", cause, "Use a new run id, or restore them")

    @contextmanager
    def claimed(self, digest: str) -> Iterator[None]:
        """For one process at a time. The journals are deleted if the block succeeds."""
        self.folder.mkdir(parents=True, exist_ok=True)
        lock = FileLock(self.folder / "lock", blocking=False)
        try:
            lock.acquire()
        except Timeout:
            cure = "Wait for it, or use a new run id"
            raise InputError.at(
                f"run {self.run_id}", "another process is running it", cure
            ) from None
        try:
            self.refuse_other_inputs(digest)
            if not self.journals.exists():
                (self.folder / "inputs.sha256").write_text(digest)
            yield
            shutil.rmtree(self.journals, ignore_errors=True)
        finally:
            lock.release()
