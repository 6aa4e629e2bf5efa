"""Finds the messages of an event on which the engine fails."""

import hashlib
from collections.abc import Callable, Sequence

# Each trial is a whole event. What is still in doubt after this many is set aside.
_MOST_TRIALS = 64


def digest(line: bytes) -> str:
    return hashlib.blake2b(line, digest_size=8).hexdigest()


def at_fault(lines: Sequence[bytes], passes: Callable[[Sequence[bytes]], bool]) -> list[bytes]:
    """By halving. All the other lines pass together, provided that no lines at all do."""
    sound: list[bytes] = []
    faulty: list[bytes] = []
    in_doubt = [list(lines)]
    for _ in range(_MOST_TRIALS):
        if not in_doubt:
            break
        some = in_doubt.pop()
        if passes(sound + some):
            sound += some
        elif len(some) <= 1:
            faulty += some
        else:
            in_doubt += [some[len(some) // 2 :], some[: len(some) // 2]]
    return faulty + [line for some in in_doubt for line in some]
