"""Progress bars for long commands: on a terminal only, so that pipes and logs stay clean."""

import sys
from typing import Any, NoReturn

from tqdm import tqdm


def progress(label: str, *, total: float | None = None, unit: str = "it", **options: Any) -> "tqdm[NoReturn]":
    """A bar on standard error, to use in a `with` block. It shows after half a second, and clears itself."""
    options = {"unit_scale": unit == "B", "delay": 0.5, "leave": False, "dynamic_ncols": True} | options
    return tqdm(desc=label, total=total, unit=unit, file=sys.stderr, disable=None, **options)
