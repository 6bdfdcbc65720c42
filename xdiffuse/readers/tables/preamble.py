"""What the lines above a table say of its place, time zone, time stamps, units and missing values."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import tzinfo
from functools import cached_property
from itertools import pairwise, zip_longest

from xdiffuse.conventions.time.zones import parse_zone
from xdiffuse.errors import InputError
from xdiffuse.readers.tables.headers import Header, units_in
from xdiffuse.readers.tables.position import place_in
from xdiffuse.readers.tables.structure import Row
from xdiffuse.readers.tables.zone_names import stated_zone

#: A comma ends the statement, unless it is the decimal mark of an offset such as 5,5.
_STATEMENT = r"((?:[^;,|\n]|(?<=[34569]),(?=7?5\b))+)"
_ZONE = re.compile(
    r"(?:time[ _]?(?:zone|reference|standard)|zeitzone|\btz|utc[ _]offset)\b(?:\s*[(\[]\w+[)\]])?[\s:=;,]*"
    rf"{_STATEMENT}|(?<!local )\b(?:times?|time ?stamps?|zeit(?:angaben)?|hora)[ ,](?:are |is )?(?:in|em)[ ,]"
    rf"{_STATEMENT}",
    re.IGNORECASE,
)
_LABEL = re.compile(
    r"(?:time ?stamps?|averaging method|time of measurement|times? (?:refer|mark|indicate))[^\n]{0,120}?"
    r"\b(start|beginning|middle|center|centre|end) of (?:the |each )?(?:\w+ )?(?:interval|period|hour)\b"
    r"(?! *[:=]? *\d)",
    re.IGNORECASE,
)
_LABELS = {"beginning": "start", "middle": "center", "centre": "center"}
# A count of missing values is never negative, and is seldom all nines.
_MISSING = re.compile(
    r"(?:missing|no.?data|no.?value|fill.?value|fehlwert|fehlkennung)[^\d\n]{0,100}?"
    r"(?<![\w.])(-\d+(?:\.\d+)?|9{3,}(?:\.[09]+)?)(?![\d/:-])",
    re.IGNORECASE,
)
_LONGEST_LINE = 2000


class Preamble:
    """The rows above the names of a table's columns."""

    def __init__(self, rows: Sequence[Row], headers: Sequence[Header]) -> None:
        self._rows, self._headers = rows, headers

    @cached_property
    def _lines(self) -> list[str]:
        """The rows as text. Names that stand above their values are also put before them."""
        lines = [",".join(str(cell) for cell in row if cell != "") for row in self._rows]
        for names, values in pairwise(self._rows):
            if len(names) > 1 and not re.search(r"\d", " ".join(map(str, names))):
                lines += [f"{name}: {value}" for name, value in zip_longest(names, values, fillvalue="")]
        return [line[:_LONGEST_LINE] for line in lines]

    @cached_property
    def _text(self) -> str:
        return " |\n".join(self._lines)

    @property
    def place(self) -> dict[str, float]:
        return place_in(self._text)

    @property
    def label(self) -> str | None:
        stated = {word.lower() for word in _LABEL.findall(self._text.replace(",", " "))}
        labels = {_LABELS.get(word, word) for word in stated}
        return labels.pop() if len(labels) == 1 else None

    def zone(self, time: Sequence[Header]) -> tzinfo | None:
        """The time zone that is stated for these columns, or else for the whole table."""
        # A "Local Time Zone" in hours is the site's, as in the NSRDB's files, whose times may be in UTC.
        stated = _ZONE.findall(re.sub(r"(?i)local time zone: [-+\d.]+", "", self._text))
        for text in (*(self._said_after(header) for header in time), *map("".join, stated)):
            if re.fullmatch(r"[-+−]?\d\d?([.,:]\d\d?)?\s*h?", text.strip()):
                with suppress(InputError):
                    return parse_zone(text.strip(" h").replace(",", "."))
            if zone := stated_zone(text):
                return zone
        return None

    def missing(self, header: Header) -> list[float]:
        """The codes for this column. One in the line that describes another column is not among them."""
        stating = [line for line in self._lines if _MISSING.search(line)]
        return [
            float(code)
            for line in stating
            if _describes(line, header) or not any(_describes(line, other) for other in self._headers)
            for code in _MISSING.findall(line)
        ]

    def legend(self, header: Header) -> list[str]:
        """What is said of one column: the lines that begin with its name, and the X of "name in X"."""
        lines = [line.replace(",", " ") for line in self._lines if _describes(line, header)]
        return [*lines, *filter(None, [self._said_after(header)])]

    def units(self, header: Header) -> str | None:
        """The units of irradiance in the legend of one column."""
        return next(filter(None, map(units_in, self.legend(header))), None)

    @cached_property
    def all_units(self) -> set[str]:
        return set(filter(None, (units_in(str(cell)) for row in self._rows for cell in row)))

    def _said_after(self, header: Header) -> str:
        found = re.search(rf"(?<!\w){re.escape(header.name)} in ([^,|\n]+)", self._text)
        return found[1] if found else ""


def _describes(line: str, header: Header) -> bool:
    line = line.lstrip('#!*," ')
    start = line[: len(header.name)]
    is_same = start == header.name or (len(start) > 2 and start.lower() == header.name.lower())
    return is_same and line[len(header.name) :][:1] in (" ", ",", ":", "=")
