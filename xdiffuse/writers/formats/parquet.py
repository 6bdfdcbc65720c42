"""Parquet output: the long table with typed columns, their units, and times that carry their time zone."""

from __future__ import annotations

import datetime as dt
from contextlib import ExitStack
from typing import Any

import xarray as xr

from xdiffuse.errors import InputError
from xdiffuse.writers.encoding import global_attrs
from xdiffuse.writers.formats.record import Format, Request
from xdiffuse.writers.output import as_write_error
from xdiffuse.writers.rows import Rows, as_frame, with_real_dates


def write(dataset: xr.Dataset, request: Request) -> list[str]:
    """Write one file, in order of time, so that a reader can skip the row groups of other periods."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    rows, output = Rows.of(dataset), request.output
    with output.staged() as path, ExitStack() as stack:
        writer = None
        for page in rows.pages(with_real_dates, request.progress):
            table = pa.Table.from_pandas(as_frame(page, request.tz or dt.UTC), preserve_index=False)
            with as_write_error(output.name):
                if writer is None:
                    schema = _described(table.schema, rows, dataset)
                    writer = stack.enter_context(pq.ParquetWriter(path, schema, compression="zstd"))
                writer.write_table(table.cast(writer.schema))
        if writer is None:
            raise InputError("This dataset has no values, so there are no rows to write.")
        with as_write_error(output.name):
            writer.close()
    return [output.name]


def _described(schema: Any, rows: Rows, dataset: xr.Dataset) -> Any:
    import pyarrow as pa

    fields = []
    for field in schema:
        attrs = rows.columns[field.name].attrs
        if pa.types.is_timestamp(field.type):  # Spark and older readers refuse nanoseconds
            field = field.with_type(pa.timestamp("us", field.type.tz))
        fields.append(field.with_metadata({k: str(attrs[k]) for k in ("long_name", "units") if k in attrs}))
    return pa.schema(fields, {key: str(value) for key, value in global_attrs(dataset).items()})


FORMAT = Format(
    "parquet", "Parquet", (".parquet",), write, requires=("pyarrow", "parquet"), has_local_time=True
)
