"""EUMETSAT's Satellite Application Facility on Climate Monitoring: SARAH and CLARA."""

from __future__ import annotations

import numpy as np
import xarray as xr

from xdiffuse.errors import warn
from xdiffuse.products.clues import Clues
from xdiffuse.products.geostationary import share_from_south
from xdiffuse.products.record import Product
from xdiffuse.solar.timeline import DAY, MINUTE

#: The height of a Meteosat image, as seen from the satellite.
_SCAN_DEGREES = 17.83
#: SARAH rests on Meteosat's second generation from 2006.
_SECOND_GENERATION = (2006 - 1970) * 365.25 * DAY


def meteosat_scan_delay(clues: Clues) -> xr.Variable:
    """Seconds from the start of a Meteosat scan, which runs south to north, until it reaches each place."""
    since = clues.seconds - _SECOND_GENERATION
    # A selection keeps a few days around it, for models that look at neighbouring hours.
    if since.min() < -4 * DAY and since.max() > 4 * DAY:
        warn(
            "SARAH's scan took 25 minutes until 2005 and 12.5 since. Open the two periods separately, with "
            "end='2005' and start='2006', to get the right delay in each."
        )
    elif np.median(since) < 0:
        warn(
            "SARAH's scan took 25 minutes until 2005, and is taken to begin at each time stamp. That is "
            "unconfirmed: one extract of 2005 fits the sun half an hour earlier. CM SAF's file of auxiliary "
            "data has each pixel's delay in hours, as time_difference_MVIRI. Assign that, in seconds, as the "
            "coordinate time_shift."
        )
    minutes = 25.0 if np.median(since) < 0 else 12.5
    return share_from_south(clues, _SCAN_DEGREES, 0.0) * (minutes * MINUTE)


def _sarah(clues: Clues) -> str | None:
    return clues.says("SARAH") or ("half-hourly time stamps" if clues.step == 30 * MINUTE else None)


SARAH = Product(
    name="sarah",
    title="CM SAF SARAH",
    ghi_source="satellite",
    variables={"ghi": "SIS", "bhi": "SID", "dni": "DNI", "ghi_clear": "SISC"},
    distinctive_names=True,
    not_ghi="SISC",
    test=_sarah,
    label="instant",
    interval="30min",
    overrules_file=True,
    scan_delay=meteosat_scan_delay,
    sources={
        "all": "the files' own attributes",
        "timing": "Open-Meteo's notes on the scan, and a check against the sun. The delay before 2006 is unconfirmed",
    },
    real_file=True,
    note="Daily and monthly files hold means over the day or month.",
)
CLARA = Product(
    name="clara",
    title="CM SAF CLARA",
    ghi_source="satellite",
    variables={"ghi": "SIS"},
    marks=r"^(title|id|product_version|dataset_name|summary)=.*\bCLARA",
    outranks=("sarah",),
    label="start",
    sources={
        "variables": "the University of Hamburg's description of CLARA-A3",
        "timing": "unconfirmed, and taken to be that of SARAH's daily and monthly files. A file's own "
        "bounds come first",
    },
    real_file=False,
    note="Daily and monthly means from polar orbiters.",
)
