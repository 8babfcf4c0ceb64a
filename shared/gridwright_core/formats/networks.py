"""Any network file, by the end of its name."""

from dataclasses import replace
from importlib import import_module
from pathlib import Path

from gridwright_core.errors import InputError, listing, raise_errors
from gridwright_core.formats.line_tables import read_line_tables
from gridwright_core.formats.reading import Reading
from gridwright_core.formats.sheets import TEXT_TABLES, WORKBOOKS
from gridwright_core.formats.text import read_bytes
from gridwright_core.network_check import check_network
from gridwright_core.study.study import NetworkSource

# Each is imported only when it is needed.
_READERS = {
    ".m": ("matpower", "read_matpower"),
    ".mat": ("matfile", "read_mat"),
    ".json": ("pandapower.reader", "read_pandapower"),
    ".raw": ("psse", "read_psse"),
    ".dss": ("opendss.reader", "read_opendss"),
}
SUFFIXES = (*_READERS, *TEXT_TABLES, *WORKBOOKS)


def read_network(source: NetworkSource) -> Reading:
    """A network that has passed every check."""
    path = Path(source.file)
    suffix = path.suffix.lower()
    if suffix in _READERS:
        if options := source.model_dump(exclude_none=True, exclude={"file"}):
            cause = f"{listing(options)} can be given only for a table of lines"
            raise InputError.at(path, cause, "Remove it: this format holds its own")
        module, function = _READERS[suffix]
        reading: Reading = getattr(import_module(f"{__package__}.{module}"), function)(path)
    elif suffix in SUFFIXES:
        reading = read_line_tables(path, Path(source.loads) if source.loads else None, source)
    else:
        read_bytes(path)
        cure = f"Use a file that ends in {listing(SUFFIXES, most=20)}"
        raise InputError.at(path, "its name does not say which format it is", cure)
    raise_errors(findings := check_network(reading.network))
    network = replace(reading.network, name=path.name)
    return Reading(network, (*reading.warnings, *findings), reading.own_solution)
