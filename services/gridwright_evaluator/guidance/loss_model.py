"""Suggests plans from a quadratic model of loss, which needs no power flow for each plan.

With injections p and q at the sites, and R the real part of the impedance matrix, the loss is about
that of the base case plus pᵀRp − 2·pull_p·p + qᵀRq − 2·pull_q·q, where the pull is R times the
net demand. Sites are found by moving one unit at a time, and sizes by coordinate descent.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array
from scipy.sparse.linalg import splu

from gridwright_core.plans import Investments, PlanBatch
from gridwright_core.sites import Sites
from gridwright_core.study.candidates import Capacitor, Generator
from gridwright_core.table import Bools, Complexes, Floats, Ints, distinct_rows
from gridwright_evaluator.flow.cases import Assets, Cases, Points
from gridwright_evaluator.flow.lanes import inlined, kernel
from gridwright_evaluator.flow.results import end_powers
from gridwright_evaluator.model import Model
from gridwright_evaluator.timeline import TECHNOLOGIES

_MAX_SITES = 250
_MAX_UNITS = 30
_SHORTLIST = 10


class _Units(NamedTuple):
    """By unit. It gives p up to ``p_max``, and q from ``low``·p to ``high``·p + ``q_max``."""

    candidate: Ints
    allowed: Bools  # by unit and site
    p_max: Floats
    q_max: Floats
    low: Floats
    high: Floats


def suggest(model: Model, sites: Sequence[Sites], count: int, seed: int) -> PlanBatch:
    """Up to ``count`` plans of generators and capacitors, those of least loss first."""
    kinds = {
        i: c for i, c in enumerate(model.study.candidates) if isinstance(c, Generator | Capacitor)
    }
    if not (count and kinds) or sum(c.count for c in kinds.values()) > _MAX_UNITS:
        return PlanBatch(0)
    circuit, base_kva = model.circuit, model.network.base_kva
    own = {i: circuit.node_of[sites[i].bus] for i in kinds}
    # On a large network each candidate keeps a spread of its sites; the search refines from there.
    own = {i: nodes[:: -(-len(nodes) // _MAX_SITES)] for i, nodes in own.items()}
    nodes = np.unique(np.concatenate(list(own.values())))
    if (quadratic := _quadratic(model, nodes)) is None:
        return PlanBatch(0)

    states = model.timeline.states
    weight = (states.rows.hours * states.probability).clip(0)
    means = [
        1.0,
        *(np.average(values, weights=weight) for values in (states.rows.wind, states.rows.solar)),
    ]
    scale, rows = np.ones(len(model.study.candidates)), []
    for index, c in kinds.items():
        if isinstance(c, Generator):
            scale[index] = max(means[TECHNOLOGIES.index(c.technology)] * c.output_share[1], 1e-3)
            high, low = np.tan(np.arccos(c.power_factor))
            limits = c.max_kw * scale[index] / base_kva, 0.0, low, high
        else:
            limits = 0.0, c.max_kvar / base_kva, 0.0, 0.0
        rows += [(index, np.isin(nodes, own[index]), *limits)] * c.count
    units = _Units(*map(np.array, zip(*rows, strict=True)))

    rng = np.random.default_rng(seed)
    site = np.array(
        [rng.choice(np.flatnonzero(allowed), count) for allowed in units.allowed]
    ).T.copy()
    p, q, loss = np.zeros(site.shape), np.zeros(site.shape), np.zeros(count)
    _descend(*quadratic, units, site, p, q, loss)

    distinct = distinct_rows(np.sort(units.candidate * len(nodes) + site, axis=1))[0]
    best = distinct[np.argsort(loss[distinct], kind="stable")]
    plan, unit = np.nonzero((p + q)[best] > 0)
    candidate, at = units.candidate[unit], (best[plan], unit)
    candidates = model.study.candidates
    investments = Investments.of(
        plan=plan,
        candidate=candidate,
        bus=circuit.topology.order[nodes[site[at]]],
        year=np.array([c.years[0] for c in candidates])[candidate],
        kw=p[at] * base_kva / scale[candidate],
        kvar=q[at] * base_kva / scale[candidate],
        output_share=np.array([getattr(c, "output_share", (1, 1))[1] for c in candidates])[
            candidate
        ],
    )
    return PlanBatch(len(best), investments)


def _quadratic(model: Model, sites: Ints) -> tuple[Floats, Complexes] | None:
    """R between the sites, and the pull on each, at the mean load."""
    circuit, states = model.circuit, model.timeline.states
    links, size = circuit.links, len(circuit.nodes.kind)
    load = np.average(states.rows.load, weights=(states.rows.hours * states.probability).clip(0))
    voltage = model.solver.solve(
        Points.at(np.array([load])), Assets.none(), Cases.bare(1), True
    ).voltage[0]
    if not voltage.any():
        return None
    powers = end_powers(circuit, voltage, np.ones(len(links.start)), np.empty((0, 2), complex))
    net = np.zeros(size, complex)
    np.subtract.at(net, np.c_[links.start, links.end], powers)

    # A source is tied to ground, so that it takes up whatever is injected.
    sources = np.flatnonzero(circuit.nodes.parent < 0)
    start, end, y = links.start, links.end, links.series
    values = np.r_[y, y, -y, -y, np.full(len(sources), 1e6 * np.abs(y).max(initial=1))]
    where = np.r_[start, end, start, end, sources], np.r_[start, end, end, start, sources]
    try:
        factors = splu(csc_array((values, where), shape=(size, size)))
    except RuntimeError:
        return None
    resistance, pull = np.empty((len(sites), len(sites))), np.empty(len(sites), complex)
    for index, node in enumerate(sites):
        column = factors.solve((np.arange(size) == node).astype(complex)).real
        resistance[index], pull[index] = column[sites], (column * net).sum()
    floor = 1e-9 * resistance.diagonal().max() + 1e-30
    return resistance + floor * np.eye(len(sites)), pull


@kernel
def _descend(
    resistance: Floats,
    pull: Complexes,
    units: _Units,
    site: Ints,
    p: Floats,
    q: Floats,
    loss: Floats,
) -> None:
    """From each row of ``site``, move units until no single move lowers the modelled loss."""
    count = site.shape[1]
    trial_p, trial_q, gain = np.empty(count), np.empty(count), np.empty(len(pull))
    for start in range(len(site)):
        at, best_p, best_q = site[start], p[start], q[start]
        loss[start] = _size(resistance, pull, units, at, best_p, best_q, 20)
        unmoved = 0
        for turn in range(8 * count):
            unit, unmoved = turn % count, unmoved + 1
            home = at[unit]
            _gains(gain, resistance, pull, units, at, best_p, best_q, unit)
            rest_p, rest_q = best_p.copy(), best_q.copy()
            for _ in range(_SHORTLIST):
                at[unit] = choice = gain.argmax()
                if gain[choice] < 0:
                    break
                gain[choice] = -1.0
                for u in range(count):
                    trial_p[u], trial_q[u] = rest_p[u], rest_q[u]
                value = _size(resistance, pull, units, at, trial_p, trial_q, 8)
                if value < loss[start] - 1e-9 * abs(loss[start]):
                    unmoved = 0 if choice != home else unmoved
                    loss[start], home = value, choice
                    for u in range(count):
                        best_p[u], best_q[u] = trial_p[u], trial_q[u]
            at[unit] = home
            if unmoved >= count:
                break
        loss[start] = _size(resistance, pull, units, at, best_p, best_q, 100)


@kernel
def _gains(
    gain: Floats,
    resistance: Floats,
    pull: Complexes,
    units: _Units,
    at: Ints,
    p: Floats,
    q: Floats,
    unit: int,
) -> None:
    """What ``unit`` would save at each site, once the others had adapted to its absence."""
    home_p, home_q = p.copy(), q.copy()
    _size(resistance, pull, units, at, home_p, home_q, 4, unit)
    for site in range(len(gain)):
        want_p, want_q, overlap, free = (
            pull[site].real,
            pull[site].imag,
            0.0,
            units.allowed[unit, site],
        )
        for other in range(len(at)):
            if other != unit:
                shared = resistance[at[other], site]
                want_p -= shared * home_p[other]
                want_q -= shared * home_q[other]
                if units.candidate[other] == units.candidate[unit]:
                    free = free and at[other] != site
                    overlap = max(overlap, shared * shared / resistance[at[other], at[other]])
        # Its nearest twin would give way to it, which softens the resistance that it meets.
        own = resistance[site, site] - 0.95 * overlap
        new_p, new_q = _best_injection(units, unit, own, want_p, want_q)
        saved = 2 * (want_p * new_p + want_q * new_q) - own * (new_p**2 + new_q**2)
        gain[site] = saved if free else -1.0


@kernel
def _size(
    resistance: Floats,
    pull: Complexes,
    units: _Units,
    at: Ints,
    p: Floats,
    q: Floats,
    sweeps: int,
    absent: int = -1,
) -> float:
    """Improve the sizes in place, and return the modelled change of loss."""
    change = 0.0
    if absent >= 0:
        p[absent] = q[absent] = 0.0
    for sweep in range(sweeps + 1):
        for unit in range(len(at)):
            want_p, want_q, own = (
                pull[at[unit]].real,
                pull[at[unit]].imag,
                resistance[at[unit], at[unit]],
            )
            for other in range(len(at)):
                want_p -= resistance[at[unit], at[other]] * p[other]
                want_q -= resistance[at[unit], at[other]] * q[other]
            if sweep == sweeps:
                change -= (pull[at[unit]].real + want_p) * p[unit] + (
                    pull[at[unit]].imag + want_q
                ) * q[unit]
            elif unit != absent:
                p[unit], q[unit] = _best_injection(
                    units, unit, own, want_p + own * p[unit], want_q + own * q[unit]
                )
    return change


@inlined
def _best_injection(
    units: _Units, unit: int, own: float, want_p: float, want_q: float
) -> tuple[float, float]:
    """The point of the unit's range nearest to (want_p, want_q) / own."""
    p, q = want_p / own, want_q / own
    if units.p_max[unit] > 0 and not units.low[unit] * p <= q <= units.high[unit] * p:
        slope = units.high[unit] if q > units.high[unit] * p else units.low[unit]
        p = (p + slope * q) / (1 + slope * slope)
    p = min(max(p, 0.0), units.p_max[unit])
    return p, min(max(q, units.low[unit] * p), units.high[unit] * p + units.q_max[unit])
