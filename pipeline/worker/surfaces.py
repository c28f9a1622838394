"""Gives the live page what it needs to draw each network's surface."""

import logging
from functools import partial

from connectors.maps.outline import read_outline
from connectors.monitoring.live import LiveView
from connectors.monitoring.live_surface import LiveSurface
from operators.basics.errors import InputError
from pipeline.chain.painter import Painter
from pipeline.config.schema import Config

log = logging.getLogger(__name__)


def add_surfaces(live: LiveView | None, config: Config) -> None:
    if live is None:
        return
    for name, network in config.networks.items():
        outline = None
        try:
            outline = read_outline(network.outline) if network.outline else None
        except InputError as error:
            log.error("%s: the live page goes without its outline: %s", name, error)
        live.surfaces[name] = LiveSurface(partial(Painter, network.settings()), outline)
