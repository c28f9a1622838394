"""The words that files use for their columns. Within a role, an earlier word wins over a later one."""

import re
import unicodedata
from collections.abc import Sequence

from connectors.files.tables.table import Cell, text_of
from operators.units import canonical_unit, is_unit

ROLES = {
    role: words.split()
    for role, words in {
        "time": "datetimeutc utctime timestamputc utc dateutc timeutc datetime timestamp datetimebegin "
        "perioddatetimefromutc datetimefrom fromdate "
        "start starttime begin time date datum datetimelocal localtime local createdat epoch",
        "end": "datetimeend perioddatetimetoutc datetimeto todate end endtime",
        "clock": "timeutc time hour",
        "station": "station stationid stationcode sensorid sensorindex locationid siteid sitecode deviceid "
        "site location sensor device stationname sitename locationname id code name",
        "latitude": "latitude lat coordinateslatitude locationlatitude",
        "longitude": "longitude lon lng long coordinateslongitude locationlongitude",
        "channel": "channel parameter parametername param pollutant airpollutant variable valuetype species",
        "value": "value concentration measurement reading",
        "unit": "unit units parameterunits unitofmeasurement uom",
        "flag": "flag qcflag qccode qc validity valid isvalid invalid quality status",
        "other": "altitude elevation height index row timezone year month day minute",
    }.items()
}
_ALL_WORDS = {word for words in ROLES.values() for word in words}
_BRACKETS = re.compile(r"(.+?)\s*[(\[]([^()\[\]]+)[)\]]")


def word(cell: Cell) -> str:
    """A column's name without case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", text_of(cell)[:200]).lower())


def find(role: str, words: Sequence[str]) -> int | None:
    return next((words.index(each) for each in ROLES[role] if each in words), None)


def has_role(name: str) -> bool:
    return name in _ALL_WORDS


def split_unit(name: str) -> tuple[str, str | None]:
    """
    >>> split_unit("PM2.5 (ug/m3)"), split_unit("Mill Road (north)")
    (('PM2.5', 'µg/m³'), ('Mill Road (north)', None))
    """
    match = _BRACKETS.fullmatch(name[:300])
    return (match[1], canonical_unit(match[2])) if match and is_unit(match[2]) else (name, None)
