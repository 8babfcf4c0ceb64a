"""Commands that solve one network once."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from gridwright.cli import options as o
from gridwright.cli.output import print_json, print_table, say, tell, warn
from gridwright_core.errors import NoSolutionError

if TYPE_CHECKING:
    from gridwright_core.api.evaluator import OptimalFlow, PowerFlow

_SHOWN = 10


def powerflow(
    context: typer.Context,
    network: o.Network,
    reactive_limits: Annotated[
        bool, typer.Option("--reactive-limits", help="Hold generators within their kvar limits.")
    ] = False,
    loads: o.Loads = None,
    base_kv: o.BaseKv = None,
    base_mva: o.BaseMva = None,
    source: o.Source = None,
    impedance_unit: o.ImpedanceUnit = None,
    power_unit: o.PowerUnit = None,
    encoding: o.Encoding = None,
    as_json: o.Json = False,
) -> None:
    """Solve a network at its own load."""
    from gridwright.loading import open_network
    from gridwright_evaluator.engine import EvaluatorEngine

    reading = open_network(o.network_source(network, context))
    warnings = warn(reading.warnings)
    flow = EvaluatorEngine().power_flow(reading.network, reactive_limits)
    if as_json:
        names = "loss_kw", "import_kw", "unserved_kw"
        head = {"converged": flow.converged, "method": flow.method, "load_kw": flow.load_kw}
        figures = {name: getattr(flow, name) if flow.converged else None for name in names}
        print_json(head | figures | _detail(flow, warnings))
    elif flow.converged:
        say(f"Load {flow.load_kw:,.1f} kW, loss {flow.loss_kw:,.3f} kW, solved by {flow.method}.\n")
        _print_extremes(flow)
    if not flow.converged:
        tell(f"error: {flow.cause}", "red")
        raise typer.Exit(NoSolutionError.exit_status)


def opf(
    network: o.Network,
    lost_load: Annotated[
        float | None, typer.Option(metavar="PRICE", help="Lets load be shed, at this much a MWh.")
    ] = None,
    as_json: o.Json = False,
) -> None:
    """Dispatch a network at least cost, or say which limits forbid it."""
    from gridwright.loading import open_network
    from gridwright_core.study.study import NetworkSource
    from gridwright_evaluator.engine import EvaluatorEngine

    reading = open_network(NetworkSource(file=network))
    warnings = warn(reading.warnings)
    flow = EvaluatorEngine().opf(reading.network, lost_load)
    optimal, relaxations = flow.status == "optimal", list(flow.relaxations.rows())
    if as_json:
        names = "cost_per_h", "shed_mw", "loss_kw", "congestion_cost_per_h"
        figures = {name: getattr(flow, name) if optimal else None for name in names}
        tables = {"generators": list(flow.generators.rows()), "relaxations": relaxations}
        print_json(
            {"status": flow.status} | figures | tables | _detail(flow, warnings, priced=True)
        )
    elif optimal:
        prices = flow.buses.price_per_mwh[flow.buses.energised]
        say(
            f"Cost {flow.cost_per_h:,.2f} $/h, loss {flow.loss_kw:,.1f} kW, "
            f"shed {flow.shed_mw:,.3f} MW."
        )
        say(f"Nodal prices run from {prices.min():,.2f} to {prices.max():,.2f} $/MWh.\n")
        _print_extremes(flow)
    elif relaxations:
        print_table(
            ("Element", "Limit", "Bound", "Must give by"),
            (
                (
                    r["element"],
                    r["limit"],
                    *(f"{r[k]:,.4g} {r['unit']}" for k in ("bound", "excess")),
                )
                for r in relaxations
            ),
        )
    if not optimal:
        shedding = ", or allow shedding with --lost-load" * (lost_load is None)
        cure = f"Relax the limits listed{shedding}" if relaxations else "Check the network's data"
        tell(f"error: {reading.network.name}: {flow.cause}. {cure}.", "red")
        raise typer.Exit(NoSolutionError.exit_status)


def _detail(
    flow: "PowerFlow | OptimalFlow", warnings: list[dict[str, str]], priced: bool = False
) -> dict[str, Any]:
    buses = [
        {"id": row["bus"], **{key: row[key] for key in ("vm_pu", "va_deg", "energised")}}
        | ({"lmp": row["price_per_mwh"]} if priced else {})
        for row in flow.buses.rows()
    ]
    branches = [
        {"id": row["branch"], **{key: row[key] for key in ("kw", "kvar", "loss_kw", "loading")}}
        for row in flow.branches.rows()
    ]
    return {"cause": flow.cause, "warnings": warnings, "buses": buses, "branches": branches}


def _print_extremes(flow: "PowerFlow | OptimalFlow") -> None:
    buses = sorted(flow.buses.take(flow.buses.energised).rows(), key=lambda row: row["vm_pu"])
    rows = ((row["bus"], f"{row['vm_pu']:.5f}", f"{row['va_deg']:.3f}") for row in buses[:_SHOWN])
    print_table(("Lowest voltages", "pu", "Degrees"), rows)
    rated = flow.branches.take(flow.branches.loading > 0)
    if branches := sorted(rated.rows(), key=lambda row: -row["loading"])[:_SHOWN]:
        rows = ((row["branch"], f"{row['kw']:,.1f}", f"{row['loading']:.1%}") for row in branches)
        print_table(("Most loaded branches", "kW", "Of rating"), rows)
    say("--json gives every bus and branch.")
