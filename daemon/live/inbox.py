"""The inlet for HTTP and for a feed in this process. A sender is answered once its lines are committed."""

import asyncio
from collections import deque
from collections.abc import Collection, Sequence

from ..errors import ServiceError
from ..storage.ledger import Ledger
from ..wire.inbound_lines import Batch, Verdict
from ..wire.limits import MIB
from .tasks import wait_for_event

SOURCE = "http"
_READ_BYTES = 4 * MIB


class Inbox:
    """It is bounded because every sender waits for its answer, and the server bounds the senders."""

    sources = (SOURCE,)
    linger_s = 0.0

    def __init__(self) -> None:
        self._queued: deque[tuple[Batch, asyncio.Future[Verdict]]] = deque()
        self._read: deque[asyncio.Future[Verdict]] = deque()
        self._arrived = asyncio.Event()
        self._closed = False

    async def submit(self, batch: Batch) -> Verdict:
        if self._closed:
            raise ServiceError("the daemon is stopping")
        answer: asyncio.Future[Verdict] = asyncio.get_running_loop().create_future()
        self._queued.append((batch, answer))
        self._arrived.set()
        return await answer

    async def open(self, ledger: Ledger) -> bool:
        return False

    async def read(self, sources: Collection[str], wait_s: float) -> list[Batch]:
        if wait_s and not (self._queued and sources):
            self._arrived.clear()
            await wait_for_event(self._arrived, wait_s)
        return self._take(_READ_BYTES) if sources else []

    async def unread(self) -> dict[str, int]:
        return {SOURCE: sum(len(batch.lines) for batch, _ in self._queued)}

    def acknowledge(self, verdicts: Sequence[Verdict]) -> None:
        for verdict in verdicts:
            if not (answer := self._read.popleft()).done():
                answer.set_result(verdict)

    async def drain(self) -> list[Batch]:
        self._closed = True
        return self._take(float("inf"))

    def close(self) -> None:
        self._closed = True
        for answer in (*self._read, *(answer for _, answer in self._queued)):
            if not answer.done():
                answer.set_exception(ServiceError("the network stopped before it had stored the messages"))

    def _take(self, most_bytes: float) -> list[Batch]:
        batches = []
        while self._queued and most_bytes > 0:
            batch, answer = self._queued.popleft()
            if not answer.cancelled():
                batches.append(batch)
                self._read.append(answer)
                most_bytes -= sum(map(len, batch.lines))
        return batches
