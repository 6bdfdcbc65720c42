"""The method that scores models against measurements."""

from __future__ import annotations

from typing import Any

import xarray as xr

from xdiffuse.accessor.reading import Reading, without_overrides


class Scores(Reading):
    @without_overrides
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
        Dask-backed data. Memory grows neither with the length of the record nor with models times places.

        Parameters
        ----------
        models
            A name, a `Model` or a list of them. By default all that suit the time step, except those whose
            published coefficients are suspect.
        dim
            The dimension or dimensions to reduce, or None for all. ``"time"`` stands for the time dimension
            whatever its name, and gives one score per station or cell. For a climatology it stands for
            ``"month"`` and ``"hour"``, which may also be named.
        on
            What to score: ``"dhi"``, ``"dni"`` or ``"kd"`` (the diffuse fraction). A component that the data lack
            follows from the other two.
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
