"""The table in an Excel workbook."""

from __future__ import annotations

import re
import warnings
import zipfile
from collections.abc import Iterator
from datetime import datetime, time, timedelta
from functools import partial
from pathlib import Path
from typing import IO, Any

from xdiffuse.errors import InputError
from xdiffuse.readers.tables import archives, numbers, size_limits, table, text
from xdiffuse.readers.tables.table_keywords import Options

_DAMAGE = (*archives.DAMAGE, KeyError, SyntaxError, IndexError, TypeError, ValueError)
_SHEET_ROWS = 2**20
#: Of XML that openpyxl holds at once: a row, a shared text, or a whole part such as the styles.
_MAX_ELEMENT = 2**23
_MAX_SHARED_TEXTS = 2**21


def is_workbook(path: Path) -> bool:
    with path.open("rb") as stream:
        start = stream.read(100)
    if start.startswith(b"\xd0\xcf\x11\xe0") or (start.startswith(b"PK") and b"opendocument" in start):
        raise InputError("This is an .xls, .ods or password-protected file. Save it as .xlsx or .csv.")
    if not start.startswith(b"PK") or not zipfile.is_zipfile(path):
        return False
    with zipfile.ZipFile(path) as archive:
        return "xl/workbook.xml" in archive.namelist()


def open_sheet(path: Path, options: Options, scratch: Path) -> text.Text:
    """The sheet that ``sheet=`` names, or else the only one that holds irradiance."""
    import openpyxl

    with path.open("rb") as stream, warnings.catch_warnings():
        # It warns of styles and extensions that it would lose on saving.
        warnings.filterwarnings("ignore", module="openpyxl")
        try:
            _check_sizes(stream)
            book = openpyxl.load_workbook(stream, read_only=True, data_only=True, keep_links=False)
            return text.from_cells(_rows(_choose(book.worksheets, options)), scratch / "sheet")
        except InputError:
            raise
        except _DAMAGE as error:
            raise InputError(f"The workbook is damaged ({error}). Save it again.") from error


def _check_sizes(stream: IO[bytes]) -> None:
    """Go through the parts as bytes, before openpyxl makes objects of them."""
    with zipfile.ZipFile(stream) as archive:
        if (size := sum(member.file_size for member in archive.infolist())) > size_limits.MAX_BYTES:
            raise size_limits.too_large(f"{size / 2**30:.1f} GiB once unpacked")
        for member in archive.infolist():
            name = member.filename.lower()
            if member.file_size <= _MAX_ELEMENT or re.search("media/|pivotcache|calcchain|drawings/", name):
                continue
            with archive.open(member) as part:
                if "worksheets/" in name:
                    fits = _elements_fit(part, b"row>", 2 * _SHEET_ROWS)
                elif "sharedstrings" in name and member.file_size <= size_limits.MAX_OBJECT_BYTES:
                    fits = _elements_fit(part, b"si>", 2 * _MAX_SHARED_TEXTS)
                else:
                    fits = False
            if not fits:
                raise InputError(
                    f"The workbook's part {member.filename[:60]!r} is beyond the limit of what is read into "
                    "memory. Save the sheet as CSV."
                )


def _elements_fit(part: IO[bytes], tag: bytes, most: int) -> bool:
    """Whether a tag recurs often enough for each element to be small, and no more than ``most`` times."""
    since_tag = count = 0
    while block := part.read(_MAX_ELEMENT // 8):
        found = block.count(tag)
        count, since_tag = count + found, 0 if found else since_tag + len(block)
        if since_tag >= _MAX_ELEMENT or count > most:
            return False
    return True


def _choose(sheets: list[Any], options: Options) -> Any:
    titles = ", ".join(repr(sheet.title) for sheet in sheets)
    if options.sheet is not None:
        wanted = str(options.sheet).casefold()
        sheets = [sheet for sheet in sheets if sheet.title.casefold() == wanted] or [
            sheet for number, sheet in enumerate(sheets, 1) if str(number) == wanted
        ]
        if not sheets:
            raise InputError(
                f"sheet={options.sheet!r} is not among the sheets {titles}. Give a name, or a number counted from 1."
            )
    if len(sheets) == 1:
        return sheets[0]
    tables = {}
    for sheet in sheets:
        try:
            found = table.from_rows(partial(_rows, sheet))
            if options.ghi is not None:
                found.named(options.ghi, "ghi")
        except InputError:
            continue
        if sheet.sheet_state == "visible":
            tables[sheet] = any(header.role and header.role[0] == "ghi" for header in found.headers)
    with_ghi = [sheet for sheet, has_ghi in tables.items() if has_ghi]
    if len(tables) == 1 or len(with_ghi) == 1:
        return (with_ghi or list(tables))[0]
    count = "Several" if tables else "None"
    raise InputError(
        f"{count} of the sheets {titles} hold a table that could be meant. Choose one with sheet=."
    )


def _rows(sheet: Any) -> Iterator[list[str]]:
    # Some programs record the sheet's extent wrongly.
    sheet.reset_dimensions()
    for number, row in enumerate(sheet.iter_rows(values_only=True)):
        if number >= _SHEET_ROWS:
            raise InputError(f"The sheet has rows beyond the limit of {_SHEET_ROWS:,}. Save it as CSV.")
        size_limits.check_width(len(row))
        yield ["" if value is None else _cell(value) for value in row]


def _cell(value: Any) -> str:
    if isinstance(value, time):
        value = datetime.combine(datetime.min, value) - datetime.min
    elif isinstance(value, datetime):
        # Times are stored as fractions of a day, so a filled-down column drifts by milliseconds.
        value = (value + timedelta(seconds=0.5)).replace(microsecond=0)
        if value == datetime(1900, 1, 1):
            return "24:00:00"
    return numbers.to_text(table.as_cell(value))
