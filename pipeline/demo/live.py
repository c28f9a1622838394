"""The demo on the live page: the chain fed a slot a second, with outages and faulty sensors, until stopped."""

import signal
import threading
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import count

import numpy as np

from connectors.monitoring.live_surface import LiveSurface
from connectors.monitoring.monitor import Monitor
from connectors.monitoring.settings import MetricsSettings
from operators.basics.arrays import Floats
from operators.data.readings import Readings
from operators.evaluation.outages import Outage, outage_mask, with_outages
from operators.evaluation.simulation import City
from operators.settings import Settings
from pipeline.chain.chain import Chain
from pipeline.chain.painter import Painter
from pipeline.demo.city import with_gaps
from pipeline.terminal.console import say

SECONDS_PER_SLOT = 1.0
# These pass at full speed, so that the page opens on a history.
HEAD_START = 168
_ERROR_CODE = -999.0


def serve_live(city: City, seed: int, listen: str) -> None:
    network = replace(city.network, name="simulated-city")
    chain = Chain(network, Settings(), late_readings=False)
    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    with Monitor(MetricsSettings(listen=listen)) as monitor:
        assert monitor.live
        monitor.live.surfaces[network.name] = LiveSurface(partial(Painter, chain.settings))
        task = monitor.task(network, 0)
        monitor.set_phase("working")
        say(f"A simulated city, a slot each second, is live at {monitor.url}/ (Ctrl-C stops it).")
        first = network.grid.slot(int(city.times[0]))
        for slot, values in enumerate(_troubled_frames(city, seed), first):
            chain.add(Readings.from_grid(np.array([network.grid.start(slot)]), values[None]))
            task.published(chain.close(slot), None)
            monitor.beat()
            if stop.wait(SECONDS_PER_SLOT if slot - first >= HEAD_START else 0):
                return


def _troubled_frames(city: City, seed: int) -> Iterator[Floats]:
    """The city's days over and over, with other troubles each time."""
    for lap in count(seed):
        values = with_outages(with_gaps(city, lap).values, seed=lap, warm_up=24)
        broken = outage_mask(np.isnan(values), Outage.CHANNEL, share=0.02, length=8, seed=lap + 1, warm_up=24)
        values[broken & ~np.isnan(values)] = _ERROR_CODE
        values[np.random.default_rng(lap).random(values.shape) < 0.001] *= 12
        yield from values
