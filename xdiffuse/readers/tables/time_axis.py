"""From the times of a table's rows as written to a time axis: UTC, ordered, each time once."""

from __future__ import annotations

from collections.abc import Callable
from datetime import tzinfo

import numpy as np
import pandas as pd

from xdiffuse.conventions.time import zones
from xdiffuse.errors import InputError, warn

Zone = tzinfo | Callable[[np.ndarray], np.ndarray] | None

ZERO = np.timedelta64(0, "ms")
HOUR = np.timedelta64(3_600_000, "ms")
DAY = 24 * HOUR
_YEAR = np.timedelta64(31_556_952_000, "ms")
_SHORTEST_RUN = 24


def spacing(times: np.ndarray) -> np.timedelta64 | None:
    """The commonest step between time stamps; None for a single one."""
    steps, counts = np.unique(np.diff(np.sort(times)), return_counts=True)
    steps, counts = steps[steps > ZERO], counts[steps > ZERO]
    return steps[counts.argmax()] if len(steps) else None


def to_utc(local: np.ndarray, zone: Zone, has_value: np.ndarray | None = None) -> np.ndarray:
    """UTC for local times in the order written. Only rows without a value may lie in a skipped hour."""
    if not isinstance(zone, tzinfo):
        return local if zone is None else zone(local)
    if has_value is not None and has_value.any():
        zones.to_utc(local[has_value], zone, strict=True)
    return zones.to_utc(local, zone, strict=False).astype(local.dtype)


def check_no_daylight_saving(local: np.ndarray) -> None:
    """Refuse time stamps of unknown time zone that repeat just one hour of a weekend night in spring or autumn."""
    index = pd.DatetimeIndex(local)
    repeats = index[index.duplicated()]
    step = spacing(local) if len(repeats) else None
    if step is None or step > HOUR:
        return
    for _, day in pd.Series(repeats).groupby(repeats.normalize()):
        first = day.min()
        is_night = (first.weekday() == 6 and first.hour <= 3) or (first.weekday() == 5 and first.hour == 23)
        if is_night and first.month in (3, 4, 9, 10, 11) and len(day) == HOUR // step:
            raise InputError(
                f"The hour from {first} appears twice, as where daylight saving ends. Name the time zone, "
                "as in tz='Europe/Berlin', or pass tz='UTC' if the rows are merely repeated."
            )


def is_typical_year(times: np.ndarray) -> bool:
    """Whether the time stamps run once through the seasons while their year jumps about."""
    steps = np.diff(times)
    years = np.round(steps / _YEAR).astype("int64")
    rest = steps - years * _YEAR
    jumps = years != 0
    return bool(
        0 < jumps.sum() <= 13
        and (rest[~jumps] > ZERO).all()
        and (np.abs(rest[jumps]) <= np.abs(rest[~jumps]).max(initial=ZERO) + 2 * DAY).all()
        and rest.sum() < _YEAR + DAY
        and pd.Index(times).is_unique
    )


def move_to_year(local: np.ndarray, year: int, label: str | None) -> np.ndarray:
    """The same dates and times of day in one year; NaT for a 29 February that it lacks."""
    # Midnight at the end of an interval belongs to the day before.
    inside = local - np.timedelta64(label == "end", "ms")
    months = inside.astype("datetime64[M]")
    target = np.datetime64(f"{year}-01") + (months.astype("int64") % 12).astype("timedelta64[M]")
    moved = target + (inside - months)
    moved[moved.astype("datetime64[M]") != target] = np.datetime64("NaT", "ms")
    return moved + (local - inside)


def are_dates(local: np.ndarray) -> bool:
    return bool((local == local.astype("datetime64[D]")).all())


def with_midnights(local: np.ndarray) -> np.ndarray:
    """Among whole hours, 23:59 is how some write the midnight that ends a day."""
    past_hour = local - local.astype("datetime64[h]")
    is_last = local - local.astype("datetime64[D]") >= DAY - HOUR // 60
    if not is_last.any() or is_last.all() or (past_hour[~is_last] > ZERO).any():
        return local
    return np.where(is_last, local - past_hour + HOUR, local)


def in_long_run(steps: np.ndarray) -> np.ndarray:
    """Which steps are among many equal ones in a row, as after a logger was set to another interval."""
    firsts = np.flatnonzero(np.append(True, steps[1:] != steps[:-1]))[: len(steps)]
    lengths = np.diff(firsts, append=len(steps))
    return np.repeat(lengths >= _SHORTEST_RUN, lengths) & (steps > ZERO) & (steps <= DAY)


def warn_of_days_among_hours(local: np.ndarray) -> None:
    """Some archives go on with hourly rows after years of daily ones. No model serves both."""
    steps = np.diff(local)
    if not (steps == DAY).any():
        return
    in_run = in_long_run(steps)
    days, shorter = (np.flatnonzero(in_run & kind) for kind in (steps == DAY, steps < DAY // 2))
    if len(days) and len(shorter):
        first, last = (pd.Timestamp(local[i]).date() for i in (days[0], days[-1]))
        warn(
            f"The step changes: the rows from {first} to {last} are a day apart, and others are closer. Daily and "
            "hourly means need different models. Put them in separate tables."
        )


def calendar_period(local: np.ndarray, interval: float | None = None) -> tuple[np.ndarray, np.ndarray] | None:
    """The start and end of the day or month that each time stamp names, if all are bare dates."""
    if not are_dates(local):
        return None
    if interval:
        return (local, local + DAY) if interval == 86400 else None
    days = np.unique(local.astype("datetime64[D]"))
    if len(days) < 2:
        return None
    months = local.astype("datetime64[M]")
    distinct = np.unique(months)
    month = np.timedelta64(1, "M")
    if len(distinct) == len(days) and np.diff(distinct).min() == month and np.diff(days).min() >= 27 * DAY:
        return months.astype(local.dtype), (months + month).astype(local.dtype)
    return (local, local + DAY) if np.diff(days).min() == DAY else None


def one_row_per_time(rows: pd.DataFrame, values: list[str], keep: str | None) -> pd.DataFrame:
    """Sort by the column ``time``, and merge rows that repeat one."""
    times = rows["time"].to_numpy()
    if (times[1:] > times[:-1]).all() or is_typical_year(times):
        return rows
    rows = rows.sort_values("time", kind="stable")
    is_repeated = rows["time"].duplicated(keep=False)
    if not is_repeated.any():
        return rows
    groups = rows[is_repeated].groupby("time", as_index=False)
    clashes = (groups[values].nunique()[values] > 1).any(axis="columns").to_numpy()
    merged = groups.last() if keep == "last" else groups.first()
    if clashes.any() and keep is None:
        clash = rows[rows["time"] == merged["time"][clashes].iloc[0]]
        numbers = " and ".join(map(str, sorted(clash.drop_duplicates(values).index)[:2]))
        raise InputError(
            f"Rows {numbers} have the same time, {clash['local'].iloc[0]}, but different values "
            f"(as at {clashes.sum():,} times in all). "
            "If the times follow daylight saving, name their time zone with tz=. "
            "If the time of day has a column of its own, name both, as in time='Date,Time'. "
            "Otherwise choose with duplicates='first' or duplicates='last'."
        )
    return pd.concat([rows[~is_repeated], merged]).sort_values("time")
