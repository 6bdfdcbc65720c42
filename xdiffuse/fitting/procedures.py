"""The default fitting procedure, and the steps of it that the papers' procedures replace."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import ClassVar

import numpy as np

from xdiffuse.fitting import least_squares, validation
from xdiffuse.fitting.curve import Curve, Samples
from xdiffuse.models import Model
from xdiffuse.quality.procedures import LOWEST_SUN


def with_start(*names: str) -> tuple[str, ...]:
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
    #: What the user must know before using the coefficients, in whole sentences.
    cautions: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Procedure:
    """Least squares on diffuse irradiance, cross-validated in five folds."""

    #: What ``model="auto"`` and ``qc="auto"`` stand for.
    model: ClassVar[str] = "auto"
    qc: ClassVar[str] = "bsrn"
    #: Whether it follows a paper, and so is to use every sample and not a random part of a long record.
    published: ClassVar[bool] = False
    #: Samples are used with the sun above this elevation, in degrees; None for all daylight.
    lowest_sun: ClassVar[float | None] = LOWEST_SUN
    #: The keys of its outcomes' scores.
    score_names: ClassVar[tuple[str, ...]] = with_start("rmse", "mbe")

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
                outcome, scores=outcome.scores | self.validate(outcome.curve, outcome.values, unseen)
            )
        splits = self.splits(samples)
        curve = least_squares.determined(curve.covering(samples), samples)
        values = self.estimate(curve, samples, curve.origin)
        estimates, scores, counts = [], [], []
        for held_out in splits:
            estimates.append(self.refit(curve, samples.where(~held_out), values))
            unseen = samples.where(held_out)
            scores.append(self.validate(curve, estimates[-1], unseen))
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

    def validate(self, curve: Curve, values: np.ndarray, unseen: Samples) -> dict[str, float]:
        return self.scores(curve.kd(values, unseen), unseen)

    def scores(self, kd: np.ndarray, samples: Samples) -> dict[str, float]:
        return validation.scores(kd, samples)

    def finish(self, outcome: Outcome, samples: Samples, estimates: np.ndarray) -> Outcome:
        """Complete the outcome, whose errors so far are the jackknife's over the splits' ``estimates``."""
        errors = least_squares.standard_errors(outcome.curve, samples, self.weights(samples), outcome.values)
        return replace(outcome, errors=errors)
