"""A station's position as people write it, above a table or in its columns: degrees north and east, and metres."""

from __future__ import annotations

import re

import numpy as np

from xdiffuse.conventions.valid_range import HIGHEST_GROUND, LOWEST_GROUND, MISSING_CODES
from xdiffuse.readers.tables.headers import Header

PLACE_NAMES = {
    "lat": "lat|latitude|breite|latitud",
    "lon": "lon|lng|long|longitude|lange|longitud",
    "altitude": "alt|altitude|elev|elevation|hohe|altitud",
}
#: The words for the positive and for the negative direction.
_DIRECTIONS = {
    "lat": ("n|north|nord|norte", "s|south|s[uü]d|su[rl]"),
    "lon": ("e|east|ost|este?|leste", "w|west|oeste|ouest|ovest"),
}
_FEET, _KILOMETRES = r"\b(ft|feet|foot)\b", r"\b(km|kilomet\w+)\b"
_NUMBER = r"\d+(?:[.,]\d+)?"
_QUALIFIER = r"\.?(?P<qualifier>\s*[(\[][^)\]]*[)\]]|[ _](?:in )?(?:ft|feet|k?m)\b)?[\s:=,;\"']*"
#: Degrees, perhaps with minutes and seconds of arc.
_ANGLE = (
    rf"(?P<sign>[-+−–]?)(?P<whole>{_NUMBER})(?![.,]?\d)"
    rf"(?:\s*[°º]\s*(?P<minutes>{_NUMBER})\s*['′’](?:\s*(?P<seconds>{_NUMBER})\s*(?:[\"″]|''))?)?"
    r"(?! *[°º: ] *\d)\s*(?:°|º|deg\w*\.?)?"
)
_HEIGHT = (
    r"(?:(?P<thousands>\d\d?)(?P<mark>[,. '’])(?P<rest>\d{3})(?= *[mf])|"
    rf"(?P<value>[-−]?{_NUMBER})) *(?P<units>\w*)"
)
#: Heights and angles that are not the altitude of the ground.
_OTHER_HEIGHTS = ("sensor", "instrument", "anemometer", "mast", "hub", "sun", "solar")


def place_in(text: str) -> dict[str, float]:
    """The position in a text such as ``Latitude: 52.1 N, Longitude: 4°18' W, Elevation [ft]: 40``."""
    lat, lon = (re.search(_angle_pattern(key), text, re.IGNORECASE) for key in _DIRECTIONS)
    if lat is None or lon is None:
        return {}
    place = {"lat": _degrees("lat", lat), "lon": _degrees("lon", lon)}
    if not (abs(place["lat"]) <= 90 and abs(place["lon"]) <= 360):
        return {}
    altitude = _altitude_in(text, decimal_marks=set(lat["whole"] + lon["whole"]) & set(".,"))
    return place if np.isnan(altitude) else place | {"altitude": altitude}


def from_column(key: str, values: np.ndarray, header: Header) -> np.ndarray:
    """A column of ``"lat"``, ``"lon"`` or ``"altitude"``, in the direction and units that its header states."""
    said = ", ".join((header.name, *header.notes))
    if key == "altitude":
        return _metres(values, said)
    values = np.where(np.isin(values, MISSING_CODES) & (np.abs(values) > 360), np.nan, values)
    return _signed(key, np.degrees(values) if _has(r"\brad(ians?)?\b", said) else values, said)


def _has(pattern: str, text: str) -> bool:
    return bool(re.search(pattern, re.sub("[_º]", " ", text), re.IGNORECASE))


def _angle_pattern(key: str) -> str:
    """The hemisphere may stand before the name, in brackets after it, after the number, or in the next cell."""
    side = "|".join(_DIRECTIONS[key]) + "|o" * (key == "lon")
    return (
        rf"\b(?:(?P<before>north|south|east|west)[ _])?(?P<name>{PLACE_NAMES[key]}){_QUALIFIER}{_ANGLE}"
        rf"(?:\s*(?P<side>{side})\b|[ ,;(\[]+(?P<apart>{side})(?= *(?:[,;|)\]\n]|$)))?"
    )


def _degrees(key: str, found: re.Match[str]) -> float:
    """NaN if the hemisphere cannot be told."""
    fields = (found[name] or "0" for name in ("whole", "minutes", "seconds"))
    degrees = sum(float(field.replace(",", ".")) / 60**n for n, field in enumerate(fields))
    degrees *= 1 if found["sign"] in ("", "+") else -1
    side = found["side"] or found["apart"]
    if side in ("O", "o"):  # east in German, and west in Spanish, French and Portuguese
        side = {"lange": "E", "longitud": "W"}.get(found["name"].lower())
        if side is None:
            return np.nan
    return float(_signed(key, np.array(degrees), side or found["before"] or found["qualifier"] or ""))


def _signed(key: str, degrees: np.ndarray, said: str) -> np.ndarray:
    """Degrees north or east, given words such as "S", "degrees_west" or "positive west, negative east"."""
    for clause in re.split("[,;]", said):
        usual, opposite = (_has(rf"\b({words})\b", clause) for words in _DIRECTIONS[key])
        if usual == opposite:
            continue
        is_negative = _has(r"negativ|minus|(?<!\w)[-−]", clause)
        if opposite == is_negative:
            return degrees
        # "-70.6 W" says twice that it is west. Only a stated rule of signs turns a negative number round.
        is_rule = is_negative or _has(r"positiv|\+", clause)
        return -degrees if is_rule or (degrees > 0).any() else degrees
    return degrees


def _altitude_in(text: str, decimal_marks: set[str]) -> float:
    """In metres, or NaN. ``decimal_marks`` are those of the latitude and longitude."""
    others = "".join(rf"(?<!\b{word} )" for word in _OTHER_HEIGHTS)
    found = re.search(rf"\b{others}(?:{PLACE_NAMES['altitude']}){_QUALIFIER}{_HEIGHT}", text, re.IGNORECASE)
    if found is None:
        return np.nan
    said, value, mark = f"{found['qualifier']} {found['units']}", found["value"], found["mark"]
    if value is None:
        usual = decimal_marks or ({"."} if _has(_FEET, said) else {".", ","})
        value = found["thousands"] + "." * (mark in usual) + found["rest"]
    return float(_metres(np.array(float(value.replace(",", ".").replace("−", "-"))), said))


def _metres(values: np.ndarray, said: str) -> np.ndarray:
    """With NaN for the codes that stand for an unknown altitude."""
    metres = values * (0.3048 if _has(_FEET, said) else 1e3 if _has(_KILOMETRES, said) else 1)
    is_code = np.isin(values, MISSING_CODES) | (metres < LOWEST_GROUND) | (metres > HIGHEST_GROUND)
    return np.where(is_code, np.nan, metres)
