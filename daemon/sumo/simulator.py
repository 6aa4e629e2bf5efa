"""Starting and stopping SUMO inside this process."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import libsumo

from rtue_engine import FileError

SUMO_ERRORS = (libsumo.TraCIException, libsumo.FatalTraCIError)


@contextmanager
def running(scenario: Path, options: Sequence[str]) -> Iterator[None]:
    """SUMO completes its output files when the block ends."""
    try:
        libsumo.start(["sumo", "-c", str(scenario), "--no-step-log", "true", *options])
        yield
    except SUMO_ERRORS as error:
        raise FileError(f"SUMO cannot run {scenario}: {' '.join(str(error).split())}") from None
    finally:
        if libsumo.isLoaded():
            libsumo.close()


def network_file() -> str:
    """As SUMO has resolved it."""
    return str(libsumo.simulation.getOption("net-file"))


def has_ended() -> bool:
    simulation = libsumo.simulation
    return bool(
        simulation.getMinExpectedNumber() == 0 or 0 <= simulation.getEndTime() <= simulation.getTime()
    )
