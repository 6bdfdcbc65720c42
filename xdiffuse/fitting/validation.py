"""Split samples at random or by whole days, stations or years, and score a fit on those held out."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from xdiffuse.errors import FitError
from xdiffuse.fitting.curve import Samples

#: The column of the samples that each choice of ``holdout`` keeps together.
HOLDOUTS = {"days": "day", "stations": "place", "years": "year", "samples": None}
FOLDS = 5


def folds(samples: Samples, holdout: str, random: np.random.Generator) -> Iterator[np.ndarray]:
    """Masks that hold out each sample once."""
    group, count = _groups(samples, holdout)
    fold = (random.permutation(count) % FOLDS)[group]
    return (fold == index for index in range(min(FOLDS, count)))


def random_fifths(
    samples: Samples, holdout: str, random: np.random.Generator, rounds: int
) -> Iterator[np.ndarray]:
    """Masks that each hold out a fifth of the groups, drawn afresh."""
    if holdout == "samples":
        return (_fifth_of_each_site(samples["place"], random) for _ in range(rounds))
    group, count = _groups(samples, holdout)
    return ((random.permutation(count) < max(round(count / 5), 1))[group] for _ in range(rounds))


def _fifth_of_each_site(place: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Every fifth sample, once they are ordered by place and at random within it."""
    held_out = np.zeros(len(place), bool)
    held_out[np.argsort(place + random.random(len(place)))[::5]] = True
    return held_out


def later_years(samples: Samples) -> np.ndarray:
    """A mask of the last whole years that come nearest to a third of the samples."""
    years, counts = np.unique(samples["year"], return_counts=True)
    later = counts[::-1].cumsum()[::-1] / len(samples)
    first = np.abs(later - 1 / 3).argmin()
    if not 0.05 < later[first] < 0.95:
        raise FitError(
            "Validating on later years needs usable samples from at least two calendar years. "
            "For a shorter record pass holdout='days'."
        )
    return samples["year"] >= years[first]


def scores(kd: np.ndarray, samples: Samples) -> dict[str, float]:
    """Errors of dhi in W m-2, of these estimates and of the starting model's."""
    if np.isnan(kd).any():
        raise FitError(
            "The fitted formula has no value for some samples that it did not see. Try another model."
        )
    found: dict[str, float] = {}
    for prefix, estimate in (("", kd), ("start_", samples["start_kd"])):
        error = (estimate - samples["kd"]) * samples["ghi"]
        found |= {f"{prefix}rmse": float(np.sqrt(np.mean(error**2))), f"{prefix}mbe": float(error.mean())}
    return found


def pooled(splits: Sequence[Mapping[str, float]], counts: Sequence[int]) -> dict[str, float]:
    """The scores of several splits as one."""

    def mean(key: str, power: int) -> float:
        return float(np.average([split[key] ** power for split in splits], weights=counts) ** (1 / power))

    return {key: mean(key, 2 if key.endswith("rmse") else 1) for key in splits[0]}


def jackknife(estimates: np.ndarray, held_out: float) -> np.ndarray:
    """Standard errors from the spread of estimates that each left out that share of the samples."""
    return estimates.std(axis=0) * np.sqrt((1 - held_out) / held_out)


def _groups(samples: Samples, holdout: str) -> tuple[np.ndarray, int]:
    if (column := HOLDOUTS[holdout]) is None:
        return np.arange(len(samples)), len(samples)
    labels, group = np.unique(samples[column], return_inverse=True)
    if len(labels) < 2:
        remedy = "Use a longer record." if holdout == "days" else "Pass holdout='days'."
        raise FitError(
            f"A fit is validated on {holdout} that it did not see, and too few have samples. {remedy}"
        )
    return group, len(labels)
