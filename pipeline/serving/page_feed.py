"""Feeds the live page from the history, so that it shows every shard and outlasts a restart."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from connectors.monitoring.live import LiveView
from connectors.monitoring.live_tiles import kept_slots
from connectors.web.history import History, Query
from connectors.web.sheets import Form, Sheet
from operators.data.network import Network


class PageFeed:
    def __init__(self, live: LiveView, history: History, network: Network) -> None:
        self._live, self._history, self._network = live, history, network
        self._forms: dict[int, Form] = {}  # by tile, that of its newest frame
        self._starts: dict[int, int] = {}

    def begin(self) -> None:
        """Show what the history holds, once that has caught up."""
        newest = [sheet for sheet in self._history.newest(self._network.name) if not sheet.places]
        if newest:
            self._follow_stations(newest)
            grid, last = self._network.grid, newest[-1].start
            first = grid.start(grid.slot(last) + 1 - kept_slots(self._network))
            for page in self._history.pages(self._network.name, Query(first, last + 1)):
                self.add([sheet for sheet in page if not sheet.places])

    def add(self, sheets: Sequence[Sheet]) -> None:
        self._follow_stations(sheets)
        network = self._network
        # The page draws a tile's newest stations, which an old frame of retired ones cannot be.
        known = [
            sheet
            for sheet in sheets
            if sheet.start < self._starts[sheet.tile] or network.index.keys() >= set(sheet.form.stations)
        ]
        self._live.publish(network, [sheet.frame(network) for sheet in known])

    def _follow_stations(self, sheets: Sequence[Sheet]) -> None:
        """Stations register themselves, move and retire, and the newest frames tell of it."""
        before = dict(self._forms)
        for sheet in sheets:
            if sheet.start >= self._starts.get(sheet.tile, sheet.start):
                self._starts[sheet.tile], self._forms[sheet.tile] = sheet.start, sheet.form
        if self._forms != before and all(form.coordinates for form in self._forms.values()):
            forms = [self._forms[tile] for tile in sorted(self._forms, key=self._starts.__getitem__)]
            places = {
                name: place for form in forms for name, place in zip(form.stations, form.coordinates or (), strict=True)
            }
            places = {name: place for name, place in places.items() if None not in place}
            coordinates = np.array(list(places.values()))
            self._network = replace(
                self._network, stations=tuple(places), coordinates=coordinates, edges=None, places=None
            )
