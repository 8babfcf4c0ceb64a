"""How good the default search's answers are, at 20,000 evaluations."""

import moocore
import numpy as np

from tests.benchmarks.measuring import Figure
from tests.benchmarks.peers import Siting, pymoo_study
from tests.support.cases import CASES
from tests.support.networks import bundled, feeder, read
from tests.support.studies import GENERATOR, SITING, metrics, optimize, problem_of

# Feeder, generators, least power factor, and the best loss known in kW.
_BEST_KNOWN = [
    ("baran-wu-33", 1, 1.0, 103.966),
    ("baran-wu-33", 2, 1.0, 85.910),
    ("baran-wu-33", 3, 1.0, 71.457),
    ("case33mg.m", 3, 1.0, 72.787),
    ("case33mg.m", 3, 0.7, 11.741),
    ("case69.m", 3, 1.0, 69.426),
    ("case69.m", 3, 0.7, 4.268),
    ("portugal-94", 3, 1.0, 72.932),
]


def _losses(network, count, factor=1.0):
    candidates = [GENERATOR | {"count": count, "max_kw": 4000, "power_factor": [factor, 1.0]}]
    found = (
        optimize(problem_of(network, candidates=candidates, seed=seed)).found
        for seed in range(1, 21)
    )
    return np.array([own.objectives[0, 0] for own in found])


def placements():
    for name, count, factor, best in _BEST_KNOWN:
        if name.endswith(".m") and not CASES.is_dir():
            yield f"skipped: {name} is not here"
            continue
        losses = _losses(
            read(CASES / "matpower" / name).network if name.endswith(".m") else bundled(name),
            count,
            factor,
        )
        what = (
            f"{name}, {count} generators, power factor from {factor:g}: seeds of 20 within 0.05 %"
        )
        yield Figure(
            what,
            (losses <= best * 1.0005).sum(),
            19,
            detail=f"worst {losses.max():.3f} kW, best known {best}",
        )


def agreement():
    for size in (100, 125, 150):
        losses = _losses(feeder(size, seed=size), 7)
        spread = 100 * (losses.max() / losses.min() - 1)
        yield Figure(
            f"{size} buses, 7 generators: % between the best and worst of 20 seeds",
            spread,
            at_most=0.1,
        )


def front():
    network = bundled("portugal-94")
    base = [metrics(problem_of(network))[name] for name in SITING["objectives"]["minimize"]]

    def volumes(fronts):
        return [moocore.hypervolume(values / base, ref=[1, 1, 1]) for values in fronts]

    ours = volumes(
        optimize(problem_of(network, **SITING, seed=seed)).found.objectives for seed in range(1, 11)
    )
    theirs = volumes(pymoo_study(Siting(network), seed) for seed in range(1, 6))
    detail = f"{min(ours):.4f} to {max(ours):.4f}; pymoo's NSGA-II {np.median(theirs):.4f}"
    yield Figure("94 buses, median hypervolume of ten seeds", np.median(ours), 0.210, detail=detail)
