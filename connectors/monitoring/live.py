"""The latest frames, kept for the live page, and the answers to that page's requests."""

from __future__ import annotations

import threading
import time
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache

import msgspec
import numpy as np

from connectors.pages.document import render_page
from connectors.pages.series import Numbers, digits, encode_series, shortened
from operators.arrays import Codes, Floats, Ints
from operators.frames import REASON_NAMES, Frame, Status
from operators.network import Network

MAX_SLOTS = 168
MAX_CELLS = 2_000_000  # slots × stations × channels kept of one network, at 18 bytes each
MAX_LISTED = 50
# However many viewers ask, a network's overview is rebuilt at most this often.
FRESH_SECONDS = 0.5

Response = tuple[int, str, bytes]
_JSON = "application/json"


@dataclass(frozen=True)
class _Slot:
    revision: int
    numbers: Numbers  # (4, stations, channels): value, lower, upper and raw
    codes: Codes  # (2, stations, channels): status and reason


@dataclass(frozen=True)
class _Tile:
    """Never changed, only replaced, so that a request can read it without holding up the stream."""

    network: Network
    stations: tuple[str, ...]
    coordinates: Floats
    slots: Mapping[int, _Slot]  # by start
    last_seen: Ints  # by station: the start of its last slot with a reading, or -1

    @property
    def newest(self) -> _Slot:
        return self.slots[max(self.slots)]


class LiveView:
    """The stream calls `publish` and `drop`; any thread may call `respond`."""

    def __init__(self) -> None:
        self._tiles: dict[str, dict[int, _Tile]] = {}
        self._lock = threading.Lock()
        self._overviews: dict[tuple[str, str], tuple[float, bytes]] = {}
        self._building = threading.Lock()  # taken by requests only

    def publish(self, network: Network, frames: Sequence[Frame]) -> None:
        """Keep the frames. A revision replaces the frame that it revises."""
        with self._lock:
            for frame in frames:
                tiles = self._tiles.setdefault(network.name, {})
                tiles[frame.tile] = _with_frame(_tile_for(tiles.get(frame.tile), network, frame), frame)

    def drop(self, network_name: str, tiles: Iterable[int] | None = None) -> None:
        """Forget these tiles, or the whole network."""
        with self._lock:
            kept = self._tiles.pop(network_name, {})
            for tile in list(kept) if tiles is None else tiles:
                kept.pop(tile, None)
            if kept:
                self._tiles[network_name] = kept

    def respond(self, path: str, query: Mapping[str, str]) -> Response | None:
        """The status, content type and body, or None for a path that is not the page's."""
        if path == "/":
            return 200, "text/html; charset=utf-8", _page()
        if path not in ("/live/overview", "/live/series"):
            return None
        with self._lock:
            names = sorted(self._tiles)
            name = query["network"] if query.get("network") in names else next(iter(names), "")
            tiles = [tile for _, tile in sorted(self._tiles.get(name, {}).items())]
        if not tiles:
            return 200, _JSON, b"null"
        channels = tiles[0].network.channels
        column = channels.index(query["channel"]) if query.get("channel") in channels else 0
        if path == "/live/series":
            return 200, _JSON, msgspec.json.encode(_series(tiles, query.get("station", ""), column))
        return 200, _JSON, self._recent_overview(names, tiles, column)

    def _recent_overview(self, names: list[str], tiles: list[_Tile], column: int) -> bytes:
        key = tiles[0].network.name, tiles[0].network.channels[column]
        with self._building:
            now = time.monotonic()
            self._overviews = {key: kept for key, kept in self._overviews.items() if now < kept[0]}
            if key not in self._overviews:
                body = msgspec.json.encode({"networks": names} | _overview(tiles, column))
                # A large network is rebuilt less often, which leaves nineteen twentieths of the time to the stream.
                self._overviews[key] = now + max(FRESH_SECONDS, 20 * (time.monotonic() - now)), body
            return self._overviews[key][1]


@cache
def _page() -> bytes:
    return render_page("live")


