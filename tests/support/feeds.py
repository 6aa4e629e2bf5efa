"""Messages and streams for tests."""

import json
import random

import numpy as np

from tests.support.data import CONFIG

SEVEN_NET = CONFIG / "seven_net.tntp"
SEVEN = ("--network", SEVEN_NET, "--time-unit", "s")
PAIRS = (("1", "6"), ("1", "7"), ("2", "6"), ("2", "7"))


def demand(time, vehicles=1, origin="1", destination="6", **more):
    return {
        "type": "demand",
        "time": time,
        "origin": origin,
        "destination": destination,
        "vehicles": vehicles,
        **more,
    }


def reading(time, link="8", **more):
    return {
        "type": "detector",
        "time": time,
        "link": link,
        "duration_s": 30,
        **(more or {"travel_time_s": 20}),
    }


def incident(time, link, capacity_factor, **more):
    return {"type": "incident", "time": time, "link": link, "capacity_factor": capacity_factor, **more}


def tick(time, **more):
    return {"type": "tick", "time": time, **more}


def as_bytes(message):
    return message if isinstance(message, bytes) else json.dumps(message).encode()


def as_body(messages):
    return b"".join(as_bytes(message) + b"\n" for message in messages)


def write_stream(path, messages):
    path.write_bytes(as_body(messages))
    return path


def read_stream(path):
    return [json.loads(line) for line in path.read_bytes().splitlines()]


def vehicles_in(messages):
    return float(sum(np.sum(each["vehicles"]) for each in messages if each["type"] == "demand"))


def picture(records):
    """What a compacted topic keeps of these guidance records."""
    return {(each["network"], each["destination"], each["part"]): each for each in records}


def seven_feed(duration_s, seed=0, start=0):
    """Demand, readings and incidents for the seven-node network, in order of time."""
    draw, messages = random.Random(seed), []
    for time in range(start, start + duration_s, 3):
        origin, destination = draw.choice(PAIRS)
        vehicles = draw.uniform(0, 0.01)
        messages.append(demand(time, vehicles * 10, origin, destination, duration_s=30, id=f"d{time}"))
        if draw.random() < 0.2:
            messages.append(reading(time, draw.choice("789"), travel_time_s=draw.uniform(10, 40)))
        if draw.random() < 0.03:
            messages.append(incident(time, draw.choice("568"), draw.choice([0, 0.5]), duration_s=40))
    return messages


def trip_slices(trips, scale_at, duration_s, slice_s, start=0):
    """An hourly trip table as one message a slice, scaled by `scale_at(seconds since the start)`."""
    for offset in range(0, duration_s, slice_s):
        vehicles = (trips.vehicles * scale_at(offset + slice_s / 2) * slice_s / 3600).round(5).tolist()
        yield demand(
            start + offset, vehicles, list(trips.origin), list(trips.destination), duration_s=slice_s
        )


def peak(seconds):
    return np.interp(seconds / 60, [0, 30, 60, 90, 120], [0.3, 1.2, 1.2, 0.6, 0])
