"""A text file, whatever its compression, encoding and delimiter."""

from __future__ import annotations

import codecs
import csv
import re
import unicodedata
from collections.abc import Iterable, Iterator
from copy import copy
from functools import cached_property
from itertools import chain, islice
from pathlib import Path
from typing import IO

from xdiffuse.errors import InputError
from xdiffuse.readers.tables import archives, dates, numbers, size_limits

_HEAD_LINES = 1500
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_JSON = re.compile(r"""\s*(\{\s*["}]|\[\s*[{\[])""")
_ONE_CELL = re.compile(r'"((?:[^"]++|"")*+)"(\n?)')
# A date, then a time of day: between them a space does not separate columns.
_SPACED_DATETIME = r"\d{1,4}[-/.]\d\d?[-/.]\d{1,4} \d\d?:\S+(?: [AaPp][Mm]\b)?"
_SPACED_CELL = r'"[^"]*"|\S+(?: [\[(][^\])]*[\])])?'
# In order of precedence. The comma comes late, for it may be a decimal mark.
_DELIMITERS = "\t;|, "


def _clean(line: str) -> str:
    """Without the byte-order marks of joined files, and the zeros that a logger leaves after a power cut."""
    return line.lstrip("\ufeff\0")


def _split_at_blanks(line: str, split_dates: bool = False) -> list[str]:
    pattern = _SPACED_CELL if split_dates else f"{_SPACED_DATETIME}|{_SPACED_CELL}"
    return [cell.strip('"') for cell in re.findall(pattern, line)]


def sniff_encoding(start: bytes) -> str | None:
    """The encoding of a file that begins with these bytes; None if it is not text."""
    encoding = next((name for mark, name in _MARKS.items() if start.startswith(mark)), None)
    even, odd = start[0:200:2].count(0), start[1:200:2].count(0)
    if encoding is None and max(even, odd) > 0.4 * len(start[:200]) and min(even, odd) <= 2:
        encoding = "utf-16-le" if odd > even else "utf-16-be"
    if encoding is None:
        try:
            codecs.getincrementaldecoder("utf-8")().decode(start)
            encoding = "utf-8"
        except UnicodeDecodeError:
            encoding = "cp1252"
    text = start[:4096].decode(encoding, "replace")
    return None if len(_CONTROL.findall(text)) > 0.01 * len(text) else encoding


def open_text(path: Path, encoding: str | None, scratch: Path) -> Text | None:
    """The text of a plain or compressed file, all of it held to the limits; None if it holds something else."""
    with archives.open_bytes(path) as (blocks, is_packed):
        first = next(blocks, (b"", 1.0))
        sniffed = sniff_encoding(first[0])
        if sniffed is None or (is_packed and not first[0]):
            return None
        tally = size_limits.SizeCounter(is_json=bool(_JSON.match(first[0][:4096].decode(sniffed, "replace"))))
        with (scratch / "unpacked").open("wb") as unpacked:
            # Two blocks at once, so that a file is refused for its stated size before anything else.
            for block, share in chain([first, *islice(blocks, 1)], blocks):
                tally.add(block)
                tally.check_projection(share)
                if is_packed:
                    unpacked.write(block)
    return Text(scratch / "unpacked" if is_packed else path, encoding or sniffed, tally)


def from_cells(rows: Iterable[Iterable[str]], target: Path) -> Text:
    """Text with the rows of another container, so that all are read alike from here on."""
    tally = size_limits.SizeCounter()
    pending: list[bytes] = []
    size = 0
    has_columns = False
    with target.open("wb") as stream:
        for row in chain(rows, [None]):
            if row is None or size > size_limits.BLOCK_BYTES:
                tally.add(block := b"".join(pending))
                stream.write(block)
                pending, size = [], 0
            if row is not None:
                cells = list(row)
                if sum(map(len, cells)) > size_limits.MAX_LINE:
                    raise size_limits.too_long()
                has_columns = has_columns or any(cells[1:])
                pending.append((",".join(map(_quoted, cells)) + "\n").encode("utf-8", "replace"))
                size += len(pending[-1])
    return Text(target, "utf-8", tally, "," if has_columns else None, is_one_column=not has_columns)


