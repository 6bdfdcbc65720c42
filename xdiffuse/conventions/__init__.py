"""Find the variables, units and time convention of a dataset: xarray in, standard dataset out."""

from xdiffuse.conventions.findings import Finding, Interpretation
from xdiffuse.conventions.record import with_intervals
from xdiffuse.conventions.standard import interpret, standardize

__all__ = ["Finding", "Interpretation", "interpret", "standardize", "with_intervals"]
