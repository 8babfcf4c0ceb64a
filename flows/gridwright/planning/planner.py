"""From one study to its front and its chosen plan."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import moocore
import numpy as np

from gridwright.planning.runner import Runner
from gridwright.planning.scoring import as_plans, choose, figures
from gridwright.planning.searching import Searched, search
from gridwright_core.api.evaluator import Problem, Scores, Sensitivities
from gridwright_core.api.inspection import Inspection
from gridwright_core.api.optimizer import Found
from gridwright_core.api.scenarios import Outlook, Reduced
from gridwright_core.limits import each_limit
from gridwright_core.network import Network
from gridwright_core.plans import Plan, PlanBatch
from gridwright_core.run_record import Choice, Entry, Role
from gridwright_core.study.candidates import Candidate, Capacitor, Generator
from gridwright_core.study.goals import Bound, Decision, Membership, Objectives
from gridwright_core.study.study import StudySpec
from gridwright_core.table import Ints

_NOTHING = PlanBatch(1)
_LEAST_BUDGET = 1000
_NEAREST = 5


@dataclass(frozen=True, eq=False)
class Outcome:
    """``entries`` are the front, or else the plans nearest to feasible, the nearest first.

    A ``choice`` counts its plan from the first of them.
    """

    entries: tuple[Entry, ...]
    choice: Choice | None

    @property
    def chosen(self) -> Plan:
        return self.entries[self.choice.plan_id if self.choice else 0].plan


class Planner:
    """Making one runs the stages that come before any search."""

    def __init__(
        self, runner: Runner, study: StudySpec, network: Network, journals: Path | None
    ) -> None:
        self._runner, self._journals, services = runner, journals, runner.services
        self._evaluator = services.evaluator
        outlook = Outlook.of(study, network)
        states = runner.stage("generate states", lambda: services.scenarios.generate(outlook))
        self.problem = Problem(network, study, states)
        self.base_detail, self.base = runner.stage("score the base case", self._base_case)
        self.reduced = Reduced(states, np.arange(len(states.scenarios)), 0.0)
        if study.reduction.scenarios or study.reduction.merges:
            self.reduced = runner.stage(
                "reduce states", lambda: services.scenarios.reduce(states, study.reduction)
            )
        self._coarse = replace(self.problem, states=self.reduced.states)
        self.searches: list[Searched] = []
        self.sensitivities = Sensitivities.of()
        self.study, self._start = study, PlanBatch(0)
        # The evaluator remembers outcomes for as long as a problem that they belong to is kept.
        self._searched: list[Problem] = []

    @property
    def evaluations(self) -> int:
        return sum(search.evaluations for search in self.searches)

    def _base_case(self) -> tuple[Inspection, Plan]:
        return self._evaluator.inspect(self.problem, _NOTHING), self.score(_NOTHING)[0]

    def score(self, batch: PlanBatch) -> list[Plan]:
        """On the unreduced states."""
        return as_plans(self.problem, batch, self._evaluator.evaluate(self.problem, batch))

    def plan(self) -> Outcome:
        """Afterwards ``study`` has its screened buses and its first passes' values filled in."""
        if screening := self.study.screening:
            self.sensitivities = self._runner.stage(
                "screen buses", lambda: self._evaluator.screen(self._coarse)
            )
            ranked = list(self.sensitivities.bus)
            candidates = tuple(_screened(c, ranked, screening.keep) for c in self.study.candidates)
            self.study = self.study.but(candidates=candidates)
        for name, ends in self.study.decision.memberships.items():
            if ends.first_pass:
                self._anchor(name, ends)
        return self.solve("search", self.study)

    def _anchor(self, name: str, ends: Membership) -> None:
        study = self.study
        sign = study.objectives.signs[study.objectives.names.index(name)]
        alone = Objectives(minimize=(name,)) if sign > 0 else Objectives(maximize=(name,))
        found = self._search(
            f"first pass on {name}", study.but(objectives=alone, decision=Decision())
        )
        best = float(np.nan_to_num(found.objectives[0, 0], posinf=0.0, neginf=0.0))
        if ends.worst is not None and sign * best >= sign * ends.worst:
            # No plan betters the worst value, so the scale is a step there.
            best = ends.worst - sign * 1e-9 * max(abs(ends.worst), 1.0)
        memberships = study.decision.memberships | {name: Membership(worst=ends.worst, best=best)}
        self.study = study.but(
            decision=study.decision.model_copy(update={"memberships": memberships})
        )
        self._start = PlanBatch.concat([self._start, found.plans.take([0])])

    def _search(
        self, name: str, study: StudySpec, start: PlanBatch | None = None, reduced: bool = True
    ) -> Found:
        self._searched.append(replace(self._coarse if reduced else self.problem, study=study))
        start = start or self._start
        self.searches.append(search(self._runner, name, self._searched[-1], start, self._journals))
        return self.searches[-1].found

    def _gather(self, name: str, study: StudySpec) -> tuple[PlanBatch, Scores, Scores]:
        """Plans, with their scores on all states and on the reduced ones.

        Reduced states can hide an extreme. If the plans then break a limit, the search runs again
        with that limit drawn in by the difference, and failing that, briefly on all states.
        """
        batches = [self._search(name, study).plans]
        scores = [self._rescore(name, batches[-1])]
        if not len(failed := _misled(study, *scores[-1])):
            return batches[0], *scores[0]
        tighter = study.but(limits=self._tightened(study, *scores[-1], failed))
        batches.append(self._search(again := f"{name}, tighter limits", tighter, batches[0]).plans)
        scores.append(self._rescore(again, batches[-1]))
        if len(_misled(study, *scores[-1])) or scores[-1][0].violation.all():
            budget = study.search.evaluations
            brief = {"evaluations": max(budget // 10, min(budget, _LEAST_BUDGET))}
            exact = study.but(search=study.search.model_copy(update=brief))
            again, start = f"{name}, on all states", PlanBatch.concat(batches)
            batches.append(self._search(again, exact, start, reduced=False).plans)
            scores.append(self._rescore(again, batches[-1]))
        on_all, on_reduced = zip(*scores, strict=True)
        return PlanBatch.concat(batches), Scores.concat(on_all), Scores.concat(on_reduced)

    def solve(self, name: str, study: StudySpec) -> Outcome:
        """Search, judge what is found on all states, and choose."""
        batch, exact, coarse = self._gather(name, study)
        rows = _best_rows(exact, study)
        role: Role = "nearest" if exact.violation[rows[0]] else "front"
        plans = as_plans(self.problem, batch.take(rows), exact.take(rows))
        entries = tuple(
            Entry(role, plan, searched={} if coarse is exact else figures(coarse, row))
            for row, plan in zip(rows.tolist(), plans, strict=True)
        )
        if role == "nearest":
            return Outcome(entries, None)
        front, decision = dict(enumerate(plans)), self._runner.services.decision
        choice = self._runner.stage(
            f"decide after {name}",
            lambda: choose(decision, front, study.objectives, study.decision),
        )
        return Outcome(entries, choice)

    def _rescore(self, name: str, batch: PlanBatch) -> tuple[Scores, Scores]:
        def both() -> tuple[Scores, Scores]:
            exact = self._evaluator.evaluate(self.problem, batch)
            if self._coarse.states is self.problem.states:
                return exact, exact
            return exact, self._evaluator.evaluate(self._coarse, batch)

        return self._runner.stage(f"rescore after {name}", both)

    def _tightened(
        self, study: StudySpec, exact: Scores, coarse: Scores, failed: Ints
    ) -> dict[str, Bound]:
        limits = dict(study.limits)
        for limit in each_limit(self.problem.study.limits):
            real, seen = (scores.of([limit.metric])[failed, 0] for scores in (exact, coarse))
            if (broken := np.isfinite(real) & (limit.excess(real) > 0)).any():
                errors = (real - seen)[broken]
                bound = limit.bound - 1.1 * float(errors[np.abs(errors).argmax()])
                own = limits[limit.metric]
                low, high = (own.min, bound) if limit.is_ceiling else (bound, own.max)
                if low is None or high is None or low <= high:
                    limits[limit.metric] = Bound(min=low, max=high)
        return limits


def _misled(study: StudySpec, exact: Scores, coarse: Scores) -> Ints:
    """The plans that only seemed feasible, if they are most of them or the one that was sought."""
    failed = (coarse.violation == 0) & (exact.violation > 0)
    seeks_one = study.search.seeks_fitness or len(study.objectives.names) == 1
    return np.flatnonzero(failed & (failed.mean() > 0.5 or (seeks_one and failed[0])))


def _screened(candidate: Candidate, ranked: Sequence[str], keep: int) -> Candidate:
    if not isinstance(candidate, Generator | Capacitor) or candidate.buses:
        return candidate
    buses = tuple(bus for bus in ranked if bus not in candidate.exclude)[:keep]
    return candidate.model_copy(update={"buses": buses, "exclude": ()})


def _best_rows(scores: Scores, study: StudySpec) -> Ints:
    """The feasible non-dominated plans in order of the first objective, or else the nearest."""
    feasible = np.flatnonzero(scores.violation == 0)
    if not len(feasible):
        return np.argsort(scores.violation, kind="stable")[:_NEAREST]
    costs = scores.of(study.objectives.names)[feasible] * study.objectives.signs
    if costs.shape[1] == 1:
        return feasible[[costs.argmin()]]
    # A difference within the solvers' tolerance is no trade-off.
    grain = np.maximum(1e-5 * np.ptp(costs, axis=0), 1e-6 * np.abs(costs).max(axis=0)).clip(1e-300)
    kept = np.flatnonzero(moocore.is_nondominated(np.rint(costs / grain)))[
        : study.search.front_size
    ]
    return feasible[kept[np.lexsort(costs[kept].T[::-1])]]
