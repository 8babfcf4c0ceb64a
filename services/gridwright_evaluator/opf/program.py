"""A nonlinear program of named parts, built once and solved again with new numbers."""

import threading
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import casadi
import numpy as np

from gridwright_core.table import Floats

Symbols = Any  # a casadi.SX column
Bounds = Mapping[str, tuple[Floats | float, Floats | float]]

_OPTIONS = {
    "print_time": False,
    "show_eval_warnings": False,
    "calc_lam_p": False,
    "no_nlp_grad": True,
    "ipopt": {
        "sb": "yes",
        "print_level": 0,
        # Ipopt would otherwise obey a file of this kind in the working directory.
        "option_file_name": "",
        "max_iter": 200,
        "tol": 1e-7,
        "constr_viol_tol": 1e-7,
        "acceptable_constr_viol_tol": 1e-6,
        "mu_strategy": "adaptive",
        "mu_oracle": "loqo",
        "min_refinement_steps": 0,
        "mumps_permuting_scaling": 0,
        "mumps_scaling": 0,
        "mumps_pivot_order": 0,
        "mumps_mem_percent": 50,
    },
}
# MUMPS keeps global state.
_ONE_SOLVE_AT_A_TIME = threading.Lock()


@dataclass(frozen=True, eq=False)
class Solution:
    """``values`` holds each variable and constraint; ``duals`` each constraint's multiplier."""

    success: bool
    status: str
    objective: float
    values: dict[str, Floats]
    duals: dict[str, Floats]


class Program:
    """A part named in ``soft`` may pass its bounds. The program then minimises, in place of its
    objective, the sum of those excesses at the weights given.
    """

    def __init__(self, soft: Mapping[str, float] | None = None) -> None:
        self._soft = soft or {}
        self._variables: dict[str, Symbols] = {}
        self._parameters: dict[str, Symbols] = {}
        self._constraints: dict[str, Symbols] = {}
        self._penalty: Symbols = 0

    def parameter(self, name: str, size: int) -> Symbols:
        return self._parameters.setdefault(name, casadi.SX.sym(name, size))

    def variable(self, name: str, size: int) -> Symbols:
        symbols = self._variables[name] = casadi.SX.sym(name, size)
        if name in self._soft:
            self.constrain(name, symbols)
        return symbols

    def constrain(self, name: str, expression: Symbols) -> None:
        expression = casadi.densify(casadi.vec(casadi.SX(expression)))
        if name in self._soft:
            over, under = (self.variable(f"{name}{sign}", expression.numel()) for sign in "+-")
            self._penalty += self._soft[name] * casadi.sum1(over + under)
            expression = expression - over + under
        self._constraints[name] = expression

    def minimise(self, objective: Symbols) -> None:
        problem = {
            "x": casadi.vertcat(*self._variables.values()),
            "p": casadi.vertcat(*self._parameters.values()),
            "g": casadi.vertcat(*self._constraints.values()),
            "f": casadi.densify(casadi.SX(self._penalty if self._soft else objective)),
        }
        with _ONE_SOLVE_AT_A_TIME:
            self._solver = casadi.nlpsol("program", "ipopt", problem, _OPTIONS)
        self._x, self._p, self._g = map(
            _slices, (self._variables, self._parameters, self._constraints)
        )

    def solve(
        self, parameters: Mapping[str, Floats | float], bounds: Bounds, start: Mapping[str, Floats]
    ) -> Solution:
        """A variable with no bounds is free, and a constraint with none equals zero."""
        hard = {name: ends for name, ends in bounds.items() if name not in self._soft}
        hard |= {f"{name}{sign}": (0.0, np.inf) for name in self._soft for sign in "+-"}
        arguments = {
            "x0": _gather(self._x, start, 0.0),
            "p": _gather(self._p, parameters, 0.0),
            "lbx": _gather(self._x, {name: ends[0] for name, ends in hard.items()}, -np.inf),
            "ubx": _gather(self._x, {name: ends[1] for name, ends in hard.items()}, np.inf),
            "lbg": _gather(self._g, {name: ends[0] for name, ends in bounds.items()}, 0.0),
            "ubg": _gather(self._g, {name: ends[1] for name, ends in bounds.items()}, 0.0),
        }
        if (arguments["lbx"] > arguments["ubx"]).any() or (
            arguments["lbg"] > arguments["ubg"]
        ).any():
            return Solution(False, "a lower limit is above its upper limit", 0.0, {}, {})
        with _ONE_SOLVE_AT_A_TIME:
            # casadi converts lists several times faster than arrays.
            result = self._solver(**{key: values.tolist() for key, values in arguments.items()})
            statistics = self._solver.stats()
        x, g, multipliers = (np.array(result[key].nonzeros()) for key in ("x", "g", "lam_g"))
        return Solution(
            statistics["success"],
            statistics["return_status"].replace("_", " ").lower(),
            float(result["f"]),
            {name: g[part] for name, part in self._g.items()}
            | {name: x[part] for name, part in self._x.items()},
            {name: multipliers[part] for name, part in self._g.items()},
        )


def _slices(parts: Mapping[str, Symbols]) -> dict[str, slice]:
    ends = np.cumsum([0, *(symbols.numel() for symbols in parts.values())]).tolist()
    return {name: slice(ends[index], ends[index + 1]) for index, name in enumerate(parts)}


def _gather(
    slices: Mapping[str, slice], values: Mapping[str, Floats | float], default: float
) -> Floats:
    vector = np.empty(max((part.stop for part in slices.values()), default=0))
    for name, part in slices.items():
        vector[part] = values.get(name, default)
    return vector
