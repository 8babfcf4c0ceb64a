"""Reduces a solved block to a few figures for each case, whichever solver found the voltages."""

from enum import IntEnum
from typing import NamedTuple, Self

import numpy as np

from gridwright_core.study.system import Satisfaction
from gridwright_core.table import Complexes, Floats
from gridwright_evaluator.flow.block import Block
from gridwright_evaluator.flow.circuit import Links, Nodes
from gridwright_evaluator.flow.lanes import (
    kernel,
    less,
    load,
    maximum,
    minimum,
    select,
    splat,
    sqrt,
    squared,
    store,
    times,
    times_conjugate,
)


class Row(IntEnum):
    """The figures of a case. Powers are in per unit."""

    SOLVED = 0
    LOSS = 1
    IMPORT_P = 2
    IMPORT_Q = 3
    UNSERVED = 4
    V_MIN = 5
    V_MAX = 6
    V_SATISFACTION = 7  # the mean over buses
    LOADING = 8
    LOADING_SATISFACTION = 9  # the mean over rated branches
    STABILITY = 10
    BALANCE = 11


class SoftLimits(NamedTuple):
    lowest: float
    low: float
    high: float
    highest: float
    safe_loading: float

    @classmethod
    def of(cls, limits: Satisfaction) -> Self:
        (low, high), (lowest, highest) = limits.safe_voltage_pu, limits.critical_voltage_pu
        return cls(lowest, low, high, highest, limits.safe_branch_loading)

    def voltage_membership(self, v_min: Floats, v_max: Floats) -> Floats:
        """Of the worst bus."""
        below = (v_min - self.lowest) / (self.low - self.lowest)
        above = (self.highest - v_max) / (self.highest - self.high)
        return np.clip(np.minimum(below, above), 0, 1)


def loading_membership(loading: Floats, safe: float) -> Floats:
    return np.clip((1 - loading) / (1 - safe), 0, 1)


@kernel
def measure(
    figures: Floats, block: Block, nodes: Nodes, links: Links, soft: SoftLimits, boost: Complexes
) -> None:
    """Write every ``Row`` of ``figures``, by lane.

    ``boost`` is the factor by which UPFCs change the voltage at each end of each link, or is empty.
    """
    store(figures, Row.SOLVED.value, load(block.solved, 0))
    store(figures, Row.UNSERVED.value, load(block.unserved, 0))
    _measure_nodes(figures, block, nodes, soft)
    _measure_links(figures, block, nodes, links, soft, boost)


@kernel
def _measure_nodes(figures: Floats, block: Block, nodes: Nodes, soft: SoftLimits) -> None:
    v_min, v_max = splat(np.inf), splat(0.0)
    satisfaction = count = import_p = import_q = splat(0.0)
    rise, fall = 1 / (soft.low - soft.lowest), 1 / (soft.highest - soft.high)
    for node in range(len(nodes.parent)):
        size, live = (
            squared((load(block.v_re, node), load(block.v_im, node))),
            load(block.live, node),
        )
        voltage = sqrt(size)
        v_min = minimum(v_min, select(live, voltage, np.inf))
        v_max = maximum(v_max, live * voltage)
        membership = minimum((voltage - soft.lowest) * rise, (soft.highest - voltage) * fall)
        satisfaction += live * minimum(maximum(membership, 0.0), 1.0)
        count += live
        if nodes.parent[node] < 0:
            susceptance = load(block.susceptance, node) + nodes.shunt[node].imag
            import_p += load(block.p, node) + size * nodes.shunt[node].real
            import_q += load(block.q, node) - size * susceptance
    store(figures, Row.V_MIN.value, v_min)
    store(figures, Row.V_MAX.value, v_max)
    store(figures, Row.V_SATISFACTION.value, satisfaction / count)
    store(figures, Row.IMPORT_P.value, import_p)
    store(figures, Row.IMPORT_Q.value, import_q)


@kernel
def _measure_links(
    figures: Floats, block: Block, nodes: Nodes, links: Links, soft: SoftLimits, boost: Complexes
) -> None:
    import_p, import_q = load(figures, Row.IMPORT_P.value), load(figures, Row.IMPORT_Q.value)
    loss = highest = unsatisfied = total_current = count = splat(0.0)
    stability, rated = splat(np.inf), 0
    for link in range(len(links.start)):
        start, end, turns = links.start[link], links.end[link], links.turns[link]
        series, shunt, circuits = (
            links.series[link],
            links.half_shunt[link],
            load(block.circuits, link),
        )
        near = times((load(block.v_re, start), load(block.v_im, start)), (turns.real, turns.imag))
        far = load(block.v_re, end), load(block.v_im, end)
        if len(boost):
            near = times(near, (boost[link, 0].real, boost[link, 0].imag))
            far = times(far, (boost[link, 1].real, boost[link, 1].imag))
        drop = near[0] - far[0], near[1] - far[1]
        current = times(drop, (series.real, series.imag))
        on = less(0.0, circuits)
        loss += circuits * (
            squared(drop) * series.real + (squared(near) + squared(far)) * shunt.real
        )
        store(block.current, link, circuits * sqrt(squared(current)))
        total_current += load(block.current, link)
        count += on

        # With S received, S·z* = (PR + QX) + j(QR − PX), and that is V_received · drop*.
        sending, receiving = (near, far) if links.start_sends[link] else (far, near)
        sz = times_conjugate(receiving, (sending[0] - receiving[0], sending[1] - receiving[1]))
        size = squared(sending)
        index = size * size - 4.0 * (sz[1] * sz[1] + sz[0] * size)
        stability = minimum(stability, select(on, index, np.inf))

        feeds_start, feeds_end = nodes.parent[start] < 0, nodes.parent[end] < 0
        if feeds_start or feeds_end or links.inverse_rating[link] > 0:
            charge = times(near, (shunt.real, shunt.imag))
            into_start = times_conjugate(near, (charge[0] + current[0], charge[1] + current[1]))
            charge = times(far, (shunt.real, shunt.imag))
            into_end = times_conjugate(far, (charge[0] - current[0], charge[1] - current[1]))
            import_p += circuits * (into_start[0] * feeds_start + into_end[0] * feeds_end)
            import_q += circuits * (into_start[1] * feeds_start + into_end[1] * feeds_end)
            power = on * sqrt(maximum(squared(into_start), squared(into_end)))
            loading = power * links.inverse_rating[link]
            highest = maximum(highest, loading)
            excess = (loading - soft.safe_loading) * (1 / (1 - soft.safe_loading))
            unsatisfied += minimum(maximum(excess, 0.0), 1.0)
            rated += links.inverse_rating[link] > 0

    count = maximum(count, 1.0)
    mean, imbalance = total_current / count, splat(0.0)
    for link in range(len(links.start)):
        low, high = (
            minimum(mean, load(block.current, link)),
            maximum(mean, load(block.current, link)),
        )
        imbalance += select(high * load(block.circuits, link), 1.0 - low / high, 0.0)
    store(figures, Row.LOSS.value, loss)
    store(figures, Row.IMPORT_P.value, import_p)
    store(figures, Row.IMPORT_Q.value, import_q)
    store(figures, Row.LOADING.value, highest)
    store(figures, Row.LOADING_SATISFACTION.value, 1.0 - unsatisfied / max(rated, 1))
    store(figures, Row.STABILITY.value, 1.0 / maximum(stability, 1e-12))
    store(figures, Row.BALANCE.value, imbalance / count)
