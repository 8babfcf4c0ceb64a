"""The command line. Each command imports what it needs when it runs, so that help is instant."""

import atexit
import gc
import io
import signal
import sys
from typing import Annotated

import typer

from gridwright.cli import operating, solving, stored, studies
from gridwright.cli.output import print_json, tell, warn
from gridwright_core.errors import GridwrightError

app = typer.Typer(
    name="gridwright",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (
    *(studies.run, studies.evaluate, studies.check, studies.examples, studies.init),
    *(solving.powerflow, solving.opf),
    *(stored.runs, stored.report, stored.decide, stored.compare, stored.export),
    *(operating.up, operating.serve, operating.status, operating.schedule),
):
    app.command()(command)


def _show_version(wanted: bool) -> None:
    if wanted:
        from gridwright.home import VERSION

        print(VERSION)
        raise typer.Exit


@app.callback()
def _about(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """What to build on a power network, where, how large and in which year."""


def main() -> None:
    # Loading the libraries makes many objects and no garbage, so the collector is made to wait.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    # Leaving by an exception lets a private stack be stopped on the way out.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    try:
        try:
            app(prog_name="gridwright")
        except OSError as fault:
            cause = fault.strerror or str(fault)
            cure = "Check the path, its permissions and the free space"
            raise GridwrightError.at(fault.filename or "system", cause, cure) from None
    except GridwrightError as error:
        warnings = warn(finding for finding in error.findings if finding.warning)
        errors = [finding for finding in error.findings if not finding.warning]
        for finding in errors:
            tell(f"error: {finding}", "red")
        if "--json" in sys.argv:
            print_json({"errors": [finding.as_json() for finding in errors], "warnings": warnings})
        sys.exit(error.exit_status)
