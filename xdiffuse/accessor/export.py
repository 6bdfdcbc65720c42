"""The methods that plot a result, or turn it into a table or a file."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from xdiffuse.accessor.reading import Reading

if TYPE_CHECKING:
    import os
    from collections.abc import Callable, Mapping

    import pandas as pd

    from xdiffuse.plot.accessor import Plots


class Export(Reading):
    @property
    def plot(self) -> Plots:
        """The functions of `xdiffuse.plot` as methods, as in ``ds.diffuse.plot.fraction()``."""
        from xdiffuse.plot.accessor import Plots

        return Plots(self._data)

    def to_dataframe(self, tz: Any = None, *, label: str | None = None) -> pd.DataFrame:
        """Compute a table with one row for each time and place, under pvlib's names.

        pvlib computes the sun's position at the times in the index. For means over intervals those should be
        the middles, so give pvlib ``to_dataframe(label="center")``. Unlike xarray's own ``to_dataframe``, this
        does not repeat each row of a dataset that has time bounds.

        Parameters
        ----------
        tz
            The time zone of the index, such as ``"Europe/Madrid"`` or ``"+05:30"``. UTC by default.
        label : {"start", "center", "end"}, optional
            Where in its interval each row's time lies. By default it is the dataset's own time stamp.

        Returns
        -------
        pandas.DataFrame
            Indexed by ``time``, and by each other dimension that has several values. Its ``attrs`` hold the
            ``units``, and ``latitude``, ``longitude`` and ``altitude`` if there is one place.

        Examples
        --------
        >>> import xdiffuse
        >>> split = xdiffuse.example_cube(days=1).sel(lat=40, lon=0, method="nearest").diffuse.separate()
        >>> split.diffuse.to_dataframe(tz="Europe/Madrid", label="center").shape
        (24, 3)
        """
        from xdiffuse.writers.dataframe import to_dataframe

        return to_dataframe(self._data, tz=tz, label=label)

    def write(
        self,
        path: str | os.PathLike[str],
        format: str | None = None,
        *,
        tz: Any = None,
        overwrite: bool = False,
        storage_options: Mapping[str, Any] | None = None,
        progress: bool | Callable[[int, int], None] = True,
    ) -> list[str]:
        """Compute the data and store them, compressed and in bounded memory.

        The output appears whole or not at all. A run to Zarr that was stopped resumes with the same call, if
        the inputs and the computation are the same. Weather files take DHI and DNI from the data, or else
        from the default model; the other formats store the variables as they are.

        Parameters
        ----------
        path
            A path or an fsspec URL. Its extension picks the format: ``.nc``, ``.zarr``, ``.csv``,
            ``.parquet``, ``.tif`` or ``.epw``. A weather file holds one place and one year, so several give
            one file each, as in ``site_Berlin_2020.epw``.
        format : {"netcdf", "zarr", "csv", "parquet", "geotiff", "epw", "sam", "pvsyst"}, optional
            Needed for ``"sam"`` and ``"pvsyst"``, whose files end in ``.csv``.
        tz
            For weather files, the time zone whose standard time they are in, or ``"solar"`` for the whole
            hour nearest to each place's solar time. By default that of the input file, or else ``"solar"``,
            with a warning. For CSV and Parquet, the time zone of the time stamps; UTC by default.
        overwrite
            Whether to replace an output that exists, and an unfinished one of another computation.
        storage_options
            For fsspec, such as ``{"profile": "work"}``.
        progress
            Whether to show progress, or a function to call with the pieces done and their total.

        Returns
        -------
        list of str
            The files that were written.
        """
        from xdiffuse.writers.target import write

        return write(
            self._data,
            path,
            format=format,
            tz=tz,
            overwrite=overwrite,
            storage_options=storage_options,
            progress=progress,
        )
