"""What the daemon knows and advises, in plain words."""

from collections import defaultdict

import numpy as np

from rtue_engine import Snapshot

from .city import BRIDGES

# This trip must cross the river, so its routes are easy to name.
ORIGIN, DESTINATION = "Orchards", "Station"
LEAST_DELAY_S = 5


def time_of_day(time: float) -> str:
    return f"{time // 3600 % 24:02.0f}:{time // 60 % 60:02.0f}"


def describe_traffic(snapshot: Snapshot) -> str:
    network = snapshot.network
    delay_s = np.where(snapshot.capacity_factor > 0, snapshot.travel_time_s - network.free_flow_s, 0)
    worst = int(np.argmax(delay_s))
    state = f"The worst delay is {delay_s[worst]:.0f} s, on {network.link_ids[worst]}."
    if delay_s[worst] < LEAST_DELAY_S:
        state = "Traffic flows freely."
    return f"{snapshot.totals.vehicles_en_route:,.0f} vehicles on the road. {state}"


def describe_suspicions(before: Snapshot, after: Snapshot) -> list[str]:
    """What the daemon has begun or ceased to suspect between two events."""
    old, new = ({each.link for each in it.incidents if each.kind == "suspected"} for it in (before, after))
    found = [f"The detectors show a blockage at or near {link}." for link in sorted(new - old)]
    return found + [f"{link} is no longer taken to be blocked." for link in sorted(old - new)]


def describe_advice(snapshot: Snapshot) -> str:
    routes = snapshot.routes(ORIGIN, DESTINATION)
    if not routes:
        return f"No road is open from {ORIGIN} to {DESTINATION}."
    shares: defaultdict[str, float] = defaultdict(float)
    for route in routes:
        shares[_crossing(route.links)] += route.share
    ranked = sorted(shares.items(), key=lambda way: -way[1])
    ways = ", ".join(f"{share:.0%} by {name}" for name, share in ranked if share >= 0.005)
    minutes = sum(route.share * route.travel_time_s for route in routes) / sum(shares.values()) / 60
    return f"{ORIGIN} to {DESTINATION} takes {minutes:.1f} min: send {ways}."


def _crossing(links: tuple[str, ...]) -> str:
    crossed = (bridge for link in links for bridge in BRIDGES.values() if link.startswith(bridge))
    return next(crossed, "the ring road")
