"""Sort the messages of GRIB files into fields, leaving out other quantities that share a wanted field's name."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from xdiffuse.conventions.source import listing
from xdiffuse.errors import InputError
from xdiffuse.products import all_products
from xdiffuse.readers.files import File
from xdiffuse.readers.grids.grib.scanning import Keys, Message, decoding, scan
from xdiffuse.readers.grids.wanted import Wanted

_ATTRIBUTES = (
    "paramId",
    "centre",
    "edition",
    "table2Version",
    "stepType",
    "dataType",
    "gridType",
    "marsClass",
    "marsStream",
    "iDirectionIncrementInDegrees",
)
#: Two messages for one time and member are copies only if they agree in these.
_ORIGIN = ("subCentre", "marsStream", "dataType", "generatingProcessIdentifier", "systemNumber")
#: MARS types that are statistics of an ensemble or its errors, and no irradiance.
_STATISTICS = ("es", "ep", "pb", "pd", "cd", "cs", "efi", "efic", "sot", "ses", "taes", "ea", "ef", "fp")
#: Code table 4.7: means of an ensemble or of a cluster.
_DERIVED_MEANS = (0, 1, 6)
#: Code table 4.3: the error of a forecast and of an analysis.
_ERRORS = (6, 7)


class Slot(NamedTuple):
    member: int
    run: np.datetime64
    valid: np.datetime64


class Entry(NamedTuple):
    """One message, with the keys that decide between it and another of the same name."""

    message: Message
    slot: Slot
    #: The start of its window, or else of its run.
    start: np.datetime64
    attrs: dict[str, Any]
    origin: tuple[Any, ...]
    level: tuple[str, float]
    ensemble_mean: bool


@dataclass(frozen=True)
class GribField:
    attrs: dict[str, Any]
    entries: dict[Slot, Entry]


def find_fields(files: Sequence[File], wanted: Wanted) -> list[dict[str, GribField]]:
    """For each grid, its fields by name."""
    grids: dict[str, dict[str, list[Entry]]] = {}
    seen, refused = set(), {}
    for file in files:
        for message, headers in scan(file):
            with decoding(file, headers) as keys:
                name, units = _name_and_units(keys, wanted)
                seen.add(name)
                if not wanted.includes(name):
                    continue
                if objection := _objection(keys, name, wanted):
                    refused[name] = objection
                    continue
                entries = grids.setdefault(keys.get("md5GridSection"), {}).setdefault(name, [])
                entries.append(_entry(keys, message, units))
    found = [
        {name: field for name, entries in grid.items() if (field := _field(name, entries, wanted))}
        for grid in grids.values()
    ]
    if not any(wanted.is_radiation(name) for fields in found for name in fields):
        if names := [name for name in refused if wanted.is_radiation(name)]:
            raise InputError(f"The GRIB field {names[0]!r} {refused[names[0]]}")
        raise InputError(
            "Found no global horizontal irradiance (GHI) at the surface among the GRIB fields "
            f"{listing(sorted(seen))}. If one of these is GHI, name it with ghi=."
        )
    return found


def _name_and_units(keys: Keys, wanted: Wanted) -> tuple[str, str | None]:
    for product in all_products():
        for name, marks in product.grib_fields.items():
            if _matches(keys, marks):
                return name, "W m-2"
    name, units = keys.get("shortName"), keys.get("units")
    if name == "unknown":  # its numbers, by which ghi= can name it
        numbers = (
            "table2Version",
            "indicatorOfParameter",
            "discipline",
            "parameterCategory",
            "parameterNumber",
        )
        own = numbers[:2] if keys.get("edition", int) == 1 else numbers[2:]
        return "var" + "_".join(str(keys.get(key, int)) for key in own), None
    # cfgrib's names, such as t2m for 2t, are better known, and can be attributes in Python.
    return name if name in wanted.names or not name[0].isdigit() else keys.get("cfVarName"), units


def _matches(keys: Keys, marks: Mapping[str, Any]) -> bool:
    choices = ((key, value if isinstance(value, tuple) else (value,)) for key, value in marks.items())
    return all(keys.get(key, type(values[0])) in values for key, values in choices)


def _objection(keys: Keys, name: str, wanted: Wanted) -> str | None:
    """Why a message is not the quantity that its name promises, and what to do."""
    if (
        keys.get("marsType") in _STATISTICS
        or keys.get("derivedForecast", int) not in (None, *_DERIVED_MEANS)
        or keys.get("typeOfGeneratingProcess", int) in _ERRORS
        or any(keys.get(key) is not None for key in ("probabilityType", "percentileValue", "quantileValue"))
    ):
        return "is an ensemble's spread, probability or percentile, or an error. Get its members or its mean."
    if not wanted.is_radiation(name):
        return None
    level = keys.get("typeOfLevel")
    if level != "surface" and (level, keys.get("level", int)) != ("heightAboveGround", 0):
        return f"lies at the level {level!r}, not at the surface. Get the field at the surface."
    step_type = keys.get("stepType")
    if not step_type.startswith(("instant", "avg", "accum")) and name not in wanted.chosen:
        return f"holds the statistic {step_type!r}, not means. To read it all the same, give ghi={name!r}."
    return None


def _entry(keys: Keys, message: Message, units: str | None) -> Entry:
    attrs = {f"GRIB_{key}": value for key in _ATTRIBUTES if (value := keys.get(key)) is not None}
    attrs |= {"units": units} if units else {}
    attrs |= {"long_name": name} if (name := keys.get("name")) != "unknown" else {}
    run, valid = (
        _time(keys.get(f"{key}Date", int), keys.get(f"{key}Time", int)) for key in ("data", "validity")
    )
    first, last = keys.get("startStep", float), keys.get("endStep", float)
    start = run
    if 0 < first < last:  # as a share, since the steps may be in any unit
        start += np.timedelta64(round((valid - run) / np.timedelta64(1, "s") * first / last), "s")
    return Entry(
        message,
        Slot(keys.get("number", int) or 0, run, valid),
        start,
        attrs,
        tuple(keys.get(key) for key in _ORIGIN),
        (keys.get("typeOfLevel"), keys.get("level", float)),
        keys.get("marsType") == "em" or keys.get("derivedForecast") is not None,
    )


def _time(date: int, time: int) -> np.datetime64:
    day = f"{date // 10000:04}-{date // 100 % 100:02}-{date % 100:02}"
    return np.datetime64(f"{day}T{time // 100:02}:{time % 100:02}", "s")


def _field(name: str, entries: list[Entry], wanted: Wanted) -> GribField | None:
    """None for a field that cannot be used, if nobody has asked for it."""
    try:
        return _best_of(name, entries)
    except InputError:
        if wanted.is_radiation(name) or name in wanted.names:
            raise
        return None


def _best_of(name: str, entries: list[Entry]) -> GribField:
    entries = [entry for entry in entries if entry.level[0] == "surface"] or entries
    entries = [entry for entry in entries if not entry.ensemble_mean] or entries
    # NAM and others give a flux both as an instant and as a mean. The mean is the better measure.
    entries = [entry for entry in entries if entry.attrs["GRIB_stepType"].startswith("avg")] or entries
    if len({entry.level for entry in entries}) > 1:
        raise InputError(
            f"{name!r} lies on several levels. Copy one into a file of its own, as with grib_copy."
        )
    chosen: dict[Slot, Entry] = {}
    for entry in entries:
        rival = chosen.setdefault(entry.slot, entry)
        alike = ("GRIB_centre", "GRIB_marsClass", "units")
        if rival.origin != entry.origin or any(entry.attrs.get(k) != entries[0].attrs.get(k) for k in alike):
            raise InputError(
                f"{name!r} in {entry.message.file.name} comes from more than one product. Open each on its own; "
                "grib_copy can take a file apart."
            )
        if entry.start > rival.start:  # of two windows that end together, the shorter has more detail
            chosen[entry.slot] = entry
    # An accumulation's step 0 may be flagged as an instant.
    return GribField(max(entries, key=lambda entry: entry.slot.valid > entry.slot.run).attrs, chosen)
