"""Limits on input. The engine adds its own on vehicles, durations and times, in `rtue_engine.events`."""

MIB = 2**20

MAX_MESSAGE_BYTES = 8 * MIB
MAX_PAIRS = 500_000
MAX_VALUES = 3 * MAX_PAIRS + 1000
MAX_NESTING = 32
MAX_ID_CHARS = 1024

MAX_BODY_BYTES = 32 * MIB
MAX_BODY_LINES = 500_000
MAX_BODY_S = 60.0
MAX_OPEN_BODY_BYTES = 4 * MAX_BODY_BYTES
MAX_SUBSCRIBERS = 256
