"""The methods that screen measurements and fit models to them."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import xarray as xr

from xdiffuse.accessor.reading import Reading, without_overrides
from xdiffuse.solar.ephemeris import SOLAR_CONSTANT

if TYPE_CHECKING:
    from collections.abc import Iterable

    from xdiffuse.models import Model


class Measurements(Reading):
    @without_overrides
    def qc(self, procedure: str = "bsrn", *, envelope: Any = None) -> xr.Dataset:
        """Run quality control on measured irradiance, sample by sample. Lazy if the input is.

        Tests use whichever of ``dhi`` and ``dni`` is there; with neither, only those of ``ghi`` can fail.

        Parameters
        ----------
        procedure
            ``"bsrn"``: both tiers of limits, closure and diffuse ratio (Long and Shi 2008), and a test for a
            stalled tracker or unshaded sensor. ``"extended"`` adds tests for stuck and dead sensors.
            ``"abreu2019"``, ``"berrizbeitia2020"``, ``"younes2005"``, ``"abal2017"`` and ``"nunez_munoz2022"``
            follow those papers. The last three are for sub-daily data, reject the sun below 7 degrees, and
            end by removing outliers from each place's own scatter of kd against kt.
        envelope
            The corners of a polygon, as pairs of kt and kd in their order around it. With the sun above
            5 degrees, samples outside it get the flag ``polygon``. In ``"nunez_munoz2022"`` it takes the
            place of the last test, as in the paper.

        Returns
        -------
        xarray.Dataset
            ``passed``; ``flags``, with one bit per failed test (CF ``flag_masks``); and ``removed`` over
            ``test``, which counts each rejected sample under the first test that it failed.
        """
        from xdiffuse import quality

        return quality.qc(self.standardize(), procedure, envelope=envelope)

    @without_overrides
    def correct_shadow_ring(
        self, *, view_angle: float = 0.185, method: str = "drummond", profile: str | None = None
    ) -> xr.Dataset:
        """Correct ``dhi`` that was measured under a shadow ring or band for the sky that the ring hides.

        Apply it once, and not to data that their provider has corrected.

        Parameters
        ----------
        view_angle
            The angle, in radians, that the ring's width subtends at the sensor; for a flat band, its width
            over its radius. The default is that of the Kipp & Zonen CM 121.
        method
            ``"drummond"`` takes the sky as isotropic. ``"muneer_zhang"`` lets it brighten towards the sun as
            kt rises, and is for sub-daily data. Its equations are taken from Kotti et al. (2014), not from
            the original, and one sign in them is uncertain, which may matter by 1 % of ``dhi``.
        profile
            ``"u"`` for a ring whose U-profile keeps the view angle the same all year, as the CM 121's does;
            ``"flat"`` for a flat band. The default is ``"u"`` for Drummond and ``"flat"`` for Muneer and Zhang.

        Returns
        -------
        xarray.Dataset
            The standard dataset with the corrected ``dhi``; lazy if the input is.
        """
        from xdiffuse import quality

        return quality.correct_shadow_ring(
            self.standardize(), view_angle=view_angle, method=method, profile=profile
        )

    @without_overrides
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
        solar_constant: float = SOLAR_CONSTANT,
    ) -> Model:
        """Refit a model's coefficients to measured diffuse or direct irradiance. This computes lazy data.

        Parameters
        ----------
        model
            The model to start from. For a set such as ``"abreu2019"``, the member that fits best is used.
            With a paper's procedure and sub-daily data, ``"auto"`` is that paper's model.
        procedure
            ``"default"`` is least squares on ``dhi``. ``"abreu2019"``, ``"ruiz_arias2010"``, ``"abal2017"``,
            ``"berrizbeitia2020"`` and ``"nunez_munoz2022"`` follow those papers, whose regressions are
            ordinary least squares on kd, with no limits applied.
        by
            None for one fit of all data; ``"station"`` or ``"cell"`` for one at each place; ``"zone"`` for one
            in each climate zone; ``"latitude"`` for one in each band of ``"berrizbeitia2020"``.
        qc
            A procedure of ``qc``, a boolean DataArray of the samples to use, or None. ``"auto"`` is the
            paper's own, or else ``"bsrn"``. The sun must be above 5 degrees in any case, except for
            ``"berrizbeitia2020"``.
        holdout
            What the fit is validated on: whole ``"days"`` (the default) or ``"stations"``; single
            ``"samples"`` (the default of ``"abal2017"``); or the later ``"years"``, which are then left out
            of the fit (the default of ``"nunez_munoz2022"``).
        fixed
            Coefficients to leave unchanged, such as ``["a0", "pieces[2]"]``. By default, those that are zero.
        uncertainty, rounds
            For ``"abal2017"``: each station's uncertainty (equal by default), and the number of random
            splits (1,000).
        seed
            Seeds the splits, and the choice of samples from a large dataset.
        zone
            Overrides the map's climate zones, as in ``separate``.
        name
            The new model's name.
        solar_constant
            In W m-2, for kt. Give ``separate`` the same one when you use the model.

        Returns
        -------
        Model
            Usable wherever a name is. Its ``fit`` holds ``n``, ``standard_errors``, and the ``rmse`` and
            ``mbe`` of ``dhi`` on held-out data, beside the starting model's ``start_rmse`` and ``start_mbe``.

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
            solar_constant=solar_constant,
        )
