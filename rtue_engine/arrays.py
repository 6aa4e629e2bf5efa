"""Names for the array types that the engine passes around."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Flags: TypeAlias = NDArray[np.bool_]
# Unsigned, so that compiled code skips the test for a negative index.
Indices: TypeAlias = NDArray[np.uint32]
State: TypeAlias = dict[str, NDArray[Any]]
