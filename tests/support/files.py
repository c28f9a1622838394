"""Files read as the commands read them, in this process."""

import re
import textwrap

import numpy as np

from operators.basics.times import format_time
from pipeline.files.options import InputOptions
from pipeline.files.source import open_source

STATIONS = "station,latitude,longitude\n001,50.05,19.9\nKurdwanów,50.01,19.95\n"


def read(*paths, **options):
    """The source, and its values by (time, station, channel); a flagged value comes as a pair with its flag."""
    values = {}
    with open_source(InputOptions(list(paths), **options), needs_places=False) as source:
        stations, channels = source.network.stations, source.network.channels
        for batch in source.batches():
            stamps = {time: format_time(time) for time in set(batch.time.tolist())}
            for row, column in zip(*np.nonzero(~np.isnan(batch.values)), strict=True):
                value, flag = float(batch.values[row, column]), int(batch.flags[row, column])
                values[stamps[batch.time[row]], stations[batch.station[row]], channels[column]] = (
                    (value, flag) if flag else value
                )
    return source, values


def read_text(folder, text, encoding="utf-8", name="readings.csv", **options):
    (folder / "stations.csv").write_text(STATIONS, encoding="utf-8")
    (folder / name).write_bytes(text if isinstance(text, bytes) else text.encode(encoding))
    return read(folder / name, **{"stations": folder / "stations.csv", **options})[1]


def read_table(folder, text, stations=None, name="readings.csv", **options):
    """The values of one file, for the stations with these ids or else for whichever it names."""
    (folder / name).write_text(textwrap.dedent(text).lstrip("\n"), encoding="utf-8")
    if stations:
        rows = "".join(f"{station},{50 + at / 100},19\n" for at, station in enumerate(stations))
        options["stations"] = folder / "stations.csv"
        options["stations"].write_text("station,latitude,longitude\n" + rows, encoding="utf-8")
    return read(folder / name, **options)[1]


def in_brief(values):
    """Keyed by "14T08 station channel": the day and hour in UTC, with the minutes where there are any."""
    return {
        f"{time[8:16].removesuffix(':00')} {station} {channel}": value
        for (time, station, channel), value in values.items()
    }


def advised(message):
    """Each option that a message spells out with its argument, as keywords for `read`."""
    found = re.findall(r"--([a-z-]+) (?:'([^']*)'|(average|end|start|dmy|mdy|comma|point|\d+[hdm]))", str(message))
    repeatable = ("rename", "only", "prefer", "ignore")
    return [{key.replace("-", "_"): [quoted] if key in repeatable else quoted or bare} for key, quoted, bare in found]
