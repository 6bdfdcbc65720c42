"""The methods that interpret input, on which all others build."""

from __future__ import annotations

import functools
from inspect import signature
from typing import TYPE_CHECKING, Any, ParamSpec, TypeVar, cast

import xarray as xr

from xdiffuse.accessor import climatology_calls

if TYPE_CHECKING:
    from collections.abc import Callable, Hashable, Iterable

    from xdiffuse.inspection import Report

_P = ParamSpec("_P")
_R = TypeVar("_R")


def without_overrides(method: Callable[_P, _R]) -> Callable[_P, _R]:
    """Tell users where keywords such as ``label=`` belong: messages name them, so they get tried on any method."""

    @functools.wraps(method)
    def checked(*args: _P.args, **keywords: _P.kwargs) -> _R:
        overrides = signature(Reading.standardize).parameters.keys() - signature(method).parameters
        if key := next((key for key in keywords if key in overrides), None):
            raise TypeError(
                f"{key}= belongs to standardize and open_dataset: "
                f"ds.diffuse.standardize({key}=...).diffuse.{method.__name__}(...)"
            )
        return cast("_R", climatology_calls.call(method, *args, **keywords))

    return checked


class Reading:
    def __init__(self, data: xr.Dataset | xr.DataArray) -> None:
        self._data = data

    def standardize(
        self,
        *,
        ghi: Hashable | None = None,
        dhi: Hashable | None = None,
        dni: Hashable | None = None,
        lat: Any = None,
        lon: Any = None,
        altitude: Any = None,
        time: Hashable | None = None,
        units: str | None = None,
        label: str | None = None,
        interval: Any = None,
        tz: Any = None,
        product: str | None = None,
        ghi_source: str | None = None,
        keep: Hashable | Iterable[Hashable] | None = None,
    ) -> xr.Dataset:
        """Convert irradiance to W m-2, on known intervals in UTC. Lazy if the input is.

        Every other method does this first. Call it yourself to supply what the metadata leave out.

        Parameters
        ----------
        ghi, dhi, dni, time : str, optional
            Names of variables, where they cannot be recognised by name or CF attributes.
        lat, lon, altitude : float, sequence, xarray.DataArray or str, optional
            Degrees north, degrees east and metres, or the names of variables that hold them.
        units : str, optional
            Such as ``"W m-2"``, ``"kJ/m2"`` or ``"kWh/m2/day"``. Energy is divided by the interval.
        label : {"instant", "start", "center", "end"}, optional
            Whether values are instants, or else where in its interval each time stamp lies.
        interval : str, timedelta or float, optional
            The length of each interval, if it differs from the time step: ``"1h"``, ``"1MS"``, or seconds.
        tz : str, float or tzinfo, optional
            The time zone of time stamps that carry none: a name, an offset from UTC, or ``"solar"`` for the
            whole-hour offset of each place's 15° band of longitude.
        product : str, optional
            The name of a known product, ``"none"`` to apply no product's conventions, or a kind of accumulation
            such as ``"running_total:24h"`` or ``"running_mean:6h"``. On data that are standardized already, it
            only says where GHI comes from.
        ghi_source : {"measured", "satellite", "weather_model"}, optional
            Where GHI comes from, if that does not follow from the product. ``model="auto"`` depends on it.
        keep : str or list of str, optional
            Further variables to carry along into results, or ``"weather"`` for all weather that is understood.

        Returns
        -------
        xarray.Dataset
            A CF dataset of ``ghi``, with ``dhi``, ``dni`` and the weather inputs of any model, where present.
            Standardizing it again changes nothing.
        """
        from xdiffuse import conventions
        from xdiffuse.conventions.climatology import is_climatology, restored

        standard = conventions.standardize(
            self._data,
            ghi=ghi,
            dhi=dhi,
            dni=dni,
            lat=lat,
            lon=lon,
            altitude=altitude,
            time=time,
            units=units,
            label=label,
            interval=interval,
            tz=tz,
            product=product,
            ghi_source=ghi_source,
            keep=keep,
        )
        return restored(standard) if is_climatology(self._data) and time is None else standard

    def inspect(self, **keywords: Any) -> Report:
        """Report what is understood about the data, and check their time stamps against the sun.

        Parameters
        ----------
        **keywords
            Those of ``standardize``.

        Returns
        -------
        Report
            Prints as text, shows as a table in Jupyter, and has ``time_offset``.
        """
        from xdiffuse import inspection

        return inspection.inspect(self._data, **keywords)
