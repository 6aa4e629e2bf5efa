"""Starting and stopping SUMO inside this process."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from xml.etree import ElementTree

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


def describe_network(path: Path) -> None:
    """Writes a configuration with the options that make up the network, as SUMO has resolved them."""
    root = ElementTree.Element("configuration")
    for option in ("net-file", "additional-files", "begin", "tls.all-off"):
        value = str(libsumo.simulation.getOption(option))
        if option.endswith(("-file", "-files")):
            value = ",".join(str(Path(name.strip()).resolve()) for name in value.split(",") if name.strip())
        if value:
            ElementTree.SubElement(root, option, value=value)
    ElementTree.indent(root)
    ElementTree.ElementTree(root).write(path, encoding="utf-8")


def has_ended() -> bool:
    simulation = libsumo.simulation
    return bool(
        simulation.getMinExpectedNumber() == 0 or 0 <= simulation.getEndTime() <= simulation.getTime()
    )
