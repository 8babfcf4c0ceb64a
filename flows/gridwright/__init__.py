"""Gridwright: what to build on a power network, where, how large and in which year.

The names in ``__all__`` are the public interface. They load on first use, which keeps the command
line quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from gridwright.api import (
        Result,
        build_network,
        build_study,
        evaluate,
        load_network,
        load_result,
        load_study,
        opf,
        power_flow,
        query,
        run,
    )
    from gridwright.loading import Study
    from gridwright_core.errors import GridwrightError, InputError, NoSolutionError
    from gridwright_core.network import Network
    from gridwright_core.plans import Investment, Plan
    from gridwright_evaluator.figures.custom import CustomMetric, PlanView

__all__ = [
    "CustomMetric",
    "GridwrightError",
    "InputError",
    "Investment",
    "Network",
    "NoSolutionError",
    "Plan",
    "PlanView",
    "Result",
    "Study",
    "build_network",
    "build_study",
    "evaluate",
    "load_network",
    "load_result",
    "load_study",
    "opf",
    "power_flow",
    "query",
    "run",
]

_ELSEWHERE = {
    "gridwright_evaluator.figures.custom": ("CustomMetric", "PlanView"),
    "gridwright_core.errors": ("GridwrightError", "InputError", "NoSolutionError"),
}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'gridwright' has no attribute '{name}'")
    module = next((m for m, names in _ELSEWHERE.items() if name in names), "gridwright.api")
    return getattr(import_module(module), name)


def __dir__() -> list[str]:
    return __all__
