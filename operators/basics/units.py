"""Units: one spelling for each, and the conversions that need nothing but the two units."""

import re
import unicodedata

# Spelling: (quantity, scale, offset), so that scale × value + offset is in the quantity's first unit.
_UNITS = {
    "µg/m³": ("mass concentration", 1.0, 0.0),
    "ng/m³": ("mass concentration", 1e-3, 0.0),
    "mg/m³": ("mass concentration", 1e3, 0.0),
    "ppb": ("mixing ratio", 1.0, 0.0),
    "ppm": ("mixing ratio", 1e3, 0.0),
    "°C": ("temperature", 1.0, 0.0),
    "°F": ("temperature", 5 / 9, -160 / 9),
    "K": ("temperature", 1.0, -273.15),
    "Pa": ("pressure", 1.0, 0.0),
    "hPa": ("pressure", 100.0, 0.0),
    "kPa": ("pressure", 1000.0, 0.0),
    "mmHg": ("pressure", 133.322387415, 0.0),
    "inHg": ("pressure", 3386.389, 0.0),
    "m/s": ("speed", 1.0, 0.0),
    "km/h": ("speed", 1 / 3.6, 0.0),
    "%": ("share", 1.0, 0.0),
}
_OTHER_SPELLINGS = {
    # LC, SC and 25 C name the conditions that the volume refers to.
    "µg/m³": ("ugm3lc", "ugm3sc", *(f"microgramscubicmeter{each}" for each in ("", "(lc)", "(25c)"))),
    "°C": ("degc", "celsius", "degreescelsius", "degreec", "degreescentigrade"),
    "°F": ("degf", "fahrenheit", "degreesfahrenheit"),
    "K": ("kelvin",),
    "hPa": ("mbar", "mb", "millibar", "millibars"),
    "%": ("percent", "%rh", "pct", "percentrelativehumidity"),
    "ppb": ("ppbv", "partsperbillion"),
    "ppm": ("ppmv", "partspermillion"),
}


def _key(unit: str) -> str:
    text = unicodedata.normalize("NFKC", unit.replace("º", "°")).lower().replace("μ", "u")
    return re.sub(r"[\s°^/.·_−-]", "", text)


_SPELLINGS = {_key(unit): unit for unit in _UNITS} | {
    other: unit for unit, others in _OTHER_SPELLINGS.items() for other in others
}


def canonical_unit(unit: str) -> str:
    """The usual spelling of a known unit; an unknown one stays as it is.

    >>> canonical_unit("UG/M3"), canonical_unit("ugm-3"), canonical_unit("lux")
    ('µg/m³', 'µg/m³', 'lux')
    """
    return _SPELLINGS.get(_key(unit), unit.strip())


def is_unit(text: str) -> bool:
    return _key(text) in _SPELLINGS


def conversion(unit: str, wanted: str) -> tuple[float, float] | None:
    """Scale and offset from `unit` to `wanted`. None if that takes more to know, as ppb to µg/m³ does.

    >>> conversion("mg/m3", "µg/m³"), conversion("ppb", "µg/m³")
    ((1000.0, 0.0), None)
    """
    unit, wanted = canonical_unit(unit), canonical_unit(wanted)
    if _key(unit) == _key(wanted):
        return 1.0, 0.0
    if unit not in _UNITS or wanted not in _UNITS or _UNITS[unit][0] != _UNITS[wanted][0]:
        return None
    (_, scale, offset), (_, wanted_scale, wanted_offset) = _UNITS[unit], _UNITS[wanted]
    return scale / wanted_scale, (offset - wanted_offset) / wanted_scale
