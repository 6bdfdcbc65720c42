"""All families of equations by name. Each is a formula in `classic` or `modern` that declares itself as one."""

from xdiffuse.models import classic, modern  # noqa: F401
from xdiffuse.models.declaration import DECLARED

FAMILIES = DECLARED

#: Arguments of formulas that records list under another predictor's name.
LISTED_AS = {"sin_elevation": "elevation"}
