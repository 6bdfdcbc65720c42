"""Gather what ``inspect`` reports."""

from __future__ import annotations

import warnings
from typing import Any

import dask
import numpy as np
import pandas as pd
import xarray as xr

from xdiffuse import separation
from xdiffuse.conventions import Finding, interpret
from xdiffuse.conventions.climatology import ALONG_TIME
from xdiffuse.conventions.fields import COMPONENTS
from xdiffuse.conventions.layout import ALTITUDE, Layout
from xdiffuse.errors import InputError, XdiffuseWarning
from xdiffuse.inspection.report import Report
from xdiffuse.inspection.sample import GhiSample, take
from xdiffuse.inspection.time_check import ClockCheck, check_sample
from xdiffuse.lazy.culling import culled
from xdiffuse.solar.integrals import extraterrestrial
from xdiffuse.solar.timeline import DAY

_ORDER = (
    "product",
    "GHI source",
    "variable",
    "units",
    "missing",
    "time",
    "time zone",
    "year",
    "label",
    "interval",
    "location",
)
_LARGE = 2_000_000
_CLIMATE_PLACES = 2500
_YEAR = 365.2425 * DAY


def inspect(data: xr.Dataset | xr.DataArray, **keywords: Any) -> Report:
    """Report what is understood about the data, and check their time stamps against the sun.

    Parameters
    ----------
    data
        Anything that ``standardize`` takes. Of lazy data, only a small sample is computed.
    **keywords
        Those of ``standardize``.

    Returns
    -------
    Report
        Prints as text, shows as a table in Jupyter, and has ``time_offset``.
    """
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", XdiffuseWarning)
        standard, findings = interpret(_lazy_if_large(data), **keywords)
        layout = Layout(standard)
        try:
            sample = take(standard)
            _compute_some_components(standard)
        except InputError as error:
            sample, clock = None, ClockCheck(None, str(error), "the values are implausible")
        else:
            clock = check_sample(layout, sample, findings)
    problems = [str(warning.message) for warning in caught if issubclass(warning.category, XdiffuseWarning)]
    if not any(finding.topic == "GHI source" for finding in findings):
        why = (
            "from the product named in the data"
            if layout.ghi_source
            else "say it with ghi_source= or product="
        )
        findings = (*findings, Finding("GHI source", layout.ghi_source or "not known", why))
    if layout.climatology:  # whose hours were brought to UTC before it had time stamps
        findings = tuple(finding for finding in findings if finding.topic != "time zone")
    rows = sorted(findings, key=lambda f: _ORDER.index(f.topic) if f.topic in _ORDER else len(_ORDER))
    places = _some_places(layout)
    rows = [row._replace(value=_location(layout, places)) if row.topic == "location" else row for row in rows]
    if clock.message:  # it names the offset, so drop the sun check's vaguer warning about the same fault
        problems = [problem for problem in problems if not ("the sun" in problem and "tz=" in problem)]
    rows += [_climate(layout, places), _period(layout), _gaps(layout, sample)]
    if sample is not None and np.isfinite(sample.ghi).any():
        rows.append(_values(sample))
    rows += [_clock(clock), _model(standard)]
    return Report(tuple(rows), clock.offset, tuple(dict.fromkeys(filter(None, [*problems, clock.message]))))


def _lazy_if_large(data: xr.Dataset | xr.DataArray) -> xr.Dataset | xr.DataArray:
    """A file that xarray opened without Dask would otherwise be read whole."""
    arrays = [data] if isinstance(data, xr.DataArray) else data.data_vars.values()
    if not any(a.size > _LARGE and a.chunks is None and not a.variable._in_memory for a in arrays):
        return data
    with dask.config.set({"array.chunk-size": "8MiB"}):
        return data.chunk("auto")


def _some_places(layout: Layout) -> xr.Dataset:
    """Positions spread evenly from end to end, in memory. Those of a projected grid are large, lazy and costly."""
    names = (layout.lat_name, layout.lon_name, *[ALTITUDE] * (layout.altitude is not None))
    places = xr.Dataset(coords={name: layout.dataset.variables[name].to_base_variable() for name in names})
    most = 500 if len(places.sizes) > 1 else _CLIMATE_PLACES
    spread = {dim: np.linspace(0, n - 1, min(n, most)).astype(int) for dim, n in places.sizes.items()}
    return culled(places.isel(spread)).compute()


def _location(layout: Layout, places: xr.Dataset) -> str:
    phrases = []
    for title, name in (
        ("latitude", layout.lat_name),
        ("longitude", layout.lon_name),
        ("altitude", ALTITUDE),
    ):
        if name in places.variables:
            low, high = (
                f"{extreme.reduce(places[name].values, axis=None):.6g}" for extreme in (np.fmin, np.fmax)
            )
            phrases.append(f"{title} {low}" + f" to {high}" * (low != high) + " m" * (title == "altitude"))
    count = int(np.prod(list({**layout.lat.sizes, **layout.lon.sizes}.values())))
    return ", ".join(phrases) + f"; {count:,} places" * (count > 1)


