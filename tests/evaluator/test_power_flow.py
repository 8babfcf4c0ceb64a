from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from gridwright_core.formats.pandapower.writer import pandapower_json
from gridwright_core.network import Branches, Buses, BusKind, Generators, Network
from gridwright_core.plans import Investment
from gridwright_evaluator.engine import EvaluatorEngine
from tests.support import oracles
from tests.support.cases import CASES, expected_power_flows, needs_cases
from tests.support.networks import bundled, feeder, read, scaled
from tests.support.studies import (
    GENERATOR,
    SERVICES,
    bank,
    batch_of,
    metrics,
    problem_of,
    score,
    unit,
)

power_flow = SERVICES.evaluator.power_flow


@needs_cases
@pytest.mark.parametrize("row", expected_power_flows(), ids=lambda row: row["file"])
def test_public_cases_match_the_independent_solutions(row):
    flow = power_flow(read(CASES / row["file"]).network)
    assert flow.load_kw == approx(float(row["load_mw"]) * 1e3, rel=1e-6)
    assert flow.loss_kw == approx(float(row["loss_kw"]), rel=1e-5)
    assert flow.buses.vm_pu[flow.buses.energised].min() == approx(float(row["min_vm_pu"]), rel=1e-5)


def test_two_buses_match_the_closed_form():
    buses = Buses.of(id=["a", "b"], kind=[3, 1], load_kw=[0, 800], load_kvar=[0, 300])
    network = Network(
        "pair", 1.0, buses, Branches.of(id=["a-b"], from_bus=0, to_bus=1, r_pu=0.05, x_pu=0.08)
    )
    half = 0.5 - (0.8 * 0.05 + 0.3 * 0.08)
    squared = half + (half**2 - (0.8**2 + 0.3**2) * (0.05**2 + 0.08**2)) ** 0.5
    flow = power_flow(network)
    assert flow.buses.vm_pu[1] == approx(squared**0.5, rel=1e-8)
    assert flow.loss_kw == approx(1e3 * 0.05 * (0.8**2 + 0.3**2) / squared, rel=1e-7)


def varied(seed, loops):
    """Taps, shifts, charging, shunts, a second source, parallel circuits, and any order."""
    rng, size = np.random.default_rng(seed), 25
    network = feeder(size, seed, drop_pu=0.04)
    lines, flip = network.branches, rng.random(size - 1) < 0.4
    lines = lines.replace(
        from_bus=np.where(flip, lines.to_bus, lines.from_bus),
        to_bus=np.where(flip, lines.from_bus, lines.to_bus),
        tap=np.where(rng.random(size - 1) < 0.15, rng.uniform(0.98, 1.02, size - 1), 1),
        shift_deg=(rng.random(size - 1) < 0.1) * (1 if loops else 30),
        b_pu=rng.uniform(0, 0.02, size - 1),
        g_pu=rng.uniform(0, 0.001, size - 1),
        in_service=np.arange(size - 1) != 17,
    )
    ties = Branches.of(
        id=[f"tie {n}" for n in range(loops)],
        from_bus=rng.integers(1, 10, loops),
        to_bus=rng.integers(10, size, loops),
        r_pu=0.01,
        x_pu=0.01,
    )
    lines = Branches.concat([lines, lines.take(np.array([2])).replace(id=["twin"]), ties])
    buses = network.buses.replace(
        kind=np.where(np.isin(np.arange(size), (0, 18)), BusKind.SOURCE, BusKind.LOAD),
        vm_pu=1.02,
        shunt_kvar=rng.uniform(0, 40, size),
        shunt_kw=rng.uniform(0, 5, size),
    )
    order = rng.permutation(size)
    place = np.argsort(order)
    lines = lines.replace(from_bus=place[lines.from_bus], to_bus=place[lines.to_bus])
    return replace(network, buses=buses.take(order), branches=lines)


@given(st.integers(0, 10_000), st.sampled_from([0, 3]))
def test_random_networks_match_a_dense_solver(seed, loops):
    network = varied(seed, loops)
    flow, expected = power_flow(network), oracles.solve(network)
    assert flow.method == ("newton" if loops else "sweep")
    voltage = flow.buses.vm_pu * np.exp(1j * np.radians(flow.buses.va_deg))
    assert voltage == approx(expected.voltage, abs=1e-7)
    assert flow.loss_kw == approx(expected.loss_kw, rel=1e-6)
    assert flow.import_kw == approx(expected.import_kva.real, rel=1e-6)
    assert flow.branches.kw == approx(expected.sent_kva.real[network.branches.in_service], abs=0.01)


