"""Channel names, so that the spellings of one quantity meet."""

import re
import unicodedata

_SPELLINGS = {
    "pm1": ("pm01",),
    "pm25": ("pm25mass",),
    "pm10": ("pm100",),
    "no": ("nitricoxide", "nitrogenmonoxide"),
    "no2": ("nitrogendioxide",),
    "nox": ("nitrogenoxides", "nitrogenoxidesasnitrogendioxide"),
    "o3": ("ozone",),
    "so2": ("sulphurdioxide", "sulfurdioxide"),
    "co": ("carbonmonoxide",),
    "co2": ("carbondioxide",),
    "nh3": ("ammonia",),
    "temperature": ("temp", "airtemperature"),
    "humidity": ("rh", "rhum", "relativehumidity"),
    "pressure": ("airpressure", "barometricpressure"),
}
_KNOWN = {spelling: channel for channel, others in _SPELLINGS.items() for spelling in (channel, *others)}


def canonical_channel(name: str) -> str:
    """The usual name of a known quantity; any other name in lower case, with underscores for spaces.

    >>> [canonical_channel(name) for name in ("PM2.5", "pm1.0", "PM10.0", "NO₂", "Wind speed")]
    ['pm25', 'pm1', 'pm10', 'no2', 'wind_speed']
    """
    text = unicodedata.normalize("NFKC", name).strip().lower()
    return _known(text) or _glossed(text) or re.sub(r"\s+", "_", text)


def channel_key(name: str) -> str:
    """The usual name without its separators, for patterns of names to match."""
    return re.sub(r"[\W_]", "", canonical_channel(name))


def is_known_channel(name: str) -> bool:
    return canonical_channel(name) in _SPELLINGS


def _known(text: str) -> str | None:
    bare = re.sub(r"</?sub>|[ _]particulate[ _]matter|[ _]\(hourly[ _]measured\)", "", text)
    whole = re.sub(r"(?<=\d)[\W_]+0+[\W_]*$", "", bare)
    if re.search(r"\d[\W_]+\d", re.sub(r"2[\W_]+5", "25", whole)):  # without its point, PM0.1 would be PM1
        return None
    return _KNOWN.get(re.sub(r"[\W_]", "", whole))


def _glossed(text: str) -> str | None:
    """Of a name such as "nitrogen dioxide (no2)", whose halves agree."""
    name, _, gloss = text.partition("(")
    return _known(gloss) if _known(gloss) == _known(name.strip()) else None
