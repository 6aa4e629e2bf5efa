"""Runs `rtue convert detectors`."""

import json

from tests.support.cli import rtue

MEASURES = ("flow_vph", "speed_kph", "occupancy")


def convert(*arguments, stdin=None):
    """The messages, and what was said on standard error."""
    result = rtue("convert", "detectors", *arguments, *(["-"] if stdin else []), stdin=stdin)
    return [json.loads(line) for line in result.stdout.splitlines()], result.stderr


def by_detector(messages):
    return {message["detector"]: tuple(message[name] for name in MEASURES) for message in messages}
