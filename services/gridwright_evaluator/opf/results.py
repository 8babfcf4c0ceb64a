"""An OPF's answer in the user's terms."""

from collections.abc import Iterator

import numpy as np

from gridwright_core.api.evaluator import Dispatch, OptimalFlow, Relaxations
from gridwright_core.errors import InputError
from gridwright_core.table import Complexes, Floats
from gridwright_evaluator.flow.circuit import Circuit
from gridwright_evaluator.flow.results import branch_results, bus_results, end_powers
from gridwright_evaluator.opf.solve import Answer, solve_case
from gridwright_evaluator.opf.system import Case, System


def optimal_flow(circuit: Circuit, lost_load_per_mwh: float | None) -> OptimalFlow:
    network = circuit.network
    if not network.costs:
        cure = "Give a cost for each generator, or use an energy price in a study"
        raise InputError.at(network.name, "the network has no generator costs", cure)
    refuse_concave_costs(circuit)
    system = System.of(circuit, lost_load_per_mwh)
    case = Case.as_built(system)
    answer = solve_case(system, case)
    if answer.status != "optimal":
        return OptimalFlow(
            answer.status, relaxations=relaxations(circuit, system, answer), cause=answer.cause
        )
    powers = end_powers(circuit, answer.voltage, case.circuits, np.empty((0, 2), complex))
    mva = answer.generation * network.base_mva
    return OptimalFlow(
        answer.status,
        answer.cost_per_h,
        answer.shed * network.base_mva,
        float(powers.real.sum()) * network.base_kva,
        congestion_cost(circuit, powers, answer.price_per_mwh),
        bus_results(circuit, answer.voltage, answer.price_per_mwh, year=0),
        branch_results(circuit, powers, case.circuits, year=0),
        Dispatch.of(
            bus=network.buses.id[circuit.topology.order[system.generator_node]],
            mw=mva.real,
            mvar=mva.imag,
        ),
    )


def refuse_concave_costs(circuit: Circuit) -> None:
    network = circuit.network
    for curve, bus in zip(network.costs, network.generators.bus, strict=False):
        slopes = np.diff(curve.points_cost_per_h) / np.diff(curve.points_mw)
        if (np.diff(slopes) < -1e-6 * np.abs(slopes[1:])).any():
            raise InputError.at(
                f"{network.name}, generator at bus {network.buses.id[bus]}",
                "its piecewise cost is not convex",
                "Make the marginal cost rise from each segment to the next",
            )


def congestion_cost(circuit: Circuit, powers: Complexes, price_per_mwh: Floats) -> float:
    """Σ flow × (receiving price − sending price), hourly, with the mean of the two ends' flows."""
    links = circuit.links
    mw = (powers[:, 0] - powers[:, 1]).real / 2 * circuit.network.base_mva
    return float((mw * (price_per_mwh[links.end] - price_per_mwh[links.start])).sum())


def relaxations(circuit: Circuit, system: System, answer: Answer) -> Relaxations:
    """A branch that is overloaded at both ends is named once, for the worse."""
    rows = sorted(_relaxations(circuit, system, answer), key=lambda row: row[3])
    worst = {row[:2]: dict(zip(Relaxations.dtypes(), row, strict=True)) for row in rows}
    return Relaxations.from_rows(worst[key] for key in sorted(worst))


def _relaxations(
    circuit: Circuit, system: System, answer: Answer
) -> Iterator[tuple[str, str, float, float, str]]:
    network, base = circuit.network, circuit.network.base_mva
    buses = network.buses.id[circuit.topology.order]
    branches = network.branches.take(circuit.topology.live_branches)
    for limit, row, bound, value in answer.excesses:
        side = "maximum" if value > bound else "minimum"
        if limit in ("loading", "import"):
            bound, value = bound**0.5, value**0.5
        match limit:
            case "voltage":
                names, scale = (f"bus {buses[row]}", f"{side} voltage", "pu"), 1.0
            case "loading":
                link = system.rated[row % len(system.rated)]
                names, scale = (
                    (f"branch {branches.id[link]}", "rating", "MVA"),
                    branches.rating_kva[link] / 1e3,
                )
            case "angle":
                element = f"branch {branches.id[system.angle_limited[row]]}"
                names, scale = (element, f"{side} angle", "degrees"), 180 / np.pi
            case "p" | "q":
                element = f"generator {row + 1} at bus {buses[system.generator_node[row]]}"
                power, unit = ("active", "MW") if limit == "p" else ("reactive", "Mvar")
                names, scale = (element, f"{side} {power} output", unit), base
            case "shed":
                names, scale = (
                    (f"bus {buses[system.sheddable[row]]}", f"{side} load shed", "MW"),
                    base,
                )
            case _:
                names, scale = ("substation", f"maximum {limit}", "MVA"), base
        yield names[0], names[1], bound * scale, abs(value - bound) * scale, names[2]