def _tile_for(old: _Tile | None, network: Network, frame: Frame) -> _Tile:
    if old and old.network is network and old.stations == frame.stations:
        return old
    coordinates = network.coordinates[[network.index[station] for station in frame.stations]]
    if old and (old.stations, old.network.channels) == (frame.stations, network.channels):
        return replace(old, network=network, coordinates=coordinates)
    return _Tile(network, frame.stations, coordinates, {}, np.full(len(frame.stations), -1))


def _with_frame(tile: _Tile, frame: Frame) -> _Tile:
    if frame.start in tile.slots and tile.slots[frame.start].revision > frame.revision:
        return tile
    with np.errstate(over="ignore"):
        numbers = np.array((frame.value, frame.lower, frame.upper, frame.raw), np.float32)
    slots = {**tile.slots, frame.start: _Slot(frame.revision, numbers, np.array((frame.status, frame.reason)))}
    stations, channels = tile.network.shape
    if len(slots) > max(1, min(MAX_SLOTS, MAX_CELLS // (stations * channels))):
        del slots[min(slots)]
    arrived = ((frame.status == Status.MEASURED) | ~np.isnan(frame.raw)).any(axis=1)
    last_seen = np.maximum(tile.last_seen, np.where(arrived, frame.start, -1))
    return _Tile(tile.network, tile.stations, tile.coordinates, slots, last_seen)


def _overview(tiles: list[_Tile], column: int) -> dict[str, object]:
    """Every station as it stands in its tile's newest slot."""
    network, newest = tiles[0].network, [tile.newest for tile in tiles]
    stations = [station for tile in tiles for station in tile.stations]
    status, reason = np.concatenate([slot.codes for slot in newest], axis=1)
    last_seen = np.concatenate([tile.last_seen for tile in tiles])
    silent = np.flatnonzero(np.concatenate([tile.last_seen < max(tile.slots) for tile in tiles]))
    suspect = np.flatnonzero(reason.any(axis=1))
    return {
        "network": network.name,
        "channels": network.channels,
        "channel": network.channels[column],
        "unit": network.units.get(network.channels[column], ""),
        "interval": network.interval,
        "start": max(max(tile.slots) for tile in tiles),
        "networkSize": len(network.stations),
        "stations": stations,
        "coordinates": np.concatenate([tile.coordinates for tile in tiles]).round(5).tolist(),
        "value": shortened(np.concatenate([slot.numbers[0, :, column] for slot in newest])),
        "status": digits(status[:, column]),
        "silentCount": len(silent),
        "silent": [
            {"station": stations[row], "lastSeen": int(last_seen[row]) if last_seen[row] >= 0 else None}
            for row in silent[np.argsort(-last_seen[silent], kind="stable")[:MAX_LISTED]]
        ],
        "suspectCount": len(suspect),
        "suspect": [
            {"station": stations[row], "reasons": _reasons(network, reason[row])} for row in suspect[:MAX_LISTED]
        ],
    }


def _reasons(network: Network, reason: Codes) -> list[tuple[str, str]]:
    return [(network.channels[column], REASON_NAMES[reason[column]]) for column in np.flatnonzero(reason)]


def _series(tiles: list[_Tile], station: str, column: int) -> dict[str, object] | None:
    tile = next((tile for tile in tiles if station in tile.stations), None)
    if tile is None:
        return None
    row, interval, newest = tile.stations.index(station), tile.network.interval, max(tile.slots)
    first = min(start for start in tile.slots if start > newest - MAX_SLOTS * interval)
    starts = range(first, newest + 1, interval)
    numbers = np.full((4, len(starts)), np.nan)
    status, reason = codes = np.zeros((2, len(starts)), np.uint8)
    status[:] = Status.MISSING
    for position, start in enumerate(starts):
        if slot := tile.slots.get(start):
            numbers[:, position], codes[:, position] = slot.numbers[:, row, column], slot.codes[:, row, column]
    value, lower, upper, raw = numbers
    return {"first": first} | encode_series(value, status, reason, lower=lower, upper=upper, raw=raw)
