"""Some tiles' work after the forward run: a run backward, and then the smoother, window by window, from disk."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple

import numpy as np

from operators.archive.backward import BackwardRun, blend
from operators.archive.smoother import WINDOW, fade_of, overlapping, smooth
from operators.basics.arrays import Floats, Ints, Mask
from operators.basics.times import DAY
from operators.data.estimates import rounded
from operators.settings import Settings
from operators.tiles.tile import TilePlan
from pipeline.chain.spill import Spill


@dataclass(frozen=True)
class Block:
    slots: Ints
    trusted: Floats  # (slot, station, channel), with NaN for a gap
    bounds: Floats  # (slot, 3, station, channel), of the estimates
    owed: Mask  # cells of a fault that was confirmed later, for which the forward run made no estimate

    def of(self, rows: Ints) -> Block:
        return Block(self.slots, self.trusted[:, rows], self.bounds[:, :, rows], self.owed[:, rows])


class SlotResult(NamedTuple):
    bounds: Floats  # of the tile's own stations
    informed: bool  # whether the slot had any reading to go on
    held: int  # these two are as in `Frame`
    relearning_since: int | None


class SecondPass:
    """`add` every block, `work` until that returns 0, and then take each block's `result`."""

    def __init__(self, plans: Sequence[TilePlan], settings: Settings) -> None:
        self._spill = Spill()
        self._tiles = {plan.number: _TilePass(plan, settings, self._spill) for plan in plans}
        self._steps = chain.from_iterable(tile.steps() for tile in self._tiles.values())

    def add(self, blocks: Sequence[Block]) -> None:
        for tile, block in zip(self._tiles.values(), blocks, strict=True):
            tile.add(block)

    def work(self, slots: int) -> float:
        """Do about so many slots' worth of one tile's work, and say how many that was."""
        done = 0.0
        for step in self._steps:
            done += step
            if done >= slots:
                break
        return done

    def result(self, index: int) -> dict[int, list[SlotResult]]:
        """By tile and slot."""
        return {number: self._spill[number, "result", index] for number in self._tiles}


class _TilePass:
    def __init__(self, plan: TilePlan, settings: Settings, spill: Spill) -> None:
        self._plan, self._settings, self._spill = plan, settings, spill
        self._sizes: list[int] = []
        self._readings = np.zeros((plan.own, len(plan.network.channels)))
        self._first = self._last = 0

    def add(self, block: Block) -> None:
        self._first = self._first if self._sizes else int(block.slots[0])
        self._last = int(block.slots[-1])
        self._spill[self._plan.number, "forward", len(self._sizes)] = block
        self._sizes.append(len(block.slots))
        self._readings += (~np.isnan(block.trusted[:, : self._plan.own])).sum(axis=0)

    def steps(self) -> Iterator[float]:
        """Yields how many slots' worth was done. The backward run is most of the work."""
        run = BackwardRun(self._plan, self._settings, self._first + self._last)
        yield from (0.75 * slots for slots in self._blend_backward(run))
        yield from (0.25 * slots for slots in self._smooth(run))

    def _blend_backward(self, run: BackwardRun) -> Iterator[int]:
        own, later = self._plan.own, np.zeros_like(self._readings)
        for index in reversed(range(len(self._sizes))):
            block = self._block("forward", index)
            backward, held, restarts = run.run(block.slots, block.trusted, block.owed)
            since = [self._plan.network.grid.start(slot) if slot in restarts else None for slot in block.slots.tolist()]
            self._spill[self._plan.number, "guard", index] = list(zip(held.tolist(), since, strict=True))
            after = later + np.cumsum(~np.isnan(block.trusted[::-1, :own]), axis=0)[::-1]
            later = after[0]
            runs, readings = np.array((block.bounds[:, :, :own], backward)), np.array((self._readings - after, after))
            block.bounds[:, :, :own] = blend(runs, readings, run.physics.kinds.angle)
            self._spill[self._plan.number, "blended", index] = block
            yield len(block.slots)

    def _smooth(self, run: BackwardRun) -> Iterator[int]:
        """Windows overlap, and one fades into the next."""
        kinds, day = run.physics.kinds, DAY / self._plan.network.interval
        windows, own = overlapping(len(self._sizes), math.ceil(WINDOW / self._sizes[0])), self._plan.own
        linear = ~kinds.angle & ~kinds.total
        pending: dict[int, list[tuple[Floats, Floats]]] = {}
        for window, following in zip(windows, [*windows[1:], range(0)], strict=True):
            blocks = [self._block("blended", index) for index in window]
            trusted, bounds = (
                np.concatenate([getattr(each, name) for each in blocks]) for name in ("trusted", "bounds")
            )
            smoothed = smooth(trusted, bounds, run.model.warp, day, linear)[:, :, :own]
            fade = fade_of(len(bounds))
            cuts = np.cumsum([self._sizes[index] for index in window])[:-1]
            for index, block, *part in zip(window, blocks, np.split(smoothed, cuts), np.split(fade, cuts), strict=True):
                pending.setdefault(index, []).append((part[0], part[1]))
                if index not in following:
                    self._finish(index, block, _faded(pending.pop(index)), run)
                    yield len(block.slots)

    def _finish(self, index: int, block: Block, smoothed: Floats, run: BackwardRun) -> None:
        sound, own = ~np.isnan(block.trusted), self._plan.own
        # Where the smoother is out of reach, the runs' blend stands: each of them has kept within its own.
        blended, value = block.bounds[:, :, :own], smoothed[:, 0]
        run.model.reach.note(np.concatenate(block.trusted))
        lowest, highest = run.model.reach.limits()
        held = (value < np.minimum(lowest, blended[:, 1])) | (value > np.maximum(highest, blended[:, 2]))
        bounds = np.where(held[:, None], blended, smoothed)
        estimated = ~np.isnan(bounds[:, 0])
        shown = np.array(rounded(bounds.swapaxes(0, 1)).swapaxes(0, 1))
        shown[:, 0] = np.where(estimated, shown[:, 0], block.trusted[:, :own])
        for at in range(len(shown)):
            if run.physics.kinds.ordered:
                run.physics.order.learn(block.trusted[at, :own])
            run.physics.constrain(shown[at, :, None], estimated[at, None], sound[at, None, :own])
        acts = self._spill[self._plan.number, "guard", index]
        self._spill[self._plan.number, "result", index] = [
            SlotResult(shown[at], bool(sound[at].any()), count + int(held[at].sum()), since)
            for at, (count, since) in enumerate(acts)
        ]

    def _block(self, stage: str, index: int) -> Block:
        block: Block = self._spill[self._plan.number, stage, index]
        return block


def _faded(parts: list[tuple[Floats, Floats]]) -> Floats:
    total = sum(fade for _, fade in parts)
    return np.sum([bounds * (fade / total)[:, None, None, None] for bounds, fade in parts], axis=0)
