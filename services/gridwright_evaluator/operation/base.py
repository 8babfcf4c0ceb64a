"""What every way of running the assets has in common."""

from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from gridwright_core.study.study import StudySpec
from gridwright_core.table import Complexes, Floats, Ints
from gridwright_evaluator.builds import Builds
from gridwright_evaluator.threads import Portion


def _nothing() -> Floats:
    return np.empty((0, 0))


@dataclass(frozen=True, eq=False)
class Operated:
    """``figures`` is by ``Row`` and case; the rest are by case first.

    Only an OPF gives ``costs`` (of generation and congestion, hourly), nodal ``prices`` and the
    UPFCs' ``settings`` (by slot: series pu, its angle in degrees, and shunt pu).
    """

    figures: Floats
    output: Floats
    voltage: Complexes
    costs: Floats = field(default_factory=_nothing)
    prices: Floats = field(default_factory=_nothing)
    settings: Floats = field(default_factory=_nothing)


class Operation(Protocol):
    def portion(self, slots: int) -> Portion:
        """How many cases make a fair share of work for one call."""

    def operate(self, builds: Builds, point: Ints, build: Ints, voltages: bool = False) -> Operated:
        """Run ``build[i]`` at ``point[i]``. Safe to call from several threads."""


@dataclass(frozen=True)
class OperatingLimits:
    """Those of a study's limits that dispatch can respect state by state; infinite if not named."""

    v_min: float
    v_max: float
    branch_loading: float
    substation_loading: float
    export_kw: float

    @classmethod
    def of(cls, study: StudySpec) -> "OperatingLimits":
        def side(metric: str, name: str, default: float) -> float:
            value = getattr(study.limits.get(metric), name, None)
            return default if value is None else float(value)

        ceilings = ("voltage_max_pu", "branch_loading", "substation_loading", "export_kw")
        return cls(
            side("voltage_min_pu", "min", -np.inf), *(side(m, "max", np.inf) for m in ceilings)
        )
