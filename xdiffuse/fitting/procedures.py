"""The fitting procedures: how each estimates coefficients, and the validation that they share."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import ClassVar

import numpy as np

from xdiffuse.errors import FitError, InputError
from xdiffuse.fitting import least_squares, papers, validation
from xdiffuse.fitting.curve import Curve, Samples
from xdiffuse.models import Model
from xdiffuse.scoring import indicators


def _with_start(*names: str) -> tuple[str, ...]:
    return tuple(prefix + name for name in names for prefix in ("", "start_"))


@dataclass(frozen=True, eq=False)
class Outcome:
    """One fitted set of coefficients, in the order of the curve's names."""

    curve: Curve
    values: np.ndarray
    errors: np.ndarray
    n: int
    scores: dict[str, float]
    #: The least and greatest kt of the samples.
    kt: tuple[float, float]
    #: Places that a procedure left out, by their flat index.
    dropped: list[int] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class Procedure:
    """Least squares on diffuse irradiance, cross-validated in five folds."""

    #: What ``model="auto"`` and ``qc="auto"`` stand for.
    model: ClassVar[str] = "auto"
    qc: ClassVar[str] = "bsrn"
    #: The keys of its outcomes' scores.
    score_names: ClassVar[tuple[str, ...]] = _with_start("rmse", "mbe")

    holdout: str = "days"
    fixed: tuple[str, ...] | None = None
    seed: int = 0

    def curve(self, model: Model) -> Curve:
        return Curve.of(model, self.fixed)

    def run(self, curve: Curve, samples: Samples) -> Outcome:
        least_squares.require_enough(curve, samples)
        if self.holdout == "years":
            later = validation.later_years(samples)
            outcome, unseen = (
                replace(self, holdout="days").run(curve, samples.where(~later)),
                samples.where(later),
            )
            return replace(
                outcome, scores=outcome.scores | self.scores(curve.kd(outcome.values, unseen), unseen)
            )
        splits = self.splits(samples)
        curve = least_squares.determined(curve, samples)
        values = self.estimate(curve, samples, curve.origin)
        estimates, scores, counts = [], [], []
        for held_out in splits:
            estimates.append(self.refit(curve, samples.where(~held_out), values))
            unseen = samples.where(held_out)
            scores.append(self.scores(curve.kd(estimates[-1], unseen), unseen))
            counts.append(len(unseen))
        spread = validation.jackknife(np.array(estimates), float(np.mean(counts)) / len(samples))
        seen = samples["kt"].min(), samples["kt"].max()
        outcome = Outcome(curve, values, spread, len(samples), validation.pooled(scores, counts), seen)
        return self.finish(outcome, samples, np.array(estimates))

    def weights(self, samples: Samples) -> np.ndarray | float:
        return samples["ghi"]

    def estimate(self, curve: Curve, samples: Samples, initial: np.ndarray) -> np.ndarray:
        return least_squares.solve(curve, samples, self.weights(samples), initial)

    def refit(self, curve: Curve, samples: Samples, values: np.ndarray) -> np.ndarray:
        """Estimate on a part of the samples, starting afresh so that nothing of the rest carries over."""
        return self.estimate(curve, samples, curve.origin)

    def splits(self, samples: Samples) -> Iterator[np.ndarray]:
        return validation.folds(samples, self.holdout, np.random.default_rng(self.seed))

    def scores(self, kd: np.ndarray, samples: Samples) -> dict[str, float]:
        return validation.scores(kd, samples)

    def finish(self, outcome: Outcome, samples: Samples, estimates: np.ndarray) -> Outcome:
        """Settle the outcome, whose errors so far are the jackknife's over the splits' ``estimates``."""
        errors = least_squares.standard_errors(outcome.curve, samples, self.weights(samples), outcome.values)
        return replace(outcome, errors=errors)


@dataclass(frozen=True, eq=False)
class _OnFraction(Procedure):
    def weights(self, samples: Samples) -> float:
        return 1.0


@dataclass(frozen=True, eq=False)
class RuizArias(_OnFraction):
    """Least squares on kd, with the paper's AIC."""

    model = "ruiz_arias2010_g2"
    qc = "younes2005"
    score_names = _with_start("rmse", "mbe", "aic")

    def finish(self, outcome: Outcome, samples: Samples, estimates: np.ndarray) -> Outcome:
        fitted = {"aic": outcome.curve.kd(outcome.values, samples), "start_aic": samples["start_kd"]}
        predictors = len(outcome.curve.model.predictors)
        aic = {
            key: float(indicators.aic(len(samples), np.sqrt(np.mean((kd - samples["kd"]) ** 2)), predictors))
            for key, kd in fitted.items()
        }
        return super().finish(replace(outcome, scores=outcome.scores | aic), samples, estimates)


@dataclass(frozen=True, eq=False)
class NunezMunoz(_OnFraction):
    """Least squares on kd over the earlier years, validated on the later ones."""

    model = "nunez_munoz2022_south_yorkshire"
    qc = "nunez_munoz2022"

    holdout: str = "years"


