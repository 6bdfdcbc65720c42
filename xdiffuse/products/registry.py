"""Find the records in the providers' files, and look them up by name."""

from __future__ import annotations

import difflib
import importlib
import os
import pkgutil
import re
from functools import cache

import xarray as xr

from xdiffuse.errors import InputError
from xdiffuse.products.record import Product


@cache
def all_products() -> tuple[Product, ...]:
    """Every record, by provider's file and then in the order written."""
    names = sorted(module.name for module in pkgutil.iter_modules([os.path.dirname(__file__)]))
    modules = [importlib.import_module(f"{__package__}.{name}") for name in names]
    found = (value for module in modules for value in vars(module).values() if isinstance(value, Product))
    return tuple(dict.fromkeys(found))


def _key(name: str) -> str:
    return re.sub(r"\W|_", "", name.lower())


@cache
def _by_name() -> dict[str, Product]:
    return {_key(name): product for product in all_products() for name in (product.name, *product.aliases)}


def find_product(name: object) -> Product | None:
    """The record of that name or alias, in any spelling."""
    return _by_name().get(_key(str(name)))


def get_product(name: str) -> Product:
    """Like :func:`find_product`, but an unknown name is an error that lists the known ones."""
    if product := find_product(name):
        return product
    names = [product.name for product in all_products()]
    close = "".join(
        f"Did you mean {match!r}? " for match in difflib.get_close_matches(name.lower(), names, 1)
    )
    raise InputError(
        f"product={name!r} is unknown. {close}Known are {', '.join(sorted(names))}, "
        "and accumulations such as 'running_total:24h' and 'running_mean:6h'."
    )


def decode_product(dataset: xr.Dataset) -> xr.Dataset:
    """The dataset as CF would have it, if a record knows how to decode it; otherwise as it is."""
    for product in all_products():
        if product.decode and (decoded := product.decode(dataset)) is not None:
            return decoded
    return dataset
