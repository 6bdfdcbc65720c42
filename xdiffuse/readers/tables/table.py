"""A table of named columns, from a text file, a sheet or a DataFrame."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from itertools import chain, islice
from operator import itemgetter
from typing import Any

import numpy as np
import pandas as pd

from xdiffuse.errors import InputError, warn
from xdiffuse.readers.tables import dates, numbers, size_limits, structure, text
from xdiffuse.readers.tables.headers import Header, describe, normal
from xdiffuse.readers.tables.structure import Row, used

_SAMPLE_ROWS = 600
_SAMPLE_CHARACTERS = 2**21
_BATCH_ROWS = 50_000
_BATCH_CHARACTERS = 2**25
#: No number, time or name is longer, so the rest of a cell need not be held.
_CELL_CHARACTERS = 300
_USE_DELIMITER = "Save the table with commas, semicolons or tabs between its cells."
_SUMMARY = re.compile(
    r"\W*(total|sum|mean|average|avg|mittel|moyenne|media|m[ai][xn]|count|end|gesamt|year$|ann|jahr$)", re.I
)


@dataclass(frozen=True, eq=False)
class Table:
    """Named columns, of which only the first rows are in memory until ``load`` asks for some."""

    headers: list[Header]
    #: The first cells of each column.
    sample: list[np.ndarray]
    #: From column positions to their cells; the index holds the number of each row in the file.
    load: Callable[[Sequence[int]], pd.DataFrame]
    #: The rows above the header.
    title: list[Row] = field(default_factory=list)
    default_decimal: str | None = None

    @cached_property
    def decimal(self) -> str | None:
        """The decimal mark that the first rows prove."""
        marks = numbers.decimal_marks(
            c for column in self.sample if column.dtype == object for c in column[:200]
        )
        return marks.pop() if len(marks) == 1 else self.default_decimal

    def find(self, pattern: str) -> list[int]:
        """The columns whose whole name matches, in any letter case, with or without accents and units."""
        matches = re.compile(pattern, re.IGNORECASE).fullmatch
        return [i for i, spellings in enumerate(self._spellings) if any(map(matches, spellings))]

    @cached_property
    def _spellings(self) -> list[set[str]]:
        names = (header.name[:_CELL_CHARACTERS] for header in self.headers)
        spellings = []
        for name in names:
            folded = dates.fold(name)
            without_units = re.sub(r"(?<=\w)\s*[(\[][^(\[]*[)\]]$", "", folded)
            spellings.append({name, folded, without_units, without_units.replace(" ", "_")})
        return spellings

    def named(self, name: Any, keyword: str) -> int:
        """The one column that a keyword names, with or without its units."""
        name = str(name)
        for same in (
            lambda header: header.name == name,
            lambda header: normal(header.name) == normal(name),
            lambda header: normal(header.stem) == normal(name),
        ):
            found = [i for i, header in enumerate(self.headers) if same(header)]
            if len(found) == 1:
                return found[0]
            if found:
                break
        if not found and name.isdecimal() and 1 <= int(name) <= len(self.headers):
            return int(name) - 1
        raise InputError(
            f"{keyword}={name!r} matches {len(found) or 'no'} column{'s' * bool(found)} of {self.listing()}. "
            "Give a column's name, or its number counted from 1."
        )

    def listing(self, columns: Iterable[int] | None = None) -> str:
        names = [self.headers[i].name for i in (range(len(self.headers)) if columns is None else columns)]
        return ", ".join(repr(name[:50]) for name in names[:25]) + (", ..." if len(names) > 25 else "")

    def frame(self, pattern: str) -> pd.DataFrame:
        """The matching columns under their own names, for a format that must rearrange its rows."""
        columns = self.find(pattern)
        return self.load(columns).set_axis([self.headers[i].name for i in columns], axis="columns")


def from_frame(frame: pd.DataFrame, *, keep_row_numbers: bool = False) -> Table:
    """A table from a DataFrame, whose index is a column like any other unless it only counts rows."""
    if frame.empty:
        raise InputError("The table has no rows of data.")
    rows = frame.index if keep_row_numbers else pd.RangeIndex(1, len(frame) + 1)
    columns = [(name, frame.iloc[:, i]) for i, name in enumerate(frame.columns)]
    if not keep_row_numbers:
        levels = [frame.index.get_level_values(i) for i in range(frame.index.nlevels)]
        columns[:0] = [(lv.name or "time", lv) for lv in levels if lv.name or lv.dtype.kind not in "iu"]
    names = [" ".join(map(str, name)) if isinstance(name, tuple) else str(name) for name, _ in columns]

    def cells(position: int, stop: int | None = None) -> pd.Series:
        column = pd.Series(columns[position][1].array[:stop], index=rows[:stop])
        if isinstance(column.dtype, pd.PeriodDtype):
            return column.dt.to_timestamp()
        if column.dtype.kind in "iuf":
            return column.astype(float)
        if column.dtype.kind == "M":
            return column
        return pd.Series([as_cell(value) for value in column], index=column.index, dtype=object)

    def sample(position: int) -> np.ndarray:
        column = cells(position, _SAMPLE_ROWS)
        return (
            np.array([as_cell(v) for v in column], object) if column.dtype.kind == "M" else column.to_numpy()
        )

    return Table(
        [describe(name) for name in names],
        [sample(i) for i in range(len(columns))],
        lambda positions: pd.DataFrame({i: cells(i) for i in positions}),
        default_decimal=".",
    )


def as_cell(value: Any) -> Any:
    """A number as it is, and anything else as text."""
    if isinstance(value, str):
        return value
    if value is None or value is pd.NaT or value is pd.NA:
        return ""
    if isinstance(value, int | float | np.number) and not isinstance(value, bool | np.timedelta64):
        return value
    if hasattr(value, "total_seconds"):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return str(value)


def from_text(source: text.Text, header: str | None = None, names: Sequence[str] = ()) -> Table:
    """A table from delimited text.

    ``header`` is a pattern for one cell of the row of names, and ``names`` stand in for a row that is absent.
    """
    build = partial(from_rows, header=header, names=names, longest_line=source.tally.longest_line)
    if source.delimiter != " ":
        return build(source.rows, default_decimal="." if source.delimiter == "," else None)
    try:
        return build(source.rows, is_spaced=True)
    except InputError:
        return build(partial(source.rows, split_dates=True), is_spaced=True)


def from_rows(
    rows: Callable[[], Iterator[Row]],
    *,
    header: str | None = None,
    names: Sequence[str] = (),
    default_decimal: str | None = None,
    is_spaced: bool = False,
    longest_line: int = 0,
) -> Table:
    """A table from rows that may begin with titles and units, and may end with totals or notes.

    Where blanks separate the cells, an empty one would move the rest to the left, so rows must be full.
    """
    row_numbers, top = _first_rows(rows())
    names_at, start = structure.locate(top, header)
    data = structure.until_next_table(top, names_at, start)
    width = Counter(map(len, data)).most_common(1)[0][0]
    if names_at is None:
        headers = [describe(names[n] if n < len(names) else str(n + 1)) for n in range(width)]
    else:
        headers = structure.headers(top[:start], names_at)
    if is_spaced and len(headers) != width:
        raise InputError(f"There are {len(headers)} names over {width} columns. {_USE_DELIMITER}")
    sample = [np.array([row[i] if i < len(row) else "" for row in data], object) for i in range(len(headers))]

    def load(positions: Sequence[int]) -> pd.DataFrame:
        first = row_numbers[start]
        aligned = _aligned(
            enumerate(islice(rows(), first, None), first + 1),
            [] if names_at is None else top[names_at],
            positions,
            len(headers),
            is_spaced,
        )
        return _load(aligned, positions, min(_BATCH_ROWS, _BATCH_CHARACTERS // (longest_line + 1)))

    return Table(headers, sample, load, top[: start if names_at is None else names_at], default_decimal)


def _first_rows(rows: Iterator[Row]) -> tuple[list[int], list[Row]]:
    """The first rows that are not empty, and their numbers from 0."""
    row_numbers, top, size = [], [], 0
    for number, row in enumerate(islice(rows, 3 * _SAMPLE_ROWS)):
        size_limits.check_width(len(row))
        if any(cell != "" and not str(cell).isspace() for cell in row):
            row_numbers.append(number)
            top.append(row)
        size += sum(len(str(cell)) + 1 for cell in row)
        if len(top) == _SAMPLE_ROWS or size > _SAMPLE_CHARACTERS:
            break
    return row_numbers, top


def _aligned(
    rows: Iterator[tuple[int, Row]], names: Row, positions: Sequence[int], width: int, is_spaced: bool
) -> Iterator[tuple[Any, ...]]:
    """The number and the wanted cells of each row.

    Where a new row of names begins another table, columns are followed by name. A table that lacks some of
    them is left out.
    """
    first_name = next((cell for cell in names if cell), None)
    first_at = names.index(first_name) if first_name else 0
    # With a spare cell, so that the result is a tuple even for one column.
    pick: Any = itemgetter(*positions, 0)
    current = names
    for number, row in rows:
        if len(row) > first_at and row[first_at] == first_name and structure.is_other_header(row, current):
            current, width = row, max(used(row), first_at + 1)
            places = structure.same_columns(names, row, positions)
            pick = places and itemgetter(*places, 0)
            if not pick:
                warn(f"Row {number} begins a second table with other columns, which is left out.")
        elif pick and any(full := row if len(row) == width else _fit(row, width, number, is_spaced)):
            yield (number, *pick(full))


def _load(rows: Iterator[tuple[Any, ...]], positions: Sequence[int], batch_rows: int) -> pd.DataFrame:
    """Collect the cells by column. Equal cells of a batch share their memory."""
    batches: dict[int, list[np.ndarray]] = {position: [] for position in positions}
    row_numbers = []
    cells, size = chain.from_iterable(rows), len(positions) + 2
    while batch := list(islice(cells, size * batch_rows)):
        row_numbers.append(np.array(batch[::size], "int32"))
        for offset, column in enumerate(batches.values(), 1):
            codes, distinct = pd.factorize(np.array(batch[offset::size], object))
            if max(map(len, distinct)) > _CELL_CHARACTERS:
                distinct = np.array([_shortened(cell) for cell in distinct], object)
            column.append(distinct[codes])
    index = pd.Index(np.concatenate(row_numbers))
    columns = {p: pd.Series(np.concatenate(batches.pop(p)), index, object, copy=False) for p in positions}
    return pd.DataFrame(columns, copy=False)


def _shortened(cell: str) -> str:
    cell = cell.strip()
    return cell if len(cell) <= _CELL_CHARACTERS else cell[:_CELL_CHARACTERS] + " ..."


def _fit(row: Row, width: int, number: int, is_spaced: bool) -> Row:
    size_limits.check_width(len(row))
    if is_spaced and len(row) < width and not is_remark(row):
        raise InputError(f"Row {number} has {len(row)} cells under {width} column names. {_USE_DELIMITER}")
    if len(row) > width and used(row) > width and any(map(numbers.is_number, row[width:])):
        raise InputError(
            f"Row {number} has {used(row)} cells under {width} column names. If commas are both its "
            "decimal mark and its delimiter, save the table with semicolons; otherwise name every column."
        )
    return [*row[:width], *[""] * (width - len(row))]


def is_remark(cells: Iterable[Any]) -> bool:
    """Whether a row without a time is harmless: empty, a comment, a repeated header or a line of totals."""
    cells = list(cells)
    is_summary = any(
        isinstance(cell, str) and (_SUMMARY.match(cell) or cell.startswith("#")) for cell in cells
    )
    return is_summary or not any(numbers.is_number(cell) or dates.kind(str(cell)) for cell in cells)
