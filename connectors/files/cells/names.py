"""The words that files use for their columns. Within a role, an earlier word wins over a later one."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from functools import lru_cache

from connectors.files.tables.table import Cell, text_of
from operators.basics.units import canonical_unit, is_unit


def word(cell: Cell) -> str:
    """A column's name without case, accents, spaces and punctuation. Of "English//French", the first half."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKD", text_of(cell)[:200].partition("//")[0]).lower())


def _vocabulary(roles: Mapping[str, str]) -> dict[str, list[str]]:
    return {role: [word(each) for each in words.split()] for role, words in roles.items()}


# A column with one of these names is no channel, whatever it holds.
ROLES = _vocabulary(
    {
        "time": "datetime timestamp time date datum epoch messdatum fechahora fecha dataczas zeitstempel tarih "
        "측정일시 日時 日期 时间 時間 年月日 日付",
        "start": "datetimebegin perioddatetimefrom datetimefrom fromdate start starttime begin startdate "
        "startdatetime timestampstart periodstart datededebut",
        "end": "datetimeend perioddatetimeto datetimeto todate end endtime enddate enddatetime timestampend "
        "periodend datedefin",
        "year": "year yyyy año jahr année anno rok 年",
        "month": "month mes monat mois mese miesiąc 月",
        "day": "day dia jour giorno dzień 日",
        "hour": "hour hourending hora heure stunde uhrzeit godzina 時 时 時刻",
        "minute": "minute minuto 分",
        "station": "station stationid stationcode sensorid sensorindex locationid siteid sitecode deviceid "
        "site location sensor device stationname sitename locationname id code name "
        "aqsid napsid stationsid stationnumber sitenumber sitenum monitorid nodeid serialnumber serialno serial "
        "samplingpoint codigo estacion estação stazione codesite kodstacji messstelle "
        "stationscode stationsname stn numposte idsensore idstazione "
        "측정소코드 측정소명 监测点编码 测站 測站 測定局コード",
        "latitude": "latitude lat coordinateslatitude locationlatitude sitelatitude latitud latitudine breite "
        "breitengrad geobreite geogrbreite wgs84φn 纬度 緯度 위도",
        "longitude": "longitude lon lng long coordinateslongitude locationlongitude sitelongitude longitud "
        "longitudine länge laenge längengrad geolaenge geogrlaenge wgs84λe 经度 經度 経度 경도",
        "channel": "channel parameter parametername param pollutant airpollutant variable valuetype species "
        "magnitud itemcode contaminante polluant schadstoff komponente inquinante wskaźnik 測項",
        "value": "value concentration measurement reading",
        "unit": "unit units parameterunits unitofmeasurement uom unitsofmeasure concunit reportingunits "
        "unidad unité unitédemesure einheit jednostka",
        "flag": "flag qcflag qccode qc validity valid isvalid invalid quality status",
        "period": "averagingtime averagingperiod avgperiod sampleduration aggtype periodinterval czasuśredniania",
        "zone": "utcoffset gmtoffset timezoneoffset tzoffset timezone tz",
        "other": "altitude elevation height index row utc local localtime utctime createdat ignore "
        "record recno entryid rownumber seq sequence nr lp unnamed0 poc easting northing",
    }
)
# These may be channels too, so they have the role only where the column's content bears it out.
LIKELY = _vocabulary(
    {
        "time": "ts dt data zeit czas observedat measuredat obstime valid validtime validdate sampledate sampletime",
        "year": "yr yy",
        "month": "mo mon mm",
        "day": "dy dd tag",
        "day_of_year": "doy dayofyear jday julianday",
        "hour": "time hr hh he hhmm ora zeit czas",
        "minute": "min mi mn mm",
        "second": "second sec ss",
        "station": "sn",
        "value": "samplemeasurement arithmeticmean conc result mean average avg val valor valeur valore wert messwert",
        "period": "duration period periodlabel interval resolution frequency aggregation averaging timestep",
    }
)
_ALL_WORDS = {each for words in ROLES.values() for each in words}
_BRACKETS = re.compile(r"(.+?)\s*[(\[]([^()\[\]]+)[)\]]([^()\[\]]*)")
_ZONE_WORDS = ("utc", "gmt", "z", "local", "lst", "lt", "cet", "cest", "mez", "jst", "kst", "ist", "est", "pst")


@lru_cache(maxsize=4096)
def tokens(name: str) -> tuple[str, ...]:
    """
    >>> tokens("datetimeUTC"), tokens("QCName_pm2.5")
    (('datetime', 'utc'), ('qc', 'name', 'pm2', '5'))
    """
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", name[:200].partition("//")[0])
    return tuple(filter(None, map(word, re.split(r"[\W_]+", unicodedata.normalize("NFKC", spaced)))))


@lru_cache(maxsize=4096)
def time_word(name: str) -> str:
    """A time column's name as a word, without what it says of the zone.

    >>> time_word("Local Date/Time"), time_word("Date Time, GMT-05:00"), time_word("utc")
    ('datetime', 'datetime', 'time')
    """
    parts = tokens(re.sub(r"(?i)(?<=utc|gmt) ?[+-][\d:]+", "", name))
    bare = re.sub(r"^(utc|local)|(utc|gmt|local)$", "", "".join(each for each in parts if each not in _ZONE_WORDS))
    return bare or ("time" if parts else "")


def spelling(name: str) -> str:
    """What must agree for an option to name a column: case, spaces and underscores need not."""
    return re.sub(r"[\s_]", "", unicodedata.normalize("NFKC", name[:300]).casefold())


def find(role: str, words: Sequence[str]) -> int | None:
    return next((words.index(each) for each in ROLES[role] if each in words), None)


def has_role(name: str) -> bool:
    return name in _ALL_WORDS


def renamed(name: str, renames: Mapping[str, str]) -> str | None:
    """The new name, if there is one. A later entry overrules an earlier."""
    key = spelling(name)
    return next((new for old, new in reversed(list(renames.items())) if spelling(old) == key), None)


def split_unit(name: str) -> tuple[str, str | None]:
    """
    >>> split_unit("PM2.5 (ug/m3)"), split_unit("Mill Road (north)"), split_unit("CO2 (ppm) raw")
    (('PM2.5', 'µg/m³'), ('Mill Road (north)', None), ('CO2 (ppm) raw', 'ppm'))
    """
    match = _BRACKETS.fullmatch(name[:300])
    if not match or not is_unit(match[2]):
        return name, None
    return name if match[3] else match[1], canonical_unit(match[2])
