"""A SIMD number for numba kernels: ``LANES`` doubles on which arithmetic acts at once.

Each lane holds one case, and no operation mixes lanes, so a case's result cannot depend on its
neighbours. Kernels read as scalar equations. Plain loops over lanes run at under half the speed,
because LLVM must then prove at run time that a bus and its parent do not overlap in memory.
"""

import operator
from collections.abc import Callable
from pathlib import Path
from typing import Any, Protocol, TypeAlias, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from gridwright_core.table import Floats
from gridwright_evaluator.flow.kernel_cache import drop_stale

LANES = 16

_F = TypeVar("_F", bound=Callable[..., Any])


def kernel(function: _F) -> _F:
    """Compile on first use and cache on disk. Kernels are serial and release the GIL."""
    compiled = numba.njit(cache=True, nogil=True, error_model="numpy")(function)
    drop_stale(Path(compiled.stats.cache_path))
    return cast(_F, compiled)


def lane_array(rows: int) -> Floats:
    """Zeros by row and lane, starting on a cache line."""
    buffer = np.zeros(rows * LANES + 8)
    start = -buffer.ctypes.data % 64 // 8
    return buffer[start : start + rows * LANES].reshape(rows, LANES)


class Lanes(Protocol):
    """What a type checker sees. A mask is a ``Lanes`` of zeros and ones."""

    def __add__(self, other: "Real") -> "Lanes": ...
    def __radd__(self, other: "Real") -> "Lanes": ...
    def __sub__(self, other: "Real") -> "Lanes": ...
    def __rsub__(self, other: "Real") -> "Lanes": ...
    def __mul__(self, other: "Real") -> "Lanes": ...
    def __rmul__(self, other: "Real") -> "Lanes": ...
    def __truediv__(self, other: "Real") -> "Lanes": ...
    def __rtruediv__(self, other: "Real") -> "Lanes": ...


Real: TypeAlias = Lanes | float
Phasor: TypeAlias = tuple[Lanes, Lanes]

_VECTOR = ir.VectorType(ir.DoubleType(), LANES)


class _LanesType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_LANES = _LanesType()
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _splat(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    if kind == _LANES:
        return value
    scalar = context.cast(builder, value, kind, types.float64)
    first = builder.insert_element(_VECTOR(ir.Undefined), scalar, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)([0] * LANES))


def _lowering(emit: Callable[..., Any]) -> Callable[..., Any]:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values, signature.args, strict=True)
        return emit(builder, *(_splat(context, builder, value, kind) for value, kind in pairs))

    return lower


def _arithmetic(instruction: str, *functions: Callable[..., Any]) -> None:
    # "contract" lets a multiply and an add fuse; it is the same in every lane.
    lower = _lowering(lambda builder, a, b: getattr(builder, instruction)(a, b, flags=["contract"]))
    for function in functions:
        type_callable(function)(lambda _: lambda a, b: _LANES if _LANES in (a, b) else None)
        lower_builtin(function, _LANES, _LANES)(lower)
        for scalar in (types.Number, types.Boolean):
            lower_builtin(function, _LANES, scalar)(lower)
            lower_builtin(function, scalar, _LANES)(lower)


_arithmetic("fadd", operator.add, operator.iadd)
_arithmetic("fsub", operator.sub, operator.isub)
_arithmetic("fmul", operator.mul, operator.imul)
_arithmetic("fdiv", operator.truediv)


def _unary(emit: Callable[..., Any], result: Any = _LANES) -> Any:
    return intrinsic(lambda _, a: (result(a), _lowering(emit)))


def _binary(emit: Callable[..., Any]) -> Any:
    return intrinsic(lambda _, a, b: (_LANES(a, b), _lowering(emit)))


def _constant(value: float) -> Any:
    return _VECTOR([value] * LANES)


def _emit_sqrt(builder: Any, a: Any) -> Any:
    kind = ir.FunctionType(_VECTOR, [_VECTOR])
    name = f"llvm.sqrt.v{LANES}f64"
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [a])


def _emit_any(builder: Any, mask: Any) -> Any:
    bits = builder.bitcast(builder.fcmp_ordered(">", mask, _constant(0.0)), ir.IntType(LANES))
    return builder.icmp_unsigned("!=", bits, ir.IntType(LANES)(0))


def _emit_select(builder: Any, mask: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", mask, _constant(0.0)), a, b)


splat: Callable[[float], Lanes] = _unary(lambda _, a: a)
sqrt: Callable[[Lanes], Lanes] = _unary(_emit_sqrt)
any_lane: Callable[[Lanes], bool] = _unary(_emit_any, types.boolean)
minimum: Callable[[Real, Real], Lanes] = _binary(
    lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b)
)
maximum: Callable[[Real, Real], Lanes] = _binary(
    lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b)
)
# The mask of a < b, which is zero where either is NaN.
less: Callable[[Real, Real], Lanes] = _binary(
    lambda builder, a, b: builder.uitofp(builder.fcmp_ordered("<", a, b), _VECTOR)
)
select: Callable[[Lanes, Real, Real], Lanes] = intrinsic(
    lambda _, mask, a, b: (_LANES(mask, a, b), _lowering(_emit_select))
)


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    row = context.cast(builder, values[1], signature.args[1], types.intp)
    return builder.bitcast(
        builder.gep(data, [builder.mul(row, row.type(LANES))]), _VECTOR.as_pointer()
    )


def _load(_: Any, array: Any, row: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values), align=8)

    return _LANES(array, row), lower


def _store(_: Any, array: Any, row: Any, value: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = _splat(context, builder, values[2], signature.args[2])
        builder.store(vector, _address(context, builder, signature, values), align=8)
        return context.get_dummy_value()

    return types.none(array, row, value), lower


# Both take an array from `lane_array`, and check no bounds.
load: Callable[[Floats, int], Lanes] = intrinsic(_load)
store: Callable[[Floats, int, Real], None] = intrinsic(_store)


def inlined(function: _F) -> _F:
    """For a small step of a kernel, where a call would cost more than the work."""
    return cast(_F, numba.njit(error_model="numpy", forceinline=True)(function))


@inlined
def add(array: Floats, row: int, value: Real) -> None:
    store(array, row, load(array, row) + value)


@inlined
def times(a: Phasor, b: tuple[Real, Real]) -> Phasor:
    return a[0] * b[0] - a[1] * b[1], a[0] * b[1] + a[1] * b[0]


@inlined
def times_conjugate(a: Phasor, b: tuple[Real, Real]) -> Phasor:
    """a · b*"""
    return a[0] * b[0] + a[1] * b[1], a[1] * b[0] - a[0] * b[1]


@inlined
def squared(a: Phasor) -> Lanes:
    """|a|²"""
    return a[0] * a[0] + a[1] * a[1]
