"""The makers' messages, described in the general mapping."""

from collections.abc import Callable
from dataclasses import dataclass, field, fields, replace

from connectors.messages.paths import ARRIVAL, CHANNEL, STATION
from connectors.messages.settings import MessageSettings
from connectors.messages.standard import is_standard
from connectors.sources import makers

# What the makers send unless they say otherwise, and what a channel is in if its network gives it no unit.
USUAL_UNITS = dict.fromkeys(("pm1", "pm25", "pm4", "pm10"), "µg/m³") | {
    "co2": "ppm",
    "temperature": "°C",
    "humidity": "%",
    "pressure": "hPa",
}


@dataclass(frozen=True)
class Format:
    mapping: MessageSettings
    units: dict[str, str] = field(default_factory=dict)  # by the usual name of a channel
    # With this, values have their channels' usual names, and a message without a time has that of its arrival.
    flatten: Callable[[makers.Document], makers.Document] | None = None


_UPLINK = "uplink_message"
FORMATS = {
    "airfill": Format(MessageSettings()),
    "airgradient": Format(MessageSettings(station="serialno", time=ARRIVAL), USUAL_UNITS, makers.airgradient),
    "esphome": Format(MessageSettings(station=STATION, time=ARRIVAL, channel=CHANNEL, value="."), USUAL_UNITS),
    "purpleair": Format(
        MessageSettings(station="SensorId", time="DateTime", latitude="lat", longitude="lon"),
        USUAL_UNITS | {"temperature": "°F"},
        makers.purpleair,
    ),
    "sensor-community": Format(
        MessageSettings(station="esp8266id", time="timestamp"),
        USUAL_UNITS | {"pressure": "Pa"},
        makers.sensor_community,
    ),
    "tasmota": Format(MessageSettings(station=STATION, time="Time", unit="units"), USUAL_UNITS, makers.tasmota),
    "things-stack": Format(
        MessageSettings(
            station="end_device_ids.device_id",
            time="received_at",
            values=f"{_UPLINK}.decoded_payload",
            latitude=f"{_UPLINK}.locations.user.latitude",
            longitude=f"{_UPLINK}.locations.user.longitude",
        )
    ),
}


def format_for(name: str | None, own: MessageSettings | None, network: MessageSettings) -> Format:
    """A source's format, with what it takes from the network's `messages` table and then from its `own`."""
    if name is None and own is None:
        return Format(network)
    described = FORMATS[name or "airfill"]
    mapping = replace(described.mapping, timezone=network.timezone)
    if own is None:
        mapping = replace(mapping, stamps=network.stamps)
    if name == "airfill" and own is None and is_standard(replace(network, units={})):
        mapping = network
    elif name and not described.flatten:  # the names in these messages are the user's own
        mapping = replace(mapping, rename=network.rename)
    if own:
        plain = MessageSettings()
        keys = [each.name for each in fields(own) if getattr(own, each.name) != getattr(plain, each.name)]
        mapping = replace(mapping, **{key: getattr(own, key) for key in keys})
    return replace(described, mapping=mapping)
