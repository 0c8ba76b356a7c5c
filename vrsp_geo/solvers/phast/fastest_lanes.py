"""The fastest paths of several origins side by side, so that one pass of vector instructions serves all."""

from __future__ import annotations

from collections.abc import Sequence

from llvmlite import ir
from numba import types
from numba.core.base import BaseContext
from numba.core.types import Type
from numba.core.typing import Signature
from numba.extending import intrinsic

from vrsp_geo.solvers.contraction.lanes import Intrinsic
from vrsp_geo.solvers.jit import TOLERANCE

ORIGINS = 8
"""A row holds a mean for each of so many origins, and then a variance for each."""

_VECTOR = ir.VectorType(ir.DoubleType(), ORIGINS)


def _in_all_lanes(builder: ir.IRBuilder, value: ir.Value) -> ir.Value:
    first = builder.insert_element(_VECTOR(ir.Undefined), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), ORIGINS)([0] * ORIGINS))


def _extend(_context: object, rows: Type, to: Type, start: Type, mean: Type, variance: Type) -> Intrinsic:
    """Offer the row `to` the paths of the row `start`, each with one more part.

    The faster path wins; and of two that are as fast, the steadier.
    """

    def generate(
        context: BaseContext, builder: ir.IRBuilder, sig: Signature, args: Sequence[ir.Value]
    ) -> None:
        data = context.make_array(sig.args[0])(context, builder, args[0]).data
        data = builder.bitcast(data, _VECTOR.as_pointer())

        def halves(row: ir.Value) -> list[ir.Value]:
            means = builder.add(row, row)
            return [builder.gep(data, [at]) for at in (means, builder.add(means, row.type(1)))]

        old_mean, old_variance = old = [builder.load(half, align=8, typ=_VECTOR) for half in halves(args[1])]
        new_mean, new_variance = new = [
            builder.fadd(builder.load(half, align=8, typ=_VECTOR), _in_all_lanes(builder, amount))
            for half, amount in zip(halves(args[2]), args[3:], strict=True)
        ]
        slack = _VECTOR([1 + TOLERANCE] * ORIGINS)
        is_faster = builder.fcmp_ordered("<", builder.fmul(new_mean, slack), old_mean)
        is_as_fast = builder.fcmp_ordered("<=", new_mean, builder.fmul(old_mean, slack))
        is_steadier = builder.fcmp_ordered("<", new_variance, old_variance)
        wins = builder.or_(is_faster, builder.and_(is_as_fast, is_steadier))
        for half, winner, loser in zip(halves(args[1]), new, old, strict=True):
            builder.store(builder.select(wins, winner, loser), half, align=8)

    return types.void(rows, types.intp, types.intp, types.float64, types.float64), generate


extend = intrinsic(_extend)
