"""CSV output: one plain header line and a row for each time and place, so that any program reads it."""

from __future__ import annotations

import datetime as dt
import re
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xdiffuse.errors import InputError
from xdiffuse.writers.encoding import FORMAT_VERSION
from xdiffuse.writers.formats.record import Format, Request
from xdiffuse.writers.output import as_write_error
from xdiffuse.writers.results import result_names
from xdiffuse.writers.rows import Rows

#: Where a formula could begin: at the start, or where a spreadsheet set to another separator would split.
_FORMULA = re.compile(r"^(?=[\t\r\n])|(?:^|(?<=[;\t]))(?= *[=+@-])")
#: With RFC 4180's line ending, text is quoted if it holds either of its two characters.
_DIALECT: dict[str, Any] = {"index": False, "encoding": "utf-8", "lineterminator": "\r\n"}


def write(dataset: xr.Dataset, request: Request) -> list[str]:
    """Write the long table, in order of time."""
    rows, output = Rows.of(dataset), request.output
    constants = {name: value for name, value in _constants(dataset).items() if name not in rows.columns}
    convert = partial(_cells, zone=request.tz, rank=len(rows.dims))
    with output.staged() as path:
        with as_write_error(output.name):
            pd.DataFrame(columns=list(map(_as_text, [*rows.columns, *constants]))).to_csv(path, **_DIALECT)
        for page in rows.pages(convert, request.progress):
            with as_write_error(output.name):
                pd.DataFrame(page | constants).to_csv(path, mode="a", header=False, **_DIALECT)
    return [output.name]


def _constants(dataset: xr.Dataset) -> dict[str, Any]:
    """The last columns. Totals have the names of means, so their units must be in the file."""
    attrs = (dataset.variables[name].attrs for name in result_names(dataset))
    totals = dict.fromkeys(a["units"] for a in attrs if a.get("units") in ("kWh m-2", "mol m-2"))
    constants = {"units": " and ".join(totals), "model": _as_text(dataset.attrs.get("model"))}
    return {name: text for name, text in constants.items() if text} | {"xdiffuse_format": FORMAT_VERSION}


def _as_text(value: Any) -> Any:
    """Keep a spreadsheet from running text as a formula, by the apostrophe that marks text there."""
    if isinstance(value, bytes):
        value = value.decode(errors="replace")
    return _FORMULA.sub("'", value) if isinstance(value, str) else value


def _cells(variable: xr.Variable, zone: dt.tzinfo | None, rank: int) -> np.ndarray:
    values = variable.values
    if values.dtype.kind == "M" and zone not in (None, dt.UTC):
        local = pd.DatetimeIndex(values.ravel(), tz="UTC").tz_convert(zone)
        values = np.reshape([time.isoformat() for time in local], values.shape)
    elif values.dtype.kind == "M":
        whole = (values == values.astype("datetime64[s]")).all()
        values = np.asarray(np.datetime_as_string(values, unit="s" if whole else "us", timezone="UTC"))
    elif values.dtype.kind == "m":
        values = values / np.timedelta64(1, "s")
    elif values.dtype.kind not in "fiub":
        cells = [_model_date(v, zone) if hasattr(v, "calendar") else _as_text(v) for v in values.flat]
        values = np.array(cells, object).reshape(values.shape)
    elif variable.ndim < rank and np.isfinite(values).all():
        values = values.astype(str)  # once, not once in each row that repeats it
    return values.astype(object) if values.dtype.kind == "U" else values


def _model_date(date: Any, zone: dt.tzinfo | None) -> str:
    if zone not in (None, dt.UTC):
        raise InputError(
            f"Times in the {date.calendar} calendar are written in UTC only. Leave out tz= of write."
        )
    return date.isoformat() + "Z"


FORMAT = Format("csv", "CSV", (".csv",), write, has_local_time=True)
