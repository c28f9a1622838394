"""A site's readings as a file, and what `fill` makes of them."""

import json

import numpy as np

from operators.basics.times import format_time
from tests.support.kafka_inline import command, task_of


def write_readings(site, path, slots):
    rows = (
        ",".join([format_time(site.times[slot]), station, *("" if np.isnan(value) else str(value) for value in values)])
        for slot in slots
        for station, values in zip(site.network.stations, site.values[slot], strict=True)
    )
    path.write_text("\n".join([",".join(["time", "station", *site.network.channels]), *rows]) + "\n")
    return path


def succeeds(done):
    assert done.returncode == 0, done.stdout + done.stderr
    return done


def filled(site, readings, *options):
    """The frames of `fill`, with the coordinates that a worker adds."""
    out = site.folder / "filled.jsonl"
    command(site, "fill", readings, "--out", out, *options)
    network = task_of(site).network.load_network()
    places = dict(zip(network.stations, network.coordinates.tolist(), strict=True))
    frames = map(json.loads, out.read_text().splitlines())
    return [frame | {"coordinates": [places[station] for station in frame["stations"]]} for frame in frames]
