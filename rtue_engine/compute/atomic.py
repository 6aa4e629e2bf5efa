"""A counter that kernels on several threads can share."""

from collections.abc import Callable
from typing import Any, cast

from numba import types
from numba.extending import intrinsic

from .arrays import Ints


@intrinsic  # type: ignore[untyped-decorator]
def _fetch_add(_typing: object, counter: Any, _amount: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        address = context.make_array(counter)(context, builder, values[0]).data
        return builder.atomic_rmw("add", address, values[1], "seq_cst")

    return types.int64(counter, types.int64), generate


fetch_add = cast("Callable[[Ints, int], int]", _fetch_add)
"""Adds to the first element of an array, and returns what it was."""
