"""A first study to edit."""

import json
import math
import os
import tomllib
from pathlib import Path

from gridwright.bundled import EXAMPLES, NETWORKS
from gridwright.loading import locate_network, open_network
from gridwright_core.errors import Finding, InputError, NoSolutionError
from gridwright_core.study.study import NetworkSource
from gridwright_core.topology import trace
from gridwright_evaluator.engine import EvaluatorEngine

_STUDY = """\
# {buses:,} buses carry {load_kw:,.0f} kW. With nothing built, the loss is {loss_kw:,.1f} kW and the
# voltages lie between {lowest:.3f} and {highest:.3f} pu. The sizes below are scaled to that load.
name = {name}
seed = 1                        # the same seed gives the same answer

[network]                       # paths are relative to this file
{network}

[[candidates]]
name = "generator"
kind = "generator"              # generator | capacitor | upfc | reinforcement
count = 3                       # at most this many sites
max_kw = {max_kw}
power_factor = [0.9, 1.0]       # searched within this range; one number fixes it
# step_kw = {step_kw}
# buses = {some_buses}     # by default, any bus but the source
# cost_per_kw = 1000            # with [prices], costs give net_saving and other money figures
# cost_per_mwh = 60
# technology = "solar"          # or "wind": either needs its column in the profile below
# years = [1, 5]                # the year of building is then searched too

[[candidates]]
name = "bank"
kind = "capacitor"
count = 2
step_kvar = {step_kvar}
max_kvar = {max_kvar}
# cost_per_kvar = 20

[objectives]                    # any metrics; several give a front of trade-offs
minimize = ["loss_kw", "voltage_deviation_pu", "generator_kw"]

[limits]                        # hard limits, on any metrics
voltage_pu = [{low}, {high}]       # {voltage_note}
{loading}
# investment_cost = 1_000_000   # a budget in all; yearly_investment is one for each year

[search]
algorithm = "auto"
evaluations = 20_000

# [decision]                    # how one plan is picked from the front
# rule = "weighted_sum"
# weights = {{ loss_kw = 2, voltage_deviation_pu = 1, generator_kw = 1 }}

# [horizon]
# years = 10
# discount_rate = 0.08

# [demand]
# growth = 0.02
# profile = "hourly.csv"        # a column load, and maybe price, wind and solar

# [prices]
# energy_per_mwh = 80
"""


def from_example(name: str, folder: Path) -> Path:
    """With a copy of its network, so that both can be edited."""
    text = EXAMPLES[name].read_text("utf-8")
    network = NETWORKS[bundled := tomllib.loads(text)["network"]]
    text = text.replace(f'network = "{bundled}"', f'network = "{network.name}"')
    return _write(folder, {"study.toml": text, network.name: network.read_text("utf-8")})


def from_network(source: NetworkSource, folder: Path) -> tuple[Path, tuple[Finding, ...]]:
    reading = open_network(source)
    network, flow = reading.network, EvaluatorEngine().power_flow(reading.network)
    if not flow.converged:
        place, _, rest = flow.cause.partition(": ")
        raise NoSolutionError.at(place, *rest.removesuffix(".").rsplit(". ", 1))
    live = flow.buses.take(flow.buses.energised)
    lowest, highest = float(live.vm_pu.min()), float(live.vm_pu.max())
    low, high = min(0.95, math.floor(lowest * 100) / 100), max(1.05, math.ceil(highest * 100) / 100)
    note = "the usual band" if (low, high) == (0.95, 1.05) else "wide enough for today: tighten it"
    # A unit may serve half of a feeder. On a meshed grid, its peer is the largest load.
    loads = network.buses.load_kw, network.buses.load_kvar
    radial = trace(network).radial
    kw, kvar = (max(load.sum() if radial else 2 * load.max(), 1.0) for load in loads)
    step_kvar = _round(max(kvar, kw / 10) / 20)
    loading = float(flow.branches.loading.max(initial=0))
    fed = [str(bus) for bus in live.bus[live.vm_pu.argsort()[:2]]]
    text = _STUDY.format(
        name=_toml(f"Generators and capacitor banks on {Path(network.name).stem}"),
        network="\n".join(
            f"{key} = {_toml(value)}" for key, value in _relative(source, folder).items()
        ),
        buses=len(network.buses),
        load_kw=flow.load_kw,
        loss_kw=flow.loss_kw,
        lowest=lowest,
        highest=highest,
        max_kw=_toml(_round(kw / 2)),
        step_kw=_toml(_round(kw / 50)),
        some_buses=_toml(fed),
        step_kvar=_toml(step_kvar),
        max_kvar=_toml(step_kvar * 12),
        low=low,
        high=high,
        voltage_note=note,
        loading=f"{'' if 0 < loading <= 1 else '# '}branch_loading = 1.0          # of each rating",
    )
    return _write(folder, {"study.toml": text}), reading.warnings


def _relative(source: NetworkSource, folder: Path) -> dict[str, object]:
    keys, located = source.model_dump(exclude_none=True), locate_network(source, Path())
    for key in ("file", "loads"):
        if key in keys and Path(path := getattr(located, key)) != NETWORKS.get(keys[key]):
            try:
                keys[key] = Path(os.path.relpath(Path(path).resolve(), folder.resolve())).as_posix()
            except ValueError:  # on another drive
                keys[key] = Path(path).resolve().as_posix()
    return keys


def _round(value: float) -> float:
    """Down to 1, 2 or 5 times a power of ten."""
    decade = 10.0 ** math.floor(math.log10(value))
    return max(step * decade for step in (1, 2, 5) if step * decade <= value * (1 + 1e-9))


def _toml(value: object) -> str:
    return f"{value:.12g}" if isinstance(value, float) else json.dumps(value, ensure_ascii=False)


def _write(folder: Path, files: dict[str, str]) -> Path:
    if folder.exists() and not folder.is_dir():
        raise InputError.at(folder, "this is a file", "Name a folder")
    for name in files:
        if (folder / name).exists():
            raise InputError.at(
                folder / name, "it exists already", "Name another folder, or move it"
            )
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in files.items():
        (folder / name).write_text(text, "utf-8")
    return folder / "study.toml"
