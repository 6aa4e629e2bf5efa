"""The ids that were seen lately, in bounded memory."""

import hashlib
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rtue_engine.compute.arrays import State

from ..config.sections import OrderParams


class SeenIds:
    """Two generations of 64-bit digests. The older is forgotten when the newer is full or old enough."""

    def __init__(self, params: OrderParams) -> None:
        self._params = params
        self._newer: set[int] = set()
        self._older: set[int] = set()
        self._since = -math.inf

    def __contains__(self, digest: int) -> bool:
        return digest in self._newer or digest in self._older

    @staticmethod
    def digest(kind: str, identity: str) -> int:
        return int.from_bytes(hashlib.blake2b(f"{kind}/{identity}".encode(), digest_size=8).digest())

    def add(self, digest: int) -> None:
        if len(self._newer) >= self._params.dedupe_ids:
            self._older, self._newer, self._since = self._newer, set(), -math.inf
        self._newer.add(digest)

    def discard(self, digest: int) -> None:
        self._newer.discard(digest)
        self._older.discard(digest)

    def age(self, time: float) -> None:
        if self._since == -math.inf:
            self._since = time
        elif time - self._since >= self._params.dedupe_s:
            self._older, self._newer, self._since = self._newer, set(), time

    def export(self) -> State:
        return {
            "newer": np.fromiter(self._newer, np.uint64, len(self._newer)),
            "older": np.fromiter(self._older, np.uint64, len(self._older)),
            "since": np.array(self._since),
        }

    def restore(self, state: Mapping[str, NDArray[Any]]) -> None:
        self._newer, self._older = set(state["newer"].tolist()), set(state["older"].tolist())
        self._since = float(state["since"])
