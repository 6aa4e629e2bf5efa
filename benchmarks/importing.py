"""Time and memory of `rtue import` as a map grows: python -m benchmarks.importing MAP.osm.pbf

A larger map is copies of the given one, side by side, each joined to the next by a road.
"""

import multiprocessing
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import osmium
from osmium.osm import mutable

from rtue_engine.readers import read_network

COPIES = (1, 3, 10, 30)
_ID_STEP = 10**11


def write_copies(source: Path, count: int, target: Path) -> None:
    network = read_network(source)
    assert network.coordinates is not None
    width = 1.1 * float(network.coordinates[:, 0].max() - network.coordinates[:, 0].min())
    junction = int(network.node_ids[next(iter(network.zones.values()))[0]])
    with osmium.SimpleWriter(target) as writer:
        for kind in (osmium.osm.NODE, osmium.osm.WAY, osmium.osm.RELATION):
            for copy in range(count):
                shift = copy * _ID_STEP
                if kind == osmium.osm.WAY and copy:
                    ends = [junction + shift - _ID_STEP, junction + shift]
                    writer.add_way(mutable.Way(id=shift, nodes=ends, tags={"highway": "primary"}))
                for item in osmium.FileProcessor(source, kind):
                    writer.add(_moved(item, shift, copy * width))


def _moved(item: object, shift: int, east: float) -> object:
    if isinstance(item, osmium.osm.Node):
        return item.replace(id=item.id + shift, location=(item.lon + east, item.lat))
    if isinstance(item, osmium.osm.Way):
        return item.replace(id=item.id + shift, nodes=[node.ref + shift for node in item.nodes])
    assert isinstance(item, osmium.osm.Relation)
    return item.replace(id=item.id + shift, members=[(m.type, m.ref + shift, m.role) for m in item.members])


def measure(source: Path, out: Path) -> tuple[float, float]:
    """Processor seconds and peak megabytes."""
    command = [sys.executable, "-m", "rtue_daemon", "import", str(source), "--out", str(out)]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit("the import failed")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def main() -> None:
    print(
        "| Copies | PBF, MB | Links | Processor time, s | Peak memory, MB |\n| --- | --- | --- | --- | --- |"
    )
    with tempfile.TemporaryDirectory() as folder:
        for count in COPIES:
            copies, out = Path(folder) / f"{count}.osm.pbf", Path(folder) / str(count)
            # In a process of its own, as a child's peak memory starts from its parent's.
            writer = multiprocessing.Process(target=write_copies, args=(Path(sys.argv[1]), count, copies))
            writer.start()
            writer.join()
            seconds, megabytes = measure(copies, out)
            size_mb = copies.stat().st_size / 1e6
            with (out / "link.csv").open("rb") as table:
                links = sum(1 for _ in table) - 1
            print(f"| {count} | {size_mb:.1f} | {links:,} | {seconds:.1f} | {megabytes:.0f} |")


if __name__ == "__main__":
    main()
