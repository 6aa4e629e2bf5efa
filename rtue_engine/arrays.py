"""Names for the array types that the engine passes around."""

from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Flags: TypeAlias = NDArray[np.bool_]
# Unsigned, so that compiled code skips the test for a negative index.
Indices: TypeAlias = NDArray[np.uint32]
State: TypeAlias = dict[str, NDArray[Any]]

Scalar = TypeVar("Scalar", bound=np.generic)
Table = TypeVar("Table", bound=tuple[NDArray[Any], ...])


def with_shape(array: NDArray[Scalar], shape: tuple[int, ...]) -> NDArray[Scalar]:
    """A copy that is padded with zeros to a larger shape, or the array itself if it has that shape."""
    if array.shape == shape:
        return array
    larger = np.zeros(shape, dtype=array.dtype)
    larger[tuple(map(slice, array.shape))] = array
    return larger


def with_rows(table: Table, rows: int) -> Table:
    """A named tuple of columns, padded with zeros to this length."""
    return type(table)(*(with_shape(column, (rows, *column.shape[1:])) for column in table))


def first_rows(table: Table, rows: int) -> Table:
    """A view of the start of each column."""
    return type(table)(*(column[:rows] for column in table))
