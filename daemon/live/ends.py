"""The two ends of a live pipeline. Kafka and HTTP each have their own pair."""

import asyncio
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Protocol

from rtue_engine import Forecast, Snapshot

from ..storage.journal import Entry
from ..storage.ledger import Ledger
from ..storage.recovery import Saved
from ..wire.inbound_lines import Batch, Rejection, Verdict
from .committed import Publication


@dataclass(frozen=True)
class Commit:
    entry: Entry
    guidance: Sequence[Publication]
    forecasts: Sequence[tuple[int, Forecast]]
    """Each with the sequence of the event that took it up."""
    rejections: Sequence[Rejection]
    snapshot: Snapshot
    """Of the last event that is committed with it, or before it."""
    whole: bool = False
    """Whether the outputs are to be brought to just the snapshot's picture, whatever they hold."""


class Inlet(Protocol):
    linger_s: float
    """How long input that closes no event may stay uncommitted."""

    @property
    def sources(self) -> Sequence[str]: ...

    async def open(self, ledger: Ledger) -> bool:
        """Goes to the ledger's offsets. Returns whether it had to mend any, as the input has changed."""

    async def read(self, sources: Collection[str], wait_s: float) -> list[Batch]: ...

    async def unread(self) -> dict[str, int]:
        """Messages known to be waiting, by source. At least 1 for a source that has not been heard from."""

    def acknowledge(self, verdicts: Sequence[Verdict]) -> None:
        """Says that the batches read since the last call are committed, with a verdict for each."""

    async def drain(self) -> list[Batch]:
        """Refuses further input, and returns what would otherwise go unanswered."""


class Store(Protocol):
    durable: bool
    publishes: bool
    """Whether `commit` writes the guidance, which should then come encoded."""

    async def load(self) -> Saved: ...

    async def resume(self, ledger: Ledger) -> bool:
        """Says where recovery has ended. Returns whether the outputs may not hold the ledger's picture."""

    async def commit(self, commit: Commit) -> None:
        """All of it takes effect, or none."""

    def mark(self, step: int) -> None:
        """Says that a checkpoint of the last committed step is on its way."""

    async def save(self, step: int, checkpoint: bytes) -> None:
        """May run while later steps are committed."""


class Transport(Protocol):
    """Gives each network that it serves a pair of ends, and a worker between them."""

    queues: bool
    """Whether `submit` returns before the pipeline has judged the messages."""

    def problems(self) -> list[str]: ...

    async def submit(self, network: str, batch: Batch) -> Verdict: ...

    async def run(self, stop: asyncio.Event) -> None: ...