def _climate(layout: Layout, places: xr.Dataset) -> Finding:
    dims = dict.fromkeys((*layout.lat.dims, *layout.lon.dims))
    most = _CLIMATE_PLACES ** (1 / max(len(dims), 1))
    strides = {dim: int(np.ceil(places.sizes[dim] / most)) for dim in dims}
    places = places.drop_vars(ALTITUDE, errors="ignore")
    climate = separation.climate(places.isel({dim: slice(n // 2, None, n) for dim, n in strides.items()}))
    phrases = []
    for name, title in (("koppen", "Köppen"), ("zone", "zone")):
        labels = climate[name].values.ravel()
        shares = pd.Series(labels[labels != ""]).value_counts(
            normalize=True
        )  # empty where there is no position
        listed = [str(k) if len(shares) == 1 else f"{k} {share:.0%}" for k, share in shares.head(4).items()]
        phrases.append(f"{title} {', '.join(listed)}")
    is_thinned = any(climate.sizes[dim] < layout.dataset.sizes[dim] for dim in dims)
    return Finding(
        "climate", "; ".join(phrases), "the Köppen-Geiger map" + " at some of the places" * is_thinned
    )


def _period(layout: Layout) -> Finding:
    time_stamps = layout.time.values.ravel()
    if not time_stamps.size:
        return Finding("period", "no times", "")
    if layout.climatology:
        counts = (
            np.unique(layout.dataset[name]).size
            for name in ALONG_TIME.values()
            if name in layout.dataset.coords
        )
        sizes = " by ".join(f"{count} {name}s" for count, name in zip(counts, ALONG_TIME, strict=False))
        return Finding("period", f"a climatology of {sizes}", "the coordinates")
    first, last = (str(time_stamp).replace("T", " ")[:16] for time_stamp in (time_stamps[0], time_stamps[-1]))
    return Finding(
        "period",
        f"{first} to {last} UTC" if time_stamps.size > 1 else f"{first} UTC",
        f"{time_stamps.size:,} times",
    )


def _gaps(layout: Layout, sample: GhiSample | None) -> Finding:
    timeline = layout.timeline
    phrases = []
    if layout.time.ndim == 1 and timeline.step and not layout.climatology:
        steps = np.diff(timeline.start)
        # A typical year changes its year from month to month.
        seasonal = steps - np.round(steps / _YEAR) * _YEAR
        jumps = (np.abs(steps) > 300 * DAY) & (np.abs(seasonal) < 2 * DAY) & (timeline.step <= DAY)
        if jumps.any() and len(timeline) * timeline.step <= 367 * DAY:
            phrases.append(f"a typical year, whose calendar year changes {jumps.sum()} times")
            steps = steps[~jumps]
        else:
            steps = np.diff(np.sort(timeline.start))
        absent = np.round(steps[steps > 1.5 * timeline.step] / timeline.step) - 1
        if absent.size:
            longest = pd.Timedelta(seconds=absent.max() * timeline.step)
            gaps = f"{absent.size:,} gap{'s' * (absent.size > 1)}"
            phrases.append(f"{absent.sum():,.0f} steps absent in {gaps}, the longest of {longest}")
    if sample is not None and sample.ghi.size:
        is_day = extraterrestrial(sample.timeline, sample.lat, sample.lon + sample.shift / 240) > 0
        if missing := int(np.isnan(sample.ghi[is_day]).sum()):
            phrases.append(f"{missing:,} of {is_day.sum():,} sampled daytime values missing")
    elif sample is not None:
        phrases.append("every sampled value is missing")
    return Finding("gaps", "; ".join(phrases) or "none found", "the time axis and a sample of the values")


def _values(sample: GhiSample) -> Finding:
    top = extraterrestrial(sample.timeline, sample.lat, sample.lon + sample.shift / 240)
    known = np.isfinite(sample.ghi)
    ghi, top = sample.ghi[known], top[known]
    value = f"mean {ghi.mean():.4g}, maximum {ghi.max():.4g} W m-2"
    if top.mean() > 30 and np.ptp(sample.timeline.middle) >= 0.9 * DAY:
        value += f"; {ghi.mean() / top.mean():.0%} of the extraterrestrial"
    return Finding("values", value, f"a sample of {ghi.size:,}")


def _compute_some_components(standard: xr.Dataset) -> None:
    """Lazy values are checked against the sun only when they are computed, so compute each one's middle chunk."""
    arrays = [
        standard.variables[name].data for name in COMPONENTS if name in standard and standard[name].chunks
    ]
    affordable = (array for array in arrays if np.prod(array.chunksize) <= 5 * _LARGE)
    dask.compute(*(culled(array.blocks[tuple(n // 2 for n in array.numblocks)]) for array in affordable))


def _clock(clock: ClockCheck) -> Finding:
    if clock.offset is None:
        return Finding(
            "clock", "no offset can be given" if clock.message else "cannot be checked", clock.evidence
        )
    verdict = "does not fit the sun" if clock.message else "fits the sun"
    return Finding("clock", f"{verdict}; offset {clock.offset.total_seconds() / 60:+.0f} min", clock.evidence)


def _model(standard: xr.Dataset) -> Finding:
    try:
        models = separation.resolve("auto", standard)
    except InputError as error:
        return Finding("model", "none", str(error))
    return Finding(
        "model",
        ", ".join(model.name for model in models),
        'what model="auto" takes for this time step and source',
    )
