"""Choose the columns that hold irradiance, sunshine, weather, a station's name and its position."""

from __future__ import annotations

import re
from collections.abc import Collection
from typing import NamedTuple

from xdiffuse.conventions.fields import IRRADIANCES
from xdiffuse.errors import InputError
from xdiffuse.products.table_format import Column, TableFacts
from xdiffuse.readers.tables import numbers
from xdiffuse.readers.tables.headers import BY_UNITS, other_quantity
from xdiffuse.readers.tables.position import PLACE_NAMES
from xdiffuse.readers.tables.table import Table
from xdiffuse.readers.tables.table_keywords import Options

SUNSHINE = ("sunshine_duration", "sunshine_fraction")

_PLACE = PLACE_NAMES | {
    "time_shift": "time shift",
    "station": "(stations?|site|stn|location|estacion|estacao|standort)( (id|name|code|abbr|no))?|id|name",
}


class Choice(NamedTuple):
    #: One column, or the arguments of the formula in ``column``.
    positions: tuple[int, ...]
    evidence: str
    #: What the station format says of it.
    column: Column = Column("")


def find_irradiance(
    table: Table, facts: TableFacts, options: Options, taken: Collection[int]
) -> dict[str, Choice]:
    """The column of GHI, and of each other component that is there beyond doubt."""
    found = {
        role: Choice((table.named(name, role),), f"given by {role}=")
        for role in IRRADIANCES[:3]
        if (name := getattr(options, role)) is not None
    }
    given = [choice.positions[0] for choice in found.values()]
    free = [i for i in range(len(table.headers)) if i not in (*taken, *given)]
    for role in IRRADIANCES:
        if role not in found and (
            choice := _from_format(table, facts, role, free) or _by_name(table, facts, role, free)
        ):
            found[role] = choice
    return found


def no_ghi(table: Table, facts: TableFacts) -> InputError:
    advice = (
        "Name it with ghi=."
        if "ghi" not in facts.columns
        else (
            f"Download the data from {facts.name} again with GHI or, if its column was renamed, name it with ghi=."
        )
    )
    return InputError(
        f"None of the columns {table.listing()} looks like global horizontal irradiance. {advice}"
    )


def find_other(table: Table, facts: TableFacts, quantity: str, taken: Collection[int]) -> list[Choice]:
    """The columns that could each hold sunshine, or one of the weather's quantities."""
    free = [i for i in range(len(table.headers)) if i not in taken]
    if choice := _from_format(table, facts, quantity, free):
        return [choice]
    if "ghi" in facts.columns:
        return []
    exact = [i for i in free if table.headers[i].plain_words == quantity.replace("_", " ")]
    named = exact or [i for i in free if other_quantity(table.headers[i]) == quantity]
    return [Choice((i,), "by its name") for i in named]


def _from_format(table: Table, facts: TableFacts, quantity: str, free: Collection[int]) -> Choice | None:
    if (column := facts.columns.get(quantity)) is None:
        return None
    matches = [table.find(pattern) for pattern in column.patterns]
    if column.formula:
        positions = [found[0] for found in matches] if all(matches) else []
    else:
        positions = [i for found in matches for i in found if i in free][:1]
    return Choice(tuple(positions), f"where {facts.name} files keep it", column) if positions else None


def _by_name(table: Table, facts: TableFacts, role: str, free: Collection[int]) -> Choice | None:
    if "ghi" in facts.columns:
        return None
    ranks = {i: named[1] for i in free if (named := table.headers[i].role) and named[0] == role}
    best = [i for i, rank in ranks.items() if rank == max(ranks.values()) and not _is_text(table, i)]
    if len(best) > 1 and role == "ghi":
        raise InputError(f"The columns {table.listing(best)} could each be GHI. Choose one with ghi=.")
    if len(best) != 1:
        return None
    return Choice((best[0],), "the only one with such units" if ranks[best[0]] == BY_UNITS else "by its name")


def _is_text(table: Table, position: int) -> bool:
    cells = [cell for cell in table.sample[position][:50] if not numbers.is_blank(cell)]
    return len(set(cells)) > 3 and not any(re.search(r"\d", str(cell)) for cell in cells)


def find_place(table: Table, facts: TableFacts) -> dict[str, int]:
    """The columns of lat, lon, altitude, time_shift and station, as far as there are any."""
    found = {}
    for key, names in _PLACE.items():
        is_meant = re.compile(
            rf"({names})( deg\w*)?( [nesw]| north| east| south| west| k?m| ft| feet)?"
        ).fullmatch
        if matches := [i for i, header in enumerate(table.headers) if is_meant(header.words)]:
            found[key] = min(matches, key=lambda i: table.headers[i].words in ("id", "name"))
    if facts.station_column and (matches := table.find(facts.station_column)):
        found["station"] = matches[-1]
    if not {"lat", "lon"} <= found.keys():
        # Without a position beside it, "elevation" is more likely the sun's.
        return {key: position for key, position in found.items() if key == "station"}
    return found
