"""Metrics that a user writes in Python. They run in process only."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Literal

import numpy as np

from gridwright_core.errors import InputError
from gridwright_core.metrics import METRICS
from gridwright_core.plans import Investment, unpack
from gridwright_core.table import Floats
from gridwright_evaluator.figures.formulas import compute
from gridwright_evaluator.figures.ledger import Ledger
from gridwright_evaluator.flow.measure import Row
from gridwright_evaluator.model import Extra

_STATE_ROWS = {
    "loss_kw": Row.LOSS,
    "import_kw": Row.IMPORT_P,
    "import_kvar": Row.IMPORT_Q,
    "unserved_kw": Row.UNSERVED,
    "generation_kw": Extra.GENERATION,
    "voltage_min_pu": Row.V_MIN,
    "voltage_max_pu": Row.V_MAX,
    "branch_loading": Row.LOADING,
}


@dataclass(frozen=True)
class PlanView:
    """What a custom metric sees of one plan.

    ``metrics`` holds the built-in metrics that apply. ``states`` holds an array for each of
    ``year``, ``hours`` (expected, so times probability), ``load``, ``loss_kw``, ``import_kw``,
    ``import_kvar``, ``unserved_kw``, ``generation_kw``, ``voltage_min_pu``, ``voltage_max_pu`` and
    ``branch_loading``, over the distinct states.
    """

    investments: tuple[Investment, ...]
    metrics: Mapping[str, float]
    states: Mapping[str, Floats]


@dataclass(frozen=True)
class CustomMetric:
    """A figure of your own, usable by name as an objective or a limit."""

    name: str
    compute: Callable[[PlanView], float]
    unit: str = ""
    better: Literal["lower", "higher"] = "lower"

    def __post_init__(self) -> None:
        if self.name in METRICS or not (self.name.isidentifier() and self.name.islower()):
            cause = "the name is taken, or is not a lower-case identifier"
            raise InputError.at(f"metric '{self.name}'", cause, "Choose one like my_metric_kw")


class _Lazy(Mapping[str, float]):
    def __init__(self, names: tuple[str, ...], column: Callable[[str], Floats], plan: int) -> None:
        self._names, self._column, self._plan = names, column, plan

    def __getitem__(self, name: str) -> float:
        if name not in self._names:
            raise KeyError(name)
        return float(self._column(name)[self._plan])

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)


def compute_custom(metric: CustomMetric, ledger: Ledger, built_in: tuple[str, ...]) -> Floats:
    model, timeline = ledger.model, ledger.model.timeline
    column = cache(lambda name: compute(name, ledger))
    hours = timeline.states.rows.hours * timeline.states.probability
    shared = {
        "year": timeline.moment_year + 1.0,
        "hours": np.bincount(timeline.moment_of_state, hours).astype(float),
        "load": timeline.points.load[timeline.moment_point],
    }
    own = {
        name: ledger.kw(row) if name.endswith(("_kw", "_kvar")) else ledger.at(row)
        for name, row in _STATE_ROWS.items()
    }
    plans = unpack(ledger.outcomes.plans, model.study, model.network)
    values = np.zeros(len(plans))
    for plan in np.flatnonzero(ledger.at(Row.SOLVED).all(axis=1)).tolist():
        states = shared | {name: by_plan[plan] for name, by_plan in own.items()}
        values[plan] = metric.compute(PlanView(plans[plan], _Lazy(built_in, column, plan), states))
        if not math.isfinite(values[plan]):
            cure = "Return a finite number for every plan, the empty one included"
            raise InputError.at(f"metric '{metric.name}'", f"it returned {values[plan]}", cure)
    return values
