"""Keeps the history up with one topic of frames, on a thread of its own."""

import logging
import sqlite3
import threading
from collections.abc import Callable, Sequence
from typing import Literal

from connectors.web.history import History
from connectors.web.sheets import Sheet, sheet_of
from operators.basics.errors import AirfillError
from operators.basics.times import parse_duration
from pipeline.config.schema import Config, NetworkConfig
from pipeline.wiring import open_tail

WAIT_SECONDS = 0.25
RETRY_SECONDS = 2.0

log = logging.getLogger(__name__)


class Follower(threading.Thread):
    """`on_read` is given each batch once it is in the history, and none when there is nothing more to read."""

    def __init__(
        self,
        config: Config,
        network: NetworkConfig,
        role: Literal["frames", "places"],
        history: History,
        on_read: Callable[[Sequence[Sheet]], None],
    ) -> None:
        super().__init__(name=f"{network.name} history of {role}", daemon=True)
        self.stopping = threading.Event()
        self._config, self._network, self._role = config, network, role
        self._history, self._on_read = history, on_read
        self._trouble = ""

    def run(self) -> None:
        while not self.stopping.is_set():
            try:
                self._follow()
            except (AirfillError, sqlite3.Error, OSError) as error:
                self._warn(f"it is not being kept up: {error}")
                self.stopping.wait(RETRY_SECONDS)

    def _follow(self) -> None:
        name, role = self._network.name, self._role
        with open_tail(self._config, self._network, role, self._history.position(name, role)) as tail:
            while not self.stopping.is_set():
                if not (messages := tail.read(WAIT_SECONDS)):
                    self._on_read([])
                    continue
                sheets = [sheet for message in messages if (sheet := self._decoded(message))]
                self._history.add(name, role, sheets, tail.position)
                if sheets and (store := self._config.store) and store.keep_frames:
                    newest = max(sheet.start for sheet in sheets)
                    self._history.forget_before(name, newest - parse_duration(store.keep_frames))
                if sheets:
                    self._on_read(sheets)

    def _decoded(self, message: bytes) -> Sheet | None:
        try:
            return sheet_of(message, self._network.name)
        except ValueError:
            self._warn("the topic holds messages that are not frames, which are passed over")
            return None

    def _warn(self, trouble: str) -> None:
        if trouble != self._trouble:
            log.warning("%s: %s", self.name, trouble)
        self._trouble = trouble
