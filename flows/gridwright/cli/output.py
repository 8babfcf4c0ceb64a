"""The terminal. Results go to standard output, and all else to standard error."""

import json
import re
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from gridwright_core.errors import Finding

if TYPE_CHECKING:
    from rich.console import Console

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_FIGURE = re.compile(r"[-−+]?\$?\d[\d,.]*( ?\S+){0,2}|none|")


def _console(stderr: bool = False) -> "Console":
    from rich.console import Console

    width = None if (sys.stderr if stderr else sys.stdout).isatty() else 200
    return Console(stderr=stderr, markup=False, highlight=False, emoji=False, width=width)


def _plain(text: object) -> str:
    return _CONTROL.sub("?", str(text))


def say(text: str = "", style: str = "") -> None:
    _console().print(_plain(text), style=style, soft_wrap=True)


def tell(text: str, style: str = "") -> None:
    _console(stderr=True).print(_plain(text), style=style, soft_wrap=True)


def warn(findings: Iterable[Finding]) -> list[dict[str, str]]:
    """Returns them for the JSON."""
    findings = list(findings)
    for finding in findings:
        tell(f"warning: {finding}", "yellow")
    return [finding.as_json() for finding in findings]


def print_json(document: object) -> None:
    print(json.dumps(document, indent=2, allow_nan=False))


def print_table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    from rich import box
    from rich.table import Table

    cells = [list(map(_plain, row)) for row in rows]
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for index, name in enumerate(header):
        numeric = index > 0 and all(_FIGURE.fullmatch(row[index]) for row in cells)
        table.add_column(_plain(name), justify="right" if numeric else "left", overflow="fold")
    for row in cells:
        table.add_row(*row)
    with (console := _console()).capture() as capture:
        console.print(table)
    print("\n".join(line.rstrip() for line in capture.get().splitlines()), end="\n\n")


@contextmanager
def progress() -> Iterator[Callable[[str, float, str], None]]:
    """A bar on a terminal; elsewhere, a line for each stage and for each fifth of a search."""
    if not sys.stderr.isatty():
        seen: set[tuple[str, int]] = set()

        def write(stage: str, completed: float, note: str) -> None:
            if (step := (stage, int(completed * 5))) not in seen:
                seen.add(step)
                line = f"{stage}: {completed:.0%}, {note}" if note else stage
                print(_plain(line), file=sys.stderr, flush=True)

        yield write
        return
    from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    stage, note = (
        TextColumn(f"{{task.{name}}}", markup=False) for name in ("description", "fields[note]")
    )
    columns = SpinnerColumn(), stage, BarColumn(20), TimeElapsedColumn(), note
    with Progress(
        *columns, console=_console(stderr=True), transient=True, redirect_stdout=False
    ) as bar:
        task = bar.add_task("start", total=1.0001, note="")
        yield lambda stage, completed, note: bar.update(
            task, description=_plain(stage), completed=completed, note=note
        )
