"""The demo's city, with the gaps that a real network has, and as files."""

import csv
import filecmp
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from connectors.atomic import atomic_path
from operators.basics.errors import InputError
from operators.basics.times import format_duration, format_time
from operators.data.network import Network
from operators.data.readings import Readings
from operators.evaluation.outages import Outage, with_outages
from operators.evaluation.simulation import City

_QUIET_START = 24  # slots
# What fails, its share of the time, and its mean length in slots.
_GAPS = ((Outage.STATION, 0.05, 10), (Outage.CHANNEL, 0.02, 8), (Outage.POINTS, 0.01, 1), (Outage.BLACKOUT, 0.004, 2))
_CONFIG = """\
# A simulated city, written by `airfill demo --save`.

[kafka]
bootstrap_servers = "127.0.0.1:9092"

[metrics]
listen = "127.0.0.1:9464"

"""
_NETWORK = """\
[networks.{name}]
stations = "stations.csv"
channels = [{channels}]
interval = "{interval}"
units = {{ {units} }}
readings_topic = "{name}.readings"
frames_topic = "{name}.frames"
"""


def with_gaps(city: City, seed: int) -> City:
    values = city.values
    # These seeds lie far from the one that a trial hides readings with, which would repeat the same outages.
    for own_seed, (kind, share, length) in enumerate(_GAPS, 1000 * (seed + 1)):
        values = with_outages(values, kind, share=share, length=length, seed=own_seed, warm_up=_QUIET_START)
    return replace(city, values=values)


def save_city(city: City, folder: Path) -> None:
    """Write readings.csv, stations.csv and airfill.toml. Other files of those names are never overwritten."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {folder}: {error.strerror}") from None
    writers = {
        "readings.csv": partial(_write_readings, city),
        "stations.csv": partial(write_stations, city.network),
        "airfill.toml": partial(_write_config, city.network),
    }
    with ExitStack() as stack:
        for name, write in writers.items():
            draft = stack.enter_context(atomic_path(folder / name))
            write(draft)
            if (folder / name).exists() and not filecmp.cmp(draft, folder / name, shallow=False):
                raise InputError(
                    f"{folder / name} exists, with other content: remove it, or give --save another folder"
                )


def _write_readings(city: City, path: Path) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["time", "station", *city.network.channels])
        for time, frame in zip(city.times, city.values, strict=True):
            readings, stamp = Readings.from_grid(time[None], frame[None]), format_time(time)
            cells = np.where(np.isnan(readings.values), "", readings.values.astype(str)).tolist()
            names = (city.network.stations[row] for row in readings.station)
            writer.writerows([stamp, name, *row] for name, row in zip(names, cells, strict=True))


def write_stations(network: Network, path: Path) -> None:
    places = zip(network.stations, network.coordinates.tolist(), strict=True)
    lines = (f"{name},{latitude},{longitude}\n" for name, (latitude, longitude) in places)
    path.write_text("station,latitude,longitude\n" + "".join(lines), encoding="utf-8")


def _write_config(network: Network, path: Path) -> None:
    path.write_text(_CONFIG + network_table(replace(network, name="city")), encoding="utf-8")


def network_table(network: Network) -> str:
    return _NETWORK.format(
        name=network.name,
        channels=", ".join(f'"{channel}"' for channel in network.channels),
        interval=format_duration(network.interval),
        units=", ".join(f'{channel} = "{unit}"' for channel, unit in network.units.items()),
    )
