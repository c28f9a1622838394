"""A site's readings as a file, and what `fill` makes of them."""

import json

import numpy as np

from operators.basics.times import format_time
from tests.support.kafka_inline import command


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
    out = site.folder / "filled.jsonl"
    command(site, "fill", readings, "--out", out, *options)
    return [json.loads(line) for line in out.read_text().splitlines()]
