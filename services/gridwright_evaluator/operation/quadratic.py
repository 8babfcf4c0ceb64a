"""A small dense convex quadratic program, solved inside a kernel by a primal active-set method."""

import numpy as np

from gridwright_core.table import Floats
from gridwright_evaluator.flow.lanes import kernel

_TINY = 1e-11


@kernel
def minimise(
    hessian: Floats,
    linear: Floats,
    low: Floats,
    high: Floats,
    rows: Floats,
    room: Floats,
    x: Floats,
) -> None:
    """Minimise ½xᵀHx + linear·x within the bounds and rows·x ≤ room, from a feasible ``x``.

    H must be positive definite. Every iterate is feasible, so stopping early is safe.
    """
    size = len(x)
    held = np.zeros(size, np.int64)  # -1 at the lower bound, 1 at the upper
    for i in range(size):
        held[i] = -1 if x[i] <= low[i] else 1 if x[i] >= high[i] else 0
    binding, bound_rows = np.empty(size + 1, np.int64), 0
    free, gradient = np.empty(size, np.int64), np.empty(size)
    system = np.empty((2 * size + 1, 2 * size + 2))
    for _ in range(20 + 10 * size):
        count = 0
        for i in range(size):
            gradient[i] = linear[i]
            for j in range(size):
                gradient[i] += hessian[i, j] * x[j]
            if held[i] == 0:
                free[count] = i
                count += 1

        # The step to the minimum with the binding rows held, and their multipliers.
        order = count + bound_rows
        system[:order, : order + 1] = 0.0
        for a in range(count):
            system[a, order] = -gradient[free[a]]
            for b in range(count):
                system[a, b] = hessian[free[a], free[b]]
            for b in range(bound_rows):
                system[a, count + b] = system[count + b, a] = rows[binding[b], free[a]]
        if not _solve(system, order):
            return
        answer = system[:, order]

        length, stop_variable, stop_row = 1.0, -1, -1
        for a in range(count):
            if abs(answer[a]) > _TINY:
                reach = ((high[free[a]] if answer[a] > 0 else low[free[a]]) - x[free[a]]) / answer[
                    a
                ]
                if reach < length:
                    length, stop_variable = reach, a
        for row in range(len(room)):
            rate = 0.0
            for a in range(count):
                rate += rows[row, free[a]] * answer[a]
            if rate > _TINY:
                gap = room[row]
                for i in range(size):
                    gap -= rows[row, i] * x[i]
                if max(gap, 0.0) < length * rate:
                    length, stop_row = max(gap, 0.0) / rate, row
        for a in range(count):
            x[free[a]] += length * answer[a]
        if stop_row >= 0:
            if bound_rows == size:
                return
            binding[bound_rows] = stop_row
            bound_rows += 1
            continue
        if stop_variable >= 0:
            i = free[stop_variable]
            held[i] = 1 if answer[stop_variable] > 0 else -1
            x[i] = high[i] if held[i] > 0 else low[i]
            continue

        # At the minimum of this face: let go of the constraint that pulls the wrong way most.
        worst, release = -1e-9, -1
        for i in range(size):
            if held[i] != 0:
                pull = gradient[i]
                for a in range(count):
                    pull += hessian[i, free[a]] * answer[a]
                for b in range(bound_rows):
                    pull += rows[binding[b], i] * answer[count + b]
                if -held[i] * pull < worst:
                    worst, release = -held[i] * pull, i
        for b in range(bound_rows):
            if answer[count + b] < worst:
                worst, release = answer[count + b], size + b
        if release < 0:
            return
        if release < size:
            held[release] = 0
        else:
            bound_rows -= 1
            binding[release - size] = binding[bound_rows]


@kernel
def _solve(system: Floats, order: int) -> bool:
    """Gaussian elimination with row pivoting. Column ``order`` turns from right side to answer."""
    for k in range(order):
        best = k
        for row in range(k + 1, order):
            if abs(system[row, k]) > abs(system[best, k]):
                best = row
        if abs(system[best, k]) < 1e-18:
            return False
        for column in range(k, order + 1):
            system[k, column], system[best, column] = system[best, column], system[k, column]
        for row in range(k + 1, order):
            factor = system[row, k] / system[k, k]
            for column in range(k, order + 1):
                system[row, column] -= factor * system[k, column]
    for k in range(order - 1, -1, -1):
        for column in range(k + 1, order):
            system[k, order] -= system[k, column] * system[column, order]
        system[k, order] /= system[k, k]
    return True