@dataclass(frozen=True, eq=False)
class Abal(_OnFraction):
    """Continuous fits of kd at each site, combined by uncertainty and averaged over random 80/20 splits."""

    model = "abal2017_ra2s"
    qc = "abal2017"
    score_names = _with_start("rmse", "mbe", "rmbd", "rrmsd", "ksi", "cpi")

    rounds: int = 1000
    #: One per place, by its flat index.
    uncertainty: np.ndarray | None = None

    def curve(self, model: Model) -> Curve:
        # Between the breaks of a constrained polynomial, a zero is a rounded value and not a missing term.
        joined = model.family == "piecewise_polynomial" and model.coefficients["breaks"]
        return papers.continuous(Curve.of(model, () if joined and self.fixed is None else self.fixed))

    def estimate(self, curve: Curve, samples: Samples, initial: np.ndarray) -> np.ndarray:
        sites = dict(samples.by("place"))
        for site in sites.values():
            least_squares.require_enough(curve, site)
        values = np.array([least_squares.solve(curve, site, 1.0, initial) for site in sites.values()])
        uncertainty = np.ones(len(sites)) if self.uncertainty is None else self.uncertainty[list(sites)]
        return papers.combine_sites(values, uncertainty)

    def refit(self, curve: Curve, samples: Samples, values: np.ndarray) -> np.ndarray:
        return self.estimate(curve, samples, values)  # a thousand rounds need the head start

    def splits(self, samples: Samples) -> Iterator[np.ndarray]:
        return validation.random_fifths(samples, self.holdout, np.random.default_rng(self.seed), self.rounds)

    def scores(self, kd: np.ndarray, samples: Samples) -> dict[str, float]:
        found = validation.scores(kd, samples)
        for prefix, estimate in (("", kd), ("start_", samples["start_kd"])):
            table = indicators.compare(estimate, samples["kd"])
            parts = {
                "rmbd": table["rmbe"],
                "rrmsd": table["rrmse"],
                "ksi": indicators.ksi(estimate, samples["kd"]),
            }
            found |= {
                prefix + key: float(value) for key, value in {**parts, "cpi": indicators.cpi(**parts)}.items()
            }
        return found

    def finish(self, outcome: Outcome, samples: Samples, estimates: np.ndarray) -> Outcome:
        return replace(outcome, values=estimates.mean(axis=0))


@dataclass(frozen=True, eq=False)
class Abreu(Procedure):
    """A, B and n at each station, then the mean of the stations that lie within one standard deviation."""

    model = "abreu2019"

    def curve(self, model: Model) -> Curve:
        if model.family != "churchill_usagi" or model.coefficients["C"] != 1 or self.fixed:
            raise InputError(
                "procedure='abreu2019' fits A, B and n of that paper's model, all three. Start from "
                f"'abreu2019' and leave out fixed=, or fit {model.name} with the default procedure."
            )
        return Curve.of(model, ())

    def estimate(self, curve: Curve, samples: Samples, initial: np.ndarray) -> np.ndarray:
        return np.mean(list(self._typical(curve, samples).values()), axis=0)

    def finish(self, outcome: Outcome, samples: Samples, estimates: np.ndarray) -> Outcome:
        places = set(np.unique(samples["place"]).astype(int).tolist())
        kept = places if len(places) == 1 else self._typical(outcome.curve, samples)
        return replace(outcome, dropped=sorted(places - set(kept)))

    def _typical(self, curve: Curve, samples: Samples) -> dict[int, np.ndarray]:
        fits, failure = {}, None
        for place, station in samples.by("place"):
            try:
                fits[place] = papers.abreu_station(curve, station)
            except FitError as error:
                failure = error
        if failure and not fits:
            raise failure
        typical = papers.typical_stations(np.array(list(fits.values())))
        return {place: values for (place, values), keep in zip(fits.items(), typical, strict=True) if keep}


@dataclass(frozen=True, eq=False)
class Berrizbeitia(Procedure):
    """Least squares on the kd of monthly-averaged hours, in bins of kt that weigh the same."""

    model = "berrizbeitia2020_20_42n"

    def curve(self, model: Model) -> Curve:
        if model._sources != ("kt",) or model.timescale not in ("minute", "hourly", "monthly_hourly"):
            raise InputError(
                "procedure='berrizbeitia2020' fits sub-daily data with a model of kt alone, and "
                f"{model.name} is none. Start from 'berrizbeitia2020', or use the default procedure."
            )
        return super().curve(replace(model, timescale="monthly_hourly"))

    def estimate(self, curve: Curve, samples: Samples, initial: np.ndarray) -> np.ndarray:
        bins = papers.bin_means(samples)
        if len(bins) <= curve.directions.shape[1]:
            raise FitError(
                f"The means by month and hour fill only {len(bins)} bins of kt, too few to fit "
                f"{curve.model.name}. Use more months or more stations."
            )
        return least_squares.solve(curve, bins, 1.0, initial)

    def finish(self, outcome: Outcome, samples: Samples, estimates: np.ndarray) -> Outcome:
        return outcome


PROCEDURES: dict[str, type[Procedure]] = {
    "default": Procedure,
    "abreu2019": Abreu,
    "ruiz_arias2010": RuizArias,
    "abal2017": Abal,
    "berrizbeitia2020": Berrizbeitia,
    "nunez_munoz2022": NunezMunoz,
}
