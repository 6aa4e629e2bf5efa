"""A counter that kernels on several threads can share."""

from typing import TYPE_CHECKING

from .arrays import Ints

if TYPE_CHECKING:

    def fetch_add(counter: Ints, amount: int) -> int: ...

else:
    from numba import types
    from numba.extending import intrinsic

    @intrinsic
    def fetch_add(_typing, counter, amount):
        """Add to the first element, and return what it was. Whoever sees the sum sees all earlier writes."""

        def generate(context, builder, signature, values):
            address = context.make_array(signature.args[0])(context, builder, values[0]).data
            return builder.atomic_rmw("add", address, values[1], "seq_cst")

        return types.int64(counter, types.int64), generate
