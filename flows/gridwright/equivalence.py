"""How near a balanced equivalent comes to the unbalanced network that it stands for."""

from statistics import fmean

from gridwright_core.errors import Finding
from gridwright_core.formats.reading import OwnSolution
from gridwright_core.network import Network
from gridwright_evaluator.engine import EvaluatorEngine


def gap(network: Network, own: OwnSolution) -> Finding:
    flow, cure = EvaluatorEngine().power_flow(network), f"Confirm the plan in {own.program}"
    if not flow.converged:
        return Finding(network.name, "its balanced equivalent has no solution", cure, warning=True)
    live = flow.buses.take(flow.buses.energised)
    pairs = [(vm, own.vm_pu[bus]) for bus, vm in zip(live.bus, live.vm_pu.tolist(), strict=True)]
    mean = max(abs(vm - fmean(phases)) for vm, phases in pairs)
    worst = max(abs(vm - phase) for vm, phases in pairs for phase in phases)
    share = f" ({flow.loss_kw / own.loss_kw - 1:+.1%})" if own.loss_kw else ""
    cause = (
        f"this is a balanced equivalent: it loses {flow.loss_kw:,.1f} kW against "
        f"{own.program}'s {own.loss_kw:,.1f} kW{share}, and its voltages are within {mean:.4f} pu "
        f"of each bus's mean and {worst:.4f} pu of each phase"
    )
    return Finding(network.name, cause, cure, warning=True)
