"""Which of a file's variables are worth opening."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import xarray as xr

from xdiffuse.conventions.fields import is_used, quantity_of, role_of
from xdiffuse.conventions.sunshine import is_sunshine
from xdiffuse.products import all_products
from xdiffuse.variables import WEATHER

_COMPONENTS = frozenset({"ghi", "dhi", "dni", "bhi"})
_NO_ATTRIBUTES = xr.Variable((), 0.0)


@dataclass(frozen=True)
class Wanted:
    """GHI and its components, the further inputs that models can use, and whatever the keywords name."""

    ghi: Hashable | None
    #: The values of ``ghi=``, ``dhi=`` and ``dni=``.
    chosen: frozenset[Hashable]
    #: Those and the names in ``keep=``.
    names: frozenset[Hashable]

    @classmethod
    def of(cls, keywords: Mapping[str, Any]) -> Wanted:
        chosen = frozenset(keywords[key] for key in ("ghi", "dhi", "dni") if key in keywords)
        return cls(keywords.get("ghi"), chosen, chosen | frozenset(keywords.get("keep", ())))

    def is_ghi(self, name: Hashable) -> bool:
        return (
            name == self.ghi
            if self.ghi is not None
            else "ghi" in _in_products(name) | {role_of(name, _NO_ATTRIBUTES)}
        )

    def is_radiation(self, name: Hashable, variable: xr.Variable = _NO_ATTRIBUTES) -> bool:
        return name in self.chosen or bool(_COMPONENTS & (_in_products(name) | {role_of(name, variable)}))

    def includes(self, name: Hashable, variable: xr.Variable = _NO_ATTRIBUTES) -> bool:
        quantity = quantity_of(name, variable)
        return bool(
            self.names & {name, quantity, *_in_products(name)}
            or ("weather" in self.names and quantity in WEATHER)
            or is_used(name, variable)
            or is_sunshine(name, variable)
            or _in_products(name) - {"ghi_clear", "dni_clear"}
        )


@lru_cache(maxsize=1024)
def _in_products(name: Hashable) -> frozenset[str]:
    """What the providers of grids mean by a name. Whether this is one of their files is decided later."""
    found = (product.quantity_of(name) for product in all_products() if product.kind == "grid")
    return frozenset(filter(None, found))
