"""The conventions of each gridded product and station format, in one file for each provider.

To add one, assign a :class:`Product` to a name at the top level of its provider's file in this folder. The
registry finds it there, and no other file needs to change.
"""

from xdiffuse.products.clues import Clues
from xdiffuse.products.record import GHI_SOURCES, Accumulation, GhiSource, Product
from xdiffuse.products.registry import all_products, decode_product, find_product, get_product

__all__ = [
    "GHI_SOURCES",
    "Accumulation",
    "Clues",
    "GhiSource",
    "Product",
    "all_products",
    "decode_product",
    "find_product",
    "get_product",
]
