"""What the exports of known publishers leave unsaid. Columns are named by their `word`."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from connectors.files.settings import DateOrder, Stamps


@dataclass(frozen=True)
class Source:
    name: str
    marks: tuple[str, ...]  # words that all stand in the header or above it
    timezone: str | None = None
    date_order: DateOrder | None = None
    stamps: Stamps = "start"
    roles: Mapping[str, str] = field(default_factory=dict)  # role → column, where the usual choice is wrong
    channels: Mapping[str, str] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)  # by channel
    ignored: tuple[str, ...] = ()
    valid_flags: tuple[str, ...] | None = None
    station_in_name: str | None = None  # a pattern whose first group, in the file's name, is the station
    labels: tuple[str, ...] = ()  # the roles of the rows above the header, from the nearest up


GENERAL = Source("", ())
_PARTICLES = {"pm1": "µg/m³", "pm25": "µg/m³", "pm10": "µg/m³"}

SOURCES = (
    Source(
        "Airly",
        ("utctime",),
        units=_PARTICLES | {"temperature": "°C", "humidity": "%", "pressure": "Pa"},
    ),
    Source(
        "AirNow",
        ("siteaqs", "param", "qccode"),
        date_order="mdy",
        roles={"station": "siteaqs"},
        channels={
            "pm2588101": "pm25",
            "pm2588502": "pm25",
            "pm1081102": "pm10",
            "temp": "temperature",
            "rhum": "humidity",
        },
        valid_flags=("0", "1", "2", "3", "4"),
    ),
    Source(
        "CPCB",
        ("centralpollutioncontrolboard",),
        timezone="+05:30",
        date_order="dmy",
        units=_PARTICLES | dict.fromkeys(("no", "no2", "nh3", "so2", "o3"), "µg/m³") | {"co": "mg/m³"},
    ),
    Source(
        "EEA",
        ("airqualitystationeoicode", "airpollutant"),
        roles={"station": "airqualitystationeoicode"},
        valid_flags=("1", "2", "3"),
    ),
    Source(
        "GIOŚ",
        ("czaspomiaru",),
        timezone="+01:00",
        stamps="end",
        roles={"time": "czaspomiaru"},
        labels=("unit", "other", "channel", "station"),
    ),
    Source(
        "PurpleAir",
        ("timestamp", "pm25cf1"),
        channels={"pm10cf1": "pm1", "pm25cf1": "pm25", "pm100cf1": "pm10"},
        units=_PARTICLES | {"temperature": "°F", "humidity": "%", "pressure": "hPa"},
        station_in_name=r"(\d+) ",
    ),
    *(
        Source(
            "sensor.community",
            marks,
            timezone="UTC",
            channels={"p0": "pm1", "p1": "pm10", "p2": "pm25"},
            units=_PARTICLES | {"temperature": "°C", "humidity": "%", "pressure": "Pa"},
            ignored=("sensortype", "durp1", "ratiop1", "durp2", "ratiop2", "pressuresealevel"),
        )
        for marks in (("sensorid", "sensortype", "location"), ("sensorid", "sensorpin", "valuetype"))
    ),
    Source(
        "UK-AIR",
        ("alldatagmthourending",),
        timezone="UTC",
        date_order="dmy",
        stamps="end",
        valid_flags=("v", "p", "n", "r"),
    ),
)


def source_of(words: set[str]) -> Source:
    return next((source for source in SOURCES if words.issuperset(source.marks)), GENERAL)
