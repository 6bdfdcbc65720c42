"""Model files: versioned JSON, or netCDF that holds the same JSON beside the coefficients per cell."""

from __future__ import annotations

import json
import os
import uuid
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from xdiffuse.errors import InputError
from xdiffuse.models.parameters import PARAMETER, named_cells, packed_cells, parameters
from xdiffuse.models.records import AnyRecord, Record, to_record
from xdiffuse.models.validation import from_record

FORMAT, VERSION = "xdiffuse-model", 1
_ATTRIBUTE, _REPORT = "xdiffuse_model", "fit_"
_NETCDF_SIGNATURES = (b"\x89HDF", b"CDF\x01", b"CDF\x02", b"CDF\x05")
_LARGEST_JSON = 2**24


def check_path(path: str | os.PathLike[str], per_cell: bool) -> Path:
    """Raise now what `save` would raise about this path, so that no long fit is lost to it."""
    if "://" in os.fspath(path):
        raise InputError("Models are saved to local files only. Give a path, and copy the file afterwards.")
    target = Path(path).expanduser()
    kind, suffix = ("coefficients per cell or station", ".nc") if per_cell else ("this model", ".json")
    if target.suffix.lower() != suffix:
        raise InputError(f"Cannot save {kind} as {target.name!r}. End the file's name with {suffix}.")
    if not target.parent.is_dir():
        raise InputError(f"Cannot save {target}: the folder {target.parent} does not exist. Create it first.")
    if target.is_dir():
        raise InputError(f"Cannot save {target}: it is a folder. Choose another name.")
    return target


def save(model: Record, path: str | os.PathLike[str]) -> None:
    """Write a model. The file appears whole or not at all, and an earlier one survives a failure."""
    target = check_path(path, model.cells is not None)
    report = model.fit or {}
    arrays = {key: value for key, value in report.items() if isinstance(value, xr.DataArray)}
    record = to_record(replace(model, fit={k: v for k, v in report.items() if k not in arrays} or None))
    try:
        from_record(record, Record)
    except InputError as error:
        raise InputError(f"{model.name} cannot be saved: {error}.") from None
    text = json.dumps({"format": FORMAT, "version": VERSION, **record}, indent=2) + "\n"
    real = target.resolve()
    partial = real.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        if model.cells is None:
            partial.write_text(text, "ascii")
        else:
            _dataset(model, model.cells, arrays, text).to_netcdf(partial, engine="netcdf4")
        partial.replace(real)
    finally:
        partial.unlink(missing_ok=True)


def load(path: str | os.PathLike[str], kind: type[AnyRecord]) -> AnyRecord:
    """Read and validate a model file of either kind."""
    source = Path(path).expanduser()
    if source.is_dir():
        raise InputError(f"{source} is a folder, not a model file.")
    with source.open("rb") as file:
        content = file.read(_LARGEST_JSON)
    try:
        return (
            _from_netcdf(source, kind)
            if content.startswith(_NETCDF_SIGNATURES)
            else _from_json(content, kind)
        )
    except InputError as error:
        raise InputError(f"Cannot load a model from {source}: {error}.") from None


def _dataset(model: Record, cells: xr.DataArray, report: dict[str, xr.DataArray], text: str) -> xr.Dataset:
    """Coefficients are stored by name, so that the file does not depend on how the kernels pack them."""
    named = named_cells(model, cells)
    if not packed_cells(model, named).equals(cells.transpose(..., "coefficient")):
        raise InputError(f"{model.name} cannot be saved: its cells differ in more than their coefficients.")
    variables = {"coefficients": named} | {_REPORT + key: array for key, array in report.items()}
    return xr.Dataset(variables, attrs={_ATTRIBUTE: text}).drop_encoding()


def _from_json(content: str | bytes, kind: type[AnyRecord]) -> AnyRecord:
    try:
        document = json.loads(content, object_pairs_hook=_without_repeats)
    except UnicodeError:
        raise InputError("it is not text in UTF-8 or UTF-16. If it was edited, save it as UTF-8") from None
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(f"it is not valid JSON ({error})") from None
    if not isinstance(document, dict) or document.pop("format", None) != FORMAT:
        raise InputError(f'it lacks "format": "{FORMAT}". Model.save and `xdiffuse fit` write such files')
    version = document.pop("version", None)
    if type(version) is not int or version < 1:
        raise InputError(f'its "version" must be a whole number from 1, not {version!r}')
    if version > VERSION:
        raise InputError(
            f"it has version {version} of the format, and this xdiffuse reads {VERSION}. Upgrade xdiffuse"
        )
    return from_record(document, kind)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    for key, count in Counter(key for key, _ in pairs).items():
        if count > 1:
            raise InputError(f"the key {key!r} appears twice in one object")
    return dict(pairs)


def _from_netcdf(path: Path, kind: type[AnyRecord]) -> AnyRecord:
    try:
        with xr.open_dataset(path, engine="netcdf4", decode_timedelta=False) as opened:
            text = opened.attrs.get(_ATTRIBUTE)
            dataset = opened.load().drop_encoding() if isinstance(text, str) else None
    except (OSError, RuntimeError, ValueError) as error:
        raise InputError(f"the netCDF file is damaged or cut short ({error})") from None
    if dataset is None:
        raise InputError("this netCDF file holds no model. Model.save and `xdiffuse fit` write those that do")
    model = _from_json(str(text), kind)
    names = [str(name) for name in dataset.data_vars if str(name).startswith(_REPORT)]
    values = dataset.get("coefficients")
    if values is None or values.dtype.kind != "f" or PARAMETER not in values.indexes:
        raise InputError(f"it lacks the variable 'coefficients', with numbers along {PARAMETER!r}")
    if sorted(map(str, values[PARAMETER].values)) != sorted(parameters(model)):
        raise InputError(f"its {PARAMETER!r} must list exactly {', '.join(parameters(model))}")
    if np.isinf(values).any():
        raise InputError("some of its coefficients are infinite")
    arrays = {name.removeprefix(_REPORT): dataset[name].rename(None) for name in names}
    return replace(model, cells=packed_cells(model, values), fit={**(model.fit or {}), **arrays} or None)
