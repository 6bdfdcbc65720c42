"""The methods that change the time scale or complete a record."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import xarray as xr

from xdiffuse.accessor.reading import Reading, without_overrides

if TYPE_CHECKING:
    from xdiffuse.models import Model


class TimeScales(Reading):
    @without_overrides
    def aggregate(
        self, freq: str, *, how: str = "mean", tz: Any = None, min_coverage: float = 1.0, min_days: int = 20
    ) -> xr.Dataset:
        """Average or add up irradiance over longer periods, conserving energy.

        A value that straddles two periods is shared between them. Missing night values count as zero, and so
        do sensor offsets below zero. The defaults are the completeness rules of Abal et al. (2017); a period
        that fails them is NaN. The rules apply to each variable separately. The input may be measurements, or the
        result of `separate`, `plane_of_array` or `par`.

        Parameters
        ----------
        freq
            Hours or minutes (``"1h"``, ``"10min"``), days (``"1D"``, ``"7D"``), months (``"1MS"``, ``"3MS"``),
            years (``"1YS"``), or ``"month_hour"`` for the mean of each hour of the day in each calendar month.
            A climatology takes ``"1MS"`` or ``"1YS"``.
        how
            ``"mean"`` gives irradiance in W m-2. ``"sum"`` gives each period's energy in kWh m-2, and PAR in
            mol m-2: the mean times the period's whole length, so that a tolerated gap does not lower it.
        tz
            The time zone in which days and months begin, such as ``"Europe/Madrid"`` or ``"+05:30"``. UTC by
            default. The result's time stamps are UTC either way.
        min_coverage
            The share of a day (or of a shorter period) that needs values, measured in extraterrestrial energy.
            What is missing is taken to be as clear as the rest. Gaps with the sun below 7 degrees do not count,
            unless they are most of the period's daylight.
        min_days
            The valid days that a month needs; its mean is theirs. A year needs all its months, and a run of
            days the same share of them as a month of 30.

        Returns
        -------
        xarray.Dataset
            The input's irradiances and, beside ``ghi``, also ``ghi_extra``, with ``kt`` and (given ``dhi``)
            ``kd`` as ratios of sums. Weather that was carried along is averaged. Time stamps are the periods'
            starts; the table has the dimensions ``month`` and ``hour`` instead. Lazy if the input is.
        """
        from xdiffuse import conventions, timescales

        standard = conventions.standardize(self._data, needs_ghi=False)
        return timescales.aggregate(
            standard, freq, how=how, tz=tz, min_coverage=min_coverage, min_days=min_days
        )

    @without_overrides
    def disaggregate(self, freq: str = "1h", *, tz: Any = None) -> xr.Dataset:
        """Spread means over shorter steps, conserving each period's energy.

        Global irradiance follows the profile of Collares-Pereira and Rabl (1979), and diffuse that of Liu and
        Jordan (1960). The result is the smooth course of an average day: it has no passing clouds, and all the
        days of a month are equally clear. Call `separate` first, or afterwards with ``"auto"``, which picks a
        model for such smooth days; models for measured hours misread them.

        Parameters
        ----------
        freq
            The new step, such as ``"1h"`` or ``"15min"``: at most three hours, and a divisor of every period.
        tz
            For twelve monthly means, which become means by ``month`` and ``hour``: the time zone of those
            hours. By default the one given to ``standardize``, or else UTC.

        Returns
        -------
        xarray.Dataset
            ``ghi`` and, if the input has a diffuse or direct component, ``dhi`` and ``dni``, in W m-2. ``dni``
            follows from the other two at each step. Time stamps are the steps' starts, with time bounds. Lazy if
            the input is, in new chunks that hold whole periods.
        """
        from xdiffuse import timescales

        return timescales.disaggregate(self.standardize(), freq, tz=tz)

    @without_overrides
    def fill_gaps(self, model: str | Model = "auto", *, zone: Any = None) -> xr.Dataset:
        """Fill the NaN in ``ghi``, ``dhi`` and ``dni``, and leave every other value as it is.

        A component follows from the other two where both are present and pass BSRN's tests. Otherwise
        the model gives ``dhi`` and ``dni``, where ``ghi`` passes them. The rest stays NaN. To replace measurements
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
