"""Give each value of GHI the sunshine fraction of its local day: sunshine duration over the day's length."""

from xdiffuse.conventions.sunshine.attaching import set_aside, with_sunshine, with_sunshine_files
from xdiffuse.conventions.sunshine.sunshine_variable import is_sunshine

__all__ = ["is_sunshine", "set_aside", "with_sunshine", "with_sunshine_files"]
