"""Studies and networks from files or plain data, checked and ready to run."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gridwright.bundled import EXAMPLES, NETWORKS
from gridwright_core.digest import digest
from gridwright_core.errors import Finding, InputError, listing, raise_errors, suggest
from gridwright_core.formats.networks import read_network
from gridwright_core.formats.reading import Reading
from gridwright_core.formats.series import read_history, read_profile
from gridwright_core.formats.text import read_bytes, read_text
from gridwright_core.network import Network
from gridwright_core.network_check import check_network
from gridwright_core.run_record import InputFile
from gridwright_core.study.check import check_decision, check_study
from gridwright_core.study.parse import Locator, parse_toml, validate, with_values
from gridwright_core.study.study import NetworkSource, StudyFile, StudySpec

if TYPE_CHECKING:
    from gridwright_evaluator.figures.custom import CustomMetric

_MAX_STUDY_BYTES = 4 * 2**20


@dataclass(frozen=True, eq=False)
class Study:
    """A checked study, with every file that it names read.

    Only ``name``, ``network`` and ``warnings`` are public.
    """

    file: StudyFile
    network: Network
    warnings: tuple[Finding, ...]
    inputs: tuple[InputFile, ...]
    metrics: tuple["CustomMetric", ...]
    sweep: tuple[tuple[str, "Study"], ...] = ()  # each member, with its label

    def __repr__(self) -> str:
        return f"Study({self.name!r})"

    @property
    def name(self) -> str:
        return self.file.name

    @property
    def spec(self) -> StudySpec:
        return spec_of(self.file)

    @property
    def digest(self) -> str:
        """Of what the results depend on: not comments, paths or the way that a file was saved."""
        members = tuple(member.digest for _, member in self.sweep)
        return digest(self.spec, self.file.analysis, replace(self.network, name=""), members)


def spec_of(file: StudyFile) -> StudySpec:
    return StudySpec.model_construct(
        **{name: getattr(file, name) for name in StudySpec.model_fields}
    )


def is_study(reference: str) -> bool:
    return reference.lower().endswith(".toml") or reference in EXAMPLES or Path(reference).is_dir()


def study_path(reference: str | Path) -> Path:
    """A file, a folder that holds ``study.toml``, or a bundled example's name."""
    path = _path(Path(), reference)
    if str(reference) in EXAMPLES and not path.is_file():
        return EXAMPLES[str(reference)]
    if path.is_dir():
        return path / "study.toml"
    if not (path.suffix or path.exists()):
        cure = suggest(str(reference), EXAMPLES)
        raise InputError.at(reference, "this is neither a file nor an example", cure)
    if path.suffix.lower() in (".m", ".mat", ".json", ".raw", ".dss", ".csv", ".xlsx"):
        cure = f"Write a study for it with: gridwright init {path.name} DIR"
        raise InputError.at(reference, "this is a network, not a study", cure)
    return path


def portable_reference(reference: str) -> str:
    """One that means the same from any working directory."""
    path = study_path(reference)
    return reference if path == EXAMPLES.get(reference) else str(path.resolve())


def short_name(reference: str) -> str:
    path = Path(reference)
    return path.parent.name if path.name == "study.toml" else path.stem


def locate_network(source: NetworkSource, folder: Path) -> NetworkSource:
    """The source with its bundled name or its Windows slashes resolved."""

    def located(name: str) -> str:
        return str(_path(folder, name))

    if source.file in NETWORKS and not (folder / source.file).is_file():
        return source.model_copy(update={"file": str(NETWORKS[source.file])})
    if not (Path(source.file).suffix or (folder / source.file).exists()):
        cause = "this is neither a file nor a bundled network"
        raise InputError.at(source.file, cause, suggest(source.file, NETWORKS))
    paths = {"file": located(source.file), "loads": source.loads and located(source.loads)}
    return source.model_copy(update=paths)


def _path(folder: Path, name: str | Path) -> Path:
    """``~/`` is the user's home. A backslash is a slash, unless a file has one in its name."""
    text = str(name)
    if min(text, default=" ") < " " or len(text) > 4000:
        cure = "Put a Windows path in single quotes"
        raise InputError.at(repr(text[:60]), "this is no path", cure)
    text = text if (folder / text).exists() else text.replace("\\", "/")
    return Path.home() / text[2:] if text.startswith("~/") else folder / text


def open_network(source: NetworkSource, folder: Path = Path()) -> Reading:
    """A network that is only an equivalent of its file says how near it comes."""
    reading = read_network(locate_network(source, folder))
    if reading.own_solution is None:
        return reading
    from gridwright.equivalence import gap

    return replace(
        reading, warnings=(gap(reading.network, reading.own_solution), *reading.warnings)
    )


