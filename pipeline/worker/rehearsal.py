"""What the worker would make of a dead letter, tried on a copy of its checkpoint."""

from dataclasses import replace
from typing import Literal

import numpy as np

from connectors.clock import now_ms
from connectors.log.letters import Letter
from connectors.log.topics import Topic
from connectors.messages.decode import Decoded, Decoder
from operators.assembly.roster import Sightings
from operators.basics.arrays import Codes, Mask
from operators.data.readings import Outcome
from pipeline.chain.chain import Chain
from pipeline.worker.models import NoCheckpoint, peek_chain
from pipeline.worker.task import Task

Obstacle = Literal["still rejected", "too late", "too early", "still unknown", "no room"]

_OBSTACLES: dict[int, Obstacle] = {
    Outcome.LATE: "too late",
    Outcome.AHEAD: "too early",
    Outcome.UNKNOWN: "still unknown",
    Outcome.FULL: "no room",
}


class Rehearsal:
    """Any one shard will do, since each holds every station's readings. Letters count for those that follow them."""

    def __init__(self, task: Task, state: Topic) -> None:
        network, settings = task.network.load_network(), task.network.settings()
        try:
            self._chain = peek_chain(task, state).adapted(network, settings)
        except NoCheckpoint:
            self._chain = Chain(network, settings)
        self._stations = self._chain.everyone.stations
        self._decoder = Decoder(self._chain.everyone, task.network.messages, settings.max_new_stations is not None)

    def obstacle(self, letter: Letter) -> Obstacle | None:
        """Why it would only die again. A message that would die in part is worth sending if the rest is new."""
        decoded = self._decoder.decode([letter.value], [letter.key], now_ms())
        if decoded.rejected and (not len(decoded.readings) or letter.detail.endswith(decoded.rejected[0].detail)):
            return "still rejected"
        outcomes, unheard = self._take(decoded)
        if (unheard & (outcomes == Outcome.USED)).any():
            return None
        if decoded.rejected:
            return "still rejected"
        return next((_OBSTACLES[each] for each in outcomes.tolist() if each in _OBSTACLES), None)

    def _take(self, decoded: Decoded) -> tuple[Codes, Mask]:
        """Each reading's `Outcome`, and whether it is neither a repeat nor a correction."""
        readings = decoded.readings
        stations, outcomes = readings.station, np.full(len(readings), Outcome.USED, np.uint8)
        unheard = np.zeros(len(readings), bool)
        if len(rows := np.flatnonzero(stations >= len(self._stations))):
            names = [decoded.unlisted[row - len(self._stations)] for row in stations[rows].tolist()]
            stations, outcomes, _ = self._chain.admit(readings, Sightings(rows, names, decoded.coordinates[rows]))
        if len(rows := np.flatnonzero(outcomes == Outcome.USED)):
            admitted = replace(readings, station=stations)[rows]
            unheard[rows] = self._chain.assembler.buffer.unheard(admitted)
            outcomes[rows] = self._chain.add(admitted)
        return outcomes, unheard
