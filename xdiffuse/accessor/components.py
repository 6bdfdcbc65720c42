"""The methods that estimate components from GHI."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, Any

import xarray as xr

from xdiffuse.accessor.reading import Reading, without_overrides

if TYPE_CHECKING:
    from collections.abc import Iterable

    from xdiffuse.models import Model


class Components(Reading):
    @without_overrides
    def separate(
        self,
        model: str | Model | Iterable[str | Model] = "auto",
        outputs: str | Iterable[str] = ("ghi", "dhi", "dni"),
        zone: str | xr.DataArray | None = None,
        solar_constant: float = 1361.1,
        *,
        regime: int | xr.DataArray | None = None,
    ) -> xr.Dataset:
        """Estimate diffuse horizontal (DHI) and direct normal (DNI) irradiance from global horizontal (GHI).

        A separation (or decomposition) model gives the diffuse fraction, kd = DHI / GHI, from the clearness
        index kt and other predictors. For means over an interval, the sun's position is integrated over that
        interval. The result is lazy if the input is.

        Parameters
        ----------
        model
            A name from `list_models`, a `Model`, or a list of them, which adds the dimension ``model``.
            ``"auto"`` is the model that did best against measurements for the data's time step and source. It
            may change between releases, so name a model to keep results fixed.
        outputs
            Any of ``ghi``, ``dhi``, ``dni``, ``bhi`` (direct horizontal), ``ghi_extra`` (extraterrestrial
            horizontal) and ``dhi_uncertainty`` in W m-2; ``kt`` (clearness index) and ``kd`` (diffuse
            fraction); and ``solar_zenith`` and ``solar_azimuth`` in degrees, at the middle of each interval.
        zone
            The climate zone, for models whose coefficients depend on it, such as ``"abreu2019"``: ``"AR"`` (arid),
            ``"HA"`` (high albedo), ``"TM"`` (temperate) or ``"TR"`` (tropical), or a DataArray of those. By
            default it comes from the Köppen-Geiger map.
        solar_constant
            In W m-2.
        regime
            The radiation regime of the model ``"yang5"``: 1 to 5, or a DataArray of those.

        Returns
        -------
        xarray.Dataset
            float32, on the input's time stamps, dimensions and chunks. The attributes name and cite the model.

        See Also
        --------
        standardize : Say what the input is, where its metadata do not.
        plane_of_array : Go on to the irradiance on a tilted plane.

        Examples
        --------
        >>> import xdiffuse
        >>> list(xdiffuse.example_cube().diffuse.separate(model="erbs").data_vars)
        ['ghi', 'dhi', 'dni']
        """
        from xdiffuse import separation

        return separation.separate(self.standardize(), model, outputs, zone, solar_constant, regime=regime)

    @without_overrides
    def plane_of_array(
        self,
        surface_tilt: Any = None,
        surface_azimuth: Any = None,
        *,
        tracking: str | None = None,
        sky: str = "perez",
        albedo: Any = None,
        horizon: Any = None,
        model: str | Model | Iterable[str | Model] | None = None,
        outputs: str | Iterable[str] = ("poa_global",),
        axis_tilt: Any = None,
        axis_azimuth: Any = None,
        max_angle: Any = None,
        backtrack: bool | None = None,
        gcr: Any = None,
        zone: str | xr.DataArray | None = None,
    ) -> xr.Dataset:
        """Irradiance on a tilted plane or a tracker, integrated over each interval. Lazy if the input is.

        Angles, ``gcr`` and ``albedo`` each take a number, a variable's name, or a DataArray over places, time,
        ``month`` or a dimension of its own. A list adds a dimension with the keyword's name.

        Parameters
        ----------
        surface_tilt
            Degrees from the horizontal, or ``"latitude"``.
        surface_azimuth
            Degrees clockwise from north. By default the plane faces the equator.
        tracking
            ``"single_axis"`` or ``"dual_axis"``, in place of a tilt and azimuth.
        sky
            The model of the sky's diffuse irradiance, by pvlib's name: ``"isotropic"``, ``"klucher"``,
            ``"haydavies"``, ``"reindl"``, ``"perez"`` or ``"perez-driesse"``.
        albedo
            The reflectance of the ground, from 0 to 1. By default the dataset's own, and 0.25 where it has none.
        horizon
            Elevations in degrees: a Series indexed by azimuth, as from pvlib's ``get_pvgis_horizon``; a list at
            even steps clockwise from north; or a DataArray with the dimension ``azimuth``, for each place.
            A ``pathlib.Path`` names a file from PVGIS, or a table of azimuths and elevations.
        model
            As in ``separate``. By default the dataset's own DHI and DNI are used if it has either, and
            otherwise ``"auto"``.
        outputs
            Any of ``poa_global``, ``poa_direct``, ``poa_diffuse``, ``poa_sky_diffuse`` and
            ``poa_ground_diffuse`` in W m-2, and ``aoi`` in degrees at the middle of each interval.
        axis_tilt, axis_azimuth, max_angle, backtrack, gcr
            For a single axis, as in ``pvlib.tracking.singleaxis``. By default it is level, points to the equator,
            turns up to 90 degrees, and backtracks for a ground coverage ratio of 2/7.
        zone
            As in ``separate``.

        Returns
        -------
        xarray.Dataset
            float32, on the input's time stamps, dimensions and chunks, after any new dimensions. The attribute
            ``components`` says where DHI and DNI came from.

        Examples
        --------
        >>> import xdiffuse
        >>> list(xdiffuse.example_cube().diffuse.plane_of_array(30).data_vars)
        ['poa_global']
        """
        from xdiffuse import planes

        if isinstance(horizon, os.PathLike) or (isinstance(horizon, str) and os.path.isfile(horizon)):
            from xdiffuse.readers.horizon_file import load_horizon

            horizon = load_horizon(horizon)
        mounting = {"surface_tilt": surface_tilt, "surface_azimuth": surface_azimuth, "axis_tilt": axis_tilt}
        mounting |= {"axis_azimuth": axis_azimuth, "max_angle": max_angle, "backtrack": backtrack, "gcr": gcr}
        return planes.plane_of_array(
            self._data, tracking, mounting, sky, albedo, horizon, model, outputs, zone
        )

    @without_overrides
    def par(
        self,
        method: str = "spitters",
        *,
        model: str | Model | Iterable[str | Model] | None = None,
        par_share: Any = None,
        outputs: str | Iterable[str] = ("par", "par_direct", "par_diffuse"),
        zone: str | xr.DataArray | None = None,
    ) -> xr.Dataset:
        """Photosynthetically active radiation on the horizontal, direct and diffuse. Lazy if the input is.

        Parameters
        ----------
        method
            ``"spitters"`` (Spitters et al. 1986) and ``"fixed"`` derive diffuse PAR from DHI. ``"weiss_norman"``
            (Weiss and Norman 1985) derives it from GHI alone.
        model, zone
            As in ``plane_of_array``.
        par_share
            PAR's share of the energy in GHI, such as 0.46: a number, a variable's name or a DataArray. By default
            the total is the dataset's measured ``par`` if it has that, and otherwise the method's own.
        outputs
            Any of ``par``, ``par_direct`` and ``par_diffuse``.

        Returns
        -------
        xarray.Dataset
            float32 in umol m-2 s-1, on the input's time stamps, dimensions and chunks.
        """
        from xdiffuse.par import par

        return par(self._data, method, model, par_share, outputs, zone)

    @without_overrides
    def climate(self) -> xr.Dataset:
        """Look up the climate of each place in the Köppen-Geiger map that comes with xdiffuse.

        Returns
        -------
        xarray.Dataset
            ``koppen``, the Köppen-Geiger class (``"Cfb"``; ``"Ocean"`` over 300 km from land), and ``zone``:
            ``"AR"`` (arid), ``"HA"`` (high albedo), ``"TM"`` (temperate) or ``"TR"`` (tropical).
        """
        from xdiffuse import separation

        return separation.climate(self._data)
