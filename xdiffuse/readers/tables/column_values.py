"""The numbers and units of a table's irradiance, its sunshine, and the columns that ``keep=`` names."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from xdiffuse.conventions.fields import IRRADIANCES
from xdiffuse.conventions.findings import SOURCE_NAME
from xdiffuse.conventions.units import parse_units
from xdiffuse.errors import InputError, warn
from xdiffuse.products.table_format import TableFacts
from xdiffuse.readers.tables import column_choice, numbers, time_axis
from xdiffuse.readers.tables.column_choice import SUNSHINE, Choice
from xdiffuse.readers.tables.headers import Header
from xdiffuse.readers.tables.preamble import Preamble
from xdiffuse.readers.tables.table import Table
from xdiffuse.readers.tables.table_keywords import Options
from xdiffuse.variables import WEATHER, Quantity

#: In ``keep=``, whichever quantities of the weather a file has.
ALL_WEATHER = "weather"

_DURATION = Quantity(
    "sunshine_duration",
    "h",
    "sunshine duration",
    "duration_of_sunshine",
    conversions={
        "(h|hrs?|hours?|std|stunden)(d1?|day|perday)?": (1.0, 0.0),
        "min(ut(es?|en))?s?": (1 / 60, 0.0),
        "s|secs?|seconds?|sekund(er)?": (1 / 3600, 0.0),
    },
)
_QUANTITIES = WEATHER | {_DURATION.name: _DURATION}
_SCALED = re.compile(r"(?:in )?(\d*\.?\d+) +(\S.*)")
#: Photons in a joule of photosynthetically active daylight, in umol (McCree 1972).
_PHOTONS_PER_JOULE = 4.57
_PER_DAY = re.compile(r"\b(daily|day|tag\w*|diari[ao]|journali\w*)\b")


class ColumnValues(NamedTuple):
    values: np.ndarray
    attrs: dict[str, Any]


def choose(table: Table, facts: TableFacts, options: Options, taken: Collection[int]) -> dict[str, Choice]:
    """The columns to read, by the name that each gets in the dataset."""
    chosen = column_choice.find_irradiance(table, facts, options, taken)
    for name in SUNSHINE:
        if len(found := column_choice.find_other(table, facts, name, taken)) == 1:
            chosen[name] = found[0]
    if "ghi" not in chosen:
        # A table of sunshine alone serves the GHI of another file.
        chosen = {name: choice for name, choice in chosen.items() if name in SUNSHINE}
        if not chosen:
            raise column_choice.no_ghi(table, facts)
        return chosen
    kept = options.kept
    for name in dict.fromkeys([*kept, *(WEATHER if ALL_WEATHER in kept else ())]):
        if name in chosen or name == ALL_WEATHER:
            continue
        found = column_choice.find_other(table, facts, name, taken) if name in WEATHER else []
        if len(found) > 1:
            message = (
                f"The columns {table.listing(choice.positions[0] for choice in found)} could each be "
                f"{WEATHER[name].long_name}. Name the one that you want in keep=, and rename it to {name!r}."
            )
            if name in kept:
                raise InputError(message)
            warn(message)
        elif found:
            chosen[name] = found[0]
        elif name not in WEATHER and name not in IRRADIANCES:
            # Another of the files may have it, so open_dataset objects if none does.
            with suppress(InputError):
                chosen[name] = Choice((table.named(name, "keep"),), "given by keep=")
    return chosen


@dataclass(frozen=True, eq=False)
class ColumnReader:
    """Reads the chosen columns from the cells of a table's rows of data."""

    table: Table
    preamble: Preamble
    facts: TableFacts
    options: Options
    cells: pd.DataFrame
    #: The time of each row as written.
    local: np.ndarray
    #: Receives the evidence for each choice, which ``inspect`` reports.
    notes: list[str]

    def read(self, chosen: dict[str, Choice]) -> dict[str, ColumnValues]:
        variables = {}
        for name, choice in chosen.items():
            if name in IRRADIANCES:
                variable = self._irradiance(name, choice)
            elif name not in _QUANTITIES:
                variable = self._as_written(choice)
            else:
                try:
                    variable = self._converted(name, choice)
                except InputError as error:
                    # A column that the user did not name must not stop the reading of GHI.
                    if name in self.options.kept or "ghi" not in chosen:
                        raise
                    if name not in SUNSHINE:
                        warn(f"{error} It is left out.")
                    variable = None
            if variable is not None:
                variables[name] = variable
        if not variables:
            raise column_choice.no_ghi(self.table, self.facts)
        return variables

    def _numbers(self, choice: Choice, *, is_irradiance: bool = False) -> np.ndarray:
        arrays = []
        for position in choice.positions:
            header = self.table.headers[position]
            missing = (
                *self.options.missing_codes,
                *self.facts.missing,
                *choice.column.missing,
                *self.preamble.missing(header),
            )
            cells = self.cells[position].to_numpy()
            values = numbers.parse(cells, header.name, self.options.decimal, self.table.decimal, missing)
            values, codes = numbers.mask_codes(values, header.name, missing, is_irradiance=is_irradiance)
            self.notes.extend(
                f"missing: {code:g} in {header.name!r}; a code for a missing value" for code in codes[:3]
            )
            arrays.append(values)
        return choice.column.formula(*arrays) if choice.column.formula else arrays[0]

    def _irradiance(self, role: str, choice: Choice) -> ColumnValues | None:
        header = self.table.headers[choice.positions[0]]
        values = self._numbers(choice, is_irradiance=True)
        if np.isnan(values).all():
            if role != "ghi":
                return None
            # Among a network's files, one from a day without measurements is no mistake.
            if self.facts.name == TableFacts.name:
                raise InputError(f"Column {header.name!r} holds no numbers. Name another with ghi=.")
        units, evidence = self._irradiance_units(header, choice)
        self.notes.append(
            f"variable: {role} is column {self.table.listing(choice.positions)}; {choice.evidence}"
        )
        if role == "ghi" and "units" not in self.options.given:
            if units is None:
                self._check_watts(header, values)
            self.notes.append(
                f"units: {units}; {evidence}" if units else "units: W m-2; assumed, for none are named"
            )
        # Messages about the values name the column, and not our name for it.
        return ColumnValues(values, {SOURCE_NAME: header.name} | ({"units": units} if units else {}))

    def _irradiance_units(self, header: Header, choice: Choice) -> tuple[str | None, str]:
        """The units of a column, and the evidence for them."""
        usual = choice.column.units or (None if self._was_added(choice) else self.facts.units)
        listed = {
            str(cell)
            for i in self.table.find("units?|einheit")
            for cell in self.table.sample[i]
            if not numbers.is_blank(cell)
        }
        proposals = (
            (header.units if header.units and parse_units(header.units) else None, "from the header"),
            (None if header.units else self.preamble.units(header), "from the file's legend"),
            (usual, f"as in {self.facts.name} files"),
            (header.units, "from the header"),
            (" or ".join(sorted(listed)), "from the column of units"),
            (" or ".join(sorted(self.preamble.all_units)), "from the title"),
        )
        text, evidence = next(((text, why) for text, why in proposals if text), (None, ""))
        units = parse_units(text) if text else None
        if units and units.energy and _PER_DAY.search(header.words) and time_axis.calendar_period(self.local):
            return f"{text}/day", evidence  # a month's mean of daily sums
        return text, evidence

    def _was_added(self, choice: Choice) -> bool:
        """Whether the user names a column beside the provider's own, to which the format's units do not apply."""
        known = (column for name, column in self.facts.columns.items() if name in IRRADIANCES)
        own = {i for column in known for pattern in column.patterns for i in self.table.find(pattern)}
        has_own_ghi = "ghi" in self.facts.columns and any(
            map(self.table.find, self.facts.columns["ghi"].patterns)
        )
        return has_own_ghi and choice.positions[0] not in own

    def _check_watts(self, header: Header, values: np.ndarray) -> None:
        """Warn or fail where a column without units may well not be in W m-2. The name ``ghi`` implies W m-2."""
        is_implied = header.words == "ghi"
        if not is_implied and time_axis.calendar_period(self.local):
            raise InputError(
                f"Column {header.name!r} has no units, and daily or monthly values come in many different ones. "
                "Give them, as in units='MJ/m2' or units='W/m2'."
            )
        highest = np.fmax.reduce(values)
        if 0 < highest < (5 if is_implied else 40) and np.ptp(self.local) > 0.9 * time_axis.DAY:
            warn(
                f"Column {header.name!r} has no units and peaks at {highest:g}. If not in W m-2, pass units=."
            )

    def _converted(self, name: str, choice: Choice) -> ColumnValues | None:
        quantity, header = _QUANTITIES[name], self.table.headers[choice.positions[0]]
        values = self._numbers(choice)
        if np.isnan(values).all():
            return None
        for units in self._stated_units(header, choice):
            if conversion := _conversion(quantity, units):
                values = values * conversion[0] + conversion[1]
                # KNMI writes -1 for a trace of sunshine.
                return ColumnValues(values.clip(0) if name in SUNSHINE else values, quantity.attrs())
        if name in SUNSHINE and not header.units:
            return ColumnValues(values, {})
        if (scale := _evident_scale(name, header, values)) is not None:
            return ColumnValues(values * scale, quantity.attrs())
        raise InputError(
            f"Column {header.name!r} is taken for {quantity.long_name}, but its units are not stated or not "
            f"understood. Add them to its name, as in '{name} [{quantity.units}]'."
        )

    def _stated_units(self, header: Header, choice: Choice) -> Iterator[str]:
        """Every text that may be the column's units, the most reliable first."""
        if not choice.column.formula:
            yield from header.possible_units
        if choice.column.units:
            yield choice.column.units
        # In FLUXNET's names, "_F" means filled and not Fahrenheit.
        yield from () if re.fullmatch(r"[A-Z_]+_F", header.name) else header.endings
        for line in self.preamble.legend(header):
            yield from (*re.findall(r"[(\[]([^()\[\]]*)[)\]]", line), line.strip())

    def _as_written(self, choice: Choice) -> ColumnValues:
        header = self.table.headers[choice.positions[0]]
        cells = self.cells[choice.positions[0]].to_numpy()
        filled = [cell for cell in pd.unique(cells) if not numbers.is_blank(cell)]
        if cells.dtype.kind == "M" or 2 * sum(map(numbers.is_number, filled)) < len(filled):
            return ColumnValues(cells, {})
        return ColumnValues(self._numbers(choice), {"units": header.units} if header.units else {})


