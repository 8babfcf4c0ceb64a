"""Evidence from the network itself: voltages, years, dispatch, prices and reliability."""

from collections.abc import Iterator

import numpy as np

from gridwright.report.blocks import Block, Grid, Section, shortened
from gridwright.report.charts import Chart
from gridwright.report.diagram import letter
from gridwright.wording import number, quantity, where
from gridwright_core.api.inspection import BusResults, Inspection, Schedules
from gridwright_core.limits import each_limit
from gridwright_core.run_record import RunRecord
from gridwright_core.topology import trace

BEFORE, AFTER = ("before", "Nothing built"), ("after", "This plan")
_CONGESTED = 0.995
_MOST_ROWS = 40
_MOST_NAMED = 200


def sections(record: RunRecord) -> Iterator[Section]:
    if record.chosen_id not in record.inspections:
        return
    before, after = record.inspections[0], record.inspections[record.chosen_id]
    last = record.study.horizon.years
    if last > 1:
        yield Section("Year by year", _YEARS, list(_years(record, before, after)))
    if blocks := list(_operation(record, after.schedules)):
        yield Section("How it runs", "The expected setting in each block of load.", blocks)
    if "revenue" in record.chosen.metrics:
        yield Section(
            "Savings, congestion and prices", _SAVINGS, list(_market(record, before, after))
        )
    if len(after.load_points):
        yield Section("Reliability", _RELIABILITY, list(_reliability(before, after)))
    if len(after.projects):
        yield Section("The investors' view", _PROJECTS, [_projects(record, after)])


_YEARS = "Money is as it is paid, with inflation and no discounting. Extremes are over all states."
_SAVINGS = (
    "Generation and shedding are real costs. Congestion cost is a transfer between market parties, "
    "and grows very large when shedding sets the price, so the three are shown apart."
)
_RELIABILITY = "From the failure of each branch, with protection, switching and generator islands."
_PROJECTS = (
    "Each generator's internal rate of return, as a mean and a deviation over the scenarios."
)


def heaviest(record: RunRecord) -> str:
    if len(record.states) == 1:
        return "the one state studied"
    last = record.study.horizon.years
    return f"the heaviest state{f' of year {last}' * (last > 1)}"


def voltage_profile(record: RunRecord) -> Iterator[Block]:
    if record.chosen_id in record.inspections:
        chart = _by_bus(record, "Voltage at each bus", "pu", "vm_pu")
        for limit in each_limit(record.study.limits):
            if limit.metric in ("voltage_min_pu", "voltage_max_pu"):
                chart.level(limit.bound, "Limit")
        yield chart.figure()


def _by_bus(record: RunRecord, title: str, unit: str, column: str) -> Chart:
    topology = trace(record.network)
    order = topology.order if topology.radial else np.sort(topology.order)

    def last_year(plan_id: int) -> BusResults:
        table = record.inspections[plan_id].bus_results
        return table.take(table.year == record.study.horizon.years).take(order)

    x_label = "Bus" + ", along each feeder in turn" * topology.radial
    chart = Chart(title, x_label, unit, names=list(last_year(0).bus), wide=True)
    if ranked := len(order) > _MOST_NAMED:
        chart = Chart(title, "Buses, counted from the lowest", unit, whole_x=True, wide=True)
    for plan_id, style in ((0, BEFORE), (record.chosen_id, AFTER)):
        values = getattr(last_year(plan_id), column)
        chart.line(np.arange(len(values)) + ranked, np.sort(values) if ranked else values, *style)
    return chart


def _years(record: RunRecord, before: Inspection, after: Inspection) -> Iterator[Block]:
    was, now, items = before.year_results, after.year_results, record.chosen.investments
    if len({item.year for item in items}) > 1:
        cells = [
            [f"{letter(i)} {item.candidate}, {where(item)}"]
            + ["●" if year == item.year else "━" * (year > item.year) for year in now.year.tolist()]
            for i, item in enumerate(items)
        ]
        yield Grid("Timeline", ["Year", *map(str, now.year)], cells, note="● built; ━ in service")
    if now.investment.any() or now.purchase_cost.any():
        spent = now.investment + now.operating_cost
        saved = was.purchase_cost + was.other_cost - now.purchase_cost - now.other_cost
        chart = Chart("Cash flow against building nothing", "Year", "$", whole_x=True)
        chart.bars(now.year, saved, "c2", "Costs saved")
        chart.bars(now.year, -now.operating_cost, "c3", "Operation", bottom=saved.clip(max=0))
        chart.bars(
            now.year,
            -now.investment,
            "c1",
            "Investment",
            bottom=saved.clip(max=0) - now.operating_cost,
        )
        yield chart.line(now.year, np.cumsum(saved - spent), "ink", "Cumulative").figure()
    charts = {
        "emissions_t": ("Emissions", "t CO₂"),
        "loss_mwh": ("Energy lost", "MWh"),
        "voltage_min_pu": ("Lowest voltage", "pu"),
        "branch_loading": ("Highest branch loading", "× rating"),
        "substation_loading": ("Substation loading", "× rating"),
    }
    for name, (title, unit) in charts.items():
        old, new = getattr(was, name), getattr(now, name)
        if (
            name in record.chosen.metrics
            and max(np.ptp(old), np.ptp(new)) > 1e-4 * np.abs(old).max()
        ):
            chart = Chart(title, "Year", unit, whole_x=True)
            yield chart.line(was.year, old, *BEFORE).line(now.year, new, *AFTER).figure()


