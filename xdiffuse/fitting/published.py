"""The fitting procedures of the five papers. The manual's "Reproducing the papers" lists each departure."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from xdiffuse.errors import FitError, InputError
from xdiffuse.fitting import least_squares, papers, validation
from xdiffuse.fitting.curve import Curve, Samples
from xdiffuse.fitting.procedures import Outcome, Procedure, with_start
from xdiffuse.models import Model
from xdiffuse.scoring import indicators


def _rmse(curve: Curve, values: np.ndarray, samples: Samples) -> float:
    return float(np.sqrt(np.mean((curve.raw_kd(values, samples) - samples["kd"]) ** 2)))


@dataclass(frozen=True, eq=False)
class _Regression(Procedure):
    """Ordinary least squares of the bare formula on kd."""

    published = True

    def curve(self, model: Model) -> Curve:
        return replace(Curve.of(model, self.fixed), bare=True)

    def weights(self, samples: Samples) -> float:
        return 1.0

    def finish(self, outcome: Outcome, samples: Samples, estimates: np.ndarray) -> Outcome:
        return self._with_caution(super().finish(outcome, samples, estimates))

    def _with_caution(self, outcome: Outcome) -> Outcome:
        if not (names := least_squares.runaway(outcome.curve, outcome.values, outcome.errors)):
            return outcome
        caution = (
            f"These samples do not determine {', '.join(names)}: very different values fit equally well. The "
            "model can be used, but before comparing coefficients hold one with fixed=, or fit a simpler model."
        )
        return replace(outcome, cautions=(*outcome.cautions, caution))


@dataclass(frozen=True, eq=False)
class RuizArias(_Regression):
    """Least squares on kd, with the paper's AIC."""

    model = "ruiz_arias2010_g2"
    qc = "younes2005"
    score_names = with_start("rmse", "mbe", "aic")

    def finish(self, outcome: Outcome, samples: Samples, estimates: np.ndarray) -> Outcome:
        curve = outcome.curve
        aic = {
            key: float(
                indicators.aic(len(samples), _rmse(curve, values, samples), len(curve.model.predictors))
            )
            for key, values in (("aic", outcome.values), ("start_aic", curve.origin))
        }
        return super().finish(replace(outcome, scores=outcome.scores | aic), samples, estimates)


@dataclass(frozen=True, eq=False)
class NunezMunoz(_Regression):
    """Least squares on kd over the earlier years, validated on the later ones."""

    model = "nunez_munoz2022_south_yorkshire"
    qc = "nunez_munoz2022"
    score_names = with_start("rmse", "mbe", "r2")

    holdout: str = "years"

    def scores(self, kd: np.ndarray, samples: Samples) -> dict[str, float]:
        dhi = samples["kd"] * samples["ghi"]
        return validation.scores(kd, samples) | {
            key: float(indicators.compare(estimate * samples["ghi"], dhi)["r2"])
            for key, estimate in (("r2", kd), ("start_r2", samples["start_kd"]))
        }


