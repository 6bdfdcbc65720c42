"""What a column's name says: its quantity, its units, its time zone."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from xdiffuse.conventions.units import parse_units
from xdiffuse.readers.tables.dates import fold
from xdiffuse.variables import weather_quantity

# How certain it is that a name means the quantity. Only the columns of the highest rank are considered.
EXACT, NAMED, LIKELY, BY_UNITS = 4, 3, 2, 1

_BRACKETS = re.compile(r"[(\[{]([^\])}]*)[\])}]")
_UNIT_LIKE = re.compile(r"/|\d$|^\W*(k?wh?|[km]?j|[mµu]?v|ma|k?lu?x|%|°?[cf]|deg.*|h?pa|mbar|mm)\W*$", re.I)
_ROW_OF_UNITS = re.compile(r"\W*(|units?|einheit|ts|rn|avg|smp|tot|utc|local|[ymdhs\W]+)\W*", re.I)
_OTHER_QUANTITY = re.compile(
    r"\b(std\w*|sd|sdev|dev|sigma|min|minimum|max|maximum|flags?|qc|q|qf|quality|source|uncert\w*|err\w*|status"
    r"|acc\w*|cum\w*|tilt\w*|poa|gti|inclin\w*|plane|vertical|illum\w*|lux|uv\w*|par|ppfd|net|long\w*|lw\w*|ir"
    r"|infrared|thermal|up|upw\w*|out|outgoing|refl\w*|albedo|extra\w*|etr\w*|toa|terrestrial|temp\w*|zenith"
    r"|azimuth|elevation|angle|time|hours|duration|fraction|index|ratio|power|count|sqr|hst|heat|latent|sensible"
    r"|hi|pot|potential)\b"
)
#: With these words, irradiance that is not called horizontal is on a panel, shaded, or reflected.
_NOT_GHI = re.compile(
    r"\b(modul\w*|pane[li]\w*|panneau\w*|array|rear|back(side)?|track\w*|geneigt\w*|slope\w*|plano|fa[cs]+ade|wall"
    r"|glob inc|gii|g i|shaded|himmel\w*|gegen\w*|swu|rsus|rn)\b"
)
_CLEAR = re.compile(r"\b(clear\w*|cs|clrsky)\b")
_DIFFUSE = re.compile(r"\b(dhi|dh|dif|diff|diffus\w*|difus\w*)\b")
_DIRECT = re.compile(r"\b(dni|bni|bhi|dir|dire[ck]t\w*|diret\w*|beam)\b")
_NORMAL = re.compile(r"\b(dni|bni|normal\w*|nip|chp|pyrheliometer)\b")
_GLOBAL = re.compile(r"\b(ghi|gh|glo|glob\w*|swd|swdown|sw (in|down|dn)|rsds|ssrd)\b")
_SOLAR = re.compile(
    r"\b(solar\w*|sol rad|srad|slr\w*|rad|radia\w*|irr|irrad\w*|insolation|\w*strahlung\w*|rayonnement"
    r"|\w*straling|pyrano\w*|short ?wave|ensoleillement|irraggiamento)\b"
)
_EXACT = {
    "ghi": "ghi",
    "dhi": "dhi",
    "dni": "dni",
    "bhi": "bhi",
    "ghi clear": "ghi_clear",
    "dni clear": "dni_clear",
}
#: Whole names, once their units, their height and words such as "mean" are gone.
_WEATHER = {
    "temp_air": r"(air |ambient |amb |outdoor |dry bulb )?temp(erature?a?)?( air)?|t ?(air|amb|dry)|air tc?"
    r"|dry bulb|(luft|aussen)temperatur",
    "temp_dew": r"dew ?(point|pt)( temp(erature)?)?|t ?dew|taupunkt(temperatur)?",
    "relative_humidity": r"(rel(ative)? )?(humidity|(luft)?feuchte|luftfeuchtigkeit)|r ?h(um)?",
    "pressure": r"(air |station |surface |atmospheric |barometric )?pres(sure)?|bp|luftdruck",
    "wind_speed": r"wind ?(speed|vel(ocity)?)|wspd|ws|windgeschwindigkeit",
    "wind_direction": r"wind ?dir(ection)?|wdir|wd|windrichtung",
    "albedo": r"(surface |ground )?albedo",
    "par": r"(par|ppfd)( in| den| total)?",
    "par_diffuse": r"(par|ppfd) dif\w*|diffuse (par|ppfd)",
    "sunshine_duration": r"(bright )?sun ?shine( duration| hours?| time)?|sun (hours?|duration)"
    r"|sonnenschein(dauer)?|sonnenstunden",
    "sunshine_fraction": r"sunshine fraction|relative sunshine( duration)?",
}
_FILLER = re.compile(
    r"\b(avg|average|mean|smp|daily|hourly) ?| (at )?\d+ m\b"
    r"|( deg\w*)?( [cfk]| celsius| pct| percent| m ?s| km ?h| mph| [hk]?pa| mbar| h| hrs| min| s)?$"
)


@dataclass(frozen=True)
class Header:
    name: str
    #: The name without its units.
    stem: str
    #: The stem in lower case, with a space between its words.
    words: str
    units: str | None
    #: The cells between the name and the data.
    notes: tuple[str, ...]
    #: ghi, dhi, dni, bhi, ghi_clear or dni_clear, and the rank of certainty.
    role: tuple[str, int] | None

    @property
    def plain_words(self) -> str:
        """The words of the name without whatever stands in brackets."""
        return _words(_BRACKETS.sub(" ", self.name[:200]).replace("°", " deg "))

    @property
    def possible_units(self) -> list[str]:
        """What stands in brackets or under the name, which may be the units of any quantity."""
        name = unicodedata.normalize("NFKC", self.name[:200].replace("º", "°"))
        return [text for text in (*_BRACKETS.findall(name), *self.notes) if text.strip("-() ")]

    @property
    def endings(self) -> list[str]:
        """The last words of the name, as in ``temp_degF``. A closing ``2m`` or ``1`` is no unit."""
        name = self.name[:200]
        return [name[found.end() :] for found in re.finditer(r"[\s_,]+(?=[^\d\s_,])", name)]


def normal(name: str) -> str:
    """A name as someone would type it: any letter case, any spacing, ``2`` for ``²``."""
    return "".join(fold(name).split())


@lru_cache(maxsize=1024)
def describe(name: str, notes: tuple[str, ...] = ()) -> Header:
    stem, units = _split_units(unicodedata.normalize("NFKC", name[:200]))
    stated = [note.strip("[]() ") for note in notes if note]
    candidates = [text for text in (units, *stated) if text and (text is units or _UNIT_LIKE.search(text))]
    units = next(
        (text for text in (units, *stated) if text and parse_units(text[:60])), next(iter(candidates), None)
    )
    words = _words(stem)
    is_tilted = re.search(r"[1-9]0?\s*(°|deg)", stem)
    return Header(name, stem, words, units, notes, None if is_tilted else _role(words, units))


def _words(name: str) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z]|[A-Z]{2})|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})", " ", name)
    return " ".join(re.findall(r"[^\W\d_]+|\d+", fold(spaced)))


def other_quantity(header: Header) -> str | None:
    """Our name for a column of sunshine or weather."""
    words = _FILLER.sub("", header.plain_words).strip()
    named = (name for name, pattern in _WEATHER.items() if re.fullmatch(pattern, words))
    return next(named, None) or weather_quantity(_BRACKETS.sub("", header.name[:200]).strip(), {})


def _split_units(name: str) -> tuple[str, str | None]:
    bracketed = list(_BRACKETS.finditer(name))
    for found in bracketed:
        if parse_units(found[1]):
            return (name[: found.start()] + name[found.end() :]).strip(), found[1].strip()
    # Without brackets the units are a run of words: "GHI W/m2", "ghi_kwh_m2_day", "Global in J/cm2 (avg)".
    starts = [found.end() for found in re.finditer(r"[\s_,:/(\[.-]+", name)][:12]
    ends = [len(name), *reversed([found.start() for found in re.finditer(r"[\s_,)\]]+", name)][:12])]
    for start in starts:
        for end in ends:
            if end > start and not name[start].isdigit() and parse_units(name[start:end]):
                scale = re.search(r"\b(0[.,]0*1|10+)\s*$", name[:start])
                stem = re.sub(r"(\bin)?[\s_,:/(\[.-]+$", "", name[: scale.start() if scale else start])
                return stem + name[end:].strip(")]"), f"{scale[1] if scale else ''} {name[start:end]}".strip()
    for found in bracketed:
        if _UNIT_LIKE.search(found[1]) and not re.fullmatch(r"[a-z ]*\d+", found[1], re.I):
            return (name[: found.start()] + name[found.end() :]).strip(), found[1].strip()
    # Units without their area, as in "SlrkJ_Tot", are kept so that they are asked about.
    bare = re.search(r"(?:(?<![A-Za-z])(?i:kw|k?wh|[km]j|mv)|(?<=[a-z])(?:kW|kJ|MJ))(?![A-Za-z])", name)
    return name, bare[0] if bare else None


def _role(words: str, units: str | None) -> tuple[str, int] | None:
    if words in _EXACT:
        return _EXACT[words], EXACT
    is_irradiance = units is not None and parse_units(units) is not None
    is_other = units is not None and not is_irradiance and not re.search(r"(?i)w|j|mv", units)
    if is_other or _OTHER_QUANTITY.search(re.sub(r"\d+ min\b", "", words)):
        return None
    diffuse, direct, whole = (bool(pattern.search(words)) for pattern in (_DIFFUSE, _DIRECT, _GLOBAL))
    if _CLEAR.search(words):
        if _NORMAL.search(words) and not whole:
            return "dni_clear", NAMED
        return ("ghi_clear", NAMED) if whole and not diffuse and not direct else None
    if diffuse:
        is_sure = is_irradiance or not re.search(r"\bdiff?\b", words) or len(words) <= 8
        return ("dhi", NAMED) if is_sure and not whole else None
    if _NORMAL.search(words):
        return None if whole else ("dni", NAMED)
    if direct:
        # Alone, "direct" means the normal beam in one file and direct horizontal irradiance in the next.
        return ("bhi", NAMED) if re.search(r"\b(bhi|horiz\w*)\b", words) else None
    if _NOT_GHI.search(words) and not re.search(r"\b(ghi|horiz\w*)\b", words):
        return None
    if whole:
        return "ghi", NAMED
    if _SOLAR.search(words):
        return "ghi", LIKELY
    return ("ghi", BY_UNITS) if is_irradiance else None


def units_in(text: str) -> str | None:
    """The units of irradiance that a title mentions, as in ``Global radiation in kJ/m2``."""
    units = _split_units(unicodedata.normalize("NFKC", f"in {text[:200]}"))[1]
    return units if units and parse_units(units) else None


def is_units(row: Sequence[Any]) -> bool:
    """Whether most cells of a row are units or a logger's codes rather than names."""
    cells = [str(cell).strip() for cell in row if str(cell).strip()]
    units = [
        c
        for c in cells
        if parse_units(c[:40]) or _ROW_OF_UNITS.fullmatch(c) or re.fullmatch(r"[(\[].*[\])]", c)
    ]
    return any(parse_units(cell[:40]) for cell in cells) or 2 * len(units) > len(cells)
