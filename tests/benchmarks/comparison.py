"""Every algorithm on every example where it applies, and the UPFC search against a full screen."""

import copy
import itertools
from dataclasses import replace
from functools import cache

import moocore
import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.spea2 import SPEA2
from pymoo.core.problem import Problem as PymooProblem
from pymoo.problems.static import StaticProblem

from gridwright.loading import read_study
from gridwright.planning.planner import Planner
from gridwright.planning.runner import Runner
from gridwright_core.api.evaluator import Problem
from gridwright_core.study.goals import SCALAR_ALGORITHMS, Search
from gridwright_optimizer.space import Space
from tests.benchmarks.measuring import Figure
from tests.support.studies import SERVICES, optimize, problem_for

_SEEDS = range(1, 6)
_BUDGETS = {
    "dg-capacitor": 20_000,
    "dg-capacitor-33": 20_000,
    "upfc": 400,
    "der-stochastic": 3000,
    "dg-dynamic": 8000,
    "dg-probabilistic": 4000,
}
_FOR_FRONTS = "mopso", "nsga2", "binary_pso", "real_pso"
_PEERS = {"pymoo NSGA-II": NSGA2, "pymoo SPEA2": SPEA2}


def _space(problem):
    return Space(problem.study.candidates, SERVICES.evaluator.survey(problem, 0, 0).maps)


@cache
def _screened():
    """Every plan of the UPFC example. Keeping its problem keeps the outcomes for later searches."""
    problem = problem_for(read_study("upfc"))
    space = _space(problem)
    genomes = np.array(list(itertools.product(*map(range, space.levels[0]))))[:, None]
    plans = space.decode(np.unique(space.canonical(genomes), axis=0))
    return problem, SERVICES.evaluator.evaluate(problem, plans).of(problem.study.objectives.names)


def screen():
    problem, values = _screened()
    best_revenue = values[:, 0].max()
    fitness = ((values[:, 0] / best_revenue).clip(0) + values[:, 1]).max()
    gaps = []
    for seed in _SEEDS:
        planner = Planner(Runner(SERVICES), problem.study.but(seed=seed), problem.network, None)
        revenue, voltage = map(planner.plan().chosen.metrics.get, problem.study.objectives.names)
        anchor = planner.study.decision.memberships["revenue"].best
        gaps.append((1 - anchor / best_revenue, 1 - (revenue / best_revenue + voltage) / fitness))
    detail = f"{len(values):,} plans screened, at {_space(problem).levels[0, 0]} line ends"
    for name, gap in zip(("revenue", "fitness"), np.max(gaps, axis=0), strict=True):
        yield Figure(
            f"upfc: % short of the screen's best {name}, worst of 5 seeds",
            100 * gap,
            at_most=1,
            detail=detail,
        )


def _by_pymoo(make, problem, budget, seed):
    """On our encoding and evaluator, and by our rules: only distinct plans count against the
    budget, and a search ends once it has asked for four times as many.
    """
    space, objectives, seen = _space(problem), problem.study.objectives, set()
    shape = PymooProblem(
        n_var=space.dimension, n_obj=len(objectives.names), n_ieq_constr=1, xl=0.0, xu=1.0
    )
    size = min(100, budget // 10)
    # A copy, because pymoo's SPEA2 keeps its state in a default argument.
    algorithm = copy.deepcopy(make(pop_size=size)).setup(
        shape, termination=("n_eval", 4 * budget), seed=seed
    )
    while len(seen) < budget and algorithm.has_next():
        asked = algorithm.ask()
        genomes = space.canonical(space.from_unit(asked.get("X")))
        seen.update(genome.tobytes() for genome in genomes)
        scores = SERVICES.evaluator.evaluate(problem, space.decode(genomes), objectives.names)
        costs = np.where(
            scores.solved[:, None], scores.of(objectives.names) * objectives.signs, 1e30
        )
        algorithm.evaluator.eval(
            StaticProblem(shape, F=costs, G=scores.violation.clip(max=1e30)[:, None]), asked
        )
        with np.errstate(all="ignore"):
            algorithm.tell(asked)
    return algorithm.pop.get("F")[algorithm.pop.get("G")[:, 0] <= 0] * objectives.signs


def _by_ours(algorithm, problem, budget, seed):
    goal = "fitness" if problem.study.search.seeks_fitness else "front"
    study = problem.study.but(
        seed=seed, search=Search(algorithm=algorithm, evaluations=budget, goal=goal)
    )
    found = optimize(replace(problem, study=study)).found
    return found.objectives[found.violation == 0]


def _marks(study, results):
    """The best decision score; or hypervolume, on a scale that all the fronts together set."""
    if study.search.seeks_fitness:
        return [
            SERVICES.decision.rank(v, study.objectives, study.decision).score.max() if len(v) else 0
            for v in results
        ]
    costs = [values * study.objectives.signs for values in results]
    everything = moocore.filter_dominated(np.concatenate(costs))
    low, span = everything.min(axis=0), np.ptp(everything, axis=0)
    return [
        moocore.hypervolume((c - low) / span, ref=[1.1] * len(low)) if len(c) else 0 for c in costs
    ]


def algorithms():
    for name, budget in _BUDGETS.items():
        study = read_study(name)
        if name == "upfc":
            _screened()
        # The example's own stages supply its screened buses, reduced states and memberships.
        brief = study.file.search.model_copy(update={"algorithm": "auto", "evaluations": budget})
        if one := study.file.search.seeks_fitness:
            brief = brief.model_copy(update={"goal": "fitness"})
        planner = Planner(Runner(SERVICES), study.spec.but(search=brief), study.network, None)
        planner.plan()
        problem = Problem(study.network, planner.study, planner.reduced.states)
        rivals = ["auto", *(SCALAR_ALGORITHMS if one else _FOR_FRONTS)]
        results = [_by_ours(rival, problem, budget, seed) for rival in rivals for seed in _SEEDS]
        results += [
            _by_pymoo(make, problem, budget, seed) for make in _PEERS.values() for seed in _SEEDS
        ]
        marks = np.reshape(_marks(problem.study, results), (-1, len(_SEEDS)))
        means, errors = marks.mean(axis=1), marks.std(axis=1, ddof=1) / len(_SEEDS) ** 0.5
        mark = "score" if one else "hypervolume"
        yield f"{name}, {budget:,} evaluations, mean {mark} ± standard error:"
        for rival, mean, error in zip([*rivals, *_PEERS], means, errors, strict=True):
            yield f"         {rival:14} {mean:.4f} ± {error:.4f}"
        best = 1 + means[1:].argmax()
        noise = float(2 * np.hypot(errors[0], errors[best]) + 1e-9)
        yield Figure(
            f"{name}: auto's lead over the next best", means[0] - means[best], -round(noise, 5)
        )