def _quoted(cell: str) -> str:
    if "," not in cell and '"' not in cell and cell.isprintable():
        return cell
    return '"' + " ".join(cell.splitlines()).replace('"', '""') + '"'


def _unquoted(line: str) -> str:
    """A line that a spreadsheet has held in one cell, as it was before."""
    found = _ONE_CELL.fullmatch(line)
    return found[1].replace('""', '"') + found[2] if found else line


class Text:
    """A text file on disk. Only its first lines are kept in memory."""

    def __init__(
        self,
        path: Path,
        encoding: str,
        tally: size_limits.SizeCounter,
        delimiter: str | None = None,
        *,
        is_one_column: bool = False,
    ) -> None:
        self.path, self.encoding, self.tally, self._delimiter = path, encoding, tally, delimiter
        with self.open() as stream:
            start = stream.read(size_limits.BLOCK_BYTES)
        lines = start.split("\n")
        if len(start) == size_limits.BLOCK_BYTES and len(lines) > 1:
            lines.pop()
        lines = [_clean(line) for line in lines[:_HEAD_LINES]]
        last = [line for line in lines if line.strip()][-20:]
        # A spreadsheet that did not know the delimiter saves each line as one quoted cell.
        are_quoted = 2 * sum(bool(_ONE_CELL.fullmatch(line)) for line in last) > len(last)
        self._is_one_column = is_one_column or (delimiter is None and are_quoted)
        self.lines = [_unquoted(line) for line in lines] if self._is_one_column else lines
        #: The lines that are read, counted from 0.
        self.window = slice(0, None)
        if not self.head.strip("\n,"):
            raise InputError("The file is empty.")

    @cached_property
    def head(self) -> str:
        return "\n".join(self.lines)

    def line_at(self, position: int) -> int:
        """The number of the line that holds a character of ``bare``."""
        return list(self._bare_lines)[self.bare.count("\n", 0, position)]

    def starting_at(self, line: int) -> Text:
        """The same text, with empty lines in place of those above this one."""
        other = copy(self)
        other.window = slice(line, None)
        return other

    @cached_property
    def bare(self) -> str:
        """The first lines as bare cells between commas, without quotes, padding or empty rows."""
        return "\n".join(self._bare_lines.values())

    @cached_property
    def _bare_lines(self) -> dict[int, str]:
        lines = (unicodedata.normalize("NFKC", line[:4000]).replace('"', "") for line in self.lines[:400])
        if self.delimiter in ";\t":
            lines = (re.sub(r"(?<=\d),(?=\d)", ".", line) for line in lines)
        cells = (",".join(cell.strip() for cell in re.split(r"[,;\t|]", line)).strip(",") for line in lines)
        return {number: line for number, line in enumerate(cells) if line}

    def open(self) -> IO[str]:
        return self.path.open(encoding=self.encoding, errors="replace")

    def __iter__(self) -> Iterator[str]:
        with self.open() as stream:
            lines: Iterator[str] = islice(stream, self.window.stop)
            # Blank in place of the skipped lines, so that messages count rows as an editor does.
            yield from ("\n" for _ in islice(lines, self.window.start))
            lines = (line if line.isascii() and line[0] > "\0" else _clean(line) for line in lines)
            yield from map(_unquoted, lines) if self._is_one_column else lines

    @cached_property
    def tail(self) -> str:
        """The last few lines."""
        with self.path.open("rb") as stream:
            mark = (
                stream.read(4 if "32" in self.encoding else 2) if self.encoding[-2:] in ("16", "32") else b""
            )
            stream.seek(max(stream.tell(), (self.path.stat().st_size - 2**16) // 4 * 4))
            return re.sub(r"\r\n?", "\n", (mark + stream.read()).decode(self.encoding, "replace"))

    @cached_property
    def delimiter(self) -> str:
        """What separates the cells of the data rows; a space stands for any run of blanks."""
        if self._delimiter:
            return self._delimiter
        if declared := re.match(r'"?sep=(.)"?\s*$', self.lines[0]):
            return declared[1]
        lines = [line[:400] for line in self.lines if re.match(r"(?!#).*\d", line[:400])]
        numeric = [line for line in lines if len(re.findall(r"\d", line)) > len(re.findall(r"[^\W\d]", line))]
        lines = (numeric or lines)[-20:]

        def score(delimiter: str) -> int:
            """How many digits and letters then belong to a number or a time."""
            if delimiter == " ":
                rows: Iterable[list[str]] = map(_split_at_blanks, lines)
            else:
                rows = (
                    next(csv.reader([line], delimiter=delimiter, skipinitialspace=True)) for line in lines
                )
            cells = (cell for row in rows if len(row) > 1 for cell in row)
            return sum(
                sum(map(str.isalnum, cell)) for cell in cells if numbers.is_number(cell) or dates.kind(cell)
            )

        return max(_DELIMITERS, key=score)

    def rows(self, *, split_dates: bool = False) -> Iterator[list[str]]:
        """The cells of every line. Where blanks separate them, a date and its time are one unless split."""
        if self.delimiter == " ":
            yield from (_split_at_blanks(line, split_dates) for line in self)
            return
        lines = _RowLimit(self) if self.tally.has_quotes else None
        reader = csv.reader(lines or self, delimiter=self.delimiter, skipinitialspace=True)
        last = 0
        try:
            for row in reader:
                if reader.line_num > last + 1 and any(re.search(r"\n\d+[-/.,;:\t]\d", cell) for cell in row):
                    raise csv.Error("data inside quotes")
                last = reader.line_num
                if lines:
                    lines.size = 0
                yield row
        except csv.Error as error:
            if reader.line_num == last + 1:
                raise InputError(
                    f"Line {last + 1} has a cell beyond the limit of {csv.field_size_limit():,} characters. "
                    "Delete that line."
                ) from error
            raise InputError(
                f"Line {last + 1} opens a quotation mark that is not closed. Remove it."
            ) from error

    def check_complete(self) -> None:
        """Refuse a file that breaks off inside a row of data."""
        *before, last = self.tail.split("\n")[-6:]
        if not before or not last.strip() or self._is_one_column:
            return
        delimiter = None if self.delimiter == " " else self.delimiter
        # Rows of data begin alike, but for their digits.
        start = re.sub(r"\d+", "0", last.lstrip()[:20])[:3]
        alike = [line for line in before if re.sub(r"\d+", "0", line.lstrip()[:20]).startswith(start)]
        widths = [len(line.split(delimiter)) for line in alike]
        if (
            widths
            and re.search(r"\d", last)
            and (len(last.split(delimiter)) < min(widths) or last.count('"') % 2)
        ):
            raise InputError(
                f"The file is truncated: it ends inside the row {last[:60]!r}. "
                "Get it again, or delete that row."
            )

    def plain_rows(self) -> Iterator[list[str]]:
        """The rows with numbers as a program writes them, and without the empty cells that end them."""
        proven = numbers.decimal_marks(chain.from_iterable(row[:100] for row in islice(self.rows(), 400)))
        mark = proven.pop() if len(proven) == 1 else "." if self.delimiter == "," else None
        for row in self.rows():
            cells = [numbers.plain(cell.strip(" \t\xa0\x1a"), mark) for cell in row]
            while cells and not cells[-1]:
                cells.pop()
            size_limits.check_width(len(cells))
            yield cells


class _RowLimit:
    """The lines of a text, held to the limit of one line until ``size`` is reset: quotes can join many."""

    def __init__(self, lines: Iterable[str]) -> None:
        self._lines, self.size = lines, 0

    def __iter__(self) -> Iterator[str]:
        for line in self._lines:
            self.size += len(line)
            if self.size > size_limits.MAX_LINE:
                raise size_limits.too_long()
            yield line
