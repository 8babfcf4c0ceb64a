"""How each metric of the core table is computed.

A formula gives its figure by plan and group, or by plan alone if it is a worst case or a risk.
"""

from collections.abc import Callable

import numpy as np

from gridwright_core.table import Floats, distinct_rows
from gridwright_evaluator.figures.ledger import Ledger
from gridwright_evaluator.figures.projects import TOTAL_LOSS, appraise
from gridwright_evaluator.figures.statistics import centroid, deviation, upper_tail_mean
from gridwright_evaluator.flow.measure import Row, loading_membership
from gridwright_evaluator.model import Extra

Formula = Callable[[Ledger], Floats]


def _ratio(top: Floats, bottom: Floats, otherwise: float = 0.0) -> Floats:
    top, bottom = np.broadcast_arrays(top, bottom)
    return np.asarray(np.divide(top, bottom, out=np.full(top.shape, otherwise), where=bottom > 0))


def _spread(metric: str) -> Formula:
    def formula(ledger: Ledger) -> Floats:
        probability = ledger.model.timeline.states.scenarios.probability
        return deviation(FORMULAS[metric](ledger.by_scenario), probability)

    return formula


def _tail(metric: str, sign: float) -> Formula:
    def formula(ledger: Ledger) -> Floats:
        model, values = ledger.model, sign * FORMULAS[metric](ledger.by_scenario)
        probability = model.timeline.states.scenarios.probability
        return sign * upper_tail_mean(values, probability, model.study.risk.confidence) + 0.0

    return formula


def _saved(cost: Callable[[Ledger], Floats]) -> Formula:
    return lambda ledger: ledger.with_interest(ledger.present(cost(ledger.base) - cost(ledger)))


def _voltage_membership(ledger: Ledger) -> Floats:
    return ledger.model.solver.soft.voltage_membership(ledger.at(Row.V_MIN), ledger.at(Row.V_MAX))


def _technical_dissatisfaction(ledger: Ledger) -> Floats:
    soft = ledger.model.study.satisfaction
    substation = loading_membership(ledger.substation_loading, soft.safe_substation_loading)
    means = ledger.at(Row.V_SATISFACTION), ledger.at(Row.LOADING_SATISFACTION), substation
    yearly = (
        np.min([ledger.yearly(values) for values in means], axis=0) / ledger.grouping.year_hours
    )
    branches = loading_membership(ledger.at(Row.LOADING), soft.safe_branch_loading)
    worst = np.minimum(np.minimum(_voltage_membership(ledger), branches), substation).min(axis=1)
    average = (1 - yearly).mean(axis=2).clip(0)
    return np.asarray(
        (1 - soft.severity_weight) * average + soft.severity_weight * (1 - worst[:, None])
    )


def _rated(ledger: Ledger, size: str, kind: str) -> Floats:
    rows = ledger.outcomes.plans.investments
    return np.asarray(
        getattr(rows, size) * getattr(ledger.model.catalogue, f"is_{kind}")[rows.candidate]
    )


def _over_reactive_demand(ledger: Ledger, kvar: Floats) -> Floats:
    return kvar / max(
        ledger.model.network.buses.load_kvar.sum() * ledger.model.study.demand.scale, 1e-3
    )


def _bus_reactive_share(ledger: Ledger) -> Floats:
    plans = ledger.outcomes.plans
    rows, most = plans.investments, np.zeros(plans.count)
    first, site = distinct_rows(np.c_[rows.plan, rows.bus])
    np.maximum.at(most, rows.plan[first], np.bincount(site, rows.kvar))
    return _over_reactive_demand(ledger, most)


def _capacity_factor(ledger: Ledger) -> Floats:
    in_service_mw = ledger.by_build_year(_rated(ledger, "kw", "generator")).cumsum(axis=2) / 1e3
    possible = (in_service_mw * ledger.grouping.year_hours).sum(axis=2)
    return _ratio(ledger.mwh(Extra.GENERATION).sum(axis=2), possible)


def _energy_share(ledger: Ledger) -> Floats:
    return _ratio(ledger.mean(ledger.at(Extra.GENERATION)), ledger.mean(ledger.model.demand[None]))


def _revenue(ledger: Ledger) -> Floats:
    savings = FORMULAS["generation_saving"](ledger) + FORMULAS["shedding_saving"](ledger)
    if ledger.model.study.prices.count_congestion:
        savings = savings + FORMULAS["congestion_saving"](ledger)
    return savings - ledger.with_interest(ledger.imposed_cost)


def _over_projects(column: str, pick: np.ufunc, start: float, with_none: float) -> Formula:
    def formula(ledger: Ledger) -> Floats:
        projects, plans = appraise(ledger), ledger.outcomes.plans
        values = np.full(plans.count, start)
        pick.at(values, plans.investments.plan[projects.investment], getattr(projects, column))
        return np.where(np.isfinite(values), values, with_none)

    return formula


