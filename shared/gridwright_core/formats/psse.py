"""PSS/E RAW files. powerio parses them; its elements are mapped here, so that none is lost."""

import io
import math
import re
from pathlib import Path
from typing import Any

from gridwright_core.errors import InputError, listing
from gridwright_core.formats.reading import Assembly, Reading
from gridwright_core.formats.text import read_text
from gridwright_core.network import BusKind

_KINDS = {"REF": BusKind.SOURCE, "PV": BusKind.VOLTAGE_CONTROLLED}
# A minus sign on a branch's second bus only marks the metered end, and powerio refuses it.
_METERED_END = re.compile(r"^( *\d+ *[, ] *)-(\d+ *[, ] *['\"])", re.MULTILINE)
_SECTIONS = (
    "SYSTEM-WIDE, BUS, LOAD, FIXED SHUNT, GENERATOR, BRANCH, SYSTEM SWITCHING DEVICE, TRANSFORMER, "
    "AREA, TWO-TERMINAL DC, VSC DC LINE, IMPEDANCE CORRECTION, MULTI-TERMINAL DC, "
    "MULTI-SECTION LINE, ZONE, INTER-AREA TRANSFER, OWNER, FACTS DEVICE, SWITCHED SHUNT, "
    "GNE DEVICE, INDUCTION MACHINE, SUBSTATION"
)
_OMITTED = "Results do not reflect them"


def read_psse(path: Path) -> Reading:
    import powerio

    text = _METERED_END.sub(r"\1\2", _labelled(read_text(path), path))
    try:
        module = powerio.parse(io.StringIO(text), format="psse")
        case: Any = module.value
        parts = Assembly(str(path), case.base_mva)
        _Elements(parts, case).add_all()
        losses = powerio.emit(module, "matpower").diagnostics
    except (powerio.PowerIOError, ArithmeticError) as error:
        cause = f"this is not a readable RAW file ({error})"
        raise InputError.at(path, cause, "Export it again from PSS/E") from None
    for note in module.diagnostics:
        parts.warn(str(path), note.message.partition(": preserved")[0], _OMITTED)
    if any("voltage dependent" in note.message for note in losses):
        cause = "constant-current and constant-admittance loads are taken as constant power"
        parts.warn(str(path), cause, "They draw what they would at 1 pu")
    return parts.finish()


def _labelled(text: str, path: Path) -> str:
    """PSS/E knows a section by its position, but powerio by the comment that usually heads it."""
    lines = [line for line in text.splitlines() if not line.startswith("@!")]
    header = re.split(r"[,\s]+", lines[0].partition("/")[0].strip()) if lines else []
    if len(header) < 3 or header[2] not in ("32", "33", "34", "35"):
        cause = "its first line does not name a revision from 32 to 35"
        raise InputError.at(path, cause, "Export it as one of those")
    if not any(
        re.match(r"\s*(Q\s*(/|$)|0\s*/\s*END OF (SWITCHED|GNE))", line, re.I) for line in lines
    ):
        raise InputError.at(path, "it stops before its closing line, Q", "Export it again, whole")
    ends = [n for n, line in enumerate(lines[3:], 3) if line.partition("/")[0].strip(" \t,") == "0"]
    if all("BEGIN" in lines[number].upper() for number in ends[:-1]):
        return text
    sections = _SECTIONS.split(", ")
    if header[2] in ("32", "33"):
        sections.remove("SYSTEM SWITCHING DEVICE")
    if header[2] in ("32", "33") or re.match(r"\s*[1-9]", lines[3]):
        sections.remove("SYSTEM-WIDE")
    begins = [*(f", BEGIN {section} DATA" for section in sections[1:]), ""]
    for number, ended, begun in zip(ends, sections, begins, strict=False):
        lines[number] = f"0 / END OF {ended} DATA{begun}"
    return "\n".join(lines) + "\n"


