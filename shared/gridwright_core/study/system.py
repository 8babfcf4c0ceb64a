"""How the network is set up and run, and how it fails."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from gridwright_core.study.section import Band, NonNegative, Positive, Section, Share


class Grid(Section):
    """Facts that the network file lacks, or that the study overrides."""

    source_voltage_pu: Annotated[float, Field(ge=0.5, le=1.5)] | None = None
    """The voltage held at every source."""
    substation_kva: Positive | None = None
    """The rating of all sources together."""
    branch_kva: dict[str, Positive] = Field(default_factory=dict)
    """Ratings, by branch."""
    default_branch_kva: Positive | None = None
    """The rating of each branch that has none."""
    default_ohm_per_km: Positive | None = None
    """Gives each branch of unknown length a length, from the size of its impedance."""
    co2_kg_per_mwh: NonNegative | None = None
    """The emissions of energy bought at the sources."""


class Operation(Section):
    """How assets run in each state."""

    mode: Literal["fixed", "scheduled", "opf"] = "fixed"
    """At a fixed output; new generators at least cost within the limits; or all by AC OPF."""
    reactive_limits: bool = False
    """Whether a voltage-controlled bus gives up its voltage at its generators' kvar limits."""


class Satisfaction(Section):
    """Soft limits. A membership is 1 within the safe value and falls to 0 at the critical one."""

    safe_voltage_pu: Band = (0.95, 1.05)
    """The band of full satisfaction."""
    critical_voltage_pu: Band = (0.90, 1.10)
    """The band outside which there is none."""
    safe_branch_loading: Annotated[float, Field(ge=0, lt=1)] = 0.9
    """As a share of the rating, which is critical."""
    safe_substation_loading: Annotated[float, Field(ge=0, lt=1)] = 0.8
    """As a share of the rating, which is critical."""
    severity_weight: Share = 0.2
    """The weight of the worst case in `technical_dissatisfaction`; the mean has the rest."""

    @model_validator(mode="after")
    def _nested(self) -> Self:
        (low, high), (lowest, highest) = self.safe_voltage_pu, self.critical_voltage_pu
        if not (lowest < low and high < highest):
            raise ValueError("the critical band must lie outside the safe one. Widen it")
        return self


class BranchFailure(Section):
    """One branch's own failure data."""

    failures_per_year: NonNegative | None = None
    """Replaces the rate that the defaults give."""
    repair_h: NonNegative | None = None
    """Replaces the default time."""


class CustomerClass(Section):
    """Customers who value supply alike."""

    name: str
    """As shown in the report."""
    cost_per_kwh: NonNegative
    """Of energy not supplied."""
    buses: tuple[str, ...] = ()
    """Its load points. A class with none takes all that no other class names."""
    kw_per_customer: Positive | None = None
    """Counts its customers. By default, each load point is one customer."""


class Reliability(Section):
    """Failures and protection of a radial feeder. A device sits at its branch's source end."""

    failures_per_year: NonNegative = 0.0
    """Of each branch."""
    failures_per_km_year: NonNegative = 0.0
    """Added for each kilometre of a branch."""
    repair_h: NonNegative = 4.0
    """The time to repair a branch."""
    switching_h: NonNegative = 1.0
    """The time to isolate a fault and restore the rest, or to form an island."""
    branches: dict[str, BranchFailure] = Field(default_factory=dict)
    """Exceptions, by branch."""
    breakers: tuple[str, ...] = ()
    """Branches with a breaker. Each branch that leaves a source has one anyway."""
    fuses: tuple[str, ...] = ()
    """Branches with a fuse."""
    switches: tuple[str, ...] = ()
    """Branches with an isolating switch."""
    islanding: bool = True
    """Whether new generators carry the load behind a fault, up to their available power."""
    classes: tuple[CustomerClass, ...] = ()
    """Load in no class is priced at `prices.lost_load_per_mwh`."""


class Investors(Section):
    """How a private owner judges a generator project."""

    revenue: Literal["net", "gross"] = "net"
    """Sales less operating cost, or sales alone."""
    incentive_per_mwh: NonNegative = 0.0
    """Paid to the owner on top of the price. It does not change the dispatch."""
    min_return: float | None = None
    """The least mean rate of return that attracts an investor."""
    max_risk: NonNegative | None = None
    """The largest standard deviation of it that an investor accepts."""
