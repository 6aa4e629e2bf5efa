"""Every error that the daemon raises on purpose. An RtueError ends a command with status 2."""

from rtue_engine.errors import RtueError


class SettingsError(RtueError):
    """A flag, variable or configuration key that cannot be used."""


class CheckpointError(RtueError):
    """A checkpoint or journal that is sound, but not one that this daemon may continue from."""


class DamagedError(RtueError):
    """Stored bytes that are not what was written."""


class ServiceError(Exception):
    """A failure outside the user's input, such as a broker that is away. Status 1, with no traceback."""


class EngineError(ServiceError):
    """The engine fails on an event, whichever of its messages are left out."""
