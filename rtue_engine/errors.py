"""Every error that the engine raises on purpose."""


class RtueError(Exception):
    """Bad input. The text is one sentence that names the cause."""


class NetworkError(RtueError):
    """A network that contradicts itself."""


class FileError(RtueError):
    """A file that cannot be read as what it was given for."""


class ParameterError(RtueError):
    """A parameter outside its range."""


class MessageError(RtueError):
    """A message that cannot be applied. The engine is left as it was."""


class StateError(RtueError):
    """A saved state that does not fit this network or these parameters."""
