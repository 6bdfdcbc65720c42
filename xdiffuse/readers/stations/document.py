"""The file that a station format's functions are given. ``products.table_format.Document`` describes each method."""

from __future__ import annotations

import io
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from xdiffuse.products.table_format import TableFormat
from xdiffuse.readers.tables import size_limits, table
from xdiffuse.readers.tables.position import place_in
from xdiffuse.readers.tables.text import Text


@dataclass(eq=False)
class StationDocument:
    """Text, or a table that came from a DataFrame or netCDF and so has no lines."""

    source: Text | table.Table
    layout: TableFormat
    scratch: Path
    chosen: str | None
    #: The line at which the signature matched.
    first_line: int = 0

    @cached_property
    def table(self) -> table.Table:
        if not isinstance(self.source, Text):
            return self.source
        if self.layout.header is None:
            self.source.window = slice(self.first_line, None)
        return table.from_text(self.source, self.layout.header, self.layout.names)

    @property
    def head(self) -> str:
        if isinstance(self.source, Text):
            return self.source.bare
        rows = [*self.source.title, [header.name for header in self.source.headers]]
        return "\n".join(",".join(map(str, row)) for row in rows)

    @property
    def tail(self) -> str:
        return self.source.tail if isinstance(self.source, Text) else ""

    @property
    def title(self) -> list[Sequence[Any]]:
        return self.table.title

    def names(self, pattern: str) -> list[str]:
        return [self.table.headers[i].name for i in self.table.find(pattern)]

    def ghi_names(self) -> list[str]:
        if self.chosen is not None:
            return [self.table.headers[self.table.named(self.chosen, "ghi")].name]
        return [header.name for header in self.table.headers if header.role and header.role[0] == "ghi"]

    def notes(self, name: str) -> tuple[str, ...]:
        return self.table.headers[self.table.named(name, "ghi")].notes

    def frame(self, pattern: str) -> pd.DataFrame:
        return self.table.frame(pattern)

    def place(self, text: str) -> dict[str, float]:
        return place_in(text)

    def lines(self) -> Iterator[str]:
        return iter(self._from_signature())

    def rows(self) -> Iterator[list[str]]:
        return self._from_signature().plain_rows()

    def as_csv(self, width: int | None = None) -> io.StringIO:
        lines = (
            ",".join(c.replace(",", " ").replace('"', "") for c in row[:width]) for row in self.rows() if row
        )
        return io.StringIO("\n".join(lines) + "\n")

    def save(self, lines: Iterable[str]) -> str:
        target = self.scratch / "copy"
        target.write_text(
            unicodedata.normalize("NFKD", "\n".join(lines)) + "\n", encoding="ascii", errors="replace"
        )
        return str(target)

    def select(self, first: int, stop: int | None) -> None:
        if isinstance(self.source, Text):
            self.source.window = slice(first, stop)
            self.__dict__.pop("table", None)

    def _from_signature(self) -> Text:
        if not isinstance(self.source, Text):
            raise LookupError("a DataFrame lacks the lines above the provider's table")
        if self.source.tally.size > size_limits.MAX_BYTES_AT_ONCE:
            raise size_limits.too_large_at_once()
        return self.source.starting_at(self.first_line)
