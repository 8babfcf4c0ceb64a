"""Where state lives, and the version that wrote it."""

import os
from importlib.metadata import version
from pathlib import Path

VERSION = version("gridwright")


def home() -> Path:
    return Path(os.environ.get("GRIDWRIGHT_HOME") or "~/.gridwright").expanduser().resolve()


def database() -> Path:
    return home() / "results.duckdb"
