"""The evaluator, in process."""

import threading
from collections.abc import Sequence
from weakref import WeakKeyDictionary, WeakValueDictionary

import numpy as np

from gridwright_core.api.evaluator import (
    OptimalFlow,
    PowerFlow,
    Problem,
    Scores,
    Sensitivities,
    Survey,
)
from gridwright_core.api.inspection import Inspection
from gridwright_core.errors import InputError, NoSolutionError, raise_errors, suggest
from gridwright_core.limits import violation
from gridwright_core.metrics import METRICS
from gridwright_core.network import Network
from gridwright_core.network_check import check_network
from gridwright_core.plans import PlanBatch
from gridwright_core.sites import sites_of
from gridwright_core.study.system import Satisfaction
from gridwright_evaluator.figures.custom import CustomMetric, compute_custom
from gridwright_evaluator.figures.formulas import compute
from gridwright_evaluator.figures.inspection import inspect
from gridwright_evaluator.figures.ledger import Ledger
from gridwright_evaluator.flow.cases import Assets, Cases, Points
from gridwright_evaluator.flow.circuit import Circuit
from gridwright_evaluator.flow.measure import Row, SoftLimits
from gridwright_evaluator.flow.results import (
    branch_results,
    bus_results,
    end_powers,
    explain_collapse,
)
from gridwright_evaluator.flow.solver import Solver
from gridwright_evaluator.guidance import loss_model
from gridwright_evaluator.guidance.neighbours import map_sites
from gridwright_evaluator.guidance.screening import probe, rank_buses
from gridwright_evaluator.memory import Memory, physics
from gridwright_evaluator.model import Model
from gridwright_evaluator.threads import Threads

# Plans × moments (or scenario-years, or slot-years) held at once, which bounds memory.
_CELLS = 400_000
_MAX_SUGGESTIONS = 1000


class EvaluatorEngine:
    """Implements ``Evaluator``. A problem stays prepared for as long as its caller keeps it."""

    def __init__(self, threads: int | None = None, metrics: Sequence[CustomMetric] = ()) -> None:
        self._threads = Threads(threads)
        self._custom = {metric.name: metric for metric in metrics}
        self._models: WeakKeyDictionary[Problem, Model] = WeakKeyDictionary()
        self._memories: WeakValueDictionary[str, Memory] = WeakValueDictionary()
        self._lock = threading.Lock()

    def prepare(self, problem: Problem) -> Model:
        with self._lock:
            if problem not in self._models:
                memory = self._memories.setdefault(physics(problem), Memory())
                self._models[problem] = Model(problem, self._threads, memory, self._custom)
            return self._models[problem]

    def evaluate(self, problem: Problem, plans: PlanBatch, metrics: Sequence[str] = ()) -> Scores:
        model = self.prepare(problem)
        model.catalogue.check(plans)
        known = (*model.metrics, *self._custom)
        for name in set(metrics).difference(known):
            raise InputError.at("metrics", f"this study cannot give '{name}'", suggest(name, known))
        names = tuple(dict.fromkeys((*(metrics or known), *model.study.limits)))
        timeline = model.timeline
        breadth = max(len(timeline.states.scenarios), model.catalogue.slots) * timeline.years
        most = max(1, _CELLS // max(len(timeline.moment_year), breadth))
        return Scores.concat([self._score(model, part, names) for part in plans.split(most)])

    def _score(self, model: Model, plans: PlanBatch, names: tuple[str, ...]) -> Scores:
        if not plans.count:
            return Scores(names, np.empty((0, len(names))), np.empty(0), np.empty(0, bool), (), 0)
        outcomes = model.solve(plans)
        ledger = Ledger(model, outcomes, model.timeline.expected)
        columns = {
            name: compute(name, ledger)
            if name in METRICS
            else compute_custom(self._custom[name], ledger, model.metrics)
            for name in names
        }
        values, excess = (
            np.array(list(columns.values())).T,
            violation(model.study.limits, columns, plans.count),
        )
        solved, causes = np.asarray(outcomes.at(Row.SOLVED).all(axis=1)), [""] * plans.count
        for plan in np.flatnonzero(~solved).tolist():
            values[plan] = excess[plan] = np.inf
            causes[plan] = f"the network has no solution {model.failure(outcomes, plan)[1]}"
        return Scores(names, values, excess, solved, tuple(causes), outcomes.flows)

    def inspect(self, problem: Problem, plan: PlanBatch) -> Inspection:
        if plan.count != 1:
            raise InputError.at("plan", f"there are {plan.count} plans", "Inspect one at a time")
        model = self.prepare(problem)
        model.catalogue.check(plan)
        outcomes = model.solve(plan, keep_slots=True)
        if not outcomes.at(Row.SOLVED).all():
            raise NoSolutionError(model.explain(outcomes, 0))
        return inspect(Ledger(model, outcomes, model.timeline.expected))

    def survey(self, problem: Problem, suggestions: int, seed: int) -> Survey:
        model = self.prepare(problem)
        sites = [sites_of(c, model.network, model.circuit.topology) for c in model.study.candidates]
        suggested = loss_model.suggest(
            model, sites, min(max(suggestions, 0), _MAX_SUGGESTIONS), seed
        )
        return Survey(tuple(map_sites(own, model.circuit) for own in sites), suggested)

    def screen(self, problem: Problem) -> Sensitivities:
        trial, plans = probe(problem)
        _ = self.prepare(trial).base
        values = self.evaluate(trial, plans, trial.study.objectives.names).values
        return rank_buses(problem, plans, values)

    def power_flow(self, network: Network, reactive_limits: bool = False) -> PowerFlow:
        raise_errors(check_network(network))
        circuit = Circuit(network)
        solver = Solver(circuit, SoftLimits.of(Satisfaction()), reactive_limits)
        flows = solver.solve(Points.at(np.ones(1)), Assets.none(), Cases.bare(1), voltages=True)
        figures, load_kw = flows.figures[:, 0], float(network.buses.load_kw.sum())
        if not figures[Row.SOLVED]:
            return PowerFlow(False, solver.method, load_kw, cause=str(explain_collapse(solver)))
        circuits = np.ones(len(circuit.links.start))
        powers = end_powers(circuit, flows.voltage[0], circuits, np.empty((0, 2), complex))
        return PowerFlow(
            True,
            solver.method,
            load_kw,
            float(figures[Row.LOSS] * network.base_kva),
            float(figures[Row.IMPORT_P] * network.base_kva),
            circuit.stranded_kw,
            bus_results(circuit, flows.voltage[0], np.empty(0), year=0),
            branch_results(circuit, powers, circuits, year=0),
        )

    def opf(self, network: Network, lost_load_per_mwh: float | None = None) -> OptimalFlow:
        from gridwright_evaluator.opf.results import optimal_flow

        raise_errors(check_network(network))
        if lost_load_per_mwh is not None and not 0 < lost_load_per_mwh < 1e15:
            cause = f"{lost_load_per_mwh:g} is no price"
            raise InputError.at("lost_load_per_mwh", cause, "Give a positive one, such as 10000")
        return optimal_flow(Circuit(network), lost_load_per_mwh)
