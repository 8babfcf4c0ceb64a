"""The conditions that a plan will meet: time, demand, prices and what is uncertain in them."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from gridwright_core.study.section import (
    NonNegative,
    Positive,
    Rate,
    Rising,
    Section,
    Seed,
    Share,
)

MAX_STEPS = 200_000

_StateCount = Annotated[int, Field(ge=1, le=1000)]


class Horizon(Section):
    """The years planned for. A cost in year t weighs ((1 + inflation) / (1 + discount))^t."""

    years: int = Field(1, ge=1, le=100)
    """The length of the plan."""
    discount_rate: Rate = 0.0
    """Yearly; 0.09 is 9 %."""
    inflation_rate: Rate = 0.0
    """Yearly, on running costs and prices but not on capital."""
    investment_timing: Literal["start", "end"] = "start"
    """Whether capital is paid at the start or the end of its year."""


class Level(Section):
    """One block of the year."""

    load: NonNegative
    """A multiple of the network's load."""
    hours: Positive
    """Its duration in a year."""
    price: float = 1.0
    """A multiple of `prices.energy_per_mwh`."""
    wind: Share = 1.0
    """The share of a wind unit's rating that is available."""
    solar: Share = 1.0
    """The share of a solar unit's rating that is available."""


class Series(Section):
    """Equally long steps that together stand for one year. `demand.profile` fills it."""

    load: tuple[NonNegative, ...] = Field(min_length=1, max_length=MAX_STEPS)
    """In any unit: its peak is scaled to the network's load."""
    price_per_mwh: tuple[float, ...] = ()
    """Replaces `prices.energy_per_mwh`."""
    wind: tuple[Share, ...] = ()
    """Shares of rating."""
    solar: tuple[Share, ...] = ()
    """Shares of rating."""

    @model_validator(mode="after")
    def _lengths(self) -> Self:
        if {len(self.price_per_mwh), len(self.wind), len(self.solar)} - {0, len(self.load)}:
            raise ValueError("the series differ in length. Give each a value for every step")
        if max(self.load) == 0:
            raise ValueError("the load is zero throughout. Give the load of each step")
        return self


class Demand(Section):
    """The load over a year and its growth. The network's own load is the peak of year 0."""

    scale: Positive = 1.0
    """Multiplies every load."""
    growth: Rate = 0.0
    """Of the peak, each year from year 1."""
    energy_growth: Rate | None = None
    """Of the yearly energy. By default, that of the peak."""
    levels: tuple[Level, ...] = Field((), max_length=8784)
    """The year as blocks."""
    curve: Literal["rts79"] | None = None
    """The year as the load model of the IEEE Reliability Test System."""
    profile: str | None = None
    """The year as a table with a column `load`, and maybe `price`, `wind` and `solar`."""
    series: Series | None = None
    """The same, given in place."""
    blocks: _StateCount = 12
    """How many states stand for a curve, profile or series. The first keeps the peak."""

    @model_validator(mode="after")
    def _one_shape(self) -> Self:
        if sum(map(bool, (self.levels, self.curve, self.profile or self.series))) > 1:
            raise ValueError("levels, curve and profile each describe the year. Keep one")
        if sum(level.hours for level in self.levels) > 8784.001:
            raise ValueError("the levels last longer than a year. Give the hours of one year")
        if self.levels and max(level.load for level in self.levels) == 0:
            raise ValueError("every level's load is zero. Give multiples of the network's load")
        return self


class Prices(Section):
    """Money is in any one currency, written $."""

    energy_per_mwh: NonNegative | None = None
    """Paid for energy at the sources, and earned for exports."""
    peak_loss_per_kw_year: NonNegative = 0.0
    """The worth of the capacity that loss takes up at peak."""
    lost_load_per_mwh: Positive = 10_000.0
    """The cost of load that is shed or cut off."""
    nodal_cap_per_mwh: Positive | None = None
    """Nodal prices are held within ± this when congestion is costed."""
    count_congestion: bool = True
    """Whether `revenue` counts congestion cost saved."""


class Factor(Section):
    """A random multiplier: a normal law round 1, or the user's own history."""

    sd: Annotated[float, Field(gt=0, le=1)] | None = None
    """The standard deviation of a normal law, as a share of the mean."""
    history: str | None = None
    """A table of past values, in any unit; they are divided by their mean."""
    samples: tuple[float, ...] = Field((), max_length=MAX_STEPS)
    """The same, given in place."""
    triangle: Annotated[tuple[NonNegative, NonNegative, NonNegative], Rising] | None = None
    """A fuzzy number: the lowest, most plausible and highest multiplier."""
    states: _StateCount = 7
    """How many states stand for it when they are enumerated or come from history."""

    @model_validator(mode="after")
    def _one_law(self) -> Self:
        if sum(map(bool, (self.sd, self.history or self.samples, self.triangle))) != 1:
            raise ValueError("it needs exactly one law. Give one of sd, history and triangle")
        if self.samples and sum(self.samples) <= 0:
            raise ValueError("the mean of the history is not positive. Check its sign")
        return self


