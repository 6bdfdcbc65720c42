"""What the user says about a table."""

from __future__ import annotations

import codecs
from collections.abc import Collection
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np

from xdiffuse.errors import InputError

_CHOICES = {"dayfirst": (True, False), "decimal": (".", ","), "duplicates": ("first", "last")}


@dataclass(frozen=True)
class Options:
    """The keywords of ``open_dataset`` that concern a table's reader."""

    ghi: Any = None
    dhi: Any = None
    dni: Any = None
    time: Any = None
    tz: Any = None
    dayfirst: bool | None = None
    decimal: str | None = None
    duplicates: str | None = None
    encoding: str | None = None
    missing: Any = None
    sheet: str | int | None = None
    year: int | None = None
    keep: Any = None
    #: The names of all the keywords that were given, also of those that ``standardize`` applies.
    given: Collection[str] = ()

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            if (value := getattr(self, name)) not in (None, *choices):
                raise InputError(f"{name}= must be {choices[0]!r} or {choices[1]!r}, not {value!r}.")
        if self.year is not None and not (isinstance(self.year, Integral) and 1700 <= self.year <= 2200):
            raise InputError(f"year= must be a whole number from 1700 to 2200, not {self.year!r}.")
        if self.encoding is not None:
            try:
                "".encode(codecs.lookup(self.encoding).name)
            except (LookupError, TypeError):
                raise InputError(f"encoding={self.encoding!r} is unknown. Try 'utf-8' or 'cp1251'.") from None

    @property
    def missing_codes(self) -> tuple[Any, ...]:
        return () if self.missing is None else tuple(np.atleast_1d(np.array(self.missing, dtype=object)))

    @property
    def kept(self) -> list[str]:
        return [self.keep] if isinstance(self.keep, str) else [str(name) for name in self.keep or ()]
