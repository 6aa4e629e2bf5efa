"""The process that `workbook.py` starts. It prints why it fails, unless that is for lack of memory."""

import csv
import sys
from contextlib import suppress
from datetime import datetime, time, timedelta
from pathlib import Path

from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, PasswordError, SheetVisibleEnum


class RefusalError(Exception):
    """The workbook does not say which table is meant."""


def _limit_memory(most_bytes: int) -> None:
    # Windows has no such limit, and macOS may refuse it. One that is lower already stays.
    with suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (most_bytes, most_bytes))


def _choose(book: CalamineWorkbook, chosen: str) -> CalamineSheet:
    if chosen:
        if chosen not in book.sheet_names:
            raise RefusalError(f"there is no sheet {chosen!r}, only {', '.join(map(repr, book.sheet_names))}")
        return book.get_sheet_by_name(chosen)
    shown = [each.name for each in book.sheets_metadata if each.visible == SheetVisibleEnum.Visible]
    filled = [sheet for sheet in map(book.get_sheet_by_name, shown) if sheet.height]
    tables = [sheet for sheet in filled if sheet.height > 1 and sheet.width > 1] or filled
    if not tables:
        raise RefusalError("the workbook is empty")
    if len(tables) > 1:
        names = ", ".join(repr(sheet.name) for sheet in tables)
        raise RefusalError(f"the sheets {names} all hold tables: pick one by writing the file as FILE#SHEET")
    return tables[0]


def _text(cell: object) -> str:
    match cell:
        case float() if cell.is_integer():
            return f"{cell:.0f}"
        case datetime():
            return cell.isoformat(" ")
        case time():
            return cell.isoformat()
        case timedelta():
            minutes, seconds = divmod(round(cell.total_seconds(), 3), 60)
            return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    # With one line to a row, messages can give the number of the row.
    return " ".join(str(cell).splitlines())


def main(path: str, sheet: str, target: str, most_chars: str, most_memory: str) -> int:
    _limit_memory(int(most_memory))
    try:
        with Path(path).open("rb") as source:
            rows = _choose(CalamineWorkbook.from_filelike(source), sheet).iter_rows()
    except RefusalError as error:
        reason = str(error)
    except PasswordError:
        reason = "the workbook has a password; save it without"
    except CalamineError as error:
        reason = f"this is no Excel workbook, or one that is damaged, cut short or too large: {error!s:.200}"
    else:
        with Path(target).open("w", encoding="utf-8", newline="") as file:
            writer, written = csv.writer(file), 0
            for row in rows:
                written += writer.writerow(map(_text, row))
                if written > int(most_chars):
                    return 1
        return 0
    sys.stdout.buffer.write(reason.encode(errors="replace"))
    return 1


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
