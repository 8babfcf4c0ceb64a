"""How plans are judged, searched for and chosen."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from gridwright_core.metrics import METRICS, suggest_metric
from gridwright_core.study.section import NonNegative, Positive, Section, Share, fold_keys

MAX_EVALUATIONS = 2_000_000

MetricName = Annotated[str, BeforeValidator(lambda v: v.lower() if isinstance(v, str) else v)]


class Objectives(Section):
    """The metrics to trade against each other. The first one named breaks ties."""

    maximize: tuple[MetricName, ...] = ()
    """These come first."""
    minimize: tuple[MetricName, ...] = ()
    """Then these."""

    @property
    def names(self) -> tuple[str, ...]:
        return self.maximize + self.minimize

    @property
    def signs(self) -> tuple[float, ...]:
        """Factors that make every objective one to minimise."""
        return (-1.0,) * len(self.maximize) + (1.0,) * len(self.minimize)

    @model_validator(mode="after")
    def _some(self) -> Self:
        if not 1 <= len(self.names) <= 6:
            raise ValueError("a study needs one to six objectives. List them under minimize")
        if len(set(self.names)) < len(self.names):
            raise ValueError("an objective is named twice. Name it once")
        return self


class Bound(Section):
    """A hard limit on a metric."""

    min: float | None = None
    """The metric may not be lower."""
    max: float | None = None
    """The metric may not be higher."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.min is None and self.max is None:
            raise ValueError("the limit is empty. Give min or max")
        if self.min is not None and self.max is not None and self.min > self.max:
            raise ValueError("min is above max. Swap them")
        return self


def _expand_limits(data: Any) -> Any:
    """Spell out the short forms: ``voltage_pu``, a pair, and a bare number."""
    if not isinstance(data, dict):
        return data
    limits: dict[str, Any] = {}
    for name, value in fold_keys(data).items():
        is_pair = isinstance(value, list | tuple) and len(value) == 2
        if name == "voltage_pu":
            if not is_pair:
                raise ValueError("voltage_pu is not a pair. Write it as [0.95, 1.05]")
            if all(isinstance(end, int | float) for end in value) and value[0] > value[1]:
                raise ValueError("voltage_pu is not in rising order. Put the lowest first")
            limits["voltage_min_pu"] = {"min": value[0]}
            limits["voltage_max_pu"] = {"max": value[1]}
        elif is_pair:
            limits[name] = {"min": value[0], "max": value[1]}
        elif isinstance(value, dict | Bound):
            limits[name] = value
        elif name in METRICS:
            limits[name] = {"max" if METRICS[name].better == "lower" else "min": value}
        else:
            raise ValueError(f"'{name}' is not a metric. {suggest_metric(name, ['voltage_pu'])}")
    return dict(sorted(limits.items()))


Limits = Annotated[
    dict[str, Bound],
    BeforeValidator(
        _expand_limits, json_schema_input_type=dict[str, Bound | float | tuple[float, float]]
    ),
]


class Risk(Section):
    """How tails are measured."""

    confidence: Annotated[float, Field(gt=0, lt=1)] = 0.95
    """CVaR is the mean of the worst 1 − confidence of outcomes."""


class Screening(Section):
    """Keeps the buses where a small generator most lowers loss and outage cost."""

    keep: int = Field(ge=1, le=100_000)
    """How many buses stay open to generators and capacitors that list none of their own."""
    probe_kw: Positive | None = None
    """The size of the trial generator. By default, 5 % of the load."""
    outage_weight: Share = 0.5
    """The weight of outage cost, if there is a [reliability] section; loss has the rest."""


SCALAR_ALGORITHMS = ("pso", "pso_tvac", "bfa", "pso_bfa")


class Search(Section):
    """The search for plans."""

    algorithm: Literal[
        "auto", "mopso", "nsga2", "binary_pso", "real_pso", "pso", "pso_tvac", "bfa", "pso_bfa"
    ] = "auto"
    """The last four seek one best plan, not a front."""
    evaluations: int = Field(20_000, ge=1, le=MAX_EVALUATIONS)
    """The most plans evaluated in one pass. A plan that recurs is evaluated once."""
    population: Annotated[int, Field(ge=4, le=2000)] | None = None
    """Plans in a generation. By default, the algorithm's own choice."""
    front_size: int = Field(100, ge=1, le=1000)
    """The most plans reported."""
    goal: Literal["front", "fitness"] | None = None
    """Seek all trade-offs, or the best decision score. By default, what the algorithm is for."""

    @property
    def seeks_fitness(self) -> bool:
        return self.goal == "fitness" or self.algorithm in SCALAR_ALGORITHMS

    @model_validator(mode="after")
    def _goal_fits(self) -> Self:
        if self.goal == "front" and self.algorithm in SCALAR_ALGORITHMS:
            raise ValueError(f'{self.algorithm} seeks one best plan. Use goal = "fitness"')
        return self


class Membership(Section):
    """Satisfaction with an objective, linear from 0 at `worst` to 1 at `best`."""

    worst: float | None = None
    """By default, the worst value on the front."""
    best: float | None = None
    """By default, the best value on the front."""
    first_pass: bool = False
    """Take `best` from a first search for this objective alone."""

    @model_validator(mode="after")
    def _one_best(self) -> Self:
        if self.first_pass and self.best is not None:
            raise ValueError("best and first_pass both set the best value. Keep one")
        return self


class Decision(Section):
    """How one plan is picked from the front."""

    rule: Literal["fuzzy_sum", "weighted_sum", "max_min", "reference"] = "fuzzy_sum"
    """The largest normalised sum, weighted mean or least membership, or the nearest to levels."""
    weights: dict[MetricName, NonNegative] = Field(default_factory=dict)
    """By objective, for the two sums; 1 where not given."""
    reference: dict[MetricName, Share] = Field(default_factory=dict)
    """The membership wanted, by objective; 1 where not given."""
    norm: float = Field(2.0, ge=1, le=100)
    """The p of the distance to the reference levels."""
    memberships: dict[MetricName, Membership] = Field(default_factory=dict)
    """By objective."""
