"""What the event loop may know of a network: only what has been committed, replaced whole."""

import time
from collections import deque
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

from rtue_engine import Advice, EventResult, Snapshot

from ..pipeline.served_network import Site
from ..telemetry.logs import get_logger
from ..wire.inbound_lines import Rejection
from ..wire.outbound_records import Record, guidance_records

Observer = Callable[[EventResult, Snapshot], object]


class Publication:
    """Advice that goes out together. It is encoded once, by the first thread that needs the bytes."""

    def __init__(self, network: str, advice: Sequence[Advice]) -> None:
        self.advice = advice
        self._network = network

    @cached_property
    def records(self) -> list[Record]:
        return [record for advice in self.advice for record in guidance_records(self._network, advice)]


class NetworkView:
    def __init__(self, site: Site) -> None:
        self.site = site
        self.name = site.name
        self.network = site.network
        self.served = False
        """False while it is being restored, and while another instance has it."""
        self.snapshot: Snapshot | None = None
        self.figures: dict[str, Any] = {}
        self.moments: dict[str, float | None] = dict.fromkeys(("age_s", "input_age_s"))
        """Readings of the monotonic clock, which the status gives as ages."""
        self.unsaved_since: float | None = None
        """When the oldest work was done that is in no checkpoint."""
        self.subscribers: set[Callable[[Publication | None], None]] = set()
        """Each is given every publication, and None when the network is no longer served."""
        self.describe_daemon: Callable[[], dict[str, Any]] = dict
        self._rejections: deque[dict[str, Any]] = deque(maxlen=20)
        self._observers: list[Observer] = []

    def observe(self, observer: Observer) -> None:
        """It is called on the event loop after each event has gone out, so it must be quick."""
        self._observers.append(observer)

    def status(self) -> dict[str, Any]:
        now = time.monotonic()
        return {
            "network": self.name,
            "step_s": self.site.params.effective_step_s,
            **self.figures,
            **{key: None if moment is None else now - moment for key, moment in self.moments.items()},
            "checkpoint_lag_s": now - (self.unsaved_since or now),
            "subscribers": len(self.subscribers),
            "rejections": list(self._rejections),
            **self.describe_daemon(),
        }

    def publish(self, result: EventResult, snapshot: Snapshot, publication: Publication) -> None:
        self.snapshot, self.moments["age_s"] = snapshot, time.monotonic()
        if publication.advice:
            for subscriber in tuple(self.subscribers):
                subscriber(publication)
        for observer in self._observers:
            try:
                observer(result, snapshot)
            except Exception:  # noqa: BLE001 - a fault in a page must not stop guidance
                get_logger(self.name).exception("an observer failed")

    def note_rejections(self, rejections: Sequence[Rejection]) -> None:
        self._rejections.extendleft(rejection.describe(most_bytes=300) for rejection in rejections[-20:])

    def withdraw(self) -> None:
        self.served, self.snapshot = False, None
        for subscriber in tuple(self.subscribers):
            subscriber(None)
