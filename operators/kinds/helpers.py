"""Channels that only help, taken out on the way to the user."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from operators.data.frames import Frame
from operators.data.network import Network
from operators.settings import Settings


def published_network(network: Network, settings: Settings) -> Network:
    if not settings.kinds.helpers:
        return network
    channels = tuple(name for name in network.channels if name not in settings.kinds.helpers)
    return replace(
        network, channels=channels, units={name: network.units[name] for name in channels if name in network.units}
    )


def published_frames(frames: Iterable[Frame], settings: Settings) -> list[Frame]:
    helpers = settings.kinds.helpers
    return [_without(frame, helpers) for frame in frames] if helpers else list(frames)


def _without(frame: Frame, helpers: tuple[str, ...]) -> Frame:
    columns = [column for column, name in enumerate(frame.channels) if name not in helpers]
    matrices: dict[str, Any] = {
        name: part[:, columns] for name, part in vars(frame).items() if isinstance(part, np.ndarray)
    }
    return replace(frame, channels=tuple(frame.channels[column] for column in columns), **matrices)