class _Elements:
    def __init__(self, parts: Assembly, case: Any) -> None:
        self._parts, self._case, buses = parts, case, case.buses
        self._dead = {bus["id"] for bus in buses if bus["kind"] == "ISOLATED"}
        self._index = {
            bus["id"]: parts.bus(
                str(bus["id"]),
                kind=_KINDS.get(bus["kind"], BusKind.LOAD),
                base_kv=bus["base_kv"],
                vm_pu=bus["vm"],
                va_deg=bus["va"],
                min_vm_pu=bus["vmin"],
                max_vm_pu=bus["vmax"],
            )
            for bus in buses
        }

    def add_all(self) -> None:
        parts, case, index = self._parts, self._case, self._index
        for load in case.loads:
            parts.load(index[load["bus"]], complex(load["p"], load["q"]) * 1e3 * load["in_service"])
        for shunt in case.shunts:
            drawn = complex(shunt["g"], -shunt["b"]) * 1e3 * shunt["in_service"]
            parts.shunt(index[shunt["bus"]], drawn)
        for unit in case.generators:
            self._generator(unit)
        for branch in case.branches:
            self._branch(branch)
        for transformer in case.transformers_3w:
            self._three_windings(transformer)
        for switch in case.switches:
            ends = switch["from_id"], switch["to_id"]
            closed = switch["closed"] and not self._dead & set(ends)
            parts.branch(index[ends[0]], index[ends[1]], 0j, in_service=closed)
        for count, what in ((case.n_hvdc, "DC lines"), (case.n_static_var_compensators, "SVCs")):
            if count:
                parts.warn(parts.name, f"its {count} {what} are left out", _OMITTED)
        remote = [u["bus"] for u in case.generators if u["regulated_bus"] not in (None, u["bus"])]
        if remote:
            cause = "it regulates another bus, and is taken to hold its own at the file's voltage"
            place = f"{parts.name}, generator at bus {listing(remote)}"
            parts.warn(place, cause, "Export a solved case")

    def _generator(self, unit: dict[str, Any]) -> None:
        bus, running = (
            self._index[unit["bus"]],
            unit["in_service"] and unit["bus"] not in self._dead,
        )
        if running and unit["regulated_bus"] in (None, unit["bus"]):
            self._parts.buses[bus]["vm_pu"] = unit["vg"]
        names = {"pg": "kw", "qg": "kvar", "pmin": "min_kw", "pmax": "max_kw"}
        names |= {"qmin": "min_kvar", "qmax": "max_kvar"}
        powers = {ours: unit[theirs] * 1e3 for theirs, ours in names.items()}
        self._parts.generators.append({"bus": bus, "in_service": running} | powers)

    def _branch(self, branch: dict[str, Any]) -> None:
        parts, ends = self._parts, (branch["from_id"], branch["to_id"])
        live, tap = branch["in_service"] and not self._dead & set(ends), branch["tap"] or 1.0
        near, far = complex(branch["g_fr"], branch["b_fr"]), complex(branch["g_to"], branch["b_to"])
        # What the two ends share is the line's own charging; the rest stands at the buses.
        shared = complex(min(near.real, far.real), max(0.0, min(near.imag, far.imag)))
        for end, extra in zip(ends, ((near - shared) / tap**2, far - shared), strict=True):
            parts.shunt(self._index[end], extra.conjugate() * parts.base_mva * 1e3 * live)
        parts.branch(
            self._index[ends[0]],
            self._index[ends[1]],
            complex(branch["r"], branch["x"]),
            g_pu=2 * shared.real,
            b_pu=2 * shared.imag,
            tap=tap,
            shift_deg=branch["shift"],
            rating_kva=branch["rate_a"] * 1e3 or math.inf,
            in_service=live,
        )

    def _three_windings(self, transformer: dict[str, Any]) -> None:
        """As three branches to a star point. The impedances are those of 1-2, 2-3 and 3-1."""
        parts, windings, live = self._parts, transformer["windings"], transformer["in_service"]
        pairs = [complex(z["r"], z["x"]) for z in transformer["z"]]
        name = "star " + "/".join(str(winding["bus"]) for winding in windings)
        name += f" #{len(parts.buses)}" * any(bus["id"] == name for bus in parts.buses)
        star = parts.bus(name, vm_pu=transformer["star_vm"], va_deg=transformer["star_va"])
        drawn = complex(transformer["mag_g"], -transformer["mag_b"]) * parts.base_mva * 1e3
        parts.shunt(star, drawn * live)
        closed = transformer["extras"].get("winding_in_service", [True] * 3)
        for number, winding in enumerate(windings):
            parts.branch(
                self._index[winding["bus"]],
                star,
                (pairs[number] + pairs[number - 1] - pairs[number - 2]) / 2,
                tap=winding["tap"] or 1.0,
                shift_deg=winding["shift"],
                rating_kva=winding["rate_a"] * 1e3 or math.inf,
                in_service=live and closed[number] and winding["bus"] not in self._dead,
            )
