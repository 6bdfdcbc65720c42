"""The ``.diffuse`` accessor. It only forwards, and imports each layer on first use to keep start-up quick."""

from __future__ import annotations

import functools
from inspect import signature
from typing import TYPE_CHECKING, Any, ParamSpec, TypeVar

import xarray as xr

if TYPE_CHECKING:
    from collections.abc import Callable, Hashable, Iterable

    from xdiffuse.inspection import Report
    from xdiffuse.models import Model
    from xdiffuse.plot.accessor import Plots

_P = ParamSpec("_P")
_R = TypeVar("_R")


def _without_overrides(method: Callable[_P, _R]) -> Callable[_P, _R]:
    """Messages name keywords such as ``label=``, so users try them on the method that they called."""

    @functools.wraps(method)
    def checked(*args: _P.args, **keywords: _P.kwargs) -> _R:
        overrides = signature(DiffuseAccessor.standardize).parameters.keys() - signature(method).parameters
        if key := next((key for key in keywords if key in overrides), None):
            raise TypeError(
                f"{key}= belongs to standardize and open_dataset: "
                f"ds.diffuse.standardize({key}=...).diffuse.{method.__name__}(...)"
            )
        return method(*args, **keywords)

    return checked


@xr.register_dataset_accessor("diffuse")
@xr.register_dataarray_accessor("diffuse")
class DiffuseAccessor:
    """``ds.diffuse``, on any Dataset or DataArray that holds global horizontal irradiance."""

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
    ) -> xr.Dataset:
        """Bring irradiance to W m-2 on known intervals in UTC. Lazy if the input is.

        Every other method does this first. Call it yourself to say what the metadata do not.

        Parameters
        ----------
        ghi, dhi, dni, time : str, optional
            Names of variables, where names and CF attributes do not tell.
        lat, lon, altitude : float, sequence, xarray.DataArray or str, optional
            Degrees north, degrees east and metres, or the names of variables that hold them.
        units : str, optional
            Such as ``"W m-2"``, ``"kJ/m2"`` or ``"kWh/m2/day"``. Energy is divided by the interval.
        label : {"instant", "start", "center", "end"}, optional
            Whether values are instants, or else where in its interval each stamp lies.
        interval : str, timedelta or float, optional
            The intervals' length where it is not the step: ``"1h"``, ``"1MS"``, or seconds.
        tz : str, float or tzinfo, optional
            The zone of naive stamps: a name, an offset, or ``"solar"`` for each place's 15° band.
        product : str, optional
            A row of the product table, ``"none"``, or the like of ``"running_total:24h"`` or
            ``"running_mean:6h"``.

        Returns
        -------
        xarray.Dataset
            A CF dataset of ``ghi``, with ``dhi``, ``dni``, ``ghi_clear`` and ``sunshine_fraction`` where present.
            Standardizing it again changes nothing.
        """
        from xdiffuse import conventions

        return conventions.standardize(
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
        )

    def inspect(self, **keywords: Any) -> Report:
        """Report what is understood about the data, and check their clock against the sun.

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

    @_without_overrides
    def separate(
        self,
        model: str | Model | Iterable[str | Model] = "auto",
        outputs: str | Iterable[str] = ("ghi", "dhi", "dni"),
        zone: str | xr.DataArray | None = None,
        solar_constant: float = 1361.1,
        *,
        regime: int | xr.DataArray | None = None,
    ) -> xr.Dataset:
        """Split global horizontal irradiance into its diffuse and direct parts. Lazy if the input is.

        Parameters
        ----------
        model
            A name from `list_models`, a `Model`, or a list of them, which adds the dimension ``model``.
            ``"auto"`` is the best measured model for the data's time step, and may improve between releases.
        outputs
            Any of ``ghi``, ``dhi``, ``dni``, ``bhi`` (direct horizontal), ``ghi_extra`` (extraterrestrial
            horizontal) and ``dhi_uncertainty`` in W m-2; ``kt`` and ``kd``; and ``solar_zenith`` and
            ``solar_azimuth`` in degrees, at the middle of each interval.
        zone
            ``"AR"``, ``"HA"``, ``"TM"`` or ``"TR"``, or a DataArray of those. Replaces the map's zones for
            models that go by zone, such as ``"abreu2019"``.
        solar_constant
            In W m-2.
        regime
            For ``"yang5"``: 1 to 5, or a DataArray of those.

        Returns
        -------
        xarray.Dataset
            float32, on the input's stamps, dimensions and chunks. The attributes name the model and cite it.

        Examples
        --------
        >>> import xdiffuse
        >>> list(xdiffuse.example_cube().diffuse.separate(model="erbs").data_vars)
        ['ghi', 'dhi', 'dni']
        """
        from xdiffuse import separation

        return separation.separate(self.standardize(), model, outputs, zone, solar_constant, regime=regime)

    @_without_overrides
    def climate(self) -> xr.Dataset:
        """The climate of each place, from the shipped map.

        Returns
        -------
        xarray.Dataset
            ``koppen``, the Köppen-Geiger class (``"Cfb"``; ``"Ocean"`` over 300 km from land), and ``zone``:
            ``"AR"`` (arid), ``"HA"`` (high albedo), ``"TM"`` (temperate) or ``"TR"`` (tropical).
        """
        from xdiffuse import separation

        return separation.climate(self.standardize())

    @_without_overrides
    def qc(self, procedure: str = "bsrn") -> xr.Dataset:
        """Test measured irradiance, sample by sample. Nothing is computed for Dask-backed data.

        Tests use whichever of ``dhi`` and ``dni`` is there; with neither, only those of ``ghi`` can fail.

        Parameters
        ----------
        procedure
            ``"bsrn"``: both tiers of limits, closure and diffuse ratio (Long and Shi 2008), and a test for a
            stalled tracker or unshaded sensor. ``"younes2005"``, ``"abal2017"`` and ``"nunez_munoz2022"``
            follow those papers. They are for sub-daily data, reject the sun below 7 degrees, and end by
            removing outliers from each place's own scatter of kd against kt.

        Returns
        -------
        xarray.Dataset
            ``passed``; ``flags``, with one bit per failed test (CF ``flag_masks``); and ``removed`` over
            ``test``, which counts each rejected sample under the first test that it failed.
        """
        from xdiffuse import quality

        return quality.qc(self.standardize(), procedure)

    @_without_overrides
    def correct_shadow_ring(self, *, view_angle: float = 0.185) -> xr.Dataset:
        """Scale up ``dhi`` that was measured under a shadow ring, taking the sky as isotropic (Drummond).

        Apply it once, before quality control, and not to data that their provider has corrected.

        Parameters
        ----------
        view_angle
            The angle, in radians, that the ring's width subtends at the sensor. The default is that of the
            Kipp & Zonen CM 121, whose profile keeps the angle the same all year.

        Returns
        -------
        xarray.Dataset
            The standard dataset with the corrected ``dhi``; lazy if the input is.
        """
        from xdiffuse import quality

        return quality.correct_shadow_ring(self.standardize(), view_angle=view_angle)

    @_without_overrides
    def evaluate(
        self,
        models: Any = None,
        dim: Any = "time",
        on: str = "dhi",
        qc: Any = "bsrn",
        *,
        groupby: Any = None,
        bins: Any = None,
        zone: Any = None,
    ) -> xr.Dataset:
        """Score models against the diffuse or direct irradiance that the data hold.

        All models are scored on the same samples: those that pass quality control, have the sun above 5 degrees
        (at noon, for daily means and longer) and get an estimate from every model. Nothing is computed for
        Dask-backed data, and memory does not grow with the length of the record.

        Parameters
        ----------
        models
            A name, a `Model` or a list of them. By default all that suit the data and are not suspect.
        dim
            The dimension or dimensions to reduce, or None for all. ``"time"`` stands for the time dimension
            whatever its name, and gives one score per station or cell.
        on
            ``"dhi"``, ``"dni"`` or ``"kd"``. A component that the data lack follows from the other two.
        qc
            A procedure of ``qc``, None for no screening, or a boolean DataArray of the samples to keep.
        groupby, bins
            Score separately by ``"month"``, ``"zone"``, ``"elevation"``, ``"kt"`` or labels; see `score`.
        zone
            Overrides the climate zone by which some models choose their coefficients, as in ``separate``.

        Returns
        -------
        xarray.Dataset
            Over ``model``, the indicators of `score`, and five that are always of the diffuse fraction:
            ``rmbd``, ``rrmsd``, ``ksi`` and ``cpi`` (Abal et al. 2017) and ``aic`` (Ruiz-Arias et al. 2010).
            Where no sample is left, ``n`` is 0 and the others are NaN. Results of over 100,000 scores (models
            times places times groups) leave out ``ksi`` and ``cpi``, which need a histogram for each.
        """
        from xdiffuse import scoring

        return scoring.evaluate(
            self.standardize(), models, dim, on, qc, groupby=groupby, bins=bins, zone=zone
        )

    @_without_overrides
    def fit(
        self,
        model: str | Model = "auto",
        *,
        procedure: str = "default",
        by: str | None = None,
        qc: Any = "auto",
        holdout: str | None = None,
        fixed: Iterable[str] | None = None,
        uncertainty: Any = None,
        rounds: int | None = None,
        seed: int = 0,
        zone: Any = None,
        name: str | None = None,
    ) -> Model:
        """Refit a model's coefficients to measured diffuse or direct irradiance. This computes lazy data.

        Parameters
        ----------
        model
            The model to start from. Of a set such as ``"abreu2019"``, the member nearest to the data.
            With a paper's procedure and sub-daily data, ``"auto"`` is that paper's model.
        procedure
            ``"default"`` is least squares on ``dhi``. ``"abreu2019"``, ``"ruiz_arias2010"``, ``"abal2017"``,
            ``"berrizbeitia2020"`` and ``"nunez_munoz2022"`` follow those papers.
        by
            None for one fit of all data; ``"station"`` or ``"cell"`` for one at each place; ``"zone"`` for one
            in each climate zone; ``"latitude"`` for one in each band of ``"berrizbeitia2020"``.
        qc
            A procedure of ``qc``, a boolean DataArray of the samples to use, or None. ``"auto"`` is the
            paper's own, or else ``"bsrn"``. The sun must be 5 degrees up in any case.
        holdout
            What the fit is validated on: whole ``"days"`` (the default) or ``"stations"``, or the later
            ``"years"``, which are then left out of the fit (the default of ``"nunez_munoz2022"``).
        fixed
            Coefficients to hold, such as ``["a0", "pieces[2]"]``. By default, those that are zero.
        uncertainty, rounds
            For ``"abal2017"``: each station's uncertainty (equal by default), and the number of random
            splits (1,000).
        seed
            Seeds the splits, and the choice of samples from a large dataset.
        zone
            Overrides the map's climate zones, as in ``separate``.
        name
            The new model's name.

        Returns
        -------
        Model
            Usable wherever a name is. Its ``fit`` holds ``n``, ``standard_errors``, and the ``rmse`` and
            ``mbe`` of ``dhi`` on unseen data beside the ``start_rmse`` and ``start_mbe`` of the starting model.

        Raises
        ------
        FitError
            If there are too few samples or the fit does not converge. By station or cell, such places get NaN
            and a warning, unless all fail.
        """
        from xdiffuse import fitting

        return fitting.fit(
            self.standardize(),
            model,
            procedure=procedure,
            by=by,
            qc=qc,
            holdout=holdout,
            fixed=fixed,
            uncertainty=uncertainty,
            rounds=rounds,
            seed=seed,
            zone=zone,
            name=name,
        )

    @_without_overrides
    def aggregate(
        self, freq: str, *, tz: Any = None, min_coverage: float = 1.0, min_days: int = 20
    ) -> xr.Dataset:
        """Average irradiance over longer periods, conserving energy.

        A value that straddles two periods is shared between them. Missing night values count as zero, and so
        do sensor offsets below zero. The defaults are the completeness rules of Abal et al. (2017); a period
        that fails them is NaN. Each variable is judged by itself.

        Parameters
        ----------
        freq
            A part of a day (``"1h"``, ``"10min"``), days (``"1D"``, ``"7D"``), months (``"1MS"``, ``"3MS"``),
            years (``"1YS"``), or ``"month_hour"`` for the mean of each hour of the day in each calendar month.
        tz
            The time zone whose clock starts the periods, such as ``"Europe/Madrid"`` or ``"+05:30"``. UTC by
            default. The result's stamps are UTC either way.
        min_coverage
            The share of a day (or of a shorter period) that needs values, measured in extraterrestrial energy.
            What is missing is taken to be as clear as the rest. Gaps with the sun below 7 degrees are excused,
            unless they are most of the period's daylight.
        min_days
            The valid days that a month needs; its mean is theirs. A year needs all its months, and a run of
            days the same share of them as a month of 30.

        Returns
        -------
        xarray.Dataset
            Means of the input's irradiances in W m-2 and of ``ghi_extra``, with ``kt`` and (given ``dhi``)
            ``kd`` as ratios of sums. Stamps are the periods' starts, with time bounds; the table has the
            dimensions ``month`` and ``hour`` instead. Lazy if the input is.
        """
        from xdiffuse import timescales

        return timescales.aggregate(
            self.standardize(), freq, tz=tz, min_coverage=min_coverage, min_days=min_days
        )

    @_without_overrides
    def disaggregate(self, freq: str = "1h") -> xr.Dataset:
        """Spread means over shorter steps, conserving each period's energy.

        Global irradiance follows the profile of Collares-Pereira and Rabl (1979), and diffuse that of Liu and
        Jordan (1960). The result is the smooth course of an average day: it has no passing clouds, and all the
        days of a month are equally clear. Hourly models misread such days, so call `separate` first.

        Parameters
        ----------
        freq
            The new step, such as ``"1h"`` or ``"15min"``: at most three hours, and a divisor of every period.

        Returns
        -------
        xarray.Dataset
            ``ghi`` and, if the input has a diffuse or direct part, ``dhi`` and ``dni``, in W m-2. ``dni``
            follows from the other two at each step. Stamps are the steps' starts, with time bounds. Lazy if
            the input is, in new chunks that hold whole periods.
        """
        from xdiffuse import timescales

        return timescales.disaggregate(self.standardize(), freq)

    @_without_overrides
    def fill_gaps(self, model: str | Model = "auto", *, zone: Any = None) -> xr.Dataset:
        """Fill the NaN in ``ghi``, ``dhi`` and ``dni``, and leave every other value as it is.

        A component follows from the other two where both are present and pass BSRN's tests. Failing that,
        ``dhi`` and ``dni`` come from the model where ``ghi`` does. The rest stays NaN. To replace measurements
        that fail quality control, mask them first.

        Parameters
        ----------
        model, zone
            The separation model, and the climate zone that overrides the map's, as in ``separate``.

        Returns
        -------
        xarray.Dataset
            The three components, and the flags ``ghi_filled``, ``dhi_filled`` and ``dni_filled``: 0 where
            nothing was filled, 1 for closure and 2 for the model. Lazy if the input is.
        """
        from xdiffuse import timescales

        return timescales.fill_gaps(self.standardize(), model, zone=zone)

    @property
    def plot(self) -> Plots:
        """The functions of `xdiffuse.plot` as methods, as in ``ds.diffuse.plot.fraction()``."""
        from xdiffuse.plot.accessor import Plots

        return Plots(self._data)
