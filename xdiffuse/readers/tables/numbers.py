"""Numbers as people write them, and the codes that stand for a missing one."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from xdiffuse.errors import InputError, warn

_BLANK = re.compile(
    r"|[-–—?.*/#_]+|#.*[!?]|[-+]?(nan|inf)|#?n[./]?[adsv]\.?|nat|null|none|nil|missing|m", re.I
)
_NUMBER = re.compile(r"[-+]?(?:\d[\d.,]*|[.,]\d+)(?:[eE][-+]?\d+)?")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}(?:\1\d{3})*")
_DECORATION = re.compile(r"""^=?["']|["']$|(?<=\d)[\s'’](?=\d{3}(?!\d))""")
_NEGATIVE_CODES = (-99, -99.9, -99.99, -888, -999, -999.9, -999.99, -6999, -7999, -8888, -9900)
# A daily sum in kJ m-2 can be 9999, so these count only where nothing in the column is higher.
_POSITIVE_CODES = (6999, 7999, 9999, 9999.9, 9999.99, 32767, 65535, 99999, 99999.9, 999999)


def _undecorated(cell: str) -> str:
    return _DECORATION.sub("", unicodedata.normalize("NFKC", cell).strip()).replace("−", "-").strip()


def is_blank(cell: Any) -> bool:
    return (
        bool(_BLANK.fullmatch(cell.strip(" \t\xa0\x1a\0"))) if isinstance(cell, str) else bool(pd.isna(cell))
    )


def is_number(cell: Any) -> bool:
    return bool(_NUMBER.fullmatch(_undecorated(cell))) if isinstance(cell, str) else not pd.isna(cell)


def decimal_marks(cells: Iterable[Any]) -> set[str]:
    """The decimal marks that the cells prove; ``1,234`` proves none."""
    marks = set()
    for cell in cells:
        if (
            isinstance(cell, str)
            and ("," in cell or "." in cell)
            and _NUMBER.fullmatch(cell := _undecorated(cell))
        ):
            last = max(".,", key=cell.rfind)
            if not _GROUPED.fullmatch(cell):
                marks |= {last} if cell.count(last) == 1 else set()
            elif cell.count(last) > 1:
                marks.add("." if last == "," else ",")
    return marks


def plain(cell: str, mark: str | None) -> str:
    """A number with a decimal point and nothing between thousands; other text as it is."""
    if ("," not in cell and mark != ",") or not _NUMBER.fullmatch(cell):
        return cell
    group = "," if mark == "." else "."
    if _GROUPED.fullmatch(cell.partition(mark or ",")[0]):
        cell = cell.replace(group, "")
    return cell.replace(",", ".")


def parse(
    cells: np.ndarray, name: str, decimal: str | None, usual: str | None, missing: Iterable[Any] = ()
) -> np.ndarray:
    """A column as float64. ``decimal`` is the mark that the user names, ``usual`` the table's own."""
    if cells.dtype.kind in "iuf":
        return cells.astype(float)
    codes, distinct = pd.factorize(cells, use_na_sentinel=False)
    named = {str(code) for code in missing}
    texts = {i: _undecorated(cell) for i, cell in enumerate(distinct) if isinstance(cell, str)}
    numeric = {i: text for i, text in texts.items() if text not in named and _NUMBER.fullmatch(text)}
    mark = decimal or _choose_mark(list(numeric.values()), name, usual)
    group = "," if mark == "." else "."
    values = np.array([np.nan if isinstance(c, str) or pd.isna(c) else _float(c, name) for c in distinct])
    for i, text in numeric.items():
        if group in text and not _GROUPED.fullmatch(text.partition(mark)[0]):
            if decimal:
                raise InputError(
                    f"Column {name!r} holds {text!r}, which is not a number with decimal={mark!r}."
                )
            # Sheets that are partly typed by hand have both marks.
            values[i] = _float(text.replace(",", "."), name)
        else:
            values[i] = _float(text.replace(group, "").replace(",", "."), name)
    words = [t for i, t in texts.items() if i not in numeric and t not in named and not is_blank(t)]
    if garbled := [word for word in words if re.search(r"\d", word)]:
        raise _not_a_number(garbled[0], name)
    if words and np.isfinite(values).any():
        warn(
            f"Column {name!r} holds text such as {words[0][:40]!r}, read as missing. "
            "Confirm it with missing=."
        )
    return values[codes]


def _not_a_number(cell: Any, name: str) -> InputError:
    return InputError(
        f"Column {name!r} holds {str(cell)[:40]!r}, which is not a number. "
        "Correct it or, if it marks a missing value, list it in missing=."
    )


def _float(cell: Any, name: str) -> float:
    try:
        return float(cell)
    except (ValueError, TypeError):
        raise _not_a_number(cell, name) from None


def _choose_mark(texts: list[str], name: str, usual: str | None) -> str:
    proven = decimal_marks(texts)
    if len(proven) == 1:
        return proven.pop()
    doubtful = [text for text in texts if _GROUPED.fullmatch(text)]
    if not doubtful:
        return usual or "."
    if not proven and (usual or (len(doubtful) == len(texts) and not any("," in text for text in texts))):
        return usual or "."
    raise InputError(
        f"In column {name!r}, the mark in {doubtful[0]!r} may separate decimals or thousands. "
        "Say which is the decimal mark: decimal='.' or decimal=','."
    )


def to_text(value: Any) -> str:
    """A value of a workbook or of JSON as text in which a point cannot be taken to separate thousands."""
    text = "" if value is None else str(value)
    return text + "0" if isinstance(value, float) and _GROUPED.fullmatch(text) else text


def mask_codes(
    values: np.ndarray, name: str, missing: Iterable[Any], *, is_irradiance: bool
) -> tuple[np.ndarray, list[float]]:
    """Turn missing-value codes into NaN, and list those that were met."""
    values = np.where(np.isfinite(values), values, np.nan)
    given = [float(_undecorated(str(code)).replace(",", ".")) for code in missing if is_number(str(code))]
    # Through float32, as which the codes of a DataFrame may have been stored.
    short = values.astype("float32")
    coded = np.isin(short, np.array([*given, *_NEGATIVE_CODES], "float32")) | (values <= -9998)
    for code in np.array(_POSITIVE_CODES[::-1], "float32"):
        if np.fmax.reduce(short[~coded], initial=0) == code:
            coded |= short == code
    for code in np.array([999, 999.9] if is_irradiance else [], "float32"):
        # These are also ordinary values at noon. Sunlight does not leap to them from nothing.
        hit, dark = (short == code) & ~coded, np.abs(values) < 2
        if (hit[1:-1] & dark[:-2] & dark[2:]).any() or ((hit[1:-1] & hit[2:] & dark[:-2]).any()):
            warn(
                f"In column {name!r}, {code:g} looks like a missing-value code and is read as missing. "
                "Confirm it with missing=."
            )
            coded |= hit
    return np.where(coded, np.nan, values), np.unique(values[coded]).tolist()
