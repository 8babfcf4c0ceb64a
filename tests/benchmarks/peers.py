"""The same work, done with power-grid-model, pymoo and pandapower."""

import warnings

import numpy as np
import power_grid_model as pgm
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import Problem
from pymoo.optimize import minimize

from gridwright_core.formats.pandapower.writer import pandapower_json
from tests.benchmarks.measuring import fastest, timed

_VOLTS = 10e3
_METHODS = pgm.CalculationMethod.iterative_current, pgm.CalculationMethod.newton_raphson


class GridModel:
    """A feeder of plain lines with one load at every bus, solved in batches on one thread."""

    def __init__(self, network):
        self.network, self.lines = network, network.branches.take(network.branches.in_service)
        size, ohm = len(network.buses), _VOLTS**2 / (network.base_mva * 1e6)
        ids = iter(np.split(np.arange(4 * size), 4))

        def table(kind, count, **columns):
            rows = pgm.initialize_array("input", kind, count)
            for name, values in {"id": next(ids)[:count], **columns}.items():
                rows[name] = values
            return rows

        lines = self.lines
        ends = {
            "from_node": lines.from_bus,
            "to_node": lines.to_bus,
            "from_status": 1,
            "to_status": 1,
        }
        self.model = pgm.PowerGridModel(
            {
                "node": table("node", size, u_rated=_VOLTS),
                "line": table(
                    "line",
                    len(lines),
                    **ends,
                    r1=lines.r_pu * ohm,
                    x1=lines.x_pu * ohm,
                    c1=0,
                    tan1=0,
                ),
                "sym_load": table(
                    "sym_load",
                    size,
                    node=np.arange(size),
                    status=1,
                    type=0,
                    p_specified=0,
                    q_specified=0,
                ),
                "source": table("source", 1, node=network.sources, status=1, u_ref=1.0, sk=1e20),
            }
        )
        self.demand_kva = network.buses.load_kw + 1j * network.buses.load_kvar
        trial = np.tile(self.demand_kva, (200, 1))
        times = fastest(*(lambda m=m: self.solve(trial, method=m) for m in _METHODS))
        self.method = _METHODS[int(np.argmin(times))]

    def update(self, kva):
        return {"sym_load": {"p_specified": kva.real * 1e3, "q_specified": kva.imag * 1e3}}

    def solve(self, kva, method=None, **outputs):
        return self.model.calculate_power_flow(
            error_tolerance=1e-8,
            max_iterations=100,
            calculation_method=self.method if method is None else method,
            update_data=kva if isinstance(kva, dict) else self.update(kva),
            threading=-1,
            output_component_types={"node": ["u_pu"], **outputs},
        )


class Siting(Problem):
    """Three generators and two banks, on three objectives, as a pymoo user would write it."""

    def __init__(self, network):
        self.grid = GridModel(network)
        last = len(network.buses) - 1e-9
        low, high = [1, 0, 0.8] * 3 + [1, 0] * 2, [last, 2000, 1] * 3 + [last, 15.999] * 2
        super().__init__(n_var=13, n_obj=3, n_ieq_constr=2, xl=np.array(low), xu=np.array(high))

    def net_demand(self, x):
        kva, rows = np.tile(self.grid.demand_kva, (len(x), 1)), np.arange(len(x))
        for bus, kw, factor in x[:, :9].T.reshape(3, 3, -1):
            kva[rows, bus.astype(int)] -= kw * (1 + 1j * np.sqrt(1 - factor**2) / factor)
        for bus, steps in x[:, 9:].T.reshape(2, 2, -1):
            kva[rows, bus.astype(int)] -= 150j * np.floor(steps)
        return kva

    def _evaluate(self, x, out, *_, **__):
        result = self.grid.solve(self.net_demand(x), line=["p_from", "p_to", "q_to", "i_from"])
        v, line, lines = result["node"]["u_pu"], result["line"], self.grid.lines
        p, q = (-line[name] / (self.grid.network.base_mva * 1e6) for name in ("p_to", "q_to"))
        sending, r, x = v[:, lines.from_bus], lines.r_pu, lines.x_pu
        index = sending**4 - 4 * (p * x - q * r) ** 2 - 4 * (p * r + q * x) * sending**2
        current, mean = line["i_from"], line["i_from"].mean(axis=1, keepdims=True)
        balance = (np.abs(mean - current) / np.maximum(mean, current)).mean(axis=1)
        out["F"] = np.c_[
            (line["p_from"] + line["p_to"]).sum(axis=1) / 1e3, 1 / index.min(axis=1), balance
        ]
        out["G"] = np.c_[0.95 - v.min(axis=1), v.max(axis=1) - 1.05]


def pymoo_study(problem, seed=1):
    return minimize(
        problem, NSGA2(pop_size=100), ("n_eval", 20_000), seed=seed, copy_algorithm=False
    ).F


def pandapower_seconds(problem, plans=60):
    """For one plan of a loop, with numba warm."""
    import pandapower

    with warnings.catch_warnings(action="ignore"):
        net = pandapower.from_json_string(pandapower_json(problem.grid.network))
        net.load = net.load.iloc[:0]
        pandapower.create_loads(net, net.bus.index, 0.0)
        pandapower.runpp(net)

        def loop():
            for kva in problem.net_demand(
                np.random.default_rng(0).uniform(problem.xl, problem.xu, (plans, 13))
            ):
                net.load["p_mw"], net.load["q_mvar"] = kva.real / 1e3, kva.imag / 1e3
                pandapower.runpp(net)

        return timed(loop)[0] / plans
