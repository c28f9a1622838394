"""A message's channel names and values, as the network's columns in the network's units."""

import re
from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache
from math import nan
from typing import Any

from connectors.messages.rejections import Unusable, shown
from connectors.messages.settings import MessageSettings
from operators.basics.channels import canonical_channel
from operators.basics.errors import InputError
from operators.basics.units import conversion
from operators.data.network import Network

LARGEST = 1e100  # sums of more could overflow; quality control doubts far less

_NUMBER = re.compile(r"[+-]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][+-]?[0-9]+)?")
_MAX_CHARACTERS = 200  # of a name, a unit or a number in text
_MAX_CACHED = 10_000
_DIGITS = 12  # after a conversion, so that 0.07 mg/m³ is 70 µg/m³ and not 70.00000000000001

_conversion = lru_cache(maxsize=1024)(conversion)


class Columns(dict[str, int | None]):
    """`columns[name]` is a channel's column, or None. The exact name counts first, then its usual spellings."""

    def __init__(self, network: Network, settings: MessageSettings, sent_in: Mapping[str, str] | None = None) -> None:
        """`sent_in` has a maker's units, by channel. It counts where neither the message nor the settings give one."""
        _check(network, settings if sent_in is None else replace(settings, unit=None))
        usual = {**(sent_in or {}), **settings.units}
        self._channels = network.channels
        self._units = [(usual.get(channel), network.units.get(channel)) for channel in network.channels]
        exact = {channel: column for column, channel in enumerate(network.channels)}
        self._exact = exact | {name: exact[channel] for name, channel in settings.rename.items()}
        self._spelled: dict[str, int | None] = {}
        for name, column in self._exact.items():
            spelling = canonical_channel(name)
            self._spelled[spelling] = column if self._spelled.get(spelling, column) == column else None

    def __missing__(self, name: str) -> int | None:
        if len(name) > _MAX_CHARACTERS:
            return self._exact.get(name)
        if len(self) >= _MAX_CACHED:
            self.clear()
        self[name] = self._exact[name] if name in self._exact else self._spelled.get(canonical_channel(name))
        return self[name]

    def number(self, column: int, value: Any, unit: Any) -> float:
        """The value in the channel's unit, or NaN for none. `unit` is the one that the message states, if any."""
        channel, (usual_unit, wanted_unit) = self._channels[column], self._units[column]
        if (value := as_number(value)) is None:
            return nan
        if type(value) is not float and type(value) is not int:
            raise Unusable("wrong_type", f"{channel} is {shown(value)}, not a number or null")
        if not -LARGEST <= value <= LARGEST:
            raise Unusable("wrong_type", f"{channel} is beyond ±{LARGEST:g}")
        unit = usual_unit if unit is None or unit == "" else unit
        return float(value) if unit is None or unit == wanted_unit else _converted(channel, value, unit, wanted_unit)


def as_number(value: Any) -> Any:
    """Text as the number that it holds, or as None if it is blank. Anything else as it is."""
    if not isinstance(value, str):
        return value
    if not (text := value.strip()):
        return None
    return float(text) if len(text) <= _MAX_CHARACTERS and _NUMBER.fullmatch(text) else value


def _converted(channel: str, value: float, unit: Any, wanted: str | None) -> float:
    readable = isinstance(unit, str) and len(unit) <= _MAX_CHARACTERS
    if not (change := readable and wanted and _conversion(unit, wanted)):
        raise Unusable("bad_unit", f"{channel} is in {shown(unit)}, which has no certain conversion to {wanted}")
    scale, offset = change
    return float(value) if (scale, offset) == (1, 0) else float(f"{value * scale + offset:.{_DIGITS}g}")


def _check(network: Network, settings: MessageSettings) -> None:
    table = f"[networks.{network.name}.messages]"
    mapped = settings.values if isinstance(settings.values, dict) else ()
    for key, names in (("rename", settings.rename.values()), ("units", settings.units), ("values", mapped)):
        for name in (name for name in names if name not in network.channels):
            channels = ", ".join(network.channels)
            raise InputError(f"{table} {key} names {name!r}, which is not a channel: use one of {channels}")
    for channel in network.channels if settings.unit else settings.units:
        if channel not in network.units:
            raise InputError(
                f"{table} gives units, so {channel} needs its own: add it to [networks.{network.name}] units"
            )
    for channel, unit in settings.units.items():
        if conversion(unit, network.units[channel]) is None:
            raise InputError(
                f"{table} units: {channel} has no certain conversion from {unit} to {network.units[channel]}"
            )
