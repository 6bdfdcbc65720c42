"""Find the variables, units and time convention of a dataset: xarray in, standard dataset out.

``metadata`` gathers what is known, ``proposals`` decides what the time stamps stand for, ``values`` converts to
W m-2, and ``sun_check`` compares the result with the extraterrestrial irradiance.
"""

from xdiffuse.conventions.disambiguation import standardize_sampled
from xdiffuse.conventions.findings import Finding, Interpretation
from xdiffuse.conventions.recognition import runs_from_first_time_stamp
from xdiffuse.conventions.standard import interpret, standardize
from xdiffuse.conventions.time.intervals import with_intervals

__all__ = [
    "Finding",
    "Interpretation",
    "interpret",
    "runs_from_first_time_stamp",
    "standardize",
    "standardize_sampled",
    "with_intervals",
]
