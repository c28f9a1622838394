"""A config and a store for the demo's city, in a folder that lasts as long as the demo."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from connectors.clock import now_ms
from connectors.log.edges import Appender, Arrival
from connectors.messages.encode import encode_readings
from operators.basics.arrays import Floats, Ints
from operators.basics.times import DAY
from operators.data.network import Network
from operators.data.readings import Readings
from pipeline.config.schema import Config, load_config
from pipeline.demo.city import network_table, write_stations
from pipeline.wiring import hold_log

_STORE = """\
[store]
path = "airfill.db"
keep_readings = "0s"
keep_superseded = "0s"
keep_frames = "30d"

"""


@contextmanager
def deployed(network: Network, **settings: object) -> Iterator[Config]:
    """The store is held for one worker. `settings` are the network's."""
    with TemporaryDirectory(prefix="airfill-demo-") as folder:
        write_stations(network, Path(folder, "stations.csv"))
        (path := Path(folder, "airfill.toml")).write_text(_STORE + network_table(network), encoding="utf-8")
        config = load_config(path)
        config = replace(config, networks={network.name: replace(config.select(None), **settings)})  # type: ignore[arg-type]
        with hold_log(config):
            yield config


def in_the_past(network: Network, times: Ints) -> Ints:
    """A worker refuses readings from the future, so these go back by whole weeks if need be."""
    step = math.lcm(7 * DAY, network.interval)
    return times - step * max(math.ceil((times[-1] - time.time() * 1000) / step), 0)


def send(appender: Appender, network: Network, times: Ints, values: Floats) -> None:
    """A (time, station, channel) array, as the messages that its stations would send."""
    pairs = encode_readings(Readings.from_grid(times, values), network)
    appender.append([Arrival(key, value, now_ms()) for key, value in pairs])
