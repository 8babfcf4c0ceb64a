"""Sparse LU on 2×2 blocks, with the order and the fill worked out once for a network.

Every case shares the pattern, so all lanes factorise together. Pivoting stays inside a block,
which suits a power-flow Jacobian: its diagonal blocks dominate.
"""

import heapq
from itertools import product
from typing import NamedTuple

import numpy as np

from gridwright_core.table import Floats, Ints
from gridwright_evaluator.flow.lanes import Lanes, add, inlined, kernel, load, store

_Matrix = tuple[Lanes, Lanes, Lanes, Lanes]


class Elimination(NamedTuple):
    """Entry i < nodes is a diagonal block. Off it, entries 2k and 2k + 1 mirror each other."""

    pivot: Ints
    start: Ints  # step s touches neighbour[start[s]:start[s+1]]
    neighbour: Ints
    upper: Ints  # the entry (pivot, neighbour); `upper ^ 1` is its mirror
    target: Ints  # the entry updated, for each pair of neighbours of each step in turn
    link_entry: Ints  # the entry (start, end) of each link
    entries: int


def plan_elimination(nodes: int, starts: Ints, ends: Ints) -> Elimination:
    """Order the nodes by least degree, which leaves a tree with no fill at all."""
    first_off_diagonal = nodes + nodes % 2
    pairs: dict[tuple[int, int], int] = {}

    def entry(row: int, column: int) -> int:
        if row == column:
            return row
        pair = pairs.setdefault((min(row, column), max(row, column)), len(pairs))
        return first_off_diagonal + 2 * pair + (row > column)

    adjacent: list[set[int]] = [set() for _ in range(nodes)]
    link_entry = []
    for start, end in zip(starts.tolist(), ends.tolist(), strict=True):
        adjacent[start].add(end)
        adjacent[end].add(start)
        link_entry.append(entry(start, end))

    queue = sorted((len(others), node) for node, others in enumerate(adjacent))
    pivots: dict[int, None] = {}
    offsets, neighbours, uppers, targets = [0], [], [], []
    while queue:
        degree, node = heapq.heappop(queue)
        if node in pivots or degree != len(adjacent[node]):
            continue
        pivots[node] = None
        others = sorted(adjacent[node])
        neighbours += others
        offsets.append(len(neighbours))
        uppers += [entry(node, other) for other in others]
        targets += [entry(row, column) for row, column in product(others, others)]
        for other in others:
            adjacent[other] = (adjacent[other] | adjacent[node]) - {node, other}
            heapq.heappush(queue, (len(adjacent[other]), other))

    def ints(values: list[int]) -> Ints:
        return np.array(values, np.int64)

    return Elimination(
        ints(list(pivots)),
        ints(offsets),
        ints(neighbours),
        ints(uppers),
        ints(targets),
        ints(link_entry),
        first_off_diagonal + 2 * len(pairs),
    )


@inlined
def _get(blocks: Floats, entry: int) -> _Matrix:
    row = 4 * entry
    return load(blocks, row), load(blocks, row + 1), load(blocks, row + 2), load(blocks, row + 3)


@inlined
def _product(a: _Matrix, b: _Matrix) -> _Matrix:
    return (
        a[0] * b[0] + a[1] * b[2],
        a[0] * b[1] + a[1] * b[3],
        a[2] * b[0] + a[3] * b[2],
        a[2] * b[1] + a[3] * b[3],
    )


@inlined
def _subtract(vector: Floats, node: int, a: _Matrix, other: int) -> None:
    """vector[node] -= a · vector[other]"""
    x, y = load(vector, 2 * other), load(vector, 2 * other + 1)
    add(vector, 2 * node, 0.0 - (a[0] * x + a[1] * y))
    add(vector, 2 * node + 1, 0.0 - (a[2] * x + a[3] * y))


@kernel
def solve_in_place(plan: Elimination, blocks: Floats, vector: Floats) -> None:
    """``blocks`` has four rows an entry, and ``vector`` two a node. Both are overwritten."""
    update = 0
    for step in range(len(plan.pivot)):
        pivot, first, last = plan.pivot[step], plan.start[step], plan.start[step + 1]
        a = _get(blocks, pivot)
        scale = 1.0 / (a[0] * a[3] - a[1] * a[2])
        inverse = a[3] * scale, 0.0 - a[1] * scale, 0.0 - a[2] * scale, a[0] * scale
        x, y = load(vector, 2 * pivot), load(vector, 2 * pivot + 1)
        store(vector, 2 * pivot, inverse[0] * x + inverse[1] * y)
        store(vector, 2 * pivot + 1, inverse[2] * x + inverse[3] * y)
        for column in range(first, last):
            scaled = _product(inverse, _get(blocks, plan.upper[column]))
            for part in range(4):
                store(blocks, 4 * plan.upper[column] + part, scaled[part])
        for row in range(first, last):
            lower = _get(blocks, plan.upper[row] ^ 1)
            _subtract(vector, plan.neighbour[row], lower, pivot)
            for column in range(first, last):
                change = _product(lower, _get(blocks, plan.upper[column]))
                for part in range(4):
                    add(blocks, 4 * plan.target[update] + part, 0.0 - change[part])
                update += 1
    for step in range(len(plan.pivot) - 1, -1, -1):
        for column in range(plan.start[step], plan.start[step + 1]):
            upper = _get(blocks, plan.upper[column])
            _subtract(vector, plan.pivot[step], upper, plan.neighbour[column])
