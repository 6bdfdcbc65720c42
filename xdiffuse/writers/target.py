"""The one way to a file, for Python and for the command line: check everything first, then compute."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from contextlib import nullcontext
from dataclasses import dataclass
from typing import Any

import xarray as xr

from xdiffuse.conventions.time.zones import parse_zone
from xdiffuse.errors import InputError, require
from xdiffuse.writers.formats import all_formats, choose_format
from xdiffuse.writers.formats.record import Format, Request
from xdiffuse.writers.output import Output, checked_output
from xdiffuse.writers.progress import Progress, ignore_progress, progress_bar
from xdiffuse.writers.provenance import Recipe, files_read_by
from xdiffuse.writers.results import as_dataset, prepared
from xdiffuse.writers.termination import orderly_termination


@dataclass(frozen=True)
class Target:
    """An output and its format. Make one with `Target.checked`, before any long work."""

    output: Output
    format: Format
    tz: Any

    @classmethod
    def checked(
        cls,
        path: str | os.PathLike[str],
        *,
        format: str | None = None,
        tz: Any = None,
        overwrite: bool = False,
        storage_options: Mapping[str, Any] | None = None,
        inputs: Iterable[str] = (),
    ) -> Target:
        if not isinstance(path, str | os.PathLike):
            raise InputError(f"The output must be a path or a URL, not a {type(path).__name__}.")
        chosen = choose_format(os.fspath(path), format)
        if chosen.requires:
            require(*chosen.requires, f"Writing {chosen.title}")
        if tz is not None and not chosen.has_local_time:
            local = ", ".join(record.title for record in all_formats().values() if record.has_local_time)
            raise InputError(f"Times in {chosen.title} are always UTC. The tz= of write applies to {local}.")
        if tz is not None and not (chosen.is_weather_file and tz == "solar"):
            tz = parse_zone(tz)
        output = checked_output(
            path,
            is_folder=chosen.is_folder,
            inputs=inputs,
            overwrite=overwrite,
            storage_options=storage_options,
        )
        return cls(output, chosen, tz)

    def write(
        self, dataset: xr.Dataset, *, progress: Progress = ignore_progress, recipe: Recipe | None = None
    ) -> list[str]:
        """Compute a dataset, on the current ``dask.distributed`` client or else on threads, and store it.

        An unfinished Zarr store is resumed if the inputs and the ``recipe`` are as they were. Without a
        recipe, Dask's token of the dataset stands for it.
        """
        if not self.format.is_weather_file:
            dataset = prepared(dataset)
        return self.format.write(dataset, Request(self.output, self.tz, progress, recipe))


def write(
    data: xr.Dataset | xr.DataArray,
    path: str | os.PathLike[str],
    *,
    progress: bool | Progress = True,
    **keywords: Any,
) -> list[str]:
    """``ds.diffuse.write``; the keywords are those of `Target.checked`."""
    dataset = as_dataset(data)
    target = Target.checked(path, inputs=files_read_by(dataset), **keywords)
    shown = nullcontext(progress) if callable(progress) else progress_bar("Writing", quiet=not progress)
    with orderly_termination(), shown as report:
        return target.write(dataset, progress=report)
