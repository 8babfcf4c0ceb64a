"""The tables of a pandapower JSON file, as plain data.

pandapower's own loader imports the modules that a file names, so it is never used here.
"""

import json
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gridwright_core.errors import InputError
from gridwright_core.formats.text import read_text

_SAVE = "Save it with pandapower.to_json"
# Before version 2: today's name for each column, and the factor to today's unit.
_RENAMED = {
    "vsc_percent": "vk_percent",
    "vscr_percent": "vkr_percent",
    "imax_ka": "max_i_ka",
    "tp_side": "tap_side",
    "tp_mid": "tap_neutral",
    "tp_pos": "tap_pos",
    "tp_st_percent": "tap_step_percent",
    "tp_st_degree": "tap_step_degree",
    "tp_phase_shifter": "tap_phase_shifter",
}
_RESCALED = {"_kw": "_mw", "_kvar": "_mvar", "_kva": "_mva"}


@dataclass(frozen=True)
class Element:
    """One row. A cell that is null or NaN is left out of ``cells``."""

    place: str
    index: int
    cells: Mapping[str, Any]

    def number(self, key: str, default: float | None = None) -> float:
        value = self.cells.get(key, default)
        if not isinstance(value, int | float):
            raise InputError.at(self.place, f"{key} is missing or not a number", "Give its value")
        return float(value)

    def positive(self, key: str, default: float | None = None) -> float:
        if not 1e-12 < (value := self.number(key, default)) < 1e12:
            raise InputError.at(self.place, f"{key} is {value:g}", "Give a positive value")
        return value

    def flag(self, key: str, default: bool) -> bool:
        return bool(self.cells.get(key, default))

    def kva(self, p: str = "p_mw", q: str = "q_mvar") -> complex:
        return complex(self.number(p), self.number(q, 0.0)) * self.number("scaling", 1.0) * 1e3

    @property
    def name(self) -> str:
        name = self.cells.get("name", "")
        return f"{name:.15g}" if isinstance(name, float) else str(name).strip()


class Document:
    def __init__(self, path: Path) -> None:
        self.name = str(path)
        net = self._decode(read_text(path), self.name)
        if isinstance(net, dict) and "_object" in net:
            net = self._decode(net["_object"], self.name)
        if not (isinstance(net, dict) and "bus" in net):
            raise InputError.at(path, "this is not a pandapower network", _SAVE)
        self._net: dict[str, Any] = net
        self.is_version_1 = str(self._scalar("version") or "2").startswith(("0.", "1."))
        scalars = {key: self._scalar(key) for key in ("sn_mva", "sn_kva", "f_hz")}
        self.settings = Element(self.name, 0, self._modern("net", scalars))

    @property
    def tables(self) -> list[str]:
        return list(self._net)

    def _scalar(self, key: str) -> Any:
        value = self._net.get(key)
        value = value.get("_object") if isinstance(value, dict) else value
        return self._decode(value, self.name) if key != "version" else value

    def _decode(self, value: Any, place: str) -> Any:
        try:
            return json.loads(value, parse_int=_number) if isinstance(value, str) else value
        except (ValueError, RecursionError) as error:
            raise InputError.at(place, f"this is not valid JSON ({error})", _SAVE) from None

    def elements(self, table: str) -> Iterator[Element]:
        place = f"{self.name}, {table}"
        frame = self._net.get(table) or {}
        frame = self._decode(
            frame.get("_object", frame) if isinstance(frame, dict) else frame, place
        )
        try:
            if "columns" in frame and "data" in frame:
                pairs = zip(frame["index"], frame["data"], strict=True)
                rows = {int(i): dict(zip(frame["columns"], row, strict=True)) for i, row in pairs}
            else:
                rows = {}
                for column, values in frame.items():
                    for index, value in values.items():
                        rows.setdefault(int(index), {})[column] = value
            modern = {index: self._modern(table, cells) for index, cells in rows.items()}
        except (TypeError, ValueError, KeyError, AttributeError, OverflowError):
            raise InputError.at(place, "this is not a table", _SAVE) from None
        for index, cells in modern.items():
            yield Element(f"{place} {index}", index, cells)

    def _modern(self, table: str, cells: Mapping[str, Any]) -> dict[str, Any]:
        known = {
            key: value
            for key, value in cells.items()
            if value is not None and not (isinstance(value, float) and math.isnan(value))
        }
        if not self.is_version_1:
            return known
        modern = {}
        for key, value in known.items():
            old = next((end for end in _RESCALED if key.endswith(end) and key != "pfe_kw"), "")
            if old:
                key, value = key.removesuffix(old) + _RESCALED[old], value / 1e3
                if table in ("gen", "sgen", "ext_grid") and old != "_kva":
                    # Generation was negative, so its least and greatest change places too.
                    swap = {"min": "max", "max": "min"}.get(key[:3], key[:3])
                    key, value = swap + key[3:], -value
            modern[_RENAMED.get(key, key).replace("vsc", "vk")] = value
        return modern


def _number(digits: str) -> float:
    """An integer too long for a float becomes infinite, and not an error where it is used."""
    return int(digits) if len(digits) < 19 else float(digits)
