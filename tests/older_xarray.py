"""The tests build their inputs by arithmetic, through which xarray keeps attributes only from 2025.11 on."""

import sys

import xarray as xr


def keep_attributes_in_tests():
    """Have an older xarray keep them in the tests' own code. Calls made by xdiffuse behave as they do for users."""
    if tuple(map(int, xr.__version__.split(".")[:2])) >= (2025, 11):
        return
    options = sys.modules["xarray.core.options"]
    look_up = options._get_boolean_with_default

    def by_caller(option, default):
        frame = sys._getframe(1)
        while frame.f_back and frame.f_globals.get("__name__", "").startswith("xarray."):
            frame = frame.f_back
        in_a_test = frame.f_globals.get("__name__", "").startswith("tests.")
        return look_up(option, default or (option == "keep_attrs" and in_a_test))

    options._get_boolean_with_default = by_caller
