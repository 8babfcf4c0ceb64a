"""An OpenDSS script, cut down to the commands that only describe a circuit.

OpenDSS can start programs, load libraries and write files when a script says so. It is therefore
never given the user's text: each command is taken apart, vetted, and put together again.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from gridwright_core.errors import Finding, InputError, TooLargeError
from gridwright_core.formats.text import MAX_FILE_BYTES, read_text

_MAX_FILES = 200
_VALUE = r""""[^"]*"|'[^']*'|\([^)]*\)|\[[^\]]*\]|\{[^}]*\}|[^\s,="'(\[{]+"""
_PARAMETER = re.compile(rf"[\s,]*(?:(?:!|//).*|([\w%.\-]+)\s*=\s*({_VALUE})?|({_VALUE}))")

# Classes with no property that touches the machine.
_PLAIN = (
    "circuit vsource line linecode linegeometry linespacing wiredata cndata tsdata transformer "
    "xfmrcode load capacitor reactor xycurve isource autotrans fault"
).split()
# Classes that may name a library or a trace file. Their properties must be given by name.
_GUARDED = "generator pvsystem storage regcontrol capcontrol".split()
_FORBIDDEN = "usermodel shaftmodel dynadll debugtrace".split()
# What has no bearing on one power flow at nominal load.
_IDLE_CLASSES = (
    "loadshape tshape priceshape growthshape spectrum tcc_curve monitor energymeter sensor fuse "
    "recloser relay"
).split()
_IDLE_PROPERTIES = ("daily yearly duty growth spectrum tdaily tyearly tduty controlsignal").split()
_IDLE_COMMANDS = (
    "solve show export plot buscoords latlongcoords setbusxy save dump summary visualize sample "
    "clear clearall interpolate addbusmarker clearbusmarkers totals get ? fileedit closedi reset "
    "makebuslist voltages currents powers losses"
).split()
_OPTIONS = (
    "voltagebases defaultbasefrequency basefrequency loadmult controlmode earthmodel genmult "
    "allowduplicates"
).split()


@dataclass(frozen=True)
class Command:
    place: str
    text: str


class Script:
    def __init__(self, path: Path) -> None:
        self.commands: list[Command] = []
        self.warnings: list[Finding] = []
        self._files = self._characters = 0
        self._kind = ""
        self._include(path)

    def _include(self, path: Path) -> None:
        text = read_text(path)
        self._files, self._characters = self._files + 1, self._characters + len(text)
        if self._files > _MAX_FILES or self._characters > MAX_FILE_BYTES:
            cause = f"it draws in over {_MAX_FILES} files or {MAX_FILE_BYTES // 2**20} MiB"
            raise TooLargeError.at(path, cause, "Check that no file redirects to itself")
        for number, line in _uncommented(text):
            place = f"{path}, line {number}"
            if parameters := _parameters(re.sub(r"^\s*~", "~ ", line), place):
                self._follow(parameters, place, path.parent)

    def _follow(self, parameters: list[tuple[str, str]], place: str, folder: Path) -> None:
        (key, verb), *rest = parameters
        if key.count(".") >= 2:
            target, _, name = key.rpartition(".")
            self._describe("edit", target, [(name, verb), *rest], place)
        elif key:
            self._describe("~", "", parameters, place)
        elif (verb := verb.lower()) in ("redirect", "compile") and rest:
            self._include(_locate(folder, rest[0][1].strip("\"'()[]{}")))
        elif verb in ("~", "more", "m"):
            self._describe("~", "", rest, place)
        elif (verb in ("new", "edit", "batchedit", "select") and rest) or (
            verb in ("open", "close", "enable", "disable") and rest
        ):
            self._describe(verb, rest[0][1], rest[1:], place)
        elif verb == "set":
            for name, value in rest:
                if len(name) > 5 and any(option.startswith(name) for option in _OPTIONS):
                    self._keep(f"set {name}=", value, place)
        elif verb.startswith("calcv"):
            self.commands.append(Command(place, "calcvoltagebases"))
        elif verb == "setkvbase":
            self._keep(verb, " " + _joined(rest), place)
        elif verb not in _IDLE_COMMANDS:
            cause = f"the command '{verb:.40}' is not run"
            self.warnings.append(Finding(place, cause, "Results do not reflect it", warning=True))

    def _describe(self, verb: str, target: str, rest: list[tuple[str, str]], place: str) -> None:
        if verb != "~":
            self._kind = target.strip("\"'").partition(".")[0].lower()
        if self._kind not in (*_PLAIN, *_GUARDED):
            if verb == "new" and self._kind not in _IDLE_CLASSES:
                cause = f"{target:.60} is left out, as the model cannot hold it"
                self.warnings.append(
                    Finding(place, cause, "Results do not reflect it", warning=True)
                )
            return
        for name, value in rest if self._kind in _GUARDED and verb not in ("open", "close") else ():
            if not name:
                raise InputError.at(place, f"the value {value:.40} has no name", "Write name=value")
            if any(word.startswith(name) for word in _FORBIDDEN) and value.lower()[:1] not in "nf":
                cause = f"{name} would load a library or write a file"
                raise InputError.at(place, cause, "Remove it")
        barred = (*_IDLE_PROPERTIES, *_FORBIDDEN)
        kept = [
            (name, value)
            for name, value in rest
            if name not in barred
            and not (self._kind in _GUARDED and any(w.startswith(name) for w in _FORBIDDEN))
        ]
        self._keep(f"{verb} {target} ", _joined(kept), place)

    def _keep(self, start: str, values: str, place: str) -> None:
        if re.search(r"[(\[{\"'][^)\]}]*file\s*=|@", start + values, re.IGNORECASE):
            cause = "a value comes from another file or a variable"
            raise InputError.at(place, cause, "Write the value in place")
        self.commands.append(Command(place, start + values))


def _joined(parameters: list[tuple[str, str]]) -> str:
    return " ".join(f"{name}={value}" if name else value for name, value in parameters)


def _parameters(line: str, place: str) -> list[tuple[str, str]]:
    """Each as (lower-case name or nothing, value)."""
    parameters, position, line = [], 0, line.rstrip(" \t,")
    while position < len(line):
        if not (match := _PARAMETER.match(line, position)):
            cause = f"the text from '{line[position:].strip():.30}' cannot be followed"
            raise InputError.at(place, cause, "Close its quote or bracket")
        position = match.end()
        if value := match[2] or match[3]:
            bare, comment = value, ""
            if value[0] not in "\"'([{":
                bare, comment, *_ = *re.split(r"(!|//)", value), ""
            parameters.append(((match[1] or "").lower(), bare or '""'))
            if comment:
                break
    return parameters


def _uncommented(text: str) -> Iterator[tuple[int, str]]:
    in_comment = False
    for number, line in enumerate(text.splitlines(), 1):
        in_comment = in_comment or line.lstrip().startswith("/*")
        if not in_comment:
            yield number, line
        in_comment = in_comment and "*/" not in line


def _locate(folder: Path, name: str) -> Path:
    """Scripts are written on Windows, where neither letter case nor the slant of a slash counts."""
    path = folder
    for part in Path(name.replace("\\", "/")).parts:
        others = path.glob("*") if not (path / part).exists() else ()
        path = next((p for p in others if p.name.lower() == part.lower()), path / part)
    return path
