"""How large a table may be. Each limit holds through the whole file, and is checked before memory is spent."""

from __future__ import annotations

import numpy as np

from xdiffuse.errors import InputError

#: Ten years of one-minute data are 5.3 million rows and, with twenty columns, about 0.6 GiB.
MAX_BYTES = 4 * 2**30
MAX_ROWS = 25_000_000
MAX_LINE = 2**20
#: As many as a spreadsheet has.
MAX_COLUMNS = 16_384
MAX_STATIONS = 2000
#: For the formats that pvlib parses in one piece.
MAX_BYTES_AT_ONCE = 2**30
#: JSON, and a workbook's shared text, become Python objects of many times their size.
MAX_OBJECT_BYTES = 2**27
MAX_JSON_VALUES = 10_000_000
MAX_JSON_CONTAINERS = 1_000_000

BLOCK_BYTES = 2**21


def too_large(what: str) -> InputError:
    return InputError(
        f"The table has {what}; the limit is {MAX_BYTES / 2**30:g} GiB of text and {MAX_ROWS:,} rows. "
        "Split it into several files, or convert it to netCDF or Zarr, which are read lazily."
    )


def too_large_at_once() -> InputError:
    return InputError(
        f"Files of this format are parsed in one piece, for which the limit is {MAX_BYTES_AT_ONCE / 2**30:g} GiB. "
        "Get the data in several files, and open them together."
    )


def too_long() -> InputError:
    return InputError(
        f"The file is text, but not a table: it has a row beyond the limit of {MAX_LINE:,} characters. "
        "If the file is damaged there, delete that row."
    )


def check_width(cells: int) -> None:
    if cells > MAX_COLUMNS:
        raise InputError(
            f"A row has {cells:,} cells; the limit is {MAX_COLUMNS:,}. "
            "Put each time in a row of its own, and delete the columns that are not needed."
        )


class SizeCounter:
    """Counts the bytes of a text as they pass, and raises as soon as a limit is exceeded."""

    def __init__(self, *, is_json: bool = False) -> None:
        self.is_json = is_json
        self.size = self.longest_line = 0
        self.has_quotes = False
        self._open_line = self._line_feeds = self._returns = self._values = self._containers = 0

    @property
    def rows(self) -> int:
        return max(self._line_feeds, self._returns)

    def add(self, block: bytes) -> None:
        self.size += len(block)
        if self.is_json:
            self._add_json(block)
        else:
            self._add_lines(block)

    def _add_lines(self, block: bytes) -> None:
        codes = np.frombuffer(block, np.uint8)
        is_feed, is_return = codes == 10, codes == 13
        self._line_feeds += int(np.count_nonzero(is_feed))
        self._returns += int(np.count_nonzero(is_return))
        self.has_quotes |= b'"' in block
        lengths = np.diff(np.flatnonzero(is_feed | is_return), prepend=-self._open_line, append=len(block))
        self._open_line = int(lengths[-1])
        self.longest_line = max(self.longest_line, int(lengths.max()))
        if self.longest_line > MAX_LINE:
            raise too_long()
        if self.size > MAX_BYTES or self.rows > MAX_ROWS:
            raise too_large("too much text")

    def _add_json(self, block: bytes) -> None:
        self._values += block.count(b",")
        self._containers += block.count(b"{") + block.count(b"[")
        if (
            self.size > MAX_OBJECT_BYTES
            or self._values > MAX_JSON_VALUES
            or self._containers > MAX_JSON_CONTAINERS
        ):
            raise InputError(
                f"The JSON is too large: the limit is {MAX_OBJECT_BYTES / 2**20:g} MiB, {MAX_JSON_VALUES:,} "
                f"values and {MAX_JSON_CONTAINERS:,} records. Download the data as CSV, or in several files."
            )

    def check_projection(self, share_read: float) -> None:
        """Refuse a file early if the share that has been read shows that it will far exceed a limit."""
        # With a margin, for later rows may differ. The exact count is checked as it grows.
        if self.size > 2 * MAX_BYTES * share_read or self.rows > 2 * MAX_ROWS * share_read:
            raise too_large(
                f"about {self.size / share_read / 2**30:.1f} GiB in {self.rows / share_read:,.0f} rows"
            )