@dataclass(frozen=True, eq=False)
class Abal(_Regression):
    """Constrained fits of kd at each site, averaged over random 80/20 splits and combined by uncertainty.

    As in the paper's Section 5, days and months of all sites are pooled, and months are fitted all at once.
    """

    model = "abal2017_ra2s"
    qc = "abal2017"
    score_names = with_start("rmse", "mbe", "rmbd", "rrmsd", "ksi", "cpi")

    holdout: str = "samples"
    rounds: int = 1000
    #: One per place, by its flat index.
    uncertainty: np.ndarray | None = None

    def curve(self, model: Model) -> Curve:
        fixed = () if self.fixed is None and papers.zeros_are_rounded(model) else self.fixed
        return papers.continuous(replace(Curve.of(papers.with_every_term(model), fixed), bare=True))

    def estimate(self, curve: Curve, samples: Samples, initial: np.ndarray) -> np.ndarray:
        sites, uncertainty = self._sites(curve, samples)
        values = [least_squares.solve(curve, site, 1.0, initial) for site in sites]
        return papers.combine_sites(np.array(values), uncertainty)

    def refit(self, curve: Curve, samples: Samples, values: np.ndarray) -> np.ndarray:
        return self.estimate(curve, samples, values)  # a thousand rounds need the head start

    def splits(self, samples: Samples) -> Iterator[np.ndarray]:
        return validation.random_fifths(samples, self.holdout, np.random.default_rng(self.seed), self.rounds)

    def scores(self, kd: np.ndarray, samples: Samples) -> dict[str, float]:
        found = validation.scores(kd, samples)
        for prefix, estimate in (("", kd), ("start_", samples["start_kd"])):
            error = 100 * (estimate - samples["kd"]) / samples["kd"].mean()
            found |= {
                f"{prefix}rmbd": float(error.mean()),
                f"{prefix}rrmsd": float(np.sqrt(np.mean(error**2))),
                f"{prefix}ksi": indicators.ksi(estimate, samples["kd"]),
            }
        return _with_cpi(found)

    def finish(self, outcome: Outcome, samples: Samples, estimates: np.ndarray) -> Outcome:
        curve, (sites, uncertainty) = outcome.curve, self._sites(outcome.curve, samples)
        own = [least_squares.solve(curve, site, 1.0, curve.origin) for site in sites]
        errors = np.array(
            [least_squares.standard_errors(curve, s, 1.0, v) for s, v in zip(sites, own, strict=True)]
        )
        shares = uncertainty**-2 / (uncertainty**-2).sum()
        values = outcome.values if curve.model.timescale == "monthly" else estimates.mean(axis=0)
        outcome = replace(
            outcome,
            values=values,
            errors=np.linalg.norm(errors.T * shares, axis=1),
            scores=_with_cpi(outcome.scores),
        )
        # For a nonlinear formula, the mean coefficients give the mean curve only if they lie close together.
        pooled = least_squares.solve(curve, samples, 1.0, curve.origin)
        if (
            _rmse(curve, values, samples) > 1.1 * _rmse(curve, pooled, samples) + 0.005
            and not curve.is_linear
        ):
            caution = (
                "The coefficients differ so much between sites or rounds that their mean fits badly. Hold "
                "some with fixed=, or fit a simpler model."
            )
            return replace(outcome, cautions=(caution,))
        return self._with_caution(outcome)

    def _sites(self, curve: Curve, samples: Samples) -> tuple[list[Samples], np.ndarray]:
        """The samples that get a fit of their own, and the uncertainty of each."""
        hourly = curve.model.timescale not in ("daily", "monthly", "annual")
        sites = dict(samples.by("place")) if hourly or self.uncertainty is not None else {0: samples}
        for site in sites.values():
            least_squares.require_enough(curve, site)
        uncertainty = np.ones(len(sites)) if self.uncertainty is None else self.uncertainty[list(sites)]
        return list(sites.values()), uncertainty


def _with_cpi(scores: dict[str, float]) -> dict[str, float]:
    return scores | {
        f"{prefix}cpi": float(indicators.cpi(*(scores[prefix + key] for key in ("rmbd", "rrmsd", "ksi"))))
        for prefix in ("", "start_")
    }


@dataclass(frozen=True, eq=False)
class Abreu(Procedure):
    """A, B and n at each station, then the mean of the stations that lie within one standard deviation."""

    model = "abreu2019"
    qc = "abreu2019"
    published = True

    def curve(self, model: Model) -> Curve:
        if model.family != "churchill_usagi" or model.coefficients["C"] != 1 or self.fixed:
            raise InputError(
                "procedure='abreu2019' fits A, B and n of that paper's model, all three. Start from "
                f"'abreu2019' and leave out fixed=, or fit {model.name} with the default procedure."
            )
        return replace(Curve.of(model, ()), bare=True)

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
class Berrizbeitia(_Regression):
    """Least squares on the kd of monthly-averaged hours, in bins of kt that weigh the same."""

    model = "berrizbeitia2020_20_42n"
    qc = "berrizbeitia2020"
    lowest_sun = None
    score_names = with_start("rmse", "mbe", "r2")

    def curve(self, model: Model) -> Curve:
        if model._sources != ("kt",) or model.timescale not in ("minute", "hourly", "monthly_hourly"):
            raise InputError(
                "procedure='berrizbeitia2020' fits sub-daily data with a model of kt alone, and "
                f"{model.name} is not one. Start from 'berrizbeitia2020', or use the default procedure."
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

    def validate(self, curve: Curve, values: np.ndarray, unseen: Samples) -> dict[str, float]:
        """The model is for means by month and hour, so it is scored on those of the unseen samples."""
        means = papers.monthly_hours(unseen)
        with_start_kd = Samples({**means.columns, "start_kd": curve.kd(curve.origin, means)})
        return super().validate(curve, values, with_start_kd)

    def finish(self, outcome: Outcome, samples: Samples, estimates: np.ndarray) -> Outcome:
        bins, curve = papers.bin_means(samples), outcome.curve
        explained = {
            key: 1 - _rmse(curve, values, bins) ** 2 / float(bins["kd"].var())
            for key, values in (("r2", outcome.values), ("start_r2", curve.origin))
        }
        return replace(outcome, scores=outcome.scores | explained)


PROCEDURES: dict[str, type[Procedure]] = {
    "default": Procedure,
    "abreu2019": Abreu,
    "ruiz_arias2010": RuizArias,
    "abal2017": Abal,
    "berrizbeitia2020": Berrizbeitia,
    "nunez_munoz2022": NunezMunoz,
}
