"""Saving and restoring an object as named arrays."""

from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from .arrays import State, aligned_copy
from .errors import StateError


class Stateful:
    """`saved` names the attributes that make up the state.

    Each is an array, a number, a list of ids, a named tuple of arrays or another Stateful.
    The names end up in users' checkpoints: to change one takes a migration.
    """

    saved: ClassVar[tuple[str, ...]]

    def export_state(self) -> State:
        state: State = {}
        for attribute in self.saved:
            value, name = getattr(self, attribute), attribute.lstrip("_")
            if isinstance(value, Stateful):
                state |= {f"{name}.{key}": array for key, array in value.export_state().items()}
            elif isinstance(value, tuple):
                state |= {f"{name}.{key}": aligned_copy(array) for key, array in _fields(value).items()}
            else:
                state[name] = np.array(value, dtype=np.str_ if isinstance(value, list) else None)
        return state

    def restore_state(self, state: State) -> None:
        """Takes the arrays over, without a copy."""
        for attribute in self.saved:
            value, name = getattr(self, attribute), attribute.lstrip("_")
            if isinstance(value, Stateful):
                value.restore_state(within(state, name))
            elif isinstance(value, tuple):
                setattr(
                    self, attribute, type(value)(*(_entry(state, f"{name}.{key}") for key in _fields(value)))
                )
            else:
                array = _entry(state, name)
                setattr(self, attribute, array if isinstance(value, np.ndarray) else array.tolist())


class DeferredState(Mapping[str, NDArray[Any]]):
    """A state with a part that is still being worked out. The first read waits for it."""

    def __init__(self, ready: State, prefix: str, rest: Callable[[], State]) -> None:
        self._ready, self._prefix, self._rest = ready, prefix, rest

    @cached_property
    def _whole(self) -> State:
        return self._ready | {f"{self._prefix}.{key}": array for key, array in self._rest().items()}

    def __getitem__(self, key: str) -> NDArray[Any]:
        return self._whole[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._whole)

    def __len__(self) -> int:
        return len(self._whole)


def within(state: State, prefix: str) -> State:
    start = f"{prefix}."
    return {key.removeprefix(start): array for key, array in state.items() if key.startswith(start)}


def _fields(named_tuple: Any) -> State:
    return dict(named_tuple._asdict())


def _entry(state: State, key: str) -> Any:
    if key not in state:
        raise StateError(f"the saved state has no {key}")
    return np.require(state[key], requirements=("C", "A", "W"))
