"""The AC OPF in polar voltages: least cost, subject to power balance and the network's limits."""

from collections.abc import Mapping
from typing import Any

import casadi
import numpy as np

from gridwright_core.table import Floats, Ints
from gridwright_evaluator.opf.program import Bounds, Program, Solution, Symbols
from gridwright_evaluator.opf.system import Case, Structure, System

# The price of passing each kind of limit, per unit, when asking why there is no solution. Load is
# cut last, where the network cannot carry it at any voltage.
SOFT_WEIGHTS = {
    "voltage": 10.0,
    "loading": 1.0,
    "angle": 5.0,
    "p": 2.0,
    "q": 2.0,
    "import": 1.0,
    "export": 2.0,
    "shed": 1000.0,
}


class Formulation:
    def __init__(self, system: System, structure: Structure, soft: bool = False) -> None:
        self._system, self._structure = system, structure
        self._program = program = Program(SOFT_WEIGHTS if soft else None)
        self._sheds = (
            system.sheddable if soft or system.lost_load_per_mwh else np.empty(0, np.int64)
        )
        self._size = len(system.nodes.kind)
        self._angle = program.variable("va", self._size)
        self._voltage = program.variable("voltage", self._size)
        # What each node has to spare, and the hourly cost; every part below adds to them.
        self._p, self._q = casadi.SX(self._size, 1), casadi.SX(self._size, 1)
        self._cost: Symbols = 0

        self._generators()
        self._new_units()
        self._loads()
        self._branches()
        self._angle_limits()
        program.constrain("p_balance", self._p)
        program.constrain("q_balance", self._q)
        program.minimise(self._cost)

    def _at(self, nodes: Ints, values: Symbols) -> Symbols:
        """Add values up by node."""
        pattern = casadi.Sparsity.triplet(
            self._size, len(nodes), nodes.tolist(), list(range(len(nodes)))
        )
        return casadi.mtimes(casadi.DM(pattern, 1.0), values)

    def _generators(self) -> None:
        system, program = self._system, self._program
        p, q = (program.variable(name, len(system.curves)) for name in "pq")
        self._p += self._at(system.generator_node, p)
        self._q += self._at(system.generator_node, q)
        mw, running = p * system.base_mva, program.parameter("running", len(system.curves))
        broken = [row for row, curve in enumerate(system.curves) if curve.points_mw]
        # A broken line is the least value that lies above each of its segments.
        heights, margins = program.variable("height", len(broken)), []
        for index, row in enumerate(broken):
            x, y = system.curves[row].points_mw, system.curves[row].points_cost_per_h
            for slope, x0, y0 in zip(np.diff(y) / np.diff(x), x, y, strict=False):
                margins.append(heights[index] - (y0 + slope * (mw[row] - x0)) / system.base_mva)
            self._cost += running[row] * heights[index] * system.base_mva
        program.constrain("segments", casadi.vertcat(*margins))
        for row, curve in enumerate(system.curves):
            self._cost += running[row] * sum(
                c * mw[row] ** n for n, c in enumerate(curve.polynomial)
            )

        supplies = np.flatnonzero(system.priced)
        self._cost += program.parameter("price", 1) * casadi.sum1(_pick(mw, supplies))
        at_source = np.flatnonzero(system.nodes.parent[system.generator_node] < 0)
        p_in, q_in = casadi.sum1(_pick(p, at_source)), casadi.sum1(_pick(q, at_source))
        if len(supplies):
            program.constrain("import", p_in**2 + q_in**2)
            program.constrain("export", -p_in)

    def _new_units(self) -> None:
        """Their nodes are parameters, so one program serves every plan."""
        program, count = self._program, self._structure.units
        output = program.variable("output", count)
        where = casadi.reshape(program.parameter("unit_at", self._size * count), self._size, count)
        self._p += casadi.mtimes(where, output)
        self._q += casadi.mtimes(where, output * program.parameter("q_per_p", count))
        self._cost += (
            casadi.dot(program.parameter("unit_cost", count), output) * self._system.base_mva
        )

    def _loads(self) -> None:
        """Load is shed at a constant power factor."""
        system, program, sheds = self._system, self._program, self._sheds
        p, q, bank, susceptance = (
            program.parameter(name, self._size) for name in ("pd", "qd", "bank", "susceptance")
        )
        shed = program.variable("shed", len(sheds))
        shed_q = shed * program.parameter("shed_q_per_p", len(sheds))
        self._p += self._at(sheds, shed) - p - system.nodes.shunt.real * self._voltage**2
        self._q += self._at(sheds, shed_q) - q + bank
        self._q += (susceptance + system.nodes.shunt.imag) * self._voltage**2
        self._cost += (system.lost_load_per_mwh or 0.0) * system.base_mva * casadi.sum1(shed)

    def _branches(self) -> None:
        """π-sections. A UPFC adds V_T ∠ φ ahead of one, so that it sees U and draws I; the bus
        then supplies P = Re(U·I*) and Q = Im(V·I*) − I_q·|V|.
        """
        program, links, upfcs = self._program, self._system.links, self._structure.upfcs
        circuits = program.parameter("circuits", len(links.start))
        nodes = links.start, links.end
        size = [_pick(self._voltage, end) for end in nodes]
        # Each end's U, in the frame of its own bus's voltage.
        real, imaginary = (
            [casadi.SX(part) for part in size],
            [casadi.SX.zeros(len(links.start)) for _ in nodes],
        )
        along, across, shunt = (
            program.variable(name, len(upfcs)) for name in ("along", "across", "shunt")
        )
        series_rating, shunt_rating = (
            program.parameter(n, len(upfcs)) for n in ("series_rating", "shunt_rating")
        )
        program.constrain("series", along**2 + across**2)
        for index, (link, end) in enumerate(upfcs):
            real[end][link] += series_rating[index] * along[index]
            imaginary[end][link] += series_rating[index] * across[index]
            self._q[int(nodes[end][link])] += shunt_rating[index] * shunt[index] * size[end][link]

        ratio, total = np.abs(links.turns), links.series + links.half_shunt
        gap = (
            _pick(self._angle, links.start) - _pick(self._angle, links.end) + np.angle(links.turns)
        )
        cos, sin = casadi.cos(gap), casadi.sin(gap)
        loadings = []
        for end, sign, scale in ((0, -1, ratio**2), (1, 1, np.ones(len(ratio)))):
            own = real[end], imaginary[end]
            other = _times((real[1 - end], imaginary[1 - end]), (cos, sign * sin))
            drawn = _times(own, ((total * scale).real, (total * scale).imag))
            fed = _times(other, ((links.series * ratio).real, (links.series * ratio).imag))
            conjugate = drawn[0] - fed[0], fed[1] - drawn[1]
            p, q = _times(own, conjugate)
            self._p -= self._at(nodes[end], circuits * p)
            self._q -= self._at(nodes[end], circuits * size[end] * conjugate[1])
            loadings.append(_pick((p**2 + q**2) * links.inverse_rating**2, self._system.rated))
        program.constrain("loading", casadi.vertcat(*loadings))

    def _angle_limits(self) -> None:
        links, limited = self._system.links, self._system.angle_limited
        gap = _pick(self._angle, links.start[limited]) - _pick(self._angle, links.end[limited])
        self._program.constrain("angle", gap)

    def solve(self, case: Case, start: Mapping[str, Floats] | None = None) -> Solution:
        system, live = self._system, case.live
        unit_at = np.zeros((self._structure.units, self._size))
        unit_at[np.arange(len(case.unit_node)), case.unit_node] = 1
        parameters: dict[str, Floats | float] = {
            "running": live[system.generator_node].astype(float),
            "price": case.price_per_mwh,
            "unit_at": unit_at.ravel(),
            "q_per_p": case.unit_q_per_p,
            "unit_cost": case.unit_cost_per_mwh,
            "pd": case.demand.real,
            "qd": case.demand.imag,
            "shed_q_per_p": np.tan(np.angle(case.demand[self._sheds])),
            "bank": case.bank,
            "susceptance": case.susceptance,
            "circuits": case.circuits,
            "series_rating": case.series_rating,
            "shunt_rating": case.shunt_rating,
        }
        bounds = self.bounds(case)
        middle = {name: np.array(bounds[name]).clip(-10, 10).mean(axis=0) for name in "pq"}
        flat = middle | {"va": np.angle(system.start_voltage), "voltage": np.ones(self._size)}
        return self._program.solve(parameters, bounds, start or flat)

    def bounds(self, case: Case) -> Bounds:
        """Whatever an outage has cut off is pinned, and its balance is dropped."""
        system, live, angle = self._system, case.live, np.angle(self._system.start_voltage)
        free = live & (system.nodes.parent >= 0)
        running, in_service = live[system.generator_node], case.circuits > 0
        limited, slack = system.angle_limited, np.where(live, 0.0, np.inf)
        may_shed = system.lost_load_per_mwh is not None
        return {
            "va": (np.where(free, -np.inf, angle), np.where(free, np.inf, angle)),
            "voltage": (
                np.where(live, case.v_limits[0], 1.0),
                np.where(live, case.v_limits[1], 1.0),
            ),
            "p": (
                np.where(running, system.p_limits[0], 0.0),
                np.where(running, system.p_limits[1], 0.0),
            ),
            "q": (
                np.where(running, system.q_limits[0], 0.0),
                np.where(running, system.q_limits[1], 0.0),
            ),
            "segments": (0.0, np.inf),
            "import": (-np.inf, case.import_limit**2),
            "export": (-np.inf, case.export_limit),
            "output": (0.0, case.unit_capacity * live[case.unit_node]),
            "shed": (0.0, (case.demand.real * live * may_shed)[self._sheds]),
            "series": (-np.inf, 1.0),
            "shunt": (-1.0, 1.0),
            "loading": (
                -np.inf,
                np.tile(np.where(in_service[system.rated], case.loading_limit**2, np.inf), 2),
            ),
            "angle": (
                np.where(in_service, system.angle_limits[0], -np.inf)[limited],
                np.where(in_service, system.angle_limits[1], np.inf)[limited],
            ),
            "p_balance": (-slack, slack),
            "q_balance": (-slack, slack),
        }


def _pick(values: Symbols, rows: Ints) -> Symbols:
    # Two subscripts keep the result a column, even of a scalar or with no rows.
    return values[rows.tolist(), 0] if len(rows) else casadi.SX(0, 1)


def _times(a: tuple[Any, Any], b: tuple[Any, Any]) -> tuple[Symbols, Symbols]:
    return a[0] * b[0] - a[1] * b[1], a[0] * b[1] + a[1] * b[0]
