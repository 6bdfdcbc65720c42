"""Files in and out."""

from xdiffuse.io.opening import open_dataset

__all__ = ["open_dataset"]
