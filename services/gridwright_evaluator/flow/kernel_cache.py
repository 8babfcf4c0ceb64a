"""Keeps compiled kernels from outliving their source.

numba watches only the file that defines a kernel, so after an update a cached kernel would go on
running the old code of those that it calls from other files.
"""

from contextlib import suppress
from functools import cache
from pathlib import Path


@cache
def drop_stale(folder: Path, sources: Path = Path(__file__).parents[1]) -> None:
    """Delete what was compiled into ``folder`` before the last change under ``sources``."""
    for compiled in folder.glob("*.nb[ic]"):
        with suppress(OSError):  # another process was first, or the folder is read-only
            if compiled.stat().st_mtime < _last_change(sources):
                compiled.unlink()


@cache
def _last_change(sources: Path) -> float:
    return max(path.stat().st_mtime for path in sources.rglob("*.py"))
