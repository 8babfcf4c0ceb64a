"""Ask/tell algorithms, by the names that a study gives them."""

from gridwright_optimizer.algorithms.auto import auto
from gridwright_optimizer.algorithms.base import Algorithm
from gridwright_optimizer.algorithms.foraging import bfa, pso_bfa
from gridwright_optimizer.algorithms.mopso import mopso
from gridwright_optimizer.algorithms.nsga2 import nsga2
from gridwright_optimizer.algorithms.pso import pso, pso_tvac
from gridwright_optimizer.algorithms.ranked_pso import binary_pso, real_pso

ALGORITHMS: dict[str, Algorithm] = {
    algorithm.__name__: algorithm
    for algorithm in (auto, mopso, nsga2, binary_pso, real_pso, pso, pso_tvac, bfa, pso_bfa)
}
