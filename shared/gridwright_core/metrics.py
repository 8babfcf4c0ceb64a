"""The one table of metrics. It feeds validation, the evaluator, the report and the docs."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import Enum
from typing import Literal

from gridwright_core.errors import suggest


class Needs(Enum):
    """What a study must have before a metric means anything, worded as the cure."""

    GENERATORS = "Add a generator candidate"
    RATINGS = "Give branch ratings, in the network or under [grid]"
    SUBSTATION = "Set grid.substation_kva"
    COSTS = "Give the candidates their costs"
    PRICES = 'Set prices.energy_per_mwh, or use operation.mode = "opf"'
    OPF = 'Set operation.mode = "opf"'
    EMISSIONS = "Set grid.co2_kg_per_mwh"
    SCENARIOS = "Add a probabilistic [uncertainty] model"
    DISTRIBUTION = 'Use uncertainty.method = "monte_carlo" or "enumerate", which have tails'
    RELIABILITY = "Add a [reliability] section"
    INVESTORS = "Add an [investors] section"


@dataclass(frozen=True)
class Metric:
    """A named figure of a plan. ``better`` is the direction that a planner would prefer."""

    name: str
    label: str
    unit: str
    better: Literal["lower", "higher"]
    meaning: str
    needs: tuple[Needs, ...] = ()


_N = Needs
_MONEY = "$"

# fmt: off
_TABLE = (
    Metric("loss_kw", "Loss", "kW", "lower",
           "Active loss in the branches, averaged over the hours"),
    Metric("loss_kw_std", "Spread of loss", "kW", "lower",
           "Standard deviation of `loss_kw` across scenarios", (_N.SCENARIOS,)),
    Metric("peak_loss_kw", "Loss at peak", "kW", "lower",
           "Loss in each year's peak state, averaged over the years"),
    Metric("loss_mwh", "Energy lost", "MWh", "lower", "Energy lost over the horizon"),
    Metric("purchase_mwh", "Energy bought", "MWh", "lower",
           "Net energy drawn at the sources over the horizon"),
    Metric("unserved_mwh", "Energy unserved", "MWh", "lower",
           "Load that is shed or cut off over the horizon"),
    Metric("unserved_mwh_std", "Spread of energy unserved", "MWh", "lower",
           "Its standard deviation across scenarios", (_N.SCENARIOS,)),
    Metric("export_kw", "Largest export", "kW", "lower",
           "The largest flow back into the sources, in any state"),
    Metric("voltage_stability", "Voltage stability index", "", "lower",
           "1 / min SI, with SI = V⁴ − 4(PX − QR)² − 4(PR + QX)V² for a branch's sending voltage "
           "and received power; averaged over the hours"),
    Metric("current_balance", "Current balance index", "", "lower",
           "The mean over branches of abs(Ī − I) / max(Ī, I), Ī being the mean current; averaged "
           "over the hours"),
    Metric("voltage_min_pu", "Lowest voltage", "pu", "higher", "At any bus in any state"),
    Metric("voltage_max_pu", "Highest voltage", "pu", "lower", "At any bus in any state"),
    Metric("voltage_deviation_pu", "Voltage deviation", "pu", "lower",
           "The largest distance of a bus from 1 pu, averaged over the hours"),
    Metric("voltage_satisfaction", "Voltage satisfaction", "", "higher",
           "The worst bus's voltage membership, averaged over the hours"),
    Metric("peak_voltage_satisfaction", "Voltage satisfaction at peak", "", "higher",
           "The worst bus's voltage membership in each year's peak state, averaged over the years"),
    Metric("branch_loading", "Highest branch loading", "× rating", "lower",
           "Apparent power over rating, at either end of any branch in any state", (_N.RATINGS,)),
    Metric("substation_loading", "Substation loading", "× rating", "lower",
           "Apparent power at the sources over their rating, in any state", (_N.SUBSTATION,)),
    Metric("technical_dissatisfaction", "Technical dissatisfaction", "", "lower",
           "A weighted sum of the mean yearly dissatisfaction with voltages, branch loading or "
           "the substation, whichever is worst, and the worst dissatisfaction anywhere"),
    Metric("generator_kw", "Generation built", "kW", "lower",
           "The total rating of the new generators"),
    Metric("capacitor_kvar", "Capacitors built", "kvar", "lower",
           "The total rating of the new capacitor banks"),
    Metric("reactive_share", "Reactive supply", "× demand", "lower",
           "The rated kvar of all new generators and banks over the network's reactive demand"),
    Metric("bus_reactive_share", "Reactive supply at one bus", "× demand", "lower",
           "The same, for the bus with the most"),
    Metric("generation_mwh", "Energy generated", "MWh", "higher",
           "The new generators' output over the horizon", (_N.GENERATORS,)),
    Metric("energy_share", "Share of demand generated", "share", "higher",
           "`generation_mwh` over the energy demanded", (_N.GENERATORS,)),
    Metric("capacity_factor", "Capacity factor", "share", "higher",
           "`generation_mwh` over what the units in service would give at rating",
           (_N.GENERATORS,)),
    Metric("capacity_factor_std", "Spread of capacity factor", "share", "lower",
           "Its standard deviation across scenarios", (_N.GENERATORS, _N.SCENARIOS)),
    Metric("emissions_t", "Emissions", "t CO₂", "lower",
           "From the net energy bought and the new generators, over the horizon", (_N.EMISSIONS,)),
    Metric("investment_cost", "Investment", _MONEY, "lower",
           "Capital, discounted from the year of each investment", (_N.COSTS,)),
    Metric("yearly_investment", "Largest yearly investment", _MONEY, "lower",
           "Undiscounted; a limit on it is a yearly budget", (_N.COSTS,)),
    Metric("operating_cost", "Operating cost", _MONEY, "lower",
           "Fuel and upkeep of the new assets", (_N.COSTS,)),
    Metric("imposed_cost", "Imposed cost", _MONEY, "lower",
           "`investment_cost` + `operating_cost`", (_N.COSTS,)),
    Metric("purchase_cost", "Energy purchases", _MONEY, "lower",
           "Net energy at the sources, at each state's price", (_N.PRICES,)),
    Metric("generation_cost", "Generation cost", _MONEY, "lower",
           "The cost curves of the existing generators", (_N.OPF,)),
    Metric("peak_loss_cost", "Cost of peak loss", _MONEY, "lower",
           "Each year's loss at peak, at `prices.peak_loss_per_kw_year`", (_N.PRICES,)),
    Metric("unserved_cost", "Cost of lost load", _MONEY, "lower",
           "Unserved energy at `prices.lost_load_per_mwh`", (_N.PRICES,)),
    Metric("congestion_cost", "Congestion cost", _MONEY, "lower",
           "Σ flow × (receiving price − sending price). A transfer, so not part of `total_cost`",
           (_N.OPF,)),
    Metric("total_cost", "Total cost", _MONEY, "lower",
           "Investment, operation, purchases, generation, peak loss and lost load", (_N.PRICES,)),
    Metric("total_cost_std", "Spread of total cost", _MONEY, "lower",
           "Its standard deviation across scenarios", (_N.PRICES, _N.SCENARIOS)),
    Metric("total_cost_cvar", "CVaR of total cost", _MONEY, "lower",
           "Its mean over the worst 1 − `risk.confidence` of scenarios",
           (_N.PRICES, _N.DISTRIBUTION)),
    Metric("net_saving", "Net saving", _MONEY, "higher",
           "`total_cost` with nothing built, less the plan's", (_N.PRICES,)),
    Metric("net_saving_std", "Spread of net saving", _MONEY, "lower",
           "Its standard deviation across scenarios", (_N.PRICES, _N.SCENARIOS)),
    Metric("net_saving_cvar", "CVaR of net saving", _MONEY, "higher",
           "Its mean over the worst 1 − `risk.confidence` of scenarios",
           (_N.PRICES, _N.DISTRIBUTION)),
    Metric("benefit_cost_ratio", "Benefit-cost ratio", "", "higher",
           "The benefit (purchases, generation, peak loss and lost load saved) over "
           "`imposed_cost`; 0 when that is 0", (_N.PRICES, _N.COSTS)),
    Metric("cost_benefit_ratio", "Operating cost over benefit", "", "lower",
           "Leaves investment out; capped at 1, which is also its value with no benefit",
           (_N.PRICES, _N.COSTS)),
    Metric("generation_saving", "Generation cost saved", _MONEY, "higher",
           "With purchases; valued at the end of the horizon", (_N.OPF,)),
    Metric("shedding_saving", "Shedding cost saved", _MONEY, "higher",
           "Valued at the end of the horizon", (_N.OPF,)),
    Metric("congestion_saving", "Congestion cost saved", _MONEY, "higher",
           "Valued at the end of the horizon", (_N.OPF,)),
    Metric("revenue", "Revenue", _MONEY, "higher",
           "The three savings (two if `prices.count_congestion` is off) less `imposed_cost`, "
           "with interest to the end of the horizon", (_N.OPF,)),
    Metric("eens_mwh", "Expected energy not supplied", "MWh/year", "lower",
           "From branch failures", (_N.RELIABILITY,)),
    Metric("eens_mwh_std", "Spread of EENS", "MWh/year", "lower",
           "Its standard deviation across scenarios", (_N.RELIABILITY, _N.SCENARIOS)),
    Metric("saifi", "SAIFI", "/year", "lower", "Interruptions per customer", (_N.RELIABILITY,)),
    Metric("saidi_h", "SAIDI", "h/year", "lower",
           "Hours of interruption per customer", (_N.RELIABILITY,)),
    Metric("outage_cost", "Customer outage cost", f"{_MONEY}/year", "lower",
           "EENS priced by customer class; not part of `total_cost`", (_N.RELIABILITY,)),
    Metric("project_return", "Lowest rate of return", "share/year", "higher",
           "The mean internal rate of return of the worst generator project; −1 with no project",
           (_N.INVESTORS,)),
    Metric("project_risk", "Highest risk of a project", "share/year", "lower",
           "The largest standard deviation of a project's rate of return", (_N.INVESTORS,)),
    Metric("private_investment", "Private investment", _MONEY, "higher",
           "The capital of the projects that meet `investors.min_return` and `investors.max_risk`",
           (_N.INVESTORS,)),
)
# fmt: on

METRICS = {metric.name: metric for metric in _TABLE}


def suggest_metric(word: str, others: Iterable[str] = ()) -> str:
    """A cure for an unknown name: the metrics that speak of it, or else the nearest spelling."""
    meant = [m.name for m in _TABLE if word.lower() in f"{m.name} {m.label} {m.meaning}".lower()]
    return suggest(word, meant or [*METRICS, *others])
