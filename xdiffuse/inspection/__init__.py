"""Show what was understood about a dataset, and check its clock against the sun."""

from xdiffuse.inspection.clock import ClockCheck, check_clock
from xdiffuse.inspection.report import Report
from xdiffuse.inspection.survey import inspect

__all__ = ["ClockCheck", "Report", "check_clock", "inspect"]
