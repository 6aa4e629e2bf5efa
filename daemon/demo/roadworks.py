"""Three ways to do the same roadworks, for the daemon to compare."""

from rtue_engine import Incident, Plan, WhatIf

from .commentary import time_of_day
from .day import HOUR_S

LINK = "Market Street 7 eastbound"
HORIZON_S = 1.5 * HOUR_S
_COMPARED_AT_MINUTE = 32
# What is closed, the capacity left, and the minutes until it starts and that it lasts.
_WAYS = (("both lanes", 0.0, 23, 15), ("one lane", 0.5, 23, 35), ("both lanes", 0.0, 43, 15))


def plans_at(time: float) -> list[Plan]:
    if time % HOUR_S != 60 * _COMPARED_AT_MINUTE:
        return []
    return [
        Plan(
            f"close {lanes} at {time_of_day(time + 60 * wait)} for {minutes} minutes",
            [Incident(time, LINK, factor, 60 * minutes, time + 60 * wait)],
        )
        for lanes, factor, wait, minutes in _WAYS
    ]


def choose(plans: list[Plan], found: WhatIf) -> tuple[Plan, str]:
    """The plan that costs least, and the comparison in words."""
    extra_s = [outcome.extra_time_s for outcome in found.plans]
    best = plans[extra_s.index(min(extra_s))]
    lines = [
        f"{plan.name:<42}{seconds / HOUR_S:+4.0f} vehicle-hours{'  <- booked' if plan is best else ''}"
        for plan, seconds in zip(plans, extra_s, strict=True)
    ]
    heading = f"{LINK} needs roadworks. Three plans are run ahead:"
    return best, "\n          ".join([heading, *lines])
