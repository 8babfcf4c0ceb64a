"""What may be built."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from gridwright_core.study.section import (
    Names,
    NonNegative,
    OneOrTwo,
    Positive,
    Rising,
    Section,
    Share,
    fold_keys,
)

MAX_INVESTMENTS = 200

_PowerFactor = Annotated[float, Field(gt=0, le=1)]
_Year = Annotated[int, Field(ge=1, le=100)]
_Band = Annotated[float, Field(gt=0, le=0.5)]


class _Candidate(Section):
    name: str = Field(min_length=1)
    """How plans and reports refer to it."""
    count: int = Field(1, ge=1, le=MAX_INVESTMENTS)
    """At most this many investments. A site takes at most one in a year."""
    years: Annotated[tuple[_Year, _Year], OneOrTwo, Rising] = (1, 1)
    """The first and last year in which it may be built. One number fixes the year."""
    exclude: tuple[str, ...] = ()
    """Sites that are ruled out: buses, branches, or line ends such as `11-13@11`."""
    fixed_cost: NonNegative = 0.0
    """Capital for each investment, whatever its size."""


def _check_sizes(unit: str, low: float, step: float | None, high: float) -> None:
    if low > high:
        raise ValueError(f"min_{unit} is above max_{unit}. Swap them")
    if step is not None and (high / step + 1e-9) // 1 * step < max(low, step) * (1 - 1e-9):
        raise ValueError(f"no multiple of step_{unit} fits under max_{unit}. Use a smaller step")


class Generator(_Candidate):
    """A generator, modelled as a negative load at a constant power factor."""

    kind: Literal["generator"]
    technology: Literal["fuelled", "wind", "solar"] = "fuelled"
    """Wind and solar give only what each state makes available."""
    buses: Names | None = None
    """Where it may go. By default, any energised bus but a source."""
    max_kw: Positive
    """The most at one bus."""
    min_kw: NonNegative = 0.0
    """The least that is worth building."""
    step_kw: Positive | None = None
    """Sizes are whole multiples of this. By default they are continuous."""
    power_factor: Annotated[tuple[_PowerFactor, _PowerFactor], OneOrTwo, Rising] = (1.0, 1.0)
    """The range searched, supplying reactive power. One number fixes it."""
    output_share: Annotated[tuple[Share, Share], OneOrTwo, Rising] = (1.0, 1.0)
    """The share of available power that it runs at (at most, if scheduled). A range is searched."""
    cost_per_kw: NonNegative = 0.0
    """Capital."""
    cost_per_mwh: NonNegative = 0.0
    """Fuel and upkeep."""
    co2_kg_per_mwh: NonNegative = 0.0
    """Emissions."""

    @model_validator(mode="after")
    def _sizes(self) -> Self:
        _check_sizes("kw", self.min_kw, self.step_kw, self.max_kw)
        return self


class Capacitor(_Candidate):
    """A fixed shunt capacitor bank."""

    kind: Literal["capacitor"]
    model: Literal["constant", "impedance"] = "constant"
    """Constant kvar, or kvar that goes with the square of the voltage."""
    buses: Names | None = None
    """Where it may go. By default, any energised bus but a source."""
    max_kvar: Positive
    """The most at one bus."""
    min_kvar: NonNegative = 0.0
    """The least that is worth building."""
    step_kvar: Positive | None = None
    """Sizes are whole multiples of this. By default they are continuous."""
    cost_per_kvar: NonNegative = 0.0
    """Capital."""
    cost_per_kvar_year: NonNegative = 0.0
    """Upkeep."""

    @model_validator(mode="after")
    def _sizes(self) -> Self:
        _check_sizes("kvar", self.min_kvar, self.step_kvar, self.max_kvar)
        return self


class Upfc(_Candidate):
    """A unified power flow controller at one end of a line. The OPF sets it in every state."""

    kind: Literal["upfc"]
    branches: Names | None = None
    """Lines that may take it, at either end. By default, every rated line that has no tap."""
    max_series_pu: Annotated[float, Field(gt=0, le=1)]
    """The largest rating of the series voltage."""
    step_series_pu: Positive | None = None
    """The step of that rating. By default it is continuous."""
    max_shunt_pu: Positive
    """The largest rating of the shunt reactive current, on the network's base."""
    step_shunt_pu: Positive | None = None
    """The step of that rating. By default it is continuous."""
    voltage_band_pu: Annotated[tuple[_Band, _Band], OneOrTwo, Rising] | None = None
    """The range searched for the band round 1 pu that the OPF holds once it is in service."""
    step_band_pu: Positive | None = None
    """The step of that band. By default it is continuous."""
    converter_cost: tuple[float, float, float] = (0.3, -269.1, 188_220.0)
    """a, b, c: a converter of S MVA costs (aS² + bS + c)·S."""

    @model_validator(mode="after")
    def _sizes(self) -> Self:
        _check_sizes("series_pu", 0, self.step_series_pu, self.max_series_pu)
        _check_sizes("shunt_pu", 0, self.step_shunt_pu, self.max_shunt_pu)
        return self


class Reinforcement(_Candidate):
    """Parallel circuits like the existing one, or more transformers at the substation."""

    kind: Literal["reinforcement"]
    target: Literal["branch", "substation"] = "branch"
    """A circuit adds rating and lowers impedance; a transformer adds rating."""
    branches: Names | None = None
    """Branches that may be reinforced. By default, all that are in service."""
    max_units: int = Field(1, ge=1, le=20)
    """The most circuits added to one branch, or transformers to the substation."""
    unit_kva: Positive | None = None
    """The rating of one transformer."""
    cost_per_unit: NonNegative = 0.0
    """Capital for each circuit or transformer."""
    cost_per_km: NonNegative = 0.0
    """Capital for each kilometre of each circuit."""

    @model_validator(mode="after")
    def _target(self) -> Self:
        if (self.target == "substation") != (self.unit_kva is not None):
            raise ValueError('unit_kva goes with target = "substation". Give both or neither')
        if self.target == "substation" and (self.branches or self.cost_per_km):
            raise ValueError("a substation has no branches or length. Remove those keys")
        return self


def _fold_kind(data: Any) -> Any:
    if isinstance(data, dict) and isinstance(kind := fold_keys(data).get("kind"), str):
        return fold_keys(data) | {"kind": kind.strip().lower()}
    return data


Candidate = Annotated[
    Generator | Capacitor | Upfc | Reinforcement,
    Field(discriminator="kind"),
    BeforeValidator(_fold_kind),
]
