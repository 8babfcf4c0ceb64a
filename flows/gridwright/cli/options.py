"""Arguments and options that several commands share."""

import tomllib
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from gridwright_core.errors import InputError

if TYPE_CHECKING:
    from gridwright_core.study.study import NetworkSource

Study = Annotated[str, typer.Argument(help="A study file, or a bundled example's name.")]
Network = Annotated[str, typer.Argument(help="A network file, or a bundled network's name.")]
Run = Annotated[str, typer.Argument(help="A run id, or 'last'.")]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON document.")]
Out = Annotated[Path | None, typer.Option(metavar="DIR", help="The folder to write to.")]
Seed = Annotated[int | None, typer.Option(help="Replaces the study's seed.")]
PlanId = Annotated[int | None, typer.Option(help="A plan's id. By default, the study's own pick.")]
Settings = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="KEY=VALUE", help="Replaces a study value: search.evaluations=500."
    ),
]
Dask = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler, for seeds and sweeps.")
]

Loads = Annotated[str | None, typer.Option(metavar="FILE", help="For a table: a table of loads.")]
BaseKv = Annotated[float | None, typer.Option(help="For a table: the line-to-line voltage.")]
BaseMva = Annotated[float | None, typer.Option(help="For a table: the base of per-unit values.")]
Source = Annotated[str | None, typer.Option(metavar="BUS", help="For a table: the source bus.")]
ImpedanceUnit = Annotated[str | None, typer.Option(metavar="ohm|pu", help="If headers give none.")]
PowerUnit = Annotated[str | None, typer.Option(metavar="kw|mw|pu", help="If headers give none.")]
Encoding = Annotated[str | None, typer.Option(help="For a table: its code page, such as cp1251.")]


def network_source(file: str, context: typer.Context) -> "NetworkSource":
    """From the command's options for tables."""
    from gridwright_core.study.parse import Locator, validate
    from gridwright_core.study.study import NetworkSource

    given = {key: context.params.get(key) for key in NetworkSource.model_fields} | {"file": file}
    return validate(NetworkSource, given, Locator("options"))


def pairs(texts: list[str] | None, flag: str) -> dict[str, Any]:
    """Each value is read as in a study file, or else as text."""
    values = {}
    for text in texts or ():
        key, equals, value = (part.strip() for part in text.partition("="))
        if not (key and equals):
            raise InputError.at(f"{flag} {text}", "this is not a pair", "Write it as KEY=VALUE")
        try:
            values[key] = tomllib.loads(f"value = {value}")["value"]
        except ValueError:
            values[key] = value
    return values


def study_values(settings: list[str] | None, seed: int | None) -> dict[str, Any]:
    return pairs(settings, "--set") | ({} if seed is None else {"seed": seed})