@pytest.mark.parametrize("limits", [False, True])
def test_voltage_control_and_reactive_limits_match_pandapower(limits):
    import pandapower

    network = bundled("rts-24")
    units = network.generators
    network = replace(network, generators=units.replace(max_kvar=units.max_kvar * 0.6))
    net = pandapower.from_json_string(pandapower_json(network))
    expected = oracles.pandapower_loss_kw(net, enforce_q_lims=limits)
    flow = power_flow(network, reactive_limits=limits)
    assert flow.loss_kw == approx(expected, rel=1e-7)
    assert flow.buses.vm_pu == approx(net.res_bus.vm_pu.to_numpy(), abs=1e-7)
    assert (flow.loss_kw == power_flow(network).loss_kw) != limits


def test_a_source_angle_behind_a_phase_shift_does_not_lead_to_the_collapsed_solution():
    buses = Buses.of(id=list("abc"), kind=[3, 1, 2], va_deg=[50, 0, 0], load_kw=[0, 900, 0])
    lines = Branches.of(
        id=["t", "l"], from_bus=[0, 1], to_bus=[1, 2], r_pu=0.002, x_pu=0.01, shift_deg=[150, 0]
    )
    shifted = Network("shifted", 1.0, buses, lines, Generators.of(bus=[2], kw=[500]))
    plain = replace(shifted, buses=buses.replace(va_deg=0), branches=lines.replace(shift_deg=0))
    assert power_flow(shifted).loss_kw == approx(power_flow(plain).loss_kw, rel=1e-8)


def test_an_island_with_no_source_is_unserved_and_not_a_saving():
    network = bundled("baran-wu-33")
    lines = network.branches
    cut = replace(
        network, branches=lines.replace(in_service=lines.in_service & (lines.id != "3-23"))
    )
    flow = power_flow(cut)
    assert flow.unserved_kw == approx(90 + 420 + 420)
    assert sorted(flow.buses.bus[~flow.buses.energised]) == ["23", "24", "25"]
    figures = metrics(problem_of(cut, prices={"energy_per_mwh": 50}))
    assert figures["unserved_cost"] == approx(0.93 * 8760 * 10_000)


def test_a_load_that_cannot_be_carried_is_explained():
    flow = power_flow(scaled(bundled("baran-wu-33"), 10))
    assert not flow.converged
    # The feeder's known limit is 3.62 times its load.
    assert "bus 18" in flow.cause
    assert "collapses at about 13,4" in flow.cause


def test_a_plan_that_diverges_spoils_no_other():
    problem = problem_of(bundled("baran-wu-33"))
    good, wild, again = score(problem, [unit(6, 2000)], [unit(18, 900_000)], [unit(6, 2000)])
    assert (wild.feasible, wild.metrics) == (False, {})
    assert "no solution" in wild.cause
    assert good == again == score(problem, [unit(6, 2000)])[0]


@pytest.mark.parametrize("name", ["portugal-94", "rts-24"])
def test_a_result_depends_on_neither_its_batch_nor_the_threads(name):
    problem = problem_of(bundled(name), uncertainty={"load": {"sd": 0.05}})
    rng = np.random.default_rng(0)
    plans = [
        [unit(rng.integers(2, 24), rng.uniform(0, 3000)), bank(7, 150 * n)] for n in range(200)
    ]
    batch = batch_of(problem, *plans)
    together = EvaluatorEngine(threads=2).evaluate(problem, batch).values
    alone = EvaluatorEngine(threads=1)
    for row in (0, 17, 199):
        assert np.array_equal(alone.evaluate(problem, batch.take([row])).values[0], together[row])


def test_a_plan_that_reinforces_leaves_its_neighbours_result_alone():
    network = varied(seed=1, loops=0)
    line = {"name": "line", "kind": "reinforcement"}
    problem = problem_of(network, candidates=[GENERATOR, line])
    plain = [unit(network.buses.id[5], 300)]
    doubled = [Investment(candidate="line", branch=network.branches.id[0], units=1)]
    beside, reinforced = score(problem, plain, doubled)
    assert power_flow(network).method == "sweep"
    assert beside == score(problem, plain)[0]
    assert reinforced.metrics["loss_kw"] != metrics(problem)["loss_kw"]
