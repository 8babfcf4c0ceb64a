"""The power flow kernel and the OPF, each beside its peer."""

import warnings
from functools import partial

import numpy as np
from pypower.api import ppoption, runopf

from gridwright_core.formats.matlab import Script
from gridwright_core.study.system import Satisfaction
from gridwright_evaluator.flow.cases import Assets, Cases, Points
from gridwright_evaluator.flow.circuit import Circuit
from gridwright_evaluator.flow.measure import Row, SoftLimits
from gridwright_evaluator.flow.solver import Solver
from tests.benchmarks.measuring import Figure, fastest
from tests.benchmarks.peers import GridModel
from tests.support.cases import CASES
from tests.support.networks import bundled, feeder, read
from tests.support.studies import SERVICES

_STATES = 10_000


def kernel():
    """Ours also computes loss, loading and the indices. The peer returns only voltages."""
    largest = read(CASES / "matpower/case141.m").network if CASES.is_dir() else feeder(141)
    for network in (bundled("baran-wu-33"), bundled("portugal-94"), largest):
        rng, circuit, peer = np.random.default_rng(0), Circuit(network), GridModel(network)
        factors = rng.uniform(0.5, 1.1, (_STATES, 1)) * rng.uniform(
            0.8, 1.2, (_STATES, len(network.buses))
        )
        points = Points.at(np.ones(_STATES))._replace(
            node_load=np.ascontiguousarray(factors[:, circuit.topology.order])
        )
        ours = partial(
            Solver(circuit, SoftLimits.of(Satisfaction())).solve,
            points,
            Assets.none(),
            Cases.bare(_STATES),
        )
        theirs = partial(peer.solve, peer.update(factors * peer.demand_kva))
        assert np.allclose(
            ours().figures[Row.V_MIN], theirs()["node"]["u_pu"].min(axis=1), rtol=0, atol=1e-7
        )
        mine, other = (seconds / _STATES * 1e6 for seconds in fastest(ours, theirs))
        detail = f"{mine:.2f} µs a flow against {other:.1f} by {peer.method.name}"
        yield Figure(
            f"{len(network.buses)} buses, times faster than power-grid-model",
            other / mine,
            10,
            detail=detail,
        )


def opf():
    """Each of ours re-solves a program that is already built, from a flat start."""
    if not CASES.is_dir():
        yield "skipped: the PGLib cases are not here"
        return
    for name, target in (("24_ieee_rts", 15), ("118_ieee", 6), ("300_ieee", 6)):
        path = CASES / f"pglib/pglib_opf_case{name}.m"
        fields = Script(path.read_text(), name, {}).variables
        case = {key: fields[f"mpc.{key}"] for key in ("bus", "branch", "gencost")} | {
            "baseMVA": 100.0,
            "version": "2",
        }
        case["gen"] = np.pad(fields["mpc.gen"], ((0, 0), (0, 11)))
        ours = partial(SERVICES.evaluator.opf, read(path).network)
        theirs = partial(runopf, case, ppoption(VERBOSE=0, OUT_ALL=0))
        with warnings.catch_warnings(action="ignore"):
            assert np.isclose(ours().cost_per_h, theirs()["f"], rtol=1e-5)
            mine, other = fastest(ours, theirs, rounds=4)
        detail = f"{mine * 1e3:.0f} ms against {other * 1e3:.0f}"
        yield Figure(
            f"{name.partition('_')[0]} buses, times faster than PYPOWER",
            other / mine,
            target,
            detail=detail,
        )
