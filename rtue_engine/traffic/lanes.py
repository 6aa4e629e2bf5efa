"""Kernel operations on the eight numbers of one cache line, which Numba would do one at a time.

Each takes contiguous float64 arrays and works on their first LANES elements.
"""

from typing import TYPE_CHECKING, Any

from ..arrays import Floats
from ..solver.bushes import LANES

if TYPE_CHECKING:

    def add_scaled(target: Floats, source: Floats, factor: float) -> None: ...
    def prefetch(array: Floats) -> None: ...

else:
    from llvmlite import ir
    from numba import types
    from numba.core import cgutils
    from numba.extending import intrinsic

    _VECTOR = ir.VectorType(ir.DoubleType(), LANES)
    _INT = ir.IntType(32)

    def _pointers(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
        return [
            builder.bitcast(context.make_array(kind)(context, builder, value).data, _VECTOR.as_pointer())
            for kind, value in zip(signature.args, values, strict=True)
            if isinstance(kind, types.Array)
        ]

    @intrinsic
    def add_scaled(_typing, target, source, factor):
        """target += factor * source"""

        def generate(context, builder, signature, values):
            target, source = _pointers(context, builder, signature, values)
            first = builder.insert_element(_VECTOR(ir.Undefined), values[2], _INT(0))
            factors = builder.shuffle_vector(first, first, ir.VectorType(_INT, LANES)([0] * LANES))
            scaled = builder.fmul(factors, builder.load(source, align=8))
            builder.store(builder.fadd(builder.load(target, align=8), scaled), target, align=8)

        return types.void(target, source, types.float64), generate

    @intrinsic
    def prefetch(_typing, array):
        """Ask for this memory now, to write to it soon."""

        def generate(context, builder, signature, values):
            [pointer] = _pointers(context, builder, signature, values)
            kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, _INT, _INT, _INT])
            function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
            builder.call(function, [builder.bitcast(pointer, cgutils.voidptr_t), _INT(1), _INT(3), _INT(1)])

        return types.void(array), generate