def _operation(record: RunRecord, schedules: Schedules) -> Iterator[Block]:
    items = record.chosen.investments
    is_upfc = np.array([items[index].kind == "upfc" for index in schedules.investment], bool)
    if is_upfc.any():
        header = (
            "UPFC",
            "Year",
            "Load, × the network's",
            "Series voltage, pu",
            "Its angle",
            "Shunt current, pu",
        )
        rows = [
            (
                *(letter(row["investment"]), row["year"], f"{row['load']:.3f}"),
                *(
                    f"{row['series_pu']:.4f}",
                    f"{row['series_deg']:.0f}°",
                    f"{row['shunt_pu']:z.3f}",
                ),
            )
            for row in schedules.take(is_upfc).rows()
        ]
        yield Grid("UPFC settings", header, rows)
    units = schedules.take(~is_upfc)
    if len(units) and record.study.operation.mode != "fixed":
        cells = sorted(set(zip(units.year.tolist(), units.block.tolist(), strict=True)))
        cells = cells if len(cells) <= 100 else [cell for cell in cells if cell[0] == cells[-1][0]]
        load = dict(zip(zip(units.year, units.block, strict=True), units.load, strict=True))
        blocks = units.block.max() > 0
        names = [f"{year}" + f": {load[year, block]:.2f}" * int(blocks) for year, block in cells]
        x_label = "Year" + ", and load as a multiple of the network's" * int(blocks)
        chart, stack = (
            Chart("Output of the generators", x_label, "kW", names, wide=True),
            np.zeros(len(cells)),
        )
        for index in np.unique(units.investment).tolist():
            own = units.take(units.investment == index)
            kw = dict(zip(zip(own.year, own.block, strict=True), own.kw, strict=True))
            heights, label = (
                [kw.get(cell, 0.0) for cell in cells],
                f"{letter(index)}, {where(items[index])}",
            )
            chart.bars(
                np.arange(len(cells)), heights, f"c{index % 8}", shortened(label, 30), bottom=stack
            )
            stack = stack + heights
        yield chart.figure()


def _market(record: RunRecord, before: Inspection, after: Inspection) -> Iterator[Block]:
    metrics, last = record.chosen.metrics, record.study.horizon.years
    counted = record.study.prices.count_congestion
    interest = (1 + record.study.horizon.discount_rate) ** last
    rows = [
        ("Generation cost saved", metrics["generation_saving"]),
        ("Shedding cost saved", metrics["shedding_saving"]),
        ("Congestion cost saved" + " (not counted)" * (not counted), metrics["congestion_saving"]),
        ("Cost of the plan, with interest", -metrics.get("imposed_cost", 0.0) * interest),
        ("Revenue", metrics["revenue"]),
    ]
    values = [(label, quantity(value, "$")) for label, value in rows]
    yield Grid(f"Valued at the end of year {last}", ("Item", "Amount"), values, wide=False)
    was, now = (t.branch_results.take(t.branch_results.year == last) for t in (before, after))
    lines = [
        (was.branch[row], f"{was.loading[row]:.0%}", f"{now.loading[row]:.0%}")
        for row in np.flatnonzero(np.maximum(was.loading, now.loading) >= _CONGESTED)[:_MOST_ROWS]
    ]
    note = f"At their rating in {heaviest(record)}." if lines else "No line is at its rating."
    yield Grid("Congested lines", ("Line", BEFORE[1], AFTER[1]), lines, note=note, wide=False)
    yield _by_bus(record, "Nodal prices", "$/MWh", "price_per_mwh").figure(
        f"In {heaviest(record)}."
    )


def _reliability(before: Inspection, after: Inspection) -> Iterator[Block]:
    worst = np.argsort(-before.load_points.outage_cost, kind="stable")[:_MOST_ROWS]
    was, now = before.load_points.take(worst), after.load_points.take(worst)
    chart = Chart(
        "Outage cost at each load point", "Bus, costliest first", "$/year", list(was.bus), wide=True
    )
    chart.bars(np.arange(len(was)) - 0.2, was.outage_cost, *BEFORE, width=0.4)
    yield chart.bars(np.arange(len(now)) + 0.2, now.outage_cost, *AFTER, width=0.4).figure()
    header = (
        "Bus",
        "Class",
        "Failures a year",
        "Hours out, before",
        "after",
        "MWh not supplied, before",
        "after",
    )
    rows = [
        (
            *(a["bus"], a["customer_class"], f"{a['failures_per_year']:.2f}"),
            *(f"{row['outage_h_per_year']:.2f}" for row in (a, b)),
            *(f"{row['eens_mwh']:.3f}" for row in (a, b)),
        )
        for a, b in zip(was.rows(), now.rows(), strict=True)
    ]
    note = f"The {_MOST_ROWS} costliest of {len(before.load_points)}." * (
        len(before.load_points) > _MOST_ROWS
    )
    yield Grid("A year at each load point", header, rows, labels=2, note=note)


def _projects(record: RunRecord, after: Inspection) -> Grid:
    items = record.chosen.investments
    rows = [
        (
            f"{letter(row['investment'])}, {where(items[row['investment']])}",
            f"{number(items[row['investment']].kw)} kW",
            quantity(row["capital"], "$"),
            f"{row['capacity_factor']:.0%} ± {row['capacity_factor_std']:.0%}",
            f"{row['rate_of_return']:.1%}",
            f"{row['rate_of_return_std']:.1%}",
            "yes" if row["attractive"] else "no",
        )
        for row in after.projects.rows()
    ]
    header = (
        "Project",
        "Size",
        "Capital",
        "Capacity factor",
        "Return",
        "Risk",
        "Attracts an investor",
    )
    return Grid("", header, rows)