def read_study(
    reference: str | Path,
    values: Mapping[str, Any] | None = None,
    metrics: Sequence["CustomMetric"] = (),
) -> Study:
    """``values`` replace the file's, by dotted key."""
    path = study_path(reference)
    text = read_text(path, limit=_MAX_STUDY_BYTES)
    name = str(reference) if str(reference) in EXAMPLES else str(path)
    data = with_values(parse_toml(text, name), values or {})
    loaded = assemble(data, path.parent, Locator(name, text, values or ()), None, metrics)
    return replace(loaded, inputs=(InputFile("study", path.name, read_bytes(path)), *loaded.inputs))


def assemble(
    data: Mapping[str, Any],
    folder: Path,
    locator: Locator,
    network: Network | None,
    metrics: Sequence["CustomMetric"],
) -> Study:
    """``network`` stands in for the one that the data names."""
    file = validate(StudyFile, data, locator)
    reader = _Files(folder, locator)
    if network is None:
        network = reader.network(file.network)
    else:
        reader.findings += check_network(network)
    file = reader.with_series(file)
    raise_errors(reader.findings)
    assert network is not None, "a network that cannot be read leaves a finding"
    findings = [*check_study(file, network, [metric.name for metric in metrics]), *_analyses(file)]
    located = [replace(finding, place=locator.place(finding.place)) for finding in findings]
    warnings = (*reader.findings, *located)
    if not all(finding.warning for finding in warnings):
        # A warning, such as of a column that is not read, often explains an error.
        raise InputError(*sorted(warnings, key=lambda finding: not finding.warning))

    members = []
    if sweep := file.analysis.sweep:
        alone = {key: value for key, value in data.items() if key.lower() != "analysis"}
        shared = None if sweep.key.lower().startswith("network") else network
        for value in sweep.values:
            label = f"{sweep.key} = {value}"
            varied = with_values(alone, {sweep.key: value})
            place = Locator(f"{locator.place('analysis.sweep')} with {label}")
            members.append((label, assemble(varied, folder, place, shared, metrics)))
    return Study(file, network, warnings, tuple(reader.inputs), tuple(metrics), tuple(members))


def _analyses(file: StudyFile) -> Iterator[Finding]:
    analysis, uncertainty = file.analysis, file.uncertainty
    for number, decision in enumerate(analysis.decisions, 1):
        yield from check_decision(decision, file.objectives, key := f"analysis.decisions[{number}]")
        if any(ends.first_pass for ends in decision.memberships.values()):
            yield Finding(key, "only [decision] can have a first pass", "Give best a value")
    uncertain = bool(uncertainty.variables) and uncertainty.method != "expected"
    if analysis.stochastic_value and not uncertain:
        yield Finding("analysis.stochastic_value", "nothing is uncertain", "Add [uncertainty]")
    if analysis.reduction_curve and not (uncertain and uncertainty.method in _REDUCIBLE):
        cure = f"Give [uncertainty] a law, and one of the methods {listing(_REDUCIBLE)}"
        yield Finding("analysis.reduction_curve", "there are no scenarios to reduce", cure)


_REDUCIBLE = "enumerate", "monte_carlo"


class _Files:
    """Reads the files that a study names, and goes on after a fault so as to find them all."""

    def __init__(self, folder: Path, locator: Locator) -> None:
        self._folder, self._locator = folder, locator
        self.inputs: list[InputFile] = []
        self.findings: list[Finding] = []

    def _keep(self, role: str, path: Path, warnings: Sequence[Finding] = ()) -> None:
        self.inputs.append(InputFile(role, path.name, read_bytes(path)))
        self.findings += warnings

    def _blame(self, key: str, error: InputError) -> None:
        named_at = self._locator.place(key)
        self.findings += [replace(f, place=f"{named_at}: {f.place}") for f in error.findings]

    def network(self, source: NetworkSource) -> Network | None:
        try:
            source = locate_network(source, self._folder)
            reading = open_network(source)
        except InputError as error:
            self._blame("network", error)
            return None
        self._keep("network", Path(source.file), reading.warnings)
        if source.loads:
            self._keep("loads", Path(source.loads))
        return reading.network

    def with_series(self, file: StudyFile) -> StudyFile:
        """The study with the contents of its profile and histories in place of their paths."""
        demand, factors, key = file.demand, {}, "demand.profile"
        try:
            if demand.profile:
                series, warnings = read_profile(path := _path(self._folder, demand.profile))
                self._keep("profile", path, warnings)
                demand = demand.model_copy(update={"profile": None, "series": series})
            for name in ("load", "price"):
                if (factor := getattr(file.uncertainty, name)) and factor.history:
                    key, path = f"uncertainty.{name}.history", _path(self._folder, factor.history)
                    samples, warnings = read_history(path, name)
                    self._keep(f"{name} history", path, warnings)
                    factors[name] = factor.model_copy(update={"history": None, "samples": samples})
        except InputError as error:
            self._blame(key, error)
        return file.but(demand=demand, uncertainty=file.uncertainty.model_copy(update=factors))
