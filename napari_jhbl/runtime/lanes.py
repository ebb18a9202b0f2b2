"""A Numba type of 16 floats, computed side by side.

Kernels do the same small computation for many patches or columns. With one in each lane, it reads
as scalar code and runs as SIMD. LLVM splits the vector to suit any processor.
"""

import operator
from math import prod
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import models, register_model

from napari_jhbl.runtime.compiled import inlined

# Kernels call an intrinsic without its first argument, which a type checker cannot follow.
intrinsic: Any = extending.intrinsic

LANES = 16
BLOCK = 8  # the side of the squares that are transposed in registers
_VECTOR = ir.VectorType(ir.FloatType(), LANES)


def aligned_zeros(*shape: int) -> np.ndarray:
    """A float32 array that starts on a cache line, so that no vector straddles two."""
    size = prod(shape)
    raw = np.zeros(size + LANES, np.float32)
    start = -(raw.__array_interface__["data"][0] // 4) % LANES
    return raw[start : start + size].reshape(shape)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_lanes = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


def _address(context: Any, builder: Any, kind: Any, array: Any, at: Any, size: int = LANES) -> Any:
    """The vector that starts at a flat index of a contiguous float32 array."""
    data = context.make_array(kind)(context, builder, array).data
    vector = ir.VectorType(ir.FloatType(), size)
    return builder.bitcast(builder.gep(data, [at]), vector.as_pointer())


def _as_vector(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    if kind == _lanes:
        return value
    scalar = context.cast(builder, value, kind, types.float32)
    first = builder.insert_element(_VECTOR(ir.Undefined), scalar, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, array, *values[:2]), align=4)

    return _lanes(array, types.intp), build


@intrinsic
def store(_: Any, array: Any, index: Any, value: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, array, *values[:2]), align=4)

    return types.void(array, types.intp, _lanes), build


def _element(context: Any, builder: Any, kind: Any, array: Any, index: Any) -> Any:
    return builder.gep(_address(context, builder, kind, array, index.type(0)), [index])


@intrinsic
def get(_: Any, buffer: Any, element: Any) -> Any:
    """`load`, counting in whole vectors."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_element(context, builder, buffer, *values[:2]), align=4)

    return _lanes(buffer, types.intp), build


@intrinsic
def put(_: Any, buffer: Any, element: Any, value: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _element(context, builder, buffer, *values[:2]), align=4)

    return types.void(buffer, types.intp, _lanes), build


@intrinsic
def spread(_: Any, number: Any) -> Any:
    """One number in every lane."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _as_vector(context, builder, values[0], signature.args[0])

    return _lanes(number), build


@intrinsic
def root(_: Any, value: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR])
        sqrt = cgutils.get_or_insert_function(builder.module, kind, f"llvm.sqrt.v{LANES}f32")
        return builder.call(sqrt, values)

    return _lanes(_lanes), build


def _transposed(builder: Any, rows: list[Any]) -> list[Any]:
    """Three rounds of shuffles, each of which is one instruction on common processors."""
    for distance, low, high in (
        (1, (0, 8, 1, 9, 4, 12, 5, 13), (2, 10, 3, 11, 6, 14, 7, 15)),
        (2, (0, 1, 8, 9, 4, 5, 12, 13), (2, 3, 10, 11, 6, 7, 14, 15)),
        (4, (0, 1, 2, 3, 8, 9, 10, 11), (4, 5, 6, 7, 12, 13, 14, 15)),
    ):
        rows = [
            builder.shuffle_vector(
                rows[i & ~distance],
                rows[i | distance],
                ir.VectorType(ir.IntType(32), BLOCK)(list(high if i & distance else low)),
            )
            for i in range(BLOCK)
        ]
    return [rows[i] for i in (0, 2, 1, 3, 4, 6, 5, 7)]


def _transposing(adding: bool) -> Any:
    @intrinsic
    def apply(_: Any, source: Any, rows: Any, target: Any, columns: Any) -> Any:
        def build(context: Any, builder: Any, signature: Any, values: Any) -> None:
            def addresses(kind: Any, array: Any, starts: Any) -> list[Any]:
                indices = cgutils.unpack_tuple(builder, starts)
                return [_address(context, builder, kind, array, at, BLOCK) for at in indices]

            block = [builder.load(at, align=4) for at in addresses(source, *values[:2])]
            targets = addresses(target, *values[2:])
            for column, at in zip(_transposed(builder, block), targets, strict=True):
                total = builder.fadd(builder.load(at, align=4), column) if adding else column
                builder.store(total, at, align=4)

        return types.void(source, rows, target, columns), build

    return apply


# (source, rows, target, columns): the eight rows of a block start at the flat indices `rows`, and
# its columns are written or added from the indices `columns` on.
transpose, add_transposed = _transposing(adding=False), _transposing(adding=True)


@inlined
def spaced(at: int, step: int) -> tuple[int, ...]:
    """The starts of a block's rows."""
    half = at + 4 * step
    return (
        at, at + step, at + 2 * step, at + 3 * step,
        half, half + step, half + 2 * step, half + 3 * step,
    )  # fmt: skip


@inlined
def listed(starts: np.ndarray, at: int, offset: int) -> tuple[int, ...]:
    """The same from a list of places, each `offset` further on."""
    s = starts[at:]
    return (
        s[0] + offset, s[1] + offset, s[2] + offset, s[3] + offset,
        s[4] + offset, s[5] + offset, s[6] + offset, s[7] + offset,
    )  # fmt: skip


def _compute(instruction: str) -> Any:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values, signature.args, strict=True)
        a, b = (_as_vector(context, builder, value, kind) for value, kind in pairs)
        if instruction in "<>":
            return builder.select(builder.fcmp_ordered(instruction, a, b), a, b)
        return getattr(builder, instruction)(a, b, flags=("contract",))

    return build


@intrinsic
def larger(_: Any, left: Any, right: Any) -> Any:
    return _lanes(left, right), _compute(">")


@intrinsic
def smaller(_: Any, left: Any, right: Any) -> Any:
    return _lanes(left, right), _compute("<")


def _arithmetic(instruction: str, *operators: Any) -> None:
    """On two vectors, or on one and a number. An `overload` would be compiled for each pair."""

    def result_type(left: Any, right: Any) -> Any:
        return _lanes if _lanes in (left, right) else None

    for function in operators:
        extending.type_callable(function)(lambda _: result_type)
        for kinds in ((_lanes, _lanes), (_lanes, types.Number), (types.Number, _lanes)):
            extending.lower_builtin(function, *kinds)(_compute(instruction))


_arithmetic("fadd", operator.add, operator.iadd)
_arithmetic("fsub", operator.sub, operator.isub)
_arithmetic("fmul", operator.mul, operator.imul)
_arithmetic("fdiv", operator.truediv)