class Growth(Section):
    """Random yearly departures from the growth rates, which add up along a path."""

    peak_sd: Share
    """The standard deviation of the peak's growth; 0.02 is 2 points."""
    energy_sd: Share | None = None
    """That of the energy's growth, drawn apart. By default, energy departs as the peak does."""


class Wind(Section):
    """Rayleigh wind speed through a linear power curve."""

    scale_m_s: Positive
    """The Rayleigh scale c, 1.128 times the mean speed."""
    cut_in_m_s: NonNegative = 3.0
    """Output starts here."""
    rated_m_s: Positive = 13.0
    """Output is full from here."""
    cut_out_m_s: Positive = 25.0
    """The turbine stops here."""
    states: int = Field(12, ge=3, le=1000)
    """None, full, and equal bands between."""

    @model_validator(mode="after")
    def _speeds(self) -> Self:
        if not self.cut_in_m_s < self.rated_m_s <= self.cut_out_m_s:
            raise ValueError("the speeds are out of order. Use cut-in < rated <= cut-out")
        return self


class Solar(Section):
    """A beta law for the share of each block's solar power that clouds let through."""

    mean: Annotated[float, Field(gt=0, lt=1)]
    """Its mean."""
    sd: Positive
    """Its standard deviation."""
    states: _StateCount = 5
    """Equal bands from 0 to 1."""

    @model_validator(mode="after")
    def _spread(self) -> Self:
        if self.sd**2 >= self.mean * (1 - self.mean):
            raise ValueError("no share spreads so widely. Keep sd² under mean × (1 − mean)")
        return self


class Uncertainty(Section):
    """What is uncertain, and the method that turns it into scenarios."""

    method: Literal["enumerate", "monte_carlo", "two_point", "three_point", "fuzzy", "expected"] = (
        "enumerate"
    )
    """`three_point` is the 2n + 1 scheme. `expected` sets everything to its mean."""
    scenarios: int = Field(200, ge=1, le=1_000_000)
    """The size of a Monte Carlo sample."""
    seed: Seed | None = None
    """Holds the sample still when the study's seed changes."""
    cuts: int = Field(11, ge=2, le=201)
    """The number of α-cuts of a fuzzy load."""
    growth: Growth | None = None
    """Of the load, from year to year."""
    load: Factor | None = None
    """A factor on all loads together."""
    bus_load_sd: Annotated[float, Field(gt=0, le=1)] | None = None
    """The standard deviation of a normal factor on each bus's load, independent of the others."""
    price: Factor | None = None
    """A factor on the energy price."""
    wind: Wind | None = None
    """The availability of wind units."""
    solar: Solar | None = None
    """The availability of solar units."""
    outage_probability: Annotated[float, Field(gt=0, lt=1)] | None = None
    """The chance that a branch is out during a block."""

    @property
    def variables(self) -> tuple[str, ...]:
        names = "growth", "load", "bus_load_sd", "price", "wind", "solar", "outage_probability"
        return tuple(name for name in names if getattr(self, name) is not None)

    @model_validator(mode="after")
    def _method_fits(self) -> Self:
        if self.method == "expected":
            return self
        fuzzy_load = self.load is not None and self.load.triangle is not None
        if (self.method == "fuzzy") != fuzzy_load or (self.price and self.price.triangle):
            raise ValueError(
                'a triangle is for the load, with method = "fuzzy". Give both or neither'
            )
        if fuzzy_load and len(self.variables) > 1:
            raise ValueError(
                "possibility and probability do not mix. Keep the fuzzy load alone, or give it "
                "an sd and another method"
            )
        sampled = {"growth", "outage_probability"}
        if self.method == "enumerate":
            sampled.add("bus_load_sd")
        if self.method != "monte_carlo" and (unfit := sorted(sampled & set(self.variables))):
            raise ValueError(f'{" and ".join(unfit)} must be sampled. Use method = "monte_carlo"')
        return self


class Reduction(Section):
    """Fewer states for the search. Reported figures always come from all of them."""

    scenarios: Annotated[int, Field(ge=1, le=1_000_000)] | None = None
    """Keep this many scenarios."""
    method: Literal["forward", "backward"] = "forward"
    """Fast-forward selection, or backward deletion."""
    load_levels: _StateCount | None = None
    """Then merge each year's states into this many load levels, besides the two extremes."""
    price_levels: _StateCount | None = None
    """Price levels within each. By default, prices are not merged."""
    wind_levels: _StateCount | None = None
    """Wind levels within each. By default, wind is not merged."""
    solar_levels: _StateCount | None = None
    """Solar levels within each. By default, solar is not merged."""

    @property
    def merges(self) -> bool:
        return any((self.load_levels, self.price_levels, self.wind_levels, self.solar_levels))
