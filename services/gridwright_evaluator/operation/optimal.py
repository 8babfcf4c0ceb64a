"""Every generator and UPFC is set by an AC OPF in each state."""

import numpy as np

from gridwright_core.errors import Finding, listing
from gridwright_core.study.study import StudySpec
from gridwright_core.table import Floats, Ints, sum_by
from gridwright_evaluator.builds import Builds
from gridwright_evaluator.flow.cases import Points
from gridwright_evaluator.flow.measure import Row
from gridwright_evaluator.flow.results import end_powers
from gridwright_evaluator.flow.solver import Solver
from gridwright_evaluator.operation.base import Operated, OperatingLimits
from gridwright_evaluator.opf.results import congestion_cost, refuse_concave_costs, relaxations
from gridwright_evaluator.opf.solve import solve_case
from gridwright_evaluator.opf.system import Case, Structure, System
from gridwright_evaluator.opf.workers import solve_in_worker
from gridwright_evaluator.threads import Portion


class OptimalOperation:
    def __init__(self, solver: Solver, points: Points, study: StudySpec, workers: int) -> None:
        refuse_concave_costs(solver.circuit)
        self._solver, self._points, self._study, self._workers = solver, points, study, workers
        self._limits = OperatingLimits.of(study)
        self._system = System.of(solver.circuit, study.prices.lost_load_per_mwh, study.buys_energy)

    def portion(self, slots: int) -> Portion:
        return Portion(6, 6)

    def operate(self, builds: Builds, point: Ints, build: Ints, voltages: bool = False) -> Operated:
        circuit, system, count = self._solver.circuit, self._system, len(point)
        cases = [
            self._case(builds, *pair) for pair in zip(point.tolist(), build.tolist(), strict=True)
        ]
        result = Operated(
            figures=np.zeros((len(Row), count)),
            output=np.zeros((count, builds.slots)),
            voltage=np.zeros((count, len(circuit.nodes.kind)), complex),
            costs=np.zeros((count, 2)),
            prices=np.zeros((count, len(circuit.nodes.kind))),
            settings=np.zeros((count, builds.slots, 3)),
        )
        cap = self._study.prices.nodal_cap_per_mwh or np.inf
        answers = solve_in_worker(system, cases, self._workers)
        for index, (case, answer) in enumerate(zip(cases, answers, strict=True)):
            if answer.status != "optimal":
                continue
            units, upfcs = builds.controlled(build[index])
            result.output[index, units], result.settings[index, upfcs] = (
                answer.output,
                answer.settings,
            )
            result.voltage[index], result.prices[index] = answer.voltage, answer.price_per_mwh
            boost = builds.boost(build[index], answer.voltage, result.settings[index])
            figures = self._solver.measure(answer.voltage, case.circuits, boost)
            imported = answer.generation[system.nodes.parent[system.generator_node] < 0].sum()
            figures[[Row.IMPORT_P, Row.IMPORT_Q]] = imported.real, imported.imag
            figures[Row.UNSERVED] = answer.shed + case.demand.real[~case.live].clip(0).sum()
            result.figures[:, index] = figures
            powers = end_powers(circuit, answer.voltage, case.circuits, boost)
            congestion = congestion_cost(circuit, powers, answer.price_per_mwh.clip(-cap, cap))
            result.costs[index] = answer.generation_cost_per_h, congestion
        return result

    def explain(self, builds: Builds, point: int, build: int) -> Finding:
        """Why a case has no solution."""
        circuit = self._solver.circuit
        answer = solve_case(self._system, self._case(builds, point, build))
        gives = [
            f"the {row['limit']} of {row['element']} by {row['excess']:.3g} {row['unit']}"
            for row in relaxations(circuit, self._system, answer).rows()
        ]
        cure = f"Relax {listing(gives, most=4)}" if gives else "Check the network's data"
        return Finding(circuit.network.name, f"the OPF has no solution: {answer.cause}", cure)

    def _case(self, builds: Builds, point: int, build: int) -> Case:
        points, assets, limits, system = self._points, builds.assets, self._limits, self._system
        base_kva, size = self._solver.circuit.network.base_kva, len(system.nodes.kind)
        case = np.array([point]), np.array([build])
        (live,), (circuits,) = self._solver.layout(points, assets, *case)
        units, upfcs = builds.controlled(build)
        node, link = assets.node[build], assets.link[build]
        working = live[node[upfcs]] & (circuits[link[upfcs]] > 0)
        factor = points.load[point] * (points.node_load[point] if points.node_load.size else 1.0)
        substation_kva = (self._study.grid.substation_kva or np.inf) + builds.added_substation_kva[
            build
        ]
        return Case(
            demand=system.nodes.demand * factor,
            live=live,
            circuits=circuits,
            v_limits=self._voltage_limits(float(builds.size("voltage_band_pu")[build].max())),
            structure=Structure(tuple(builds.line_ends(build, upfcs)), len(units)),
            price_per_mwh=points.price_per_mwh[point],
            bank=sum_by(node[node >= 0], assets.q[build, node >= 0], size),
            susceptance=sum_by(node[node >= 0], assets.susceptance[build, node >= 0], size),
            loading_limit=limits.branch_loading if limits.branch_loading < np.inf else 1.0,
            import_limit=limits.substation_loading * substation_kva / base_kva,
            export_limit=limits.export_kw / base_kva,
            unit_node=node[units],
            unit_capacity=builds.available(points, *case)[0, units],
            unit_q_per_p=assets.q_per_p[build, units],
            unit_cost_per_mwh=builds.cost_per_mwh[build, units],
            series_rating=builds.size("series_pu")[build, upfcs] * working,
            shunt_rating=builds.size("shunt_pu")[build, upfcs] * working,
        )

    def _voltage_limits(self, band: float) -> tuple[Floats, Floats]:
        """A plan's band within the study's limits; else those limits; else the network's own."""
        limits, (low, high) = self._limits, self._system.v_limits
        floor = max(limits.v_min, 1 - band if band else -np.inf)
        ceiling = min(limits.v_max, 1 + band if band else np.inf)
        low = np.where(np.isfinite(floor), floor, low)
        high = np.where(np.isfinite(ceiling), ceiling, high)
        if self._study.buys_energy or self._study.grid.source_voltage_pu:
            sources = self._system.nodes.parent < 0
            low[sources] = high[sources] = np.abs(self._system.start_voltage[sources])
        return low, high
