"""`--delay all`: the forward run's frames, with each estimate made again from the whole archive."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

import numpy as np

from connectors.files.output.tables import stacked
from operators.data.frames import Frame, Status
from operators.data.network import Network
from operators.data.readings import Flag
from operators.quality.verdict import CERTAIN
from operators.settings import Settings
from operators.tiles.layout import first_layout, with_halos
from operators.tiles.tile import TilePlan
from pipeline.chain.parallel import processes_for
from pipeline.chain.process import Child, InProcess
from pipeline.chain.second_pass import Block, SecondPass, SlotResult
from pipeline.chain.spill import Spill, in_blocks

BLOCK_CELLS = 400_000
MIN_BLOCK_SLOTS, MAX_BLOCK_SLOTS = 8, 256
# A measured value with any other reason beside it was kept from the forward run, and is kept from these.
_TRUSTED = (Flag.NONE, Flag.DRIFT, Flag.CEILING)


def with_hindsight(
    network: Network, settings: Settings, slots: Iterable[list[Frame]], advance: Callable[[float], None]
) -> Iterator[list[Frame]]:
    """`advance` is told how many slots' worth of this pass was just done."""
    layout = first_layout(network, settings.tile_stations)
    rows = with_halos(layout, network, settings.tile_stations)
    plans = [TilePlan(tile, network.subset(rows[tile]), len(own)) for tile, own in enumerate(layout)]
    count = max(1, processes_for(len(plans)))
    shards = [plans[index::count] for index in range(count)]
    size = int(np.clip(BLOCK_CELLS // np.prod(network.shape), MIN_BLOCK_SLOTS, MAX_BLOCK_SLOTS))
    with ExitStack() as stack:
        spill = stack.enter_context(Spill())
        host = Child if count > 1 else InProcess
        hosts: list[Any] = [stack.enter_context(host(SecondPass, shard, settings)) for shard in shards]
        blocks = 0
        for block in in_blocks(slots, size):
            spill[blocks] = block
            blocks += 1
            whole = _as_block(network, block)
            parts = ([whole.of(rows[plan.number]) for plan in shard] for shard in shards)
            _wait([each.submit("add", part) for each, part in zip(hosts, parts, strict=True)])
        while blocks and (done := sum(_wait([each.submit("work", 4 * MAX_BLOCK_SLOTS) for each in hosts]))):
            advance(done / len(plans))
        for index in range(blocks):
            results = _wait([each.submit("result", index) for each in hosts])
            tiles = {tile: part for result in results for tile, part in result.items()}
            for at, frames in enumerate(spill[index]):
                yield [_revised(frame, tiles[frame.tile][at]) for frame in frames]


def _wait(futures: list[Future[Any]]) -> list[Any]:
    return [future.result() for future in futures]


def _as_block(network: Network, slots: list[list[Frame]]) -> Block:
    value, status, lower, upper, reason = stacked(
        network, slots, ("value", "status", "lower", "upper", "reason")
    ).values()
    measured = status == Status.MEASURED
    bounds = np.stack((np.where(measured, np.nan, value), lower, upper), axis=1)
    owed = (status == Status.MISSING) & CERTAIN[reason]
    numbers = network.grid.slots(np.array([frames[0].start for frames in slots]))
    return Block(numbers, np.where(measured & np.isin(reason, _TRUSTED), value, np.nan), bounds, owed)


def _revised(frame: Frame, result: SlotResult) -> Frame:
    bounds, since = result.bounds, frame.relearning_since or result.relearning_since
    frame = replace(frame, held=frame.held + result.held, relearning_since=since)
    estimated = (frame.status != Status.MEASURED) & ~np.isnan(bounds[0])
    if not estimated.any():
        return frame
    value, lower, upper = np.where(estimated, bounds, (frame.value, frame.lower, frame.upper))
    status = frame.status.copy()
    status[estimated] = Status.FILLED if result.informed else Status.FORECAST
    status[estimated & ~np.isnan(frame.raw)] = Status.REPLACED
    return replace(frame, value=value, status=status, lower=lower, upper=upper)
