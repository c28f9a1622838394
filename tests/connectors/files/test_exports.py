"""Publishers' real exports, every value against a plain reading of the same file with pandas."""

import json

import pandas as pd
import pytest

from tests.support.files import read
from tests.support.shared import shared_data

HOUR = pd.Timedelta("1h")


def keyed(times, stations, channels, values):
    table = pd.DataFrame(
        {"time": pd.to_datetime(times, utc=True), "station": stations, "channel": channels, "value": values}
    )
    table = table.dropna()
    stamps = table.time.dt.strftime("%Y-%m-%dT%H:%M:%SZ")
    return dict(
        zip(zip(stamps, table.station.astype(str), table.channel, strict=True), table.value.astype(float), strict=True)
    )


def airnow(folder):
    rows = pd.read_csv(next(folder.glob("*.csv")))
    local = pd.to_datetime(rows["Date (LST)"] + " " + rows["Time (LST)"], format="%m/%d/%Y %H:%M")
    names = {"NO2": "no2", "O3": "o3", "PM2.5-88101": "pm25", "RHUM": "humidity", "TEMP": "temperature"}
    columns = local + 5 * HOUR, rows["Site AQS"], rows.Param.map(names)
    invalid = keyed(*columns, rows.Value.where(rows["QC Code"] == 9))
    assert invalid
    return keyed(*columns, rows.Value) | {key: (value, 1) for key, value in invalid.items()}


def cpcb(folder):
    rows = pd.read_excel(folder / "BWSSB.xlsx", header=16, engine="openpyxl").drop(columns="To Date").melt("From Date")
    times = pd.to_datetime(rows["From Date"], format="%d-%m-%Y %H:%M").dt.tz_localize("Asia/Kolkata")
    return keyed(
        times, "BWSSB Kadabesanahalli, Bengaluru - CPCB", rows.variable.str.lower().str.replace(".", ""), rows.value
    )


def eea(folder):
    rows = pd.read_csv(next(folder.glob("*.csv")))
    return keyed(pd.to_datetime(rows.DatetimeEnd, utc=True) - HOUR, "BETR740", "pm10", rows.Concentration)


def gios(folder):
    rows = pd.read_excel(next(folder.glob("*.xlsx")), header=5, engine="calamine", dtype=object).melt("Czas pomiaru")
    values = [float(str(value).replace(",", ".")) for value in rows.value]
    times = pd.to_datetime(rows["Czas pomiaru"]).dt.round("s") - 2 * HOUR
    return keyed(times, rows.variable.str.removesuffix("-PM2.5-1g"), "pm25", values)


def krakow(folder):
    rows = pd.concat(pd.read_csv(path) for path in folder.glob("*2017.csv")).melt("UTC time")
    station, channel = zip(*(name.split("_") for name in rows.variable), strict=True)
    return keyed(rows["UTC time"], station, channel, rows.value)


def purpleair(folder):
    names = {"pm2.5_cf_1": "pm25", "pm10.0_cf_1": "pm10"}
    tables = {
        path.name[:6]: pd.read_csv(path).rename(columns=names).melt("time_stamp") for path in folder.glob("*.csv")
    }
    return {
        key: value
        for name, rows in tables.items()
        for key, value in keyed(rows.time_stamp, name, rows.variable, rows.value).items()
    }


def sensor_community(folder):
    names = {"P1": "pm10", "P2": "pm25", "temperature": "temperature", "humidity": "humidity"}
    rows = pd.concat(pd.read_csv(path, sep=";") for path in folder.glob("*.csv")).melt(
        ["timestamp", "sensor_id"], list(names)
    )
    expected = keyed(rows.timestamp, rows.sensor_id, rows.variable.map(names), rows.value)
    for item in json.loads((folder / "api_upstream.json").read_text()):
        for each in item["sensordatavalues"]:
            key = item["timestamp"].replace(" ", "T") + "Z", str(item["sensor"]["id"]), names[each["value_type"]]
            expected[key] = float(each["value"])
    return expected


def uk_air(folder):
    rows = pd.read_csv(next(folder.glob("*.csv")), skiprows=10, na_values="No data").dropna(subset="Time")
    times = pd.to_datetime(rows.Date) + pd.to_timedelta(rows.Time) - HOUR
    return keyed(times, "Dundee Mains Loan", "no2", rows["Nitrogen dioxide"])


def openaq(folder):
    old, new = pd.read_csv(folder / "legacy_uk_openaq.csv"), pd.read_csv(next(folder.glob("openaq_location*")))
    results = json.loads((folder / "v3_measurements.json").read_text())["results"]
    return (
        keyed(old.local, old.location, old.parameter, old.value)
        | keyed(new.datetimeLocal, new.location_id, new.parameter, new.value)
        | keyed(
            [each["period"]["datetimeFrom"]["local"] for each in results],
            "2178",
            "pm25",
            [each["value"] for each in results],
        )
    )


@pytest.mark.parametrize(
    ("reference", "channel", "unit", "unplaced"),
    [
        (airnow, "o3", "ppb", 1),
        (cpcb, "so2", "µg/m³", 1),
        (eea, "pm10", "µg/m³", 1),
        pytest.param(gios, "pm25", "µg/m³", 43, marks=pytest.mark.long),
        pytest.param(krakow, "pressure", "Pa", 0, marks=pytest.mark.long),
        (openaq, "no2", "µg/m³", 0),
        (purpleair, "temperature", "°F", 2),
        (sensor_community, "pm25", "µg/m³", 0),
        (uk_air, "no2", "µg/m³", 0),
    ],
    ids=lambda value: getattr(value, "__name__", ""),
)
def test_export(reference, channel, unit, unplaced):
    folder = shared_data("exports", reference.__name__)
    source, values = read(folder, station="2178" if reference is openaq else None)
    expected = reference(folder)
    assert len(values) == len(expected)
    assert [(key, values.get(key), value) for key, value in expected.items() if values.get(key) != value][:5] == []
    assert (source.network.units[channel], len(source.collection.unplaced())) == (unit, unplaced)