def _private_investment(ledger: Ledger) -> Floats:
    projects, capital = appraise(ledger), np.zeros(len(ledger.capital))
    capital[projects.investment] = projects.capital * projects.attractive
    return ledger.by_plan(capital)


FORMULAS: dict[str, Formula] = {
    "loss_kw": lambda a: a.mean(a.kw(Row.LOSS)),
    "loss_kw_std": _spread("loss_kw"),
    "peak_loss_kw": lambda a: a.at_peak(a.kw(Row.LOSS)).mean(axis=2),
    "loss_mwh": lambda a: a.mwh(Row.LOSS).sum(axis=2),
    "purchase_mwh": lambda a: a.mwh(Row.IMPORT_P).sum(axis=2),
    "unserved_mwh": lambda a: a.unserved_mwh.sum(axis=2),
    "unserved_mwh_std": _spread("unserved_mwh"),
    "export_kw": lambda a: (0.0 - a.kw(Row.IMPORT_P).min(axis=1)).clip(0),
    "voltage_stability": lambda a: a.mean(a.at(Row.STABILITY)),
    "current_balance": lambda a: a.mean(a.at(Row.BALANCE)),
    "voltage_min_pu": lambda a: a.at(Row.V_MIN).min(axis=1),
    "voltage_max_pu": lambda a: a.at(Row.V_MAX).max(axis=1),
    "voltage_deviation_pu": lambda a: a.mean(np.maximum(1 - a.at(Row.V_MIN), a.at(Row.V_MAX) - 1)),
    "voltage_satisfaction": lambda a: a.mean(_voltage_membership(a)),
    "peak_voltage_satisfaction": lambda a: a.at_peak(_voltage_membership(a)).mean(axis=2),
    "branch_loading": lambda a: a.at(Row.LOADING).max(axis=1),
    "substation_loading": lambda a: a.substation_loading.max(axis=1),
    "technical_dissatisfaction": _technical_dissatisfaction,
    "generator_kw": lambda a: a.by_plan(_rated(a, "kw", "generator")),
    "capacitor_kvar": lambda a: a.by_plan(_rated(a, "kvar", "capacitor")),
    "reactive_share": lambda a: _over_reactive_demand(
        a, a.by_plan(a.outcomes.plans.investments.kvar)
    ),
    "bus_reactive_share": _bus_reactive_share,
    "generation_mwh": lambda a: a.mwh(Extra.GENERATION).sum(axis=2),
    "energy_share": _energy_share,
    "capacity_factor": _capacity_factor,
    "capacity_factor_std": _spread("capacity_factor"),
    "emissions_t": lambda a: a.emissions_t.sum(axis=2),
    "investment_cost": lambda a: a.investment_cost[:, 0],
    "yearly_investment": lambda a: a.by_build_year(a.capital).max(axis=(1, 2)),
    "operating_cost": lambda a: a.present(a.operating),
    "imposed_cost": lambda a: a.imposed_cost,
    "purchase_cost": lambda a: a.present(a.purchases),
    "generation_cost": lambda a: a.present(a.generation),
    "peak_loss_cost": lambda a: a.present(a.peak_loss),
    "unserved_cost": lambda a: a.present(a.lost_load),
    "congestion_cost": lambda a: a.present(a.congestion),
    "total_cost": lambda a: a.total_cost,
    "total_cost_std": _spread("total_cost"),
    "total_cost_cvar": _tail("total_cost", 1.0),
    "net_saving": lambda a: a.net_saving,
    "net_saving_std": _spread("net_saving"),
    "net_saving_cvar": _tail("net_saving", -1.0),
    "benefit_cost_ratio": lambda a: _ratio(a.benefit, a.imposed_cost),
    "cost_benefit_ratio": lambda a: _ratio(a.present(a.operating), a.benefit, 1.0).clip(max=1),
    "generation_saving": _saved(lambda a: a.generation + a.purchases),
    "shedding_saving": _saved(lambda a: a.lost_load),
    "congestion_saving": _saved(lambda a: a.congestion),
    "revenue": _revenue,
    "eens_mwh": lambda a: a.mean(a.at(Extra.EENS)),
    "eens_mwh_std": _spread("eens_mwh"),
    "saifi": lambda a: np.full(a.outcomes.plans.count, getattr(a.model.reliability, "saifi", 0.0)),
    "saidi_h": lambda a: a.mean(a.at(Extra.SAIDI)),
    "outage_cost": lambda a: a.mean(a.at(Extra.OUTAGE_COST)),
    "project_return": _over_projects("rate_of_return", np.minimum, np.inf, TOTAL_LOSS),
    "project_risk": _over_projects("rate_of_return_std", np.maximum, 0.0, 0.0),
    "private_investment": _private_investment,
}


def compute(metric: str, ledger: Ledger) -> Floats:
    """One number for each plan: the expectation, or under a fuzzy load the centroid."""
    states = ledger.model.timeline.states
    values = FORMULAS[metric](ledger.by_scenario if states.fuzzy else ledger)
    if values.ndim == 1:
        return values
    return centroid(values, states.scenarios.membership) if states.fuzzy else values[:, 0]
