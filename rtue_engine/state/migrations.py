"""From a state of any released version to the present one, a version at a time."""

from collections.abc import Callable

from ..compute.arrays import State
from ..errors import StateError
from .schema import VERSION

# Version 1's keys were paths of attributes. The first start that fits is replaced.
_SECTIONS_OF_1 = {
    "simulation.clock.": "clock.",
    "simulation.bushes.arrays.": "bushes.",
    "simulation.bushes.": "bushes.",
    "simulation.router.": "plan.",
    "simulation.incidents.": "incidents.",
    "simulation.detectors.sensors.": "sensors.",
    "simulation.detectors.": "detectors.",
    "simulation.model.schedule.entries.": "schedule.",
    "simulation.model.schedule.": "schedule.",
    "simulation.model.books.": "books.",
    "simulation.model.groups.arrays.": "groups.",
    "simulation.model.groups.queues.": "groups.",
    "simulation.model.fleet.": "fleet.",
    "simulation.model.turning.": "turning.",
    "simulation.model.gridlocks.": "gridlocks.",
    "simulation.model.": "links.",
    "simulation.": "feed.",
    "forecaster.": "forecasts.",
    "publisher.published.": "advice.",
    "running.": "outlook.",
    "": "last_event.",
}
_IDENTITY_OF_1 = ("network", "link_model", "kind_of_compliance")


def _from_1(old: State) -> State:
    def renamed(key: str) -> str:
        start = next(start for start in _SECTIONS_OF_1 if key.startswith(start))
        return key if key in _IDENTITY_OF_1 else _SECTIONS_OF_1[start] + key.removeprefix(start)

    return {renamed(key): array for key, array in old.items()}


_MIGRATIONS: dict[int, Callable[[State], State]] = {1: _from_1}


def migrated(state: State) -> tuple[State, int]:
    """The state in the present version, and the version that it was written as."""
    written_as = int(state["version"]) if "version" in state else 1
    if written_as > VERSION:
        raise StateError(f"the saved state has format {written_as}, from a newer rtue than this one")
    for version in range(written_as, VERSION):
        state = _MIGRATIONS[version](state)
    return state, written_as
