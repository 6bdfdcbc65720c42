"""Signs that data of no known product come from a weather or climate model. The timing does not follow from them."""

from __future__ import annotations

from xdiffuse.products.clues import Clues

_MARKS = (
    r"^GRIB_centre=(?!eums)"
    r"|^(mip_era|model_id|model_name|driving_model_id|source_id|experiment_id|model_initialization_time)=\S+"
    r"|^title=.*\b(reanalysis|forecast|NARR|WRF|CMIP\d?|CORDEX)\b"
)


def model_evidence(clues: Clues) -> str | None:
    return clues.says(_MARKS) or ("a forecast's reference time" if clues.run is not None else None)
