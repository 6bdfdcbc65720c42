"""What describes a model, as a dataclass and as plain JSON. The shipped records are the lines of ``data``."""

from __future__ import annotations

import copy
import json
import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from functools import cache
from pathlib import Path
from typing import Any, Self, TypeVar

import numpy as np
import xarray as xr

from xdiffuse.models.families import FAMILIES, LISTED_AS

#: The member of a set that serves every label without one of its own.
OTHER = "other"

# What a formula gets for a predictor that its model does not use.
_NEUTRAL = {"dirint_factor": "one"}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Record:
    """The fields of a `Model`, which documents them and adds what users can do with one."""

    name: str
    family: str
    coefficients: Mapping[str, Any]
    predictors: tuple[str, ...] = ("kt",)
    timescale: str = "hourly"
    validity: Mapping[str, Any] = field(default_factory=dict)
    citation: str = ""
    status: str = "fitted"
    site: str | None = None
    climate: str | None = None
    notes: tuple[str, ...] = ()
    #: Predictors that this model defines in its own way, each with the kernel's name for that definition.
    definitions: Mapping[str, str] = field(default_factory=dict)
    select: str | None = None
    members: Mapping[str, Self] = field(default_factory=dict)
    cells: xr.DataArray | None = None
    fit: Mapping[str, Any] | None = None

    @property
    def _vector(self) -> np.ndarray:
        """The coefficients in the order that the family's formula takes them."""
        return FAMILIES[self.family].pack(self.coefficients)

    @property
    def _sources(self) -> tuple[str, ...]:
        """The kernel's name for each argument of the family's formula."""
        return tuple(
            self.definitions.get(name, name)
            if LISTED_AS.get(name, name) in self.predictors
            else _NEUTRAL.get(name, "zero")
            for name in FAMILIES[self.family].arguments
        )


AnyRecord = TypeVar("AnyRecord", bound=Record)


@cache
def shipped() -> dict[str, dict[str, Any]]:
    """The catalogue's records by name. Members of sets are given by their names."""
    files = Path(__file__).with_name("data").glob("*.json")
    records = [record for file in files for record in json.loads(file.read_text("utf-8"))]
    names = Counter(record["name"] for record in records)
    assert len(names) == len(records), f"Two models of the catalogue are named {names.most_common(1)[0][0]}."
    return {record["name"]: record for record in sorted(records, key=lambda record: record["name"])}


def from_catalogue(name: str, kind: type[AnyRecord]) -> AnyRecord:
    record = copy.deepcopy(shipped()[name])
    members = {label: from_catalogue(member, kind) for label, member in record.pop("members", {}).items()}
    sequences: dict[str, Any] = {key: tuple(record.get(key, ())) for key in ("predictors", "notes")}
    return kind(**record | sequences, members=members)


def to_record(model: Record) -> dict[str, Any]:
    """Everything but the coefficients per cell."""
    record = {item.name: getattr(model, item.name) for item in fields(model) if item.name != "cells"}
    members = {str(label): to_record(member) for label, member in model.members.items()}
    return _plain(record | {"members": members})


def _plain(value: Any) -> Any:
    """In JSON's own types. It has no NaN, so that becomes null."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
