"""OpenStreetMap's binary format, through pyosmium."""

import os
from collections.abc import Iterator
from pathlib import Path

from ....errors import FileError
from ...tables.findings import StrPath, Where
from .extract import Extract, Member

MAX_UNPACKED_MIB = 4096
# Real maps unpack to two or three times their size. A small file may do better.
MAX_RATIO, _SMALL_MIB = 20, 16
_DATA_SIZE, _RAW_SIZE = 3, 2


def read_pbf(path: StrPath, extract: Extract) -> None:
    try:
        import osmium
    except ImportError:
        raise FileError(
            f"{Where(path)}: reading PBF needs pyosmium, which the `osm` extra of rtue installs"
        ) from None
    _check_size(path)
    # An absolute path is never taken for an address to fetch.
    file = osmium.io.File(os.fspath(Path(path).resolve()), "pbf")
    try:
        processor = osmium.FileProcessor(file).with_locations()
        for item in processor.with_filter(osmium.filter.KeyFilter("highway", "barrier", "type")):
            if isinstance(item, osmium.osm.Node):
                extract.add_node(item.id, dict(item.tags))
            elif isinstance(item, osmium.osm.Way):
                if "highway" in item.tags and extract.wants(item.tags["highway"]):
                    points = [(n.ref, (n.lon, n.lat) if n.location.valid() else None) for n in item.nodes]
                    extract.add_way(item.id, dict(item.tags), points)
            elif isinstance(item, osmium.osm.Relation) and "restriction" in str(item.tags.get("type")):
                extract.add_relation(
                    dict(item.tags), [Member(each.type, each.ref, each.role) for each in item.members]
                )
    except (RuntimeError, ValueError, IndexError) as error:
        raise FileError(f"{Where(path)}: the PBF data is cut short or damaged: {error}") from None


def _check_size(path: StrPath) -> None:
    """Each block says how large it unpacks, and osmium holds it to that."""
    size, unpacked = Path(path).stat().st_size, 0
    most = min(MAX_UNPACKED_MIB * 2**20, max(_SMALL_MIB * 2**20, MAX_RATIO * size))
    with Path(path).open("rb") as file:
        while length := int.from_bytes(file.read(4)):
            block_size = dict(_numbers(file.read(min(length, 2**16)))).get(_DATA_SIZE, 0)
            end = file.tell() + block_size
            if not block_size or end > size or block_size > 2**25:
                raise FileError(f"{Where(path)}: the PBF data is cut short or damaged")
            unpacked += dict(_numbers(file.read(block_size))).get(_RAW_SIZE, block_size)
            if unpacked > most:
                limit = f"{MAX_UNPACKED_MIB:,} MiB, or {MAX_RATIO} times its size"
                raise FileError(
                    f"{Where(path)}: the map unpacks to more than the limit of {limit}; use a smaller extract"
                )


def _numbers(message: bytes) -> Iterator[tuple[int, int]]:
    """The whole numbers of a protocol buffer, by field. A block's header has only those, and bytes."""
    position = 0

    def varint() -> int:
        nonlocal position
        value = 0
        for shift, byte in enumerate(message[position : position + 10]):
            value |= (byte & 127) << 7 * shift
            position += 1
            if byte < 128:
                break
        return value

    while position < len(message):
        field, kind = divmod(varint(), 8)
        value = varint()
        if kind == 0 and field:
            yield field, value
        elif kind == 2:
            position += value
        else:
            return
