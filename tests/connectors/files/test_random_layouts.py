"""One simulated network in random layouts: described, it reads back the same; undescribed, that or a refusal."""

import gzip
import random
import zipfile
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from itertools import product

import pytest

from operators.basics.errors import InputError
from tests.support.files import read

STATIONS, CHANNELS = ("070012", "070031", "110012"), ("pm25", "no2")
DAYS = [datetime(2023, 3, day) for day in (12, 13)]  # on the local clock
AHEAD = timedelta(hours=2)
SPELLINGS = {"pm25": ["pm25", "PM2.5", "PM2.5 (ug/m3)"], "no2": ["no2", "NO2", "Nitrogen dioxide"]}


def simulated():
    """A daily cycle that the stations share, with noise and gaps."""
    chance = random.Random(0)
    cells = product(DAYS, range(24), STATIONS, CHANNELS)
    values = {cell: round(20 + abs(cell[1] - 12) * 3 + chance.gauss(0, 4), 1) for cell in cells}
    return {cell: value for cell, value in values.items() if chance.random() > 0.1}


VALUES = simulated()
EXPECTED = {
    (f"{day + timedelta(hours=hour) - AHEAD:%Y-%m-%dT%H:%M:%S}Z", station, channel): value
    for (day, hour, station, channel), value in VALUES.items()
}


def utc(day, hour):
    return (day + timedelta(hours=hour) - AHEAD).replace(tzinfo=UTC)


# Columns' usual names, their cells by day and hour, and the format.
DATES = [
    (["date"], lambda day, _: [f"{day:%Y-%m-%d}"], "%Y-%m-%d"),
    (["date"], lambda day, _: [f"{day:%d/%m/%Y}"], "%d/%m/%Y"),
    (["date"], lambda day, _: [f"{day:%Y%m%d}"], "%Y%m%d"),
    (["year", "month", "day"], lambda day, _: [day.year, day.month, day.day], "%Y %m %d"),
]
TIMES = [
    (["time"], lambda day, hour: [f"{utc(day, hour):%Y-%m-%dT%H:%M:%SZ}"], "%Y-%m-%dT%H:%M:%S%z"),
    (["timestamp"], lambda day, hour: [int(utc(day, hour).timestamp())], "%s"),
    (["time"], lambda day, hour: [f"{day:%Y%m%d}{hour:02}"], "%Y%m%d%H"),
    (["time"], lambda day, hour: [f"{day:%y%m%d}{hour:02}00"], "%y%m%d%H%M"),
    *(([*names, "hour"], lambda day, hour, of=of: [*of(day, 0), hour], f"{form} %H") for names, of, form in DATES),
    *(
        ([*names, "time"], lambda day, hour, of=of: [*of(day, 0), f"{hour:02}:00"], f"{form} %H:%M")
        for names, of, form in DATES
    ),
]
# Columns that hold no readings, by the row's number.
DISTRACTIONS = {
    "RECORD": lambda row: row + 1,
    "n": lambda row: row + 500,
    "Datum": lambda _: "WGS84",
    "method_code": lambda row: 170 + row % 2,
    "site_latitude": lambda _: "50.1",
    "owner": lambda _: "Town",
    "last_updated": lambda row: f"2023-06-{row % 9 + 13} 12:00",
    "QC Name": lambda _: "Valid",
}


@dataclass
class Draft:
    chance: random.Random
    names: list = field(default_factory=list)
    options: dict = field(default_factory=lambda: {"rename": []})

    def add(self, *usual, role=None):
        """Columns, under their usual names or under names that say nothing."""
        obscure = self.chance.random() < 0.25
        names = [f"k{chr(97 + len(self.names) + at)}x" if obscure else name for at, name in enumerate(usual)]
        self.names += names
        if role:
            self.options["rename"].append(f"{names[0]}={role}")
        return names


def random_table(chance):
    draft = Draft(chance)
    across = chance.choice([(), ("channel",), ("station",), ("station", "channel"), ("hour",)])
    names, time_cells, form = chance.choice(DATES if "hour" in across else TIMES)
    ending = chance.random() < 0.3 and form not in ("%s", "%Y-%m-%dT%H:%M:%S%z")
    draft.options |= {"time_columns": ",".join(draft.add(*names)), "stamps": "end" if ending else "start"}
    draft.options["time_format"] = form
    spelled = {channel: chance.choice(SPELLINGS[channel]) for channel in CHANNELS}
    split_id = "station" not in across and chance.random() < 0.3
    if split_id:
        draft.options["station_id"] = "{{{}:2}}{{{}:4}}".format(*draft.add("county", "site"))
    elif "station" not in across:
        draft.add("station", role="station")
    if "channel" not in across:
        draft.add("parameter", role="channel")
    distractions = chance.sample(sorted(DISTRACTIONS), chance.randrange(4))
    draft.names += distractions

    axes = {"hour": range(24), "station": STATIONS, "channel": CHANNELS}
    columns = [dict(zip(across, each, strict=True)) for each in product(*(axes[axis] for axis in across))]
    if "hour" in across:
        draft.options["hour_columns"] = chance.choice(["H{hour}", "{hour}", "{hour}:00", "w{hour}"])
        draft.names += [draft.options["hour_columns"].format(hour=f"{hour + ending:02}") for hour in range(24)]
    elif across:
        draft.names += ["_".join(spelled.get(part, part) for part in column.values()) for column in columns]
    else:
        draft.add("value", role="value")
    down = [axis for axis in axes if axis not in across]
    keys = [(day, dict(zip(down, each, strict=True))) for day in DAYS for each in product(*map(axes.get, down))]
    chance.choice([chance.shuffle, list.reverse, len])(keys)

    separator = chance.choice(",;\t|")
    rows = []
    for number, (day, key) in enumerate(keys):
        row = time_cells(day, key.get("hour", 0) + ending)
        if "station" in key:
            row += [int(key["station"][:2]), int(key["station"][2:])] if split_id else [key["station"]]
        row += [spelled[key["channel"]]] if "channel" in key else []
        row += [DISTRACTIONS[name](number) for name in distractions]
        for cell in (key | column for column in columns):
            value = str(VALUES.get((day, cell["hour"], cell["station"], cell["channel"]), ""))
            row.append(value.replace(".", ",") if separator == ";" else value)
        rows.append(row)
    order = list(range(len(draft.names)))
    if chance.random() < 0.3:
        chance.shuffle(order)
    header, *rows = ([str(row[at]) for at in order] for row in (draft.names, *rows))
    if chance.random() < 0.15:
        draft.options["header"] = ",".join(header)
    else:
        rows = [*[["A simulated network"]] * chance.randrange(2), header, *rows]
    return "\n".join(separator.join(row) for row in rows), draft.options


def saved(text, path, chance):
    content = text.encode(chance.choice(["utf-8", "utf-8-sig", "utf-16"]))
    if chance.random() < 0.2:
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr("readings.csv", content)
    else:
        path.write_bytes(chance.choice([bytes, gzip.compress])(content))
    return path


@pytest.mark.parametrize("seed", range(60))
def test_a_random_layout(tmp_path, seed):
    chance = random.Random(seed)
    text, description = random_table(chance)
    path, stations = saved(text, tmp_path / "readings", chance), tmp_path / "stations.csv"
    stations.write_text("station,latitude,longitude\n" + "".join(f"{each},50.{each},19\n" for each in STATIONS))
    assert read(path, stations=stations, timezone="+02:00", **description)[1] == EXPECTED
    try:
        _, undescribed = read(path, stations=stations, timezone="+02:00")
    except InputError:
        return
    assert undescribed == EXPECTED
