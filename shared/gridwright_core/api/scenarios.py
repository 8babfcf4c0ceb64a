"""The scenario service: turns uncertainty into weighted states, and many states into few."""

from dataclasses import dataclass, field
from typing import Protocol, Self

from gridwright_core.network import Network
from gridwright_core.states import States
from gridwright_core.study.conditions import Demand, Horizon, Prices, Reduction, Uncertainty
from gridwright_core.study.study import StudySpec
from gridwright_core.table import Ints

MAX_REDUCED_SCENARIOS = 12_000


@dataclass(frozen=True, eq=False)
class Outlook:
    """The future to be modelled. Of the network it needs only what can vary or fail."""

    horizon: Horizon = field(default_factory=Horizon)
    demand: Demand = field(default_factory=Demand)
    prices: Prices = field(default_factory=Prices)
    uncertainty: Uncertainty = field(default_factory=Uncertainty)
    seed: int = 0
    bus_count: int = 0
    loaded_buses: tuple[int, ...] = ()
    branches_in_service: tuple[int, ...] = ()

    @classmethod
    def of(cls, study: StudySpec, network: Network) -> Self:
        buses = network.buses
        return cls(
            study.horizon,
            study.demand,
            study.prices,
            study.uncertainty,
            study.seed,
            len(buses),
            tuple(((buses.load_kw != 0) | (buses.load_kvar != 0)).nonzero()[0].tolist()),
            tuple(network.branches.in_service.nonzero()[0].tolist()),
        )


@dataclass(frozen=True, eq=False)
class Reduced:
    """The smaller set, the original index of each scenario kept, and the transport distance."""

    states: States
    kept: Ints
    distance: float


class ScenarioService(Protocol):
    def generate(self, outlook: Outlook) -> States:
        """The same outlook always gives the same states."""

    def reduce(self, states: States, reduction: Reduction) -> Reduced:
        """Drop scenarios, then merge states, as far as ``reduction`` asks."""