def _conversion(quantity: Quantity, text: str) -> tuple[float, float] | None:
    """As the quantity's own, but also for scaled units such as ``0.1 m/s``, and for PAR as energy."""
    scaled = _SCALED.fullmatch(text.strip())
    factor, text = (float(scaled[1]), scaled[2]) if scaled else (1.0, text)
    if conversion := quantity.conversion(text.partition(" from ")[0]):  # as in "deg from N"
        return factor * conversion[0], conversion[1]
    per_joule = {"par": _PHOTONS_PER_JOULE, "par_diffuse": _PHOTONS_PER_JOULE, "ghi_infrared": 1.0}
    if quantity.name in per_joule and (flux := parse_units(text[:60])) and not flux.energy:
        return factor * flux.factor * per_joule[quantity.name], 0.0
    return None


def _evident_scale(name: str, header: Header, values: np.ndarray) -> float | None:
    """The factor to our units where pvlib's name for a column, or its values, leave no doubt of them."""
    if header.units:
        return None
    median, highest = np.nanmedian(values), np.nanmax(values)
    if name == "pressure":
        return next((scale for scale in (1, 100, 1000) if 45_000 < median * scale < 110_000), None)
    if name == "relative_humidity":
        return 1 if 1.5 < highest < 110 else None
    if name == "albedo":
        return 1 if highest <= 1 else None
    is_pvlib = header.name == name and not (name.startswith("temp") and highest > 60)
    return 1 if is_pvlib or name == "wind_direction" else None
