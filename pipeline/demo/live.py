"""The demo on the live page: a worker on a store, fed a slot a second, with outages and faulty sensors."""

import logging
import threading
import time
from collections.abc import Iterator
from dataclasses import replace
from itertools import count

import numpy as np

from connectors.monitoring.monitor import Monitor
from connectors.monitoring.settings import LoggingSettings, MetricsSettings
from operators.basics.arrays import Floats
from operators.basics.errors import AirfillError
from operators.evaluation.outages import Outage, outage_mask, with_outages
from operators.evaluation.simulation import City
from pipeline.config.schema import Config
from pipeline.demo.city import with_gaps
from pipeline.demo.deployment import deployed, in_the_past, send
from pipeline.serving.edges import open_edges
from pipeline.terminal.console import say
from pipeline.terminal.logs import configure_logging
from pipeline.wiring import open_appender
from pipeline.worker.supervisor import Supervisor
from pipeline.worker.surfaces import add_surfaces

SECONDS_PER_SLOT = 1.0
# These pass at full speed, so that the page opens on a history.
HEAD_START = 168
_ERROR_CODE = -999.0

log = logging.getLogger(__name__)


def serve_live(city: City, seed: int, listen: str) -> None:
    """Until SIGTERM or SIGINT."""
    configure_logging(LoggingSettings(level="error"))
    stop = threading.Event()
    with (
        deployed(replace(city.network, name="simulated-city")) as config,
        Monitor(MetricsSettings(listen=listen)) as monitor,
    ):
        add_surfaces(monitor.live, config)
        feeder = threading.Thread(target=_feed, args=(config, city, seed, stop), name="feed")
        feeder.start()
        try:
            say(f"A simulated city, a slot each second, is live at {monitor.url}/ (Ctrl-C stops it).")
            with open_edges(config, monitor):
                Supervisor(config, monitor).run()
        finally:
            stop.set()
            feeder.join()


def _feed(config: Config, city: City, seed: int, stop: threading.Event) -> None:
    """If the city's time catches up with the clock, it goes on at the clock's pace."""
    first = int(in_the_past(city.network, city.times)[0])
    with open_appender(config, config.select(None)) as appender:
        for slot, values in enumerate(_troubled_frames(city, seed)):
            start = first + slot * city.network.interval
            if stop.wait(max(SECONDS_PER_SLOT if slot > HEAD_START else 0, start / 1000 - time.time())):
                return
            try:
                send(appender, city.network, np.array([start]), values[None])
            except AirfillError as error:
                log.error("a slot's readings are lost: %s", error)


def _troubled_frames(city: City, seed: int) -> Iterator[Floats]:
    """The city's days over and over, with other troubles each time."""
    for lap in count(seed):
        values = with_outages(with_gaps(city, lap).values, seed=lap, warm_up=24)
        broken = outage_mask(np.isnan(values), Outage.CHANNEL, share=0.02, length=8, seed=lap + 1, warm_up=24)
        values[broken & ~np.isnan(values)] = _ERROR_CODE
        values[np.random.default_rng(lap).random(values.shape) < 0.001] *= 12
        yield from values
