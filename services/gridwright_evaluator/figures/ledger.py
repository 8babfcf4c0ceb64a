"""The accounts of a batch of plans, from which every metric is read."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gridwright_core.table import Floats, sum_by
from gridwright_evaluator.flow.measure import Row
from gridwright_evaluator.model import Extra, Model, Outcomes
from gridwright_evaluator.timeline import Grouping


@dataclass(frozen=True, eq=False)
class Ledger:
    """Yearly figures are by plan, group and year; totals by plan and group.

    A group is one scenario, or all of them in expectation. Money is in today's prices until
    ``present`` inflates and discounts it.
    """

    model: Model
    outcomes: Outcomes
    grouping: Grouping

    @cached_property
    def base(self) -> "Ledger":
        return Ledger(self.model, self.model.base, self.grouping)

    @cached_property
    def by_scenario(self) -> "Ledger":
        return Ledger(self.model, self.outcomes, self.model.timeline.by_scenario)

    def at(self, row: int) -> Floats:
        return self.outcomes.at(row)

    def kw(self, row: int) -> Floats:
        return self.at(row) * self.model.network.base_kva

    def yearly(self, values: Floats) -> Floats:
        """Σ hours × values, which are by plan and moment."""
        return self.grouping.hours.apply(values)

    def mwh(self, row: int) -> Floats:
        return self.yearly(self.at(row)) * self.model.network.base_mva

    def mean(self, values: Floats) -> Floats:
        """Over the hours of the horizon."""
        return np.asarray(self.yearly(values).sum(axis=2) / self.grouping.year_hours.sum(axis=2))

    def at_peak(self, values: Floats) -> Floats:
        return self.grouping.peak.apply(values)

    def by_plan(self, values: Floats) -> Floats:
        """Add up a figure of each investment."""
        plans = self.outcomes.plans
        return sum_by(plans.investments.plan, values, plans.count)

    def by_build_year(self, values: Floats) -> Floats:
        """Add up a figure of each investment in the year that it is made."""
        plans, years = self.outcomes.plans, self.model.timeline.years
        cell = plans.investments.plan * years + plans.investments.year - 1
        return sum_by(cell, values, plans.count * years).reshape(-1, 1, years)

    @cached_property
    def years(self) -> Floats:
        return np.arange(1.0, self.model.timeline.years + 1)

    @cached_property
    def inflation(self) -> Floats:
        return (1 + self.model.study.horizon.inflation_rate) ** self.years

    def present(self, yearly: Floats) -> Floats:
        worth = self.inflation / (1 + self.model.study.horizon.discount_rate) ** self.years
        return np.asarray((yearly * worth).sum(axis=2))

    def with_interest(self, present: Floats) -> Floats:
        """At the end of the horizon."""
        horizon = self.model.study.horizon
        return present * (1 + horizon.discount_rate) ** horizon.years

    @cached_property
    def capital(self) -> Floats:
        """By investment."""
        return self.model.catalogue.capital(self.outcomes.plans.investments)

    @cached_property
    def investment_cost(self) -> Floats:
        horizon = self.model.study.horizon
        waited = self.years - (horizon.investment_timing == "start")
        return np.asarray(
            (self.by_build_year(self.capital) / (1 + horizon.discount_rate) ** waited).sum(axis=2)
        )

    @cached_property
    def operating(self) -> Floats:
        rows = self.outcomes.plans.investments
        upkeep = rows.kvar * self.model.catalogue.cost_per_kvar_year[rows.candidate]
        return np.asarray(self.mwh(Extra.RUNNING_COST) + self.by_build_year(upkeep).cumsum(axis=2))

    @cached_property
    def purchases(self) -> Floats:
        return self.grouping.priced_hours.apply(self.at(Row.IMPORT_P)) * self.model.network.base_mva

    @cached_property
    def generation(self) -> Floats:
        return self.yearly(self.at(Extra.GENERATION_COST))

    @cached_property
    def congestion(self) -> Floats:
        return self.yearly(self.at(Extra.CONGESTION_COST))

    @cached_property
    def peak_loss(self) -> Floats:
        return self.at_peak(self.kw(Row.LOSS)) * self.model.study.prices.peak_loss_per_kw_year

    @cached_property
    def unserved_mwh(self) -> Floats:
        timeline = self.model.timeline
        stranded_mw = (
            timeline.points.load[timeline.moment_point] * self.model.circuit.stranded_kw / 1e3
        )
        return self.mwh(Row.UNSERVED) + self.yearly(stranded_mw[None])

    @cached_property
    def lost_load(self) -> Floats:
        return self.unserved_mwh * self.model.study.prices.lost_load_per_mwh

    @cached_property
    def emissions_t(self) -> Floats:
        bought = self.mwh(Row.IMPORT_P) * (self.model.study.grid.co2_kg_per_mwh or 0.0)
        return (bought + self.mwh(Extra.EMISSIONS)) / 1e3

    @cached_property
    def imposed_cost(self) -> Floats:
        return self.investment_cost + self.present(self.operating)

    @cached_property
    def system_cost(self) -> Floats:
        """All that is paid other than for the new assets."""
        return self.present(self.purchases + self.generation + self.peak_loss + self.lost_load)

    @cached_property
    def total_cost(self) -> Floats:
        return self.imposed_cost + self.system_cost

    @cached_property
    def benefit(self) -> Floats:
        return self.base.system_cost - self.system_cost

    @cached_property
    def net_saving(self) -> Floats:
        return self.benefit - self.imposed_cost

    @cached_property
    def substation_loading(self) -> Floats:
        """By plan and moment; zero if it has no rating."""
        staging = self.outcomes.staging
        added = staging.builds.added_substation_kva[
            staging.build[:, self.model.timeline.moment_year]
        ]
        rating = (self.model.study.grid.substation_kva or np.inf) + added
        return np.asarray(np.hypot(self.kw(Row.IMPORT_P), self.kw(Row.IMPORT_Q)) / rating)

    def of_investments(self, by_slot: Floats) -> Floats:
        """From slot × plan × group × year to investment × group × year; zero before it is built."""
        slot, plan = self.outcomes.staging.slot, self.outcomes.plans.investments.plan
        picked = by_slot[slot, plan[:, None], :, np.arange(slot.shape[1])]
        return np.asarray((picked * (slot >= 0)[:, :, None]).transpose(0, 2, 1))
