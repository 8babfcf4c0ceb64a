"""What every network reader returns."""

from dataclasses import dataclass

from gridwright_core.errors import Finding
from gridwright_core.network import Network


@dataclass(frozen=True, eq=False)
class Reading:
    """A network, with a warning for each thing in the file that it holds only in part."""

    network: Network
    warnings: tuple[Finding, ...] = ()
