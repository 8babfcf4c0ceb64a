"""The detail behind a plan's figures. Each table is stored under the name that it has here."""

from dataclasses import dataclass

from gridwright_core.table import Bools, Floats, Ints, Table, Texts, column


@dataclass(frozen=True, eq=False)
class BusResults(Table):
    """In the heaviest state of each year. Only an OPF gives prices."""

    bus: Texts
    year: Ints
    energised: Bools
    vm_pu: Floats
    va_deg: Floats
    price_per_mwh: Floats = column(0.0)


@dataclass(frozen=True, eq=False)
class BranchResults(Table):
    """In the heaviest state of each year, into the from-end. Unrated branches have loading 0."""

    branch: Texts
    year: Ints
    kw: Floats
    kvar: Floats
    loss_kw: Floats
    loading: Floats


@dataclass(frozen=True, eq=False)
class YearResults(Table):
    """Expected yearly totals, undiscounted but with inflation, and each year's extremes."""

    year: Ints
    investment: Floats
    operating_cost: Floats
    purchase_cost: Floats
    other_cost: Floats
    loss_mwh: Floats
    emissions_t: Floats
    voltage_min_pu: Floats
    voltage_max_pu: Floats
    branch_loading: Floats
    substation_loading: Floats


@dataclass(frozen=True, eq=False)
class Schedules(Table):
    """The expected setting of each generator and UPFC in each block of each year."""

    investment: Ints
    year: Ints
    block: Ints
    load: Floats
    kw: Floats
    series_pu: Floats
    series_deg: Floats
    shunt_pu: Floats


@dataclass(frozen=True, eq=False)
class ScenarioResults(Table):
    scenario: Ints
    probability: Floats
    loss_kw: Floats
    total_cost: Floats
    net_saving: Floats


@dataclass(frozen=True, eq=False)
class FuzzyCuts(Table):
    """The range of an objective over all loads of membership ``alpha`` or more."""

    metric: Texts
    alpha: Floats
    low: Floats
    high: Floats


@dataclass(frozen=True, eq=False)
class LoadPoints(Table):
    """Reliability at each loaded bus, averaged over the horizon."""

    bus: Texts
    customer_class: Texts
    failures_per_year: Floats
    outage_h_per_year: Floats
    eens_mwh: Floats
    outage_cost: Floats


@dataclass(frozen=True, eq=False)
class Projects(Table):
    """Each generator as its owner sees it."""

    investment: Ints
    capital: Floats
    capacity_factor: Floats
    capacity_factor_std: Floats
    rate_of_return: Floats
    rate_of_return_std: Floats
    attractive: Bools


@dataclass(frozen=True, eq=False)
class Inspection:
    """A table that does not apply to the study is empty."""

    bus_results: BusResults
    branch_results: BranchResults
    year_results: YearResults
    schedules: Schedules
    scenario_results: ScenarioResults
    fuzzy_cuts: FuzzyCuts
    load_points: LoadPoints
    projects: Projects
