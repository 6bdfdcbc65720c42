"""Tell the titles, the header and the data apart among the first rows of a table."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from itertools import takewhile
from typing import Any

from xdiffuse.errors import InputError, warn
from xdiffuse.readers.tables import dates, numbers
from xdiffuse.readers.tables.headers import Header, describe, is_units

Row = Sequence[Any]


def used(row: Row) -> int:
    """The number of cells up to the last that is not empty."""
    return next((i + 1 for i in reversed(range(len(row))) if str(row[i]).strip(" \t\xa0\x1a\0")), 0)


def _shape(row: Row) -> tuple[tuple[int, str], int] | None:
    """Where a row's first time (or else number) stands, and how many of its cells are times or numbers."""
    kinds = [
        "number" if numbers.is_number(c) and not _dotted(c) else "time" if dates.kind(str(c)) else None
        for c in row[:40]
    ]
    kind = "time" if "time" in kinds else "number"
    if kind not in kinds or str(row[0]).startswith("#"):
        return None
    return (kinds.index(kind), kind), len(kinds) - kinds.count(None)


def _dotted(cell: Any) -> bool:
    return isinstance(cell, str) and cell.count(".") == 2 and dates.kind(cell) is not None


def locate(rows: list[Row], header: str | None) -> tuple[int | None, int]:
    """The row of names, if there is one, and the first row of data. ``header`` matches one of the names."""
    if header is not None:
        is_name = re.compile(header, re.IGNORECASE).fullmatch
        cells = ((i, str(cell).strip("# ")[:300]) for i, row in enumerate(rows) for cell in row)
        matches = list(
            dict.fromkeys(i for i, cell in cells if is_name(cell) or is_name(cell.replace(" ", "_")))
        )
        if not matches:
            raise InputError(
                "The row of column names is missing: the file is truncated or was edited. Get it again."
            )
        names_at: int | None = max(matches, key=lambda i: used(rows[i]))
    else:
        start = _first_data_row(rows)
        names_at = _names_row(rows[:start], max(map(used, rows[start : start + 20])))
        if names_at is None:
            return None, start
    assert names_at is not None
    # Of several tables, the longest of those that name irradiance is meant.
    starts = [i for i, row in enumerate(rows) if i == names_at or is_other_header(row, rows[names_at])]
    if len(starts) > 1:
        ranks = {
            i: (any(describe(str(cell)).role for cell in rows[i]), end - i)
            for i, end in zip(starts, [*starts[1:], len(rows)], strict=True)
        }
        best = max(starts, key=ranks.__getitem__)
        # A logger that gained a column has written one table, which begins at its first part.
        names_at = next(i for i in starts if _irradiance(rows[i]) == _irradiance(rows[best]) or i == best)
        names_at = best if ranks[names_at][1] <= 2 else names_at
        if names_at - starts[0] > 3:
            warn("The file begins with another table, which has other columns and is left out.")
    elif header is None:
        return names_at, start
    below = until_next_table(rows, names_at, names_at + 1)
    return names_at, names_at + 1 + _first_data_row(below)


def _irradiance(names: Row) -> set[str]:
    return {str(cell) for cell in names if describe(str(cell)).role}


def is_other_header(row: Row, names: Row) -> bool:
    """Whether a row begins with the same name as this row of names, and goes on with others."""
    first = next((i for i, cell in enumerate(names) if cell), 0)
    return (
        list(row[: first + 1]) == list(names[: first + 1])
        and list(row[: used(row)]) != list(names[: used(names)])
        and _is_words(row)
        and _shape(row) is None
        and not is_units(row[first + 1 :])
    )


def until_next_table(rows: list[Row], names_at: int | None, start: int) -> list[Row]:
    if names_at is None:
        return rows[start:]
    return list(takewhile(lambda row: not is_other_header(row, rows[names_at]), rows[start:]))


def same_columns(names: Row, others: Row, positions: Sequence[int]) -> list[int] | None:
    """Where the columns at these positions stand under another row of names; None if some are absent."""
    wanted = [names[i] if i < len(names) else None for i in positions]
    return [others.index(name) for name in wanted] if all(name in others for name in wanted) else None


def _first_data_row(rows: list[Row]) -> int:
    """Data rows are those of the commonest shape. A title may look like one, but stands alone."""
    shapes = [_shape(row) for row in rows]
    votes: Counter[tuple[int, str]] = Counter()
    for shape in filter(None, shapes):
        votes[shape[0]] += shape[1] ** 2
    if not votes:
        raise InputError(
            "No rows of times and numbers were found: this is not a table of irradiance, or it is empty."
        )
    usual = votes.most_common(1)[0][0]
    fits = [shape is not None and shape[0] == usual for shape in shapes]
    cells = Counter(shape[1] for shape in shapes if shape and shape[0] == usual).most_common(1)[0][0]
    # Lines such as "Latitude,52.1" come in runs, too, so go back from the first row that is as full as most.
    full = [i for i, shape in enumerate(shapes) if shape and fits[i] and shape[1] >= cells]
    start = next((i for i in full if all(fits[i : i + 3])), full[0])
    # Data may be interrupted early, by a note or a repeated header.
    between = rows[full[0] : start]
    if rows[full[0] - 1] in between or not any(map(_is_words, between)):
        start = full[0]
    while start and (fits[start - 1] or _has_bad_time(rows[start - 1], usual[0])):
        start -= 1
    # A January without a number is data, too.
    while start and all(dates.month_number(str(row[0])) for row in rows[start - 1 : start + 2]):
        start -= 1
    return start


def _has_bad_time(row: Row, column: int) -> bool:
    """Such a row is data, to be complained about; as a title it would vanish."""
    return column < len(row) and bool(re.match(r"\s*\d+[-/.]\d+[-/.]\d", str(row[column]))) and used(row) > 1


def _is_words(row: Row) -> bool:
    return sum(isinstance(c, str) and bool(re.search(r"[^\W\d]", c)) and not dates.kind(c) for c in row) >= 2


def _names_row(above: list[Row], width: int) -> int | None:
    """Of the rows above the data, the nearest that names irradiance; else the nearest that is not units."""
    near = range(len(above))[::-1][:6]
    wide = [i for i in near if used(above[i]) >= min(width, 2) and not is_units(above[i])]
    full = [i for i in wide if used(above[i]) >= width]
    named = (i for i in full if any(describe(str(cell)).role for cell in above[i]))
    return next(named, next(iter(full or wide), None))


def headers(above: list[Row], names_at: int) -> list[Header]:
    """Each column's header, from the row of names, the rows below it and the one just above."""
    names, below = above[names_at], above[names_at + 1 :]
    over = above[names_at - 1] if names_at else []
    width = max(used(names), used(below[0]) if below and is_units(below[0]) else 0)
    below = [row for row in below if used(row) > 1]
    if used(over) > 1 and is_units(over) and not any(map(numbers.is_number, over)):
        below, over = [over, *below], []
    texts = [" ".join(str(cell).lstrip("#").split()) for cell in [*names, *[""] * width][:width]]
    repeated = {text for text, count in Counter(texts).items() if count > 1}
    found = []
    for i, text in enumerate(texts):
        # A name that is not unique may be the second line of a longer one.
        name = f"{over[i]} {text}".strip() if text in repeated and i < len(over) else text
        found.append(
            describe(name or str(i + 1), tuple(str(row[i]).strip() for row in below if i < len(row)))
        )
    return found
