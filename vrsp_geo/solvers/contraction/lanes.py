"""Many metrics side by side, so that one pass of vector instructions serves them all.

Lane 0 is the variance, lane 1 the mean, and the others are mean + λ·variance. Lanes only ever
hold lower bounds, so single precision will do: `metrics` scales them down by more than rounding
can add. The means and variances of routes are always summed in double precision.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.types import Type
from numba.core.typing import Signature
from numba.extending import intrinsic

from vrsp_geo.basics.arrays import Floats
from vrsp_geo.solvers.jit import inline

LANES = 16
VARIANCE, MEAN = 0, 1
_CACHE_LINE = 64  # bytes
_MULTIPLIERS = np.geomspace(0.1, 12, LANES - 2)


def new_rows(count: int) -> Floats:
    """Return rows of infinite lanes, each on a cache line of its own."""
    rows = aligned_rows(count, LANES, np.float32)
    rows.fill(np.inf)
    return rows


def aligned_rows(count: int, width: int, kind: type[np.floating]) -> Floats:
    """Return empty rows, of which the first begins on a cache line."""
    size = count * width * np.dtype(kind).itemsize
    memory = np.empty(size + _CACHE_LINE, np.uint8)
    start = -memory.ctypes.data % _CACHE_LINE
    return memory[start : start + size].view(kind).reshape(count, width)


def multipliers(mean: Floats, variance: Floats) -> Floats:
    """Return each lane's λ, ranged around the network's own ratio of mean to variance."""
    usable = np.isfinite(mean)
    with np.errstate(all="ignore"):
        ratio = mean[usable].sum() / variance[usable].sum()
    return np.concatenate(([0.0, 0.0], _MULTIPLIERS * (ratio if 1e-30 < ratio < 1e30 else 1.0)))


def safety_factor(additions: int) -> float:
    """Return the factor that keeps a sum a lower bound through so many roundings."""
    return max(0.0, 1.0 - (additions + 4) * 2.0**-24)


@inline
def metrics(rows: Floats, row: int, mean: float, variance: float, slopes: Floats, safety: float) -> None:
    """Lower a row to the metrics of one arc. A closed arc, whose mean is infinite, changes nothing."""
    if mean < np.inf:
        for lane in range(LANES):
            value = variance if lane == VARIANCE else mean + slopes[lane] * variance
            # Single precision neither overflows nor loses relative accuracy within this range.
            value = 0.0 if value < 1e-30 else min(value * safety, 1e30)
            rows[row, lane] = min(rows[row, lane], value)


_VECTOR = ir.VectorType(ir.FloatType(), LANES)


# What numba calls to emit an intrinsic's instructions, and what an intrinsic returns.
_Emitter: TypeAlias = Callable[[BaseContext, ir.IRBuilder, Signature, Sequence[ir.Value]], None]
Intrinsic: TypeAlias = tuple[Signature, _Emitter]


def _row(builder: ir.IRBuilder, data: ir.Value, number: ir.Value) -> ir.Value:
    return builder.gep(builder.bitcast(data, _VECTOR.as_pointer()), [number])


def _min_plus(builder: ir.IRBuilder, *rows: ir.Value) -> ir.Value:
    """Return the least of the first row and the sum of the other two."""
    old, one, other = (builder.load(row, align=4, typ=_VECTOR) for row in rows)
    new = builder.fadd(one, other)
    return builder.select(builder.fcmp_ordered("<", new, old), new, old)


def _relax(_context: object, best: Type, i: Type, left: Type, j: Type, right: Type, k: Type) -> Intrinsic:
    """Do ``best[i] = minimum(best[i], left[j] + right[k])`` on whole rows.

    Written as a loop, this is unrolled before LLVM can vectorise it, and runs lane by lane.
    """

    def generate(
        context: BaseContext, builder: ir.IRBuilder, sig: Signature, args: Sequence[ir.Value]
    ) -> None:
        data = {at: context.make_array(sig.args[at])(context, builder, args[at]).data for at in (0, 2, 4)}
        rows = [_row(builder, array, args[at + 1]) for at, array in data.items()]
        builder.store(_min_plus(builder, *rows), rows[0], align=4)

    return types.void(best, types.intp, left, types.intp, right, types.intp), generate


def _relax_all(
    _context: object, rows: Type, i: Type, weights: Type, start: Type, ends: Type, stop: Type
) -> Intrinsic:
    """Do ``relax(rows, i, weights, j, rows, ends[j])`` for j from `start` to `stop`, in a register."""

    def generate(
        context: BaseContext, builder: ir.IRBuilder, sig: Signature, args: Sequence[ir.Value]
    ) -> None:
        rows, weights, ends = (
            context.make_array(sig.args[at])(context, builder, args[at]).data for at in (0, 2, 4)
        )
        row, index = _row(builder, rows, args[1]), args[3].type
        best = cgutils.alloca_once_value(builder, builder.load(row, align=4, typ=_VECTOR))
        with cgutils.for_range(builder, args[5], args[3]) as loop:
            end = builder.load(builder.gep(ends, [loop.index]))
            end = builder.sext(end, index) if end.type != index else end
            builder.store(
                _min_plus(builder, best, _row(builder, weights, loop.index), _row(builder, rows, end)), best
            )
        builder.store(builder.load(best), row, align=4)

    return types.void(rows, types.intp, weights, types.intp, ends, types.intp), generate


relax, relax_all = intrinsic(_relax), intrinsic(_relax_all)
