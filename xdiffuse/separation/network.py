"""xdiffuse's own model."""

from xdiffuse.separation.program import Quantity


DEFINITIONS: dict[str, Quantity] = {}
