"""Options that several commands share, and what they stand for in the library."""

from __future__ import annotations

import importlib
import json
import logging
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from xdiffuse.errors import InputError, require, warn

if TYPE_CHECKING:
    import xarray as xr

Decorator = Callable[[Any], Any]


class Listing(click.Option):
    """An option whose help lists what the library offers, in place of ``{}``.

    ``names`` is ``"module:name"`` of a table or of a function that gives one. It is imported only when the help
    is shown, so that the command line starts quickly.
    """

    def __init__(self, *arguments: Any, names: str, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        self._names = names

    @property
    def help(self) -> str:
        module, name = self._names.split(":")
        table = getattr(importlib.import_module(f"xdiffuse.{module}"), name)
        return self._template.format(", ".join(table() if callable(table) else table))

    @help.setter
    def help(self, template: str) -> None:
        self._template = template


def _together(*decorators: Decorator) -> Decorator:
    def decorate(command: Any) -> Any:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


def _number_or_name(text: str) -> float | str:
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            pass
    return text


def numbers_or_name(text: str) -> float | str | list[float]:
    items = [_number_or_name(item.strip()) for item in text.split(",")]
    return text if any(isinstance(item, str) for item in items) else items if len(items) > 1 else items[0]  # type: ignore[return-value]


def _numbers(text: str, count: int, form: str) -> tuple[float, ...]:
    try:
        numbers = tuple(map(float, text.replace("−", "-").strip("()[] ").split(",")))
    except ValueError:
        numbers = ()
    if len(numbers) != count:
        raise click.BadParameter(f"'{text}' is not {form}.")
    return numbers


def _box(text: str) -> tuple[float, ...]:
    return _numbers(text, 4, "west,south,east,north in degrees, such as -10,35,5,44")


def _points(ctx: click.Context, option: click.Parameter, values: Sequence[str]) -> Any:
    """A list of places, or a mapping if any has a name."""
    entries = [
        entry.strip().rpartition("=") for value in values for entry in value.split(";") if entry.strip()
    ]
    form = (
        "a latitude and longitude, such as 52.5,13.4 or Berlin=52.5,13.4. Repeat the option for more places"
    )
    places = [_numbers(place, 2, form) for _, _, place in entries]
    if not any(name for name, _, _ in entries):
        return places or None
    names = [name.strip() or place for name, _, place in entries]
    if len(set(names)) < len(names):
        raise click.BadParameter("two places have the same name.")
    return dict(zip(names, places, strict=True))


def _mapping(text: str) -> dict[str, Any]:
    try:
        mapping = json.loads(text)
    except ValueError:
        mapping = None
    if not isinstance(mapping, dict):  # the text is not repeated, since it may hold a secret
        raise click.BadParameter("""it takes a JSON object, such as '{"anon": true}'.""")
    return mapping


def _time_zone(text: str) -> str:
    from xdiffuse.conventions.time.zones import parse_zone

    try:
        if text != "solar":
            parse_zone(text)
    except InputError:
        raise click.BadParameter(f"'{text}' is not a time zone, such as Europe/Berlin or UTC-5.") from None
    return text


def _scheduler(text: str) -> str:
    """Checked here, since opening the inputs may take minutes."""
    if text != "threads":
        require("distributed", "distributed", "--scheduler")
    if text not in ("threads", "processes") and ":" not in text:
        raise click.BadParameter(
            f"'{text}' is not an address such as tcp://host:8786, 'processes' or 'threads'."
        )
    return text


def _quiet(ctx: click.Context, option: click.Parameter, quiet: bool) -> bool:
    """The library logs a note when it is busy compiling, which is progress too."""
    if quiet:
        logger = logging.getLogger("xdiffuse")
        ctx.call_on_close(partial(logger.setLevel, logger.level))
        logger.setLevel(logging.ERROR)
    return quiet


def _chunks(text: str) -> dict[str, int]:
    try:
        chunks = {dim.strip(): int(size) for dim, size in (pair.split("=") for pair in text.split(","))}
    except ValueError:
        chunks = {}
    if not chunks or any(size < 1 and size != -1 for size in chunks.values()):
        raise click.BadParameter(f"'{text}' is not like time=24,latitude=200.")
    return chunks


def listed(*flags: str, metavar: str, kind: Callable[[str], Any] = str, **keywords: Any) -> Decorator:
    """An option that takes several values, between commas or by being repeated. None if not given."""

    def split(ctx: click.Context, option: click.Parameter, values: Sequence[str]) -> list[Any] | None:
        # A file's name may hold a comma.
        items = (item for value in values for item in ([value] if _is_file(value) else value.split(",")))
        try:
            return [kind(item.strip()) for item in items if item.strip()] or None
        except ValueError as error:
            raise click.BadParameter(f"{error}.") from None

    return click.option(*flags, multiple=True, callback=split, metavar=f"{metavar},...", **keywords)


def quality_control(default: str, shown: str | None = None) -> Decorator:
    return click.option(
        "--qc",
        default=default,
        callback=lambda ctx, option, name: None if name.lower() == "none" else name,
        metavar="NAME",
        help=f"Quality control: 'none', or one of {{}}. [default: {shown or default}]",
        cls=Listing,
        names="quality:PROCEDURES",
    )


def _place(flag: str, help: str) -> Decorator:
    return click.option(flag, type=_number_or_name, metavar="NUMBER|NAME", help=help)


reading_options = _together(
    click.option("--bbox", type=_box, metavar="W,S,E,N", help="Read only the cells in this box, in degrees."),
    click.option(
        "--points",
        multiple=True,
        callback=_points,
        metavar="[NAME=]LAT,LON",
        help="Read only the cell nearest to this place. Repeat it for more places.",
    ),
    click.option("--start", metavar="TIME", help="Read from this time in UTC, such as 2020 or 2020-06-01."),
    click.option("--end", metavar="TIME", help="Read to the end of this year, month, day or time."),
    listed(
        "--keep", metavar="NAME", help="Other variables to copy to the output, or 'weather' for all weather."
    ),
    click.option("--ghi", metavar="NAME", help="Variable or column of global horizontal irradiance."),
    click.option("--dhi", metavar="NAME", help="Variable or column of diffuse horizontal irradiance."),
    click.option("--dni", metavar="NAME", help="Variable or column of direct normal irradiance."),
    _place("--lat", "Latitude in degrees north, or its variable."),
    _place("--lon", "Longitude in degrees east, or its variable."),
    _place("--altitude", "Altitude in metres, or its variable."),
    click.option("--time", metavar="NAME", help="Time variable or column; two columns as Date,Time."),
    click.option("--units", metavar="UNITS", help="Units of the values, such as 'W m-2' or 'J/cm2'."),
    click.option(
        "--label",
        type=click.Choice(["instant", "start", "center", "end"]),
        help="Where in its interval a time stamp lies.",
    ),
    click.option("--interval", metavar="LENGTH", help="Period that each value covers, such as 10min or 1h."),
    click.option("--tz", metavar="ZONE", help="Time zone of the input, such as Europe/Madrid or -05:00."),
    click.option("--product", metavar="NAME", help="Product whose conventions apply, such as era5-land."),
    click.option(
        "--ghi-source",
        type=click.Choice(["measured", "satellite", "weather_model"]),
        help="Where the GHI comes from, which guides the default model.",
    ),
    click.option("--dayfirst/--no-dayfirst", default=None, help="Tables: whether 01/02 is 1 February."),
    click.option("--decimal", metavar="MARK", help="Tables: the decimal mark, '.' or ','."),
    click.option("--encoding", metavar="NAME", help="Tables: the text's encoding, such as cp1251."),
    listed("--missing", metavar="CODE", kind=_number_or_name, help="Tables: codes for a missing value."),
    click.option("--sheet", metavar="NAME", help="Tables: the sheet of a workbook."),
    click.option(
        "--duplicates",
        type=click.Choice(["first", "last"]),
        help="Tables: which row to keep where a time stamp repeats.",
    ),
    click.option("--year", type=int, metavar="YEAR", help="Put a typical year on this calendar year."),
    click.option("--chunks", type=_chunks, metavar="DIM=N,...", help="Chunk sizes. [default: from the file]"),
    click.option("--storage-options", type=_mapping, metavar="JSON", help="For URLs: fsspec's settings."),
)
reading = _together(click.argument("inputs", nargs=-1, required=True, metavar="IN..."), reading_options)

overwrite = click.option("--overwrite", is_flag=True, help="Replace an output that exists.")
zone = click.option("--zone", metavar="AR|HA|TM|TR", help="Climate zone. [default: from the Köppen map]")
solar_constant = click.option(
    "--solar-constant", type=float, metavar="W/M2", help="Solar constant. [default: 1361.1]"
)

computing = _together(
    click.option("--workers", type=click.IntRange(min=1), metavar="N", help="Cores to use. [default: all]"),
    click.option(
        "--scheduler",
        default="threads",
        type=_scheduler,
        metavar="ADDRESS",
        help="A Dask scheduler's address, or 'processes' for local worker processes. [default: threads]",
    ),
    click.option(
        "-q",
        "--quiet",
        is_flag=True,
        callback=_quiet,
        help="Show no progress and no note of what was written.",
    ),
)

producing = _together(
    click.option(
        "--aggregate", metavar="PERIOD", help="Write means or totals: 1h, 1D, 1MS, 1YS, month_hour."
    ),
    click.option("--how", type=click.Choice(["mean", "sum"]), help="'sum' gives kWh m-2. [default: mean]"),
    click.option(
        "--min-coverage",
        type=click.FloatRange(0, 1),
        metavar="SHARE",
        help="Share of a day's sunlight that must have values. [default: 1]",
    ),
    click.option(
        "--min-days",
        type=click.IntRange(0, 31),
        metavar="N",
        help="Valid days that a month needs. [default: 20]",
    ),
    click.option(
        "-o",
        "--output",
        required=True,
        metavar="OUT",
        help="A path or URL that ends in one of {}.",
        cls=Listing,
        names="writers.formats:usual_extensions",
    ),
    click.option(
        "--format",
        metavar="NAME",
        help="One of {}. [default: by the extension]",
        cls=Listing,
        names="writers.formats:all_formats",
    ),
    click.option(
        "--output-tz",
        type=_time_zone,
        metavar="ZONE",
        help="Time zone of weather files, of a table's time stamps and of the periods of --aggregate.",
    ),
    overwrite,
    reading,
    computing,
)


def _names(decorator: Decorator) -> tuple[str, ...]:
    command = click.command()(decorator(lambda: None))
    return tuple(str(option.name) for option in command.params if isinstance(option, click.Option))


#: The options that are keywords of ``open_dataset``, and those that are not a keyword of the command's method.
READING = _names(reading)
NOT_OF_A_METHOD = (*_names(producing), "disaggregate")


def given(**keywords: Any) -> dict[str, Any]:
    """Leave out what the user did not set, so that the defaults are the library's."""
    return {name: value for name, value in keywords.items() if value is not None}


def open_inputs(inputs: Sequence[str], keywords: Mapping[str, Any]) -> xr.Dataset:
    from xdiffuse.readers import open_dataset

    return open_dataset(list(inputs), **given(**keywords))


def time_stamp_warning(data: xr.Dataset) -> str | None:
    """What seems wrong with the time stamps, if a small sample of the values does not fit the sun."""
    from xdiffuse.conventions.climatology import is_climatology
    from xdiffuse.inspection import check_clock

    return None if is_climatology(data) else check_clock(data).message


def open_and_check(inputs: Sequence[str], keywords: Mapping[str, Any]) -> xr.Dataset:
    """Open the inputs, and warn before any long work if their time stamps do not fit the sun."""
    data = open_inputs(inputs, keywords)
    if message := time_stamp_warning(data):
        warn(message)
    return data


def sources(
    inputs: Sequence[str], models: Iterable[str] | None, output: str, storage_options: Any
) -> dict[str, Any]:
    """The keywords that tell an output which files the command reads, and how to reach URLs."""
    from xdiffuse.readers.opening import expand
    from xdiffuse.writers.provenance import Source

    names = expand(list(inputs), **given(storage_options=storage_options))
    return {
        "inputs": [
            *(Source.of(name, storage_options) for name in names),
            *filter(_is_model_file, models or ()),
        ],
        "storage_options": storage_options if "://" in output else None,
    }


def load_models(names: Iterable[str]) -> list[Any]:
    """Names as they are, and files as the models in them."""
    from xdiffuse import models

    return [models.load_model(name) if _is_model_file(name) else name for name in names]


def _is_model_file(name: str) -> bool:
    return name.lower().endswith((".json", ".nc")) or Path(name).name != name


def _is_file(name: str) -> bool:
    return _is_model_file(name) and os.path.isfile(name)
