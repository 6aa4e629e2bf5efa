"""Excel and OpenDocument workbooks, as the CSV of one sheet. A formula gives the value saved with it."""

import subprocess
import sys
import zipfile
from pathlib import Path

from ...errors import FileError

MAX_UNPACKED_MIB = 256
MAX_MEMORY_MIB = 768
_ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def is_workbook(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return file.read(4) in (_ZIP, _OLE)
    except OSError:
        return False


def save_as_csv(path: Path, sheet: str, name: str, target: Path) -> None:
    """With no `sheet`, the one that holds a table. `name` is the file's name in messages."""
    if zipfile.is_zipfile(path):
        _check_archive(path, name)
    # A few bytes can ask for any amount of memory, as by one cell in the far corner of a sheet. Only a
    # process of its own can be held to a limit.
    script = Path(__file__).with_name("workbook_process.py")
    limits = (str(MAX_UNPACKED_MIB * 2**20), str(MAX_MEMORY_MIB * 2**20))
    done = subprocess.run(
        [sys.executable, "-P", script, path, sheet, target, *limits], capture_output=True, check=False
    )
    if done.returncode:
        too_large = (
            f"the workbook is too large: it needs more than the limit of {MAX_MEMORY_MIB} MiB of memory, "
            f"or of {MAX_UNPACKED_MIB} MiB as text; save the sheet as CSV"
        )
        raise FileError(f"{name}: {done.stdout.decode(errors='replace').strip() or too_large}")


def _check_archive(path: Path, name: str) -> None:
    try:
        with zipfile.ZipFile(path) as archive:
            parts = archive.infolist()
    except zipfile.BadZipFile:
        raise FileError(f"{name}: the workbook or zip archive is damaged") from None
    if not any(part.filename.startswith(("xl/", "content.xml")) for part in parts):
        raise FileError(f"{name}: this is a zip archive, and no workbook; unpack it")
    if sum(part.file_size for part in parts) > MAX_UNPACKED_MIB * 2**20:
        raise FileError(
            f"{name}: the workbook unpacks past the limit of {MAX_UNPACKED_MIB} MiB; save the sheet as CSV"
        )
