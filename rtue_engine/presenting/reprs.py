"""A repr that stays short however large the network is."""

from collections.abc import Collection
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

_LONGEST_VALUE = 40
_FEW = 4


def short_repr(self: Any) -> str:
    """For a dataclass: its small fields in full, and only the size of the others."""
    shown = (f"{field.name}={_brief(getattr(self, field.name))}" for field in fields(self) if field.repr)
    return f"{type(self).__name__}({', '.join(shown)})"


def _brief(value: object) -> str:
    if isinstance(value, np.ndarray):
        return f"<{' x '.join(f'{size:,}' for size in value.shape)} values>"
    if isinstance(value, float):
        return f"{value:.12g}" if abs(value) >= 1e6 else f"{value:.6g}"
    if is_dataclass(value):
        return f"<{type(value).__name__}>"
    if isinstance(value, str) or not isinstance(value, Collection):
        text = repr(value)
        return text if len(text) <= _LONGEST_VALUE else f"{text[: _LONGEST_VALUE - 3]}..."
    if len(value) <= _FEW and len(text := repr(value)) <= _LONGEST_VALUE:
        return text
    return f"<{len(value):,} item{'s' * (len(value) != 1)}>"
