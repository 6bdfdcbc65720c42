"""The record that holds all that is known of one product."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal, NamedTuple, get_args

import xarray as xr

from xdiffuse.products.clues import Clues
from xdiffuse.variables import VARIABLES

if TYPE_CHECKING:
    from xdiffuse.products.table_format import TableFormat

GhiSource = Literal["measured", "satellite", "weather_model"]
GHI_SOURCES: tuple[str, ...] = get_args(GhiSource)
_QUANTITIES = {*VARIABLES, "day_length", "sunshine_duration"}
#: Facts that the reader of tables does not apply. A station format does such things in its ``refine``.
_FOR_GRIDS = (
    "accumulation",
    "summed_over",
    "daylight_mean",
    "scan_delay",
    "tz_marks",
    "decode",
    "marks",
    "test",
)


class Accumulation(NamedTuple):
    """Running totals or running means, which must be differenced."""

    kind: Literal["total", "mean"]
    #: They start again at each multiple of this period, counted from the forecast's start or else from
    #: 00 UTC. None means that they run from the start of the forecast.
    restart: str | None = None
    #: Whether they count from midnight in the time stamps' own time zone instead.
    local: bool = False


@dataclass(frozen=True, kw_only=True, eq=False)
class Product:
    """One product of one provider. Patterns are regular expressions, matched in any case.

    A dataset is recognised as this product if its GHI variable has one of the names in ``variables``, its
    attributes match ``marks`` and ``test`` finds evidence. A product with none of ``marks``, ``test`` and
    ``distinctive_names`` applies only when ``product=`` names it. A station format is a product with a ``table``,
    and is recognised by that table's signature.
    """

    #: What ``product=`` takes. Case and punctuation do not matter.
    name: str
    title: str
    aliases: tuple[str, ...] = ()
    #: None where a format holds data of any origin.
    ghi_source: GhiSource | None

    #: Patterns for the provider's names, by our name for the quantity (see ``xdiffuse.variables``).
    variables: Mapping[str, str] = field(default_factory=dict)
    #: Whether those names mean the same in any dataset, as ``ssrd`` does and ``GL`` does not.
    distinctive_names: bool = False
    #: Names of fields that are easily taken for GHI: net, clear-sky and top-of-atmosphere fluxes.
    not_ghi: str = ""
    #: Fields that ecCodes cannot name: the name that they get, and the GRIB keys (each a value or a tuple of
    #: values) that identify them. All are in W m-2.
    grib_fields: Mapping[str, Mapping[str, object]] = field(default_factory=dict)
    #: The units of irradiance where a file states none.
    units: str | None = None
    #: Stored numbers that mean "missing", beyond those that the file declares.
    missing: tuple[float, ...] = ()

    #: For files that are not CF: returns the dataset with time, places and scaling decoded, or None if it is
    #: not this product or is decoded already. Every input is shown to it, so it must decline quickly.
    decode: Callable[[xr.Dataset], xr.Dataset | None] | None = None
    #: How the provider's text tables, workbooks or JSON are laid out.
    table: TableFormat | None = None

    #: A pattern for the attributes, which are searched as lines of ``key=value``.
    marks: str = ""
    #: Returns the evidence in a few words, or None if the data are not this product.
    test: Callable[[Clues], str | None] | None = None
    #: Whether ``marks`` and ``test`` suffice, whatever the variable is called.
    may_be_renamed: bool = False
    #: Products that give way to this one where both are recognised.
    outranks: tuple[str, ...] = ()
    #: Products whose name, given as ``product=``, also serves for this one where it is recognised.
    variant_of: tuple[str, ...] = ()
    #: Products whose files can have the same metadata as this one's, so that only values tell them apart.
    resembles: tuple[str, ...] = ()
    #: A pattern for the attributes of a converter, such as CDO, that drops what tells this product from those.
    converter_marks: str = ""

    #: "instant", or where a time stamp lies in its interval: "start", "center", "end" or a fraction.
    #: None leaves it to the file.
    label: str | float | None = None
    #: The interval of the values as delivered ("1h", "1MS"), or the spacing of instants. None means the step.
    interval: str | None = None
    #: The period over which values in joules were summed, whatever the step of the download.
    summed_over: str | None = None
    accumulation: Accumulation | None = None
    #: Whether the timing here outranks the file's own (CF bounds, ``cell_methods``, a GRIB message's window).
    overrules_file: bool = False
    #: For a product that also comes as daily or monthly means: the pattern that marks each period.
    period_marks: Mapping[str, str] = field(default_factory=dict)
    #: A pattern for the attributes of monthly means by hour of day, which are dated on the month's first day.
    diurnal_marks: str = ""
    #: Whether values are means over daylight alone. ``variables`` may name a "day_length" in seconds.
    daylight_mean: bool = False
    #: The time zone of the time stamps, as ``tz=`` takes it. None means UTC.
    tz: str | None = None
    #: For a product that comes in several time zones: the pattern that marks each. ``tz`` is the default.
    tz_marks: Mapping[str, str] = field(default_factory=dict)
    #: The attribute that holds the site's time zone, for files that users export again in local time.
    local_tz_attribute: str = ""
    #: Returns the seconds from a time stamp to the observation at each place, as for a satellite's scan.
    scan_delay: Callable[[Clues], xr.Variable] | None = None

    #: Where the facts come from, by topic ("timing", "units", "variables" or "all"): a document or a check.
    sources: Mapping[str, str]
    #: Whether the record was tried on a file from the provider, and not only on generated data.
    real_file: bool
    #: What the manual should add to the facts above.
    note: str = ""

    def __post_init__(self) -> None:
        """Refuse a record with a fact that would be ignored, since its files would then be misread in silence."""
        labels = (None, "instant", "start", "center", "end")
        quantities = {*self.variables, *(self.table.columns if self.table else ())}
        faults = [f"{name!r} is not a quantity in xdiffuse.variables" for name in quantities - _QUANTITIES]
        if self.label not in labels and (self.table or not isinstance(self.label, float)):
            faults.append(f"label must be one of {labels}")
        if self.ghi_source not in (None, *GHI_SOURCES):
            faults.append(f"ghi_source must be None or one of {GHI_SOURCES}")
        if self.table:
            faults += [f"{name} applies to grids only" for name in _FOR_GRIDS if getattr(self, name)]
        elif self.variables and self.test and not (self.marks or self.distinctive_names):
            faults.append("test runs only once GHI has been found, which takes marks or distinctive_names")
        if faults:
            raise ValueError(f"In the product {self.name!r}: {'; '.join(faults)}.")

    @property
    def kind(self) -> Literal["grid", "station"]:
        return "station" if self.table else "grid"

    def quantity_of(self, name: object) -> str | None:
        """Our name for one of the provider's variables."""
        matches = (key for key, names in self.variables.items() if re.fullmatch(names, str(name), re.I))
        return next(matches, None)

    def evidence(self, clues: Clues) -> str | None:
        """Why the data are taken for this product; None if they are not."""
        found: list[str | None] = []
        if self.variables and not self.may_be_renamed:
            named = self.quantity_of(clues.name) == clues.quantity
            found.append(f"the name {clues.name!r}" if named else None)
        if self.marks and all(found):
            found.append(clues.says(self.marks))
        if self.test and all(found):
            found.append(self.test(clues))
        recognisable = self.marks or self.test or self.distinctive_names
        return ", ".join(map(str, found)) if recognisable and all(found) else None
