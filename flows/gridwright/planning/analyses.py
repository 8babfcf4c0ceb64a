"""The further searches and scorings that a study's [analysis] asks for."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from gridwright.loading import Study
from gridwright.planning.planner import Outcome, Planner
from gridwright.planning.runner import Observer, Runner, unobserved
from gridwright.services import Services
from gridwright_core.errors import NoSolutionError
from gridwright_core.network import Network
from gridwright_core.plans import Plan, PlanBatch, pack
from gridwright_core.run_record import Entry, ReductionErrors, Role
from gridwright_core.sites import adjusted, sites_of
from gridwright_core.study.conditions import Reduction
from gridwright_core.study.study import StudySpec
from gridwright_core.topology import trace


@dataclass(frozen=True)
class MemberResult:
    entry: Entry
    evaluations: int


@dataclass(frozen=True, eq=False)
class Member:
    """A whole study of its own. It holds all that it needs, so it can go to another machine."""

    role: Role
    label: str
    study: StudySpec
    network: Network
    journals: Path | None

    @property
    def title(self) -> str:
        return f"{self.role}: {self.label}"

    def plan(self, services: Services, observe: Observer = unobserved) -> MemberResult:
        runner = Runner(services, lambda _, completed, note: observe(self.title, completed, note))
        try:
            planner = Planner(runner, self.study, self.network, self.journals)
        except NoSolutionError as error:
            hopeless = Plan(False, {}, (), f"with nothing built, {error.findings[0].cause}")
            return MemberResult(Entry(self.role, hopeless, self.label), 0)
        entry = Entry(self.role, planner.plan().chosen, self.label)
        return MemberResult(entry, planner.evaluations)


def members(loaded: Study, journals: Path | None) -> list[Member]:
    study, analysis, uncertainty = loaded.spec, loaded.file.analysis, loaded.spec.uncertainty
    studies: list[tuple[Role, str, StudySpec, Network]] = []
    # Every seed meets the same sample, so that the spread is that of the search alone.
    sample = study.seed if uncertainty.seed is None else uncertainty.seed
    held = uncertainty.model_copy(update={"seed": sample})
    for seed in range(study.seed, study.seed + analysis.seeds):
        varied = study.but(seed=seed % 2**32, uncertainty=held)
        studies.append(("seed", str(seed), varied, loaded.network))
    studies += [("sweep", label, own.spec, own.network) for label, own in loaded.sweep]
    if analysis.stochastic_value:
        expected = uncertainty.model_copy(update={"method": "expected"})
        certain = study.but(uncertainty=expected, reduction=Reduction())
        studies.append(("deterministic", "on expected values", certain, loaded.network))
    return [
        Member(*parts, journals and journals / f"member-{number}")
        for number, parts in enumerate(studies)
    ]


def under_uncertainty(runner: Runner, planner: Planner, deterministic: Plan) -> Entry:
    batch = packed(planner, deterministic)
    (plan,) = runner.stage("score the deterministic plan", lambda: planner.score(batch))
    return Entry("deterministic", plan, "under uncertainty")


def packed(planner: Planner, plan: Plan) -> PlanBatch:
    return pack([plan.investments], planner.study, planner.problem.network)


def places(planner: Planner, first: Outcome, count: int) -> Iterator[Entry]:
    """The best plan, then the best without its sites, and so on while any is worth building."""
    study, plan = planner.study, first.chosen
    network = adjusted(planner.problem.network, study.grid)
    topology = trace(network)
    for rank in range(1, count + 1):
        if not (plan.feasible and plan.investments):
            return
        yield Entry("place", plan, str(rank))
        candidates = []
        for candidate in study.candidates:
            won = [item.site for item in plan.investments if item.candidate == candidate.name]
            barred = tuple(dict.fromkeys((*candidate.exclude, *won)))
            narrowed = candidate.model_copy(update={"exclude": barred})
            # Where there is one site only, as at the substation, there is no other to rank.
            candidates.append(narrowed if len(sites_of(narrowed, network, topology)) else candidate)
        if rank == count or tuple(candidates) == study.candidates:
            return
        study = study.but(candidates=tuple(candidates))
        plan = planner.solve(f"search for place {rank + 1}", study).chosen


def reduction_errors(
    services: Services, planner: Planner, plan: Plan, counts: tuple[int, ...]
) -> ReductionErrors:
    problem, names, rows = planner.problem, planner.study.objectives.names, []
    for count in sorted({min(count, len(problem.states.scenarios)) for count in counts}):
        reduction = Reduction(scenarios=count, method=planner.study.reduction.method)
        reduced = services.scenarios.reduce(problem.states, reduction)
        smaller = replace(problem, states=reduced.states)
        scores = services.evaluator.evaluate(smaller, packed(planner, plan), names)
        rows += [
            {"scenarios": count, "distance": reduced.distance, "metric": name, "value": value}
            for name, value in zip(names, scores.of(names)[0].tolist(), strict=True)
        ]
    return ReductionErrors.from_rows(rows)
