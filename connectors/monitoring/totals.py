"""A task's counters. They outlast its restarts on this worker, or a failed commit would vanish with its task."""

from collections.abc import Sequence

import numpy as np

from connectors.messages.decode import REASONS
from connectors.monitoring.instruments import Instruments
from operators.data.frames import REASON_NAMES, STATUS_NAMES, Frame, Status

STAGES = ("consume", "decode", "assemble", "fill", "encode", "commit")
NO_REASON = "none"
_DELAY_BUCKETS = (0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60, 300, 1800, 3600)
_LATENESS_BUCKETS = (0, 1, 5, 15, 60, 120, 300, 900, 1800, *(3600 * hours for hours in (1, 2, 4, 8, 12, 24, 48, 168)))


class Totals(Instruments):
    def __init__(self, network: str, shard: int, channels: Sequence[str]) -> None:
        super().__init__(network=network, shard=str(shard))
        self.messages = self.counter("messages", "Messages read, by what became of them.", "outcome", "reason")
        self.unknown_channels = self.counter("unknown_channels", "Values ignored for naming no configured channel.")()
        self.stale = self.counter("stale_readings", "Readings left out, being from long before the feed began.")()
        self.stage_seconds = self.counter("stage_seconds", "Wall time spent in each stage of the loop.", "stage")
        self.commits = self.counter("commits", "Kafka transactions, by result.", "result")
        self.restores = self.counter("restores", "Times the task was started, from its checkpoint or anew.")()
        self.checkpoint_bytes = self.counter("checkpoint_written_bytes", "Bytes of checkpoint written.", "kind")
        self.drifts = self.counter("drifts", "Sensors found drifting.")()
        self._held = self.counter("estimates_held", "Estimates that were out of reach of the readings.")()
        self._restarts = self.counter("model_restarts", "Times that a tile's model had to begin learning again.")()
        self._restarted: dict[int, int] = {}  # by tile, the last that was counted
        self.delay = self.histogram(
            "publish_delay_seconds",
            "Time from the newest message in a commit to the commit of its frames.",
            _DELAY_BUCKETS,
        )
        self.lateness = self.histogram(
            "reading_lateness_seconds", "Time from a slot's end to the coming of each new reading.", _LATENESS_BUCKETS
        )
        self._frames = self.counter("frames", "Frames published: a slot's first, or a revision.", "kind")
        self._cells = self.counter("cells", "Values in the first frame of each slot, by status.", "channel", "status")
        self._flags = self.counter("quality_flags", "Values that quality control doubted.", "channel", "reason")
        self._start_at_zero(channels)

    def count_frame(self, frame: Frame) -> None:
        self._frames("revision" if frame.revision else "first").inc()
        self._held.inc(frame.held)
        if frame.relearning_since is not None and frame.relearning_since != self._restarted.get(frame.tile):
            self._restarted[frame.tile] = frame.relearning_since
            self._restarts.inc()
        if frame.revision:
            return
        for column, channel in enumerate(frame.channels):
            for counter, names, codes in (
                (self._cells, STATUS_NAMES, frame.status),
                (self._flags, REASON_NAMES, frame.reason),
            ):
                for name, count in zip(names, np.bincount(codes[:, column]).tolist(), strict=False):
                    if name and count:
                        counter(channel, name).inc(count)

    def _start_at_zero(self, channels: Sequence[str]) -> None:
        """A series that first appears at 1 has no increase, and the first event would go unseen."""
        series = (
            (self.messages, [(outcome, NO_REASON) for outcome in ("used", "duplicate", "late")]),
            (self.messages, [("rejected", reason) for reason in REASONS]),
            (self.stage_seconds, [(stage,) for stage in STAGES]),
            (self.commits, [("ok",), ("failed",)]),
            (self.checkpoint_bytes, [("snapshot",), ("journal",)]),
            (self._frames, [("first",), ("revision",)]),
            (
                self._cells,
                [(channel, status) for channel in channels for status in STATUS_NAMES[: Status.INTERPOLATED]],
            ),
            (self._flags, [(channel, reason) for channel in channels for reason in REASON_NAMES if reason]),
        )
        for counter, combinations in series:
            for labels in combinations:
                counter(*labels)
