"""Laws of the random multipliers on load, price, wind and sun."""

from dataclasses import dataclass

import numpy as np

from gridwright_core.study.conditions import Factor, Solar, Wind
from gridwright_core.table import Floats
from gridwright_scenarios.clustering import cluster, means


@dataclass(frozen=True, eq=False)
class Law:
    """A few states. If they stand for a normal law round 1, ``sd`` is its deviation."""

    values: Floats
    probability: Floats
    sd: float | None = None

    @property
    def mean(self) -> float:
        return 1.0 if self.sd else float(self.values @ self.probability)

    def shape(self) -> tuple[float, float, float]:
        """The standard deviation, skewness and kurtosis."""
        if self.sd:
            return self.sd, 0.0, 3.0
        m2, m3, m4 = (float((self.values - self.mean) ** n @ self.probability) for n in (2, 3, 4))
        return (m2**0.5, m3 / m2**1.5, m4 / m2**2) if m2 > 1e-24 else (0.0, 0.0, 3.0)

    def sample(self, rng: np.random.Generator, size: tuple[int, ...]) -> Floats:
        if self.sd:
            return rng.normal(1.0, self.sd, size).clip(0)
        return rng.choice(self.values, size, p=self.probability)


def normal(sd: float, states: int = 7) -> Law:
    """Equal bands, the outer two taking the tails. Seven bands are each one deviation wide."""
    from scipy.special import ndtr

    width = min((7 / states) ** 0.5, 8 / states)
    centres = (np.arange(states) - (states - 1) / 2) * width
    probability = np.diff(ndtr(centres[:-1] + width / 2), prepend=0, append=1)
    return Law((1 + sd * centres).clip(0), probability, sd)


def of_factor(factor: Factor) -> Law:
    if factor.sd:
        return normal(factor.sd, factor.states)
    history = np.divide(factor.samples, np.mean(factor.samples))[:, None]
    ones = np.ones(len(history))
    group = cluster(history, ones, factor.states)
    values = means(history, ones, group)[:, 0]
    order = np.argsort(values)
    return Law(values[order], np.bincount(group)[order] / len(history))


def of_wind(wind: Wind) -> Law:
    """No output, equal bands of the rising part of the power curve, and full output."""
    edges = np.linspace(0, 1, wind.states - 1)
    speeds = np.r_[wind.cut_in_m_s + edges * (wind.rated_m_s - wind.cut_in_m_s), wind.cut_out_m_s]
    running = -np.diff(np.exp(-((speeds / wind.scale_m_s) ** 2)))
    return Law(np.r_[0, (edges[:-1] + edges[1:]) / 2, 1], np.r_[1 - running.sum(), running])


def of_solar(solar: Solar) -> Law:
    """Each band stands at its own mean, so that the law's mean is kept."""
    from scipy.special import betainc

    size = solar.mean * (1 - solar.mean) / solar.sd**2 - 1
    a, b = solar.mean * size, (1 - solar.mean) * size
    edges = np.linspace(0, 1, solar.states + 1)
    probability = np.diff(betainc(a, b, edges))
    likely = probability > 1e-12
    values = solar.mean * np.diff(betainc(a + 1, b, edges))[likely] / probability[likely]
    return Law(values.clip(0, 1), probability[likely] / probability[likely].sum())
