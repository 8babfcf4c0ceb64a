"""What every network reader returns, and how those that go element by element assemble it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from gridwright_core.errors import Finding, TooLargeError
from gridwright_core.network import (
    Branches,
    Buses,
    CostCurve,
    Generators,
    Network,
    distinct_names,
)
from gridwright_core.network_check import MAX_BUSES


@dataclass(frozen=True)
class OwnSolution:
    """What the file's own program finds, where the network is only an equivalent of the file."""

    program: str
    loss_kw: float
    vm_pu: Mapping[str, tuple[float, ...]]  # by bus and phase


@dataclass(frozen=True, eq=False)
class Reading:
    """A network, with a warning for each thing in the file that it holds only in part."""

    network: Network
    warnings: tuple[Finding, ...] = ()
    own_solution: OwnSolution | None = None


class Assembly:
    """Rows take the columns of the network's tables. A bus is referred to by its index."""

    def __init__(self, name: str, base_mva: float) -> None:
        self.name, self.base_mva = name, base_mva
        self.buses: list[dict[str, Any]] = []
        self.branches: list[dict[str, Any]] = []
        self.generators: list[dict[str, Any]] = []
        self.costs: list[CostCurve] = []
        self.warnings: list[Finding] = []

    def bus(self, name: str, **columns: object) -> int:
        if len(self.buses) == MAX_BUSES:
            cause = f"it has more than {MAX_BUSES:,} buses"
            raise TooLargeError.at(self.name, cause, "Cut it down to the part under study")
        self.buses.append({"id": name, **columns})
        return len(self.buses) - 1

    def branch(
        self, start: int, end: int, z_pu: complex, name: str = "", **columns: object
    ) -> None:
        name = name or f"{self.buses[start]['id']}-{self.buses[end]['id']}"
        ends = {"id": name, "from_bus": start, "to_bus": end}
        self.branches.append(ends | {"r_pu": z_pu.real, "x_pu": z_pu.imag} | columns)

    def load(self, bus: int, kva: complex) -> None:
        self._add(bus, load_kw=kva.real, load_kvar=kva.imag)

    def shunt(self, bus: int, kva: complex) -> None:
        """``kva`` is what it draws at 1 pu."""
        self._add(bus, shunt_kw=kva.real, shunt_kvar=-kva.imag)

    def _add(self, bus: int, **amounts: float) -> None:
        for name, amount in amounts.items():
            self.buses[bus][name] = self.buses[bus].get(name, 0.0) + amount

    def impedance_base(self, bus: int) -> float:
        return float(self.buses[bus]["base_kv"] ** 2 / self.base_mva)

    def warn(self, place: str, cause: str, cure: str) -> None:
        self.warnings.append(Finding(place, cause, cure, warning=True))

    def finish(self, own_solution: OwnSolution | None = None) -> Reading:
        branches = Branches.from_rows(self.branches)
        network = Network(
            self.name,
            self.base_mva,
            Buses.from_rows(self.buses),
            branches.replace(id=distinct_names(branches.id)),
            Generators.from_rows(self.generators),
            tuple(self.costs),
        )
        return Reading(network, tuple(self.warnings), own_solution)
