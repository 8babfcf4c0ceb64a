"""From TOML text to a study, with every fault named by its line and key."""

import copy
import re
import tomllib
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from gridwright_core.errors import Finding, InputError, suggest

Model = TypeVar("Model", bound=BaseModel)

_KINDS = ("generator", "capacitor", "upfc", "reinforcement")


class Locator:
    """Turns a dotted key, such as ``candidates[2].max_kw``, into a place in a file."""

    def __init__(self, name: str, text: str = "", replaced: Collection[str] = ()) -> None:
        self._name, self._replaced = name, replaced
        self._lines: dict[str, int] = {}
        table = ""
        counts: dict[str, int] = {}
        for number, line in enumerate(text.lower().splitlines(), 1):
            if header := re.match(r"\s*(\[\[?)\s*([\w.]+)\s*\]", line):
                table = header[2]
                if header[1] == "[[":
                    counts[table] = counts.get(table, 0) + 1
                    table += f"[{counts[table]}]"
                self._lines.setdefault(table, number)
            elif key := re.match(r"\s*([\w.-]+)\s*=", line):
                self._lines.setdefault(f"{table}.{key[1]}".lstrip("."), number)
        if line_number := self._lines.get("limits.voltage_pu"):
            self._lines["limits.voltage_min_pu"] = line_number
            self._lines["limits.voltage_max_pu"] = line_number

    def place(self, key: str) -> str:
        if key in self._replaced:
            return f"{self._name}, the value given for {key}"
        known = key.lower()
        while known and known not in self._lines:
            known = re.sub(r"(\[\d+\]|\.?[^.\]]*|\])$", "", known, count=1)
        line = f", line {self._lines[known]}" if known else ""
        return f"{self._name}{line}" + (f" ({key})" if key else "")


def parse_toml(text: str, name: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError.at(name, "the file nests too deeply", "Flatten it") from None
    except ValueError as error:
        cause, _, where = str(error).partition(" (at ")
        raise InputError.at(
            f"{name}, {where.rstrip(')')}".rstrip(", "),
            f"this is not valid TOML ({cause})",
            "Put text in straight quotes, a Windows path in single quotes, and decimals after a "
            "point",
        ) from None


def validate(model: type[Model], data: Mapping[str, Any], locator: Locator) -> Model:
    try:
        return model.model_validate(data)
    except ValidationError as failure:
        errors = failure.errors()
    # A list whose only item is wrong is also reported as too short, and a misspelt key as missing.
    inside = {error["loc"][:depth] for error in errors for depth in range(len(error["loc"]))}
    findings = [
        _finding(model, e, locator) for e in errors if e["loc"] not in inside or not e["loc"]
    ]
    meant = " ".join(finding.cure for finding in findings)
    raise InputError(
        *(
            finding
            for finding in findings
            if not (
                (key := re.match(r"the key ('\w+') is missing", finding.cause)) and key[1] in meant
            )
        )
    )


def _finding(model: type[BaseModel], error: ErrorDetails, locator: Locator) -> Finding:
    path = [part for part in error["loc"] if part not in _KINDS]
    key = "".join(f"[{p + 1}]" if isinstance(p, int) else f".{p}" for p in path).lstrip(".")
    place, last = locator.place(key), str(path[-1]) if path else ""
    match error["type"]:
        case "extra_forbidden":
            cure = suggest(last, _keys_at(model, error["loc"][:-1]))
            return Finding(place, f"'{last}' is not a key here", cure)
        case "missing" if not last.isdigit():
            return Finding(place, f"the key '{last}' is missing", "Add it")
        case "missing":
            return Finding(place, "the list is too short", "Add the missing value")
        case "union_tag_invalid" | "union_tag_not_found":
            kind = str(error.get("ctx", {}).get("tag", ""))
            cause = f"'{kind}' is not a kind" if kind else "it has no kind"
            return Finding(place, cause, suggest(kind, _KINDS))
        case "literal_error":
            choices = re.findall(r"[\w]+", error["ctx"]["expected"].replace(" or ", ","))
            cause = f"{error['input']!r} is not a choice here"
            return Finding(place, cause, suggest(str(error["input"]), choices))
        case "value_error":
            cause, _, cure = str(error["ctx"]["error"]).partition(". ")
            return Finding(place, cause, cure)
    wanted = re.sub(r"^(Input|Tuple|String)", "It", error["msg"]).replace("tuple", "list")
    return Finding(place, f"{error['input']!r:.60} does not fit", wanted)


def _models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _models_in(argument)


def _keys_at(model: type[BaseModel], path: Sequence[int | str]) -> list[str]:
    models = [model]
    for part in path:
        if part in _KINDS:
            models = [m for m in models if m.__name__.lower() == part]
        elif part in models[0].model_fields:
            models = list(_models_in(models[0].model_fields[str(part)].annotation))
    return list(models[0].model_fields)


def with_values(data: Mapping[str, Any], values: Mapping[str, Any]) -> dict[str, Any]:
    """A copy of a study's data with values set by dotted key. A list's items go by their name."""
    changed = copy.deepcopy(dict(data))
    for key, value in values.items():
        *path, last = key.split(".")
        table: Any = changed
        for part in path:
            if isinstance(table, list | tuple):
                named = {item.get("name"): item for item in table if isinstance(item, dict)}
                if part not in named:
                    raise InputError.at(
                        key, f"nothing is named '{part}'", suggest(part, map(str, named))
                    )
                table = named[part]
            elif isinstance(table, dict):
                if part == "network" and isinstance(table.get(part), str):
                    table[part] = {"file": table[part]}
                table = table.setdefault(part, {})
        if not isinstance(table, dict):
            raise InputError.at(key, "it names no key of a table", "Write it as section.key")
        table[last] = value
    return changed
