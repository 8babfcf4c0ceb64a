"""The study as the services see it, and as a file adds to it."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from gridwright_core.study.candidates import MAX_INVESTMENTS, Candidate
from gridwright_core.study.conditions import Demand, Horizon, Prices, Reduction, Uncertainty
from gridwright_core.study.goals import Decision, Limits, Objectives, Risk, Screening, Search
from gridwright_core.study.section import Positive, Section, Seed
from gridwright_core.study.system import Grid, Investors, Operation, Reliability, Satisfaction


class StudySpec(Section):
    """Everything that the services need to know of a study, besides the network and states."""

    name: str = "Study"
    """The title of the report."""
    seed: Seed = 1
    """The same seed gives the same answer."""
    candidates: tuple[Candidate, ...] = Field(min_length=1)
    """What may be built."""
    objectives: Objectives
    limits: Limits = Field(default_factory=dict)
    """Hard limits on any metrics: `{min, max}`, a pair, or a number that it may not be worse than.
    `voltage_pu = [low, high]` limits `voltage_min_pu` and `voltage_max_pu`."""
    grid: Grid = Field(default_factory=Grid)
    horizon: Horizon = Field(default_factory=Horizon)
    demand: Demand = Field(default_factory=Demand)
    prices: Prices = Field(default_factory=Prices)
    uncertainty: Uncertainty = Field(default_factory=Uncertainty)
    reduction: Reduction = Field(default_factory=Reduction)
    operation: Operation = Field(default_factory=Operation)
    satisfaction: Satisfaction = Field(default_factory=Satisfaction)
    risk: Risk = Field(default_factory=Risk)
    reliability: Reliability | None = None
    investors: Investors | None = None
    screening: Screening | None = None
    search: Search = Field(default_factory=Search)
    decision: Decision = Field(default_factory=Decision)

    @property
    def judged_by(self) -> tuple[str, ...]:
        """The objectives, then the other metrics that have a limit."""
        return tuple(dict.fromkeys((*self.objectives.names, *self.limits)))

    @property
    def buys_energy(self) -> bool:
        series = self.demand.series
        return self.prices.energy_per_mwh is not None or bool(series and series.price_per_mwh)

    def but(self, **sections: object) -> Self:
        """A copy with some sections replaced by others that are valid already."""
        return self.model_copy(update=sections)

    @model_validator(mode="after")
    def _candidates(self) -> Self:
        if len({c.name.lower() for c in self.candidates}) < len(self.candidates):
            raise ValueError("two candidates have the same name. Rename one")
        if sum(c.count for c in self.candidates) > MAX_INVESTMENTS:
            raise ValueError(f"the candidates' counts are too high. Keep to {MAX_INVESTMENTS}")
        return self


class NetworkSource(Section):
    """A network file, and what a table of lines may leave unsaid."""

    file: str
    """Relative to the study file, or a bundled network's name."""
    loads: str | None = None
    """A second table, of loads by bus."""
    base_kv: Positive | None = None
    """The line-to-line voltage."""
    base_mva: Positive | None = None
    """The base of per-unit values."""
    source: str | None = None
    """The bus at the substation; commas part several."""
    impedance_unit: Literal["ohm", "pu"] | None = None
    """For headers that give none."""
    power_unit: Literal["kw", "mw", "pu"] | None = None
    """For headers that give none."""
    encoding: str | None = None
    """The code page of a table that is not Unicode, such as `cp1251`."""


class Sweep(Section):
    """Repeats the study for each value of one key."""

    key: str
    """A dotted path, such as `uncertainty.growth.peak_sd` or `candidates.chp.max_kw`."""
    values: tuple[Any, ...] = Field(min_length=1, max_length=200)
    """One search each."""


class Analysis(Section):
    """Further searches and decisions, summarised with the run."""

    places: int = Field(1, ge=1, le=20)
    """Rank this many places, by ruling out each winner's sites in turn."""
    seeds: int = Field(0, ge=0, le=1000)
    """Repeat the study with this many seeds, counting up from its own."""
    sweep: Sweep | None = None
    stochastic_value: bool = False
    """Also plan for the expected values, and score that plan under uncertainty."""
    reduction_curve: tuple[Annotated[int, Field(ge=1)], ...] = ()
    """Score the chosen plan on each of these numbers of scenarios."""
    decisions: tuple[Decision, ...] = ()
    """Other ways to pick from the front, each with the keys of [decision]."""


class StudyFile(StudySpec):
    """A Gridwright study."""

    format: Literal[1] = 1
    """The version of this file format."""
    network: Annotated[
        NetworkSource,
        BeforeValidator(
            lambda value: {"file": value} if isinstance(value, str) else value,
            json_schema_input_type=str | NetworkSource,
        ),
    ]
    """A file or a bundled network's name; or a table of the keys below."""
    analysis: Analysis = Field(default_factory=Analysis)
