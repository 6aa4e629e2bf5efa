"""Time and memory to read trip tables of 1, 3 and 10 times Chicago-Sketch's size.

Run with `python -m benchmarks.reading`. Each table is generated, and read in a process of its own.
"""

import math
import multiprocessing
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path

import h5py
import numpy as np

from rtue_engine.compute.arrays import Floats
from rtue_engine.readers import read_trips

CHICAGO_ZONES, CHICAGO_PAIRS = 387, 93_513
SCALES = (1, 3, 10)


def trip_matrix(scale: int) -> Floats:
    zones, random = math.ceil(CHICAGO_ZONES * math.sqrt(scale)), np.random.default_rng(scale)
    trips = np.zeros(zones * zones)
    pairs = random.choice(trips.size, CHICAGO_PAIRS * scale, replace=False)
    trips[pairs] = (0.01 + random.exponential(13.5, pairs.size)).round(2)
    return trips.reshape(zones, zones)


def write_tntp(path: Path, trips: Floats) -> None:
    with path.open("w") as file:
        file.write(f"<NUMBER OF ZONES> {len(trips)}\n<TOTAL OD FLOW> {trips.sum()}\n<END OF METADATA>\n")
        for origin, row in enumerate(trips.tolist(), 1):
            entries = [f"{destination:5} : {vehicles:10.2f};" for destination, vehicles in enumerate(row, 1)]
            file.write(f"Origin {origin}\n")
            file.writelines("".join(entries[first : first + 5]) + "\n" for first in range(0, len(row), 5))


def write_pairs(path: Path, trips: Floats) -> None:
    rows = np.column_stack([np.argwhere(trips) + 1, trips[trips > 0]])
    np.savetxt(path, rows, "%d,%d,%.2f", header="origin,destination,vehicles", comments="")


def write_matrix(path: Path, trips: Floats) -> None:
    zones = np.arange(1, len(trips) + 1)
    np.savetxt(
        path, np.column_stack([zones, trips]), "%g", ",", header=",".join(["", *map(str, zones)]), comments=""
    )


def write_omx(path: Path, trips: Floats) -> None:
    with h5py.File(path, "w") as file:
        file.create_dataset("data/trips", data=trips, compression="gzip")
        file.create_dataset("lookup/zones", data=np.arange(1, len(trips) + 1))


WRITERS: dict[str, Callable[[Path, Floats], None]] = {
    "TNTP": write_tntp,
    "long CSV": write_pairs,
    "matrix CSV": write_matrix,
    "OMX": write_omx,
}


def measure(path: Path) -> tuple[float, float, float]:
    """Processor seconds, the peak of allocated megabytes, and the trips that were read."""
    started = time.process_time()
    total = float(read_trips(path).vehicles.sum())
    seconds = time.process_time() - started
    tracemalloc.start()
    read_trips(path)
    return seconds, tracemalloc.get_traced_memory()[1] / 1e6, total


def main() -> None:
    print("| format |", " | ".join(f"{CHICAGO_PAIRS * scale:,} pairs" for scale in SCALES), "|")
    print("| --- " * (len(SCALES) + 1) + "|")
    with tempfile.TemporaryDirectory() as folder, multiprocessing.Pool(1, maxtasksperchild=1) as pool:
        for name, write in WRITERS.items():
            cells = []
            for scale in SCALES:
                write(path := Path(folder) / "trips", trips := trip_matrix(scale))
                seconds, megabytes, total = pool.apply(measure, (path,))
                if not math.isclose(total, trips.sum()):
                    raise SystemExit(f"{name}: read {total} trips of {trips.sum()}")
                cells.append(f"{seconds:.2f} s, {megabytes:.1f} MB")
            print(f"| {name} |", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
