"""Each generator as its private owner sees it: capacity factor, rate of return and risk."""

from functools import lru_cache

import numpy as np

from gridwright_core.api.inspection import Projects
from gridwright_core.study.system import Investors
from gridwright_core.table import Floats, Ints
from gridwright_evaluator.figures.ledger import Ledger
from gridwright_evaluator.figures.statistics import deviation, expectation
from gridwright_evaluator.flow.lanes import kernel
from gridwright_evaluator.model import Extra

TOTAL_LOSS = -1.0
_HIGHEST_RETURN = 100.0


@lru_cache(maxsize=1)
def appraise(ledger: Ledger) -> Projects:
    """Capital is paid at the start of the build year, and cash comes at the end of each year."""
    model, rows, scenarios = ledger.model, ledger.outcomes.plans.investments, ledger.by_scenario
    terms = model.study.investors or Investors()
    outputs = [
        ledger.at(Extra.SLOTS + slot) * model.network.base_mva
        for slot in range(ledger.outcomes.staging.builds.slots)
    ]
    own = np.flatnonzero(model.catalogue.is_generator[rows.candidate] & (rows.kw > 0))
    mwh, sales = (
        scenarios.of_investments(np.array([weights.apply(output) for output in outputs]))[own]
        for weights in (scenarios.grouping.hours, scenarios.grouping.priced_hours)
    )
    cost = model.catalogue.cost_per_mwh[rows.candidate[own]] * (terms.revenue == "net")
    cash = (sales + mwh * (terms.incentive_per_mwh - cost[:, None, None])) * ledger.inflation
    rate = np.empty(cash.shape[:2])
    _rates_of_return(rate, np.ascontiguousarray(cash), ledger.capital[own], rows.year[own] - 1)

    hours = (scenarios.grouping.year_hours * (ledger.years >= rows.year[own, None, None])).sum(
        axis=2
    )
    factor = mwh.sum(axis=2) * 1e3 / (rows.kw[own, None] * hours)
    probability = model.timeline.states.scenarios.probability
    mean, risk = expectation(rate, probability), deviation(rate, probability)
    return Projects.of(
        investment=own,
        capital=ledger.capital[own],
        capacity_factor=expectation(factor, probability),
        capacity_factor_std=deviation(factor, probability),
        rate_of_return=mean,
        rate_of_return_std=risk,
        attractive=(mean >= (-np.inf if terms.min_return is None else terms.min_return))
        & (risk <= (np.inf if terms.max_risk is None else terms.max_risk)),
    )


@kernel
def _rates_of_return(rate: Floats, cash: Floats, capital: Floats, first: Ints) -> None:
    """Bisect on the rate. A project that earns nothing has no root, and counts as a total loss."""
    for project in range(len(cash)):
        for scenario in range(cash.shape[1]):
            low, high = TOTAL_LOSS, _HIGHEST_RETURN
            for _ in range(48):
                middle = (low + high) / 2
                discount, worth = 1 / (1 + middle), 0.0
                for year in range(cash.shape[2] - 1, first[project] - 1, -1):
                    worth = (worth + cash[project, scenario, year]) * discount
                low, high = (middle, high) if worth > capital[project] else (low, middle)
            rate[project, scenario] = low
