"""A large network's tiles on several cores, with the same frames as on one."""

import os
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import Future
from contextlib import ExitStack

from threadpoolctl import threadpool_limits

from operators.data.frames import Frame
from operators.data.readings import Observation
from operators.tiles.group import TileGroup
from pipeline.chain.chain import Chain
from pipeline.chain.process import Child
from pipeline.chain.spill import in_blocks

# Below this many tiles each, processes cost more to start than they save.
TILES_PER_PROCESS = 6
MAX_PROCESSES = 16
# Slots travel in blocks, of fewer in a network so large that their frames would crowd the memory.
BLOCK_SLOTS = 24
BLOCK_STATIONS = 100_000


def processes_for(tiles: int) -> int:
    return min(_cores(), MAX_PROCESSES, tiles // TILES_PER_PROCESS)


def advance_all(chain: Chain, observations: Iterable[Observation], keep_state: bool) -> Iterator[list[Frame]]:
    """The frames that each slot gives. With `keep_state`, `chain` ends up holding what was learned."""
    processes = processes_for(len(chain.tiles))
    blocks = in_blocks(observations, max(1, min(BLOCK_SLOTS, BLOCK_STATIONS // len(chain.network.stations))))
    if processes > 1:
        yield from _in_processes(chain, blocks, processes, keep_state)
        return
    with threadpool_limits(1):
        for block in blocks:
            yield from chain.group.advance_each(block)


def _in_processes(
    chain: Chain, blocks: Iterable[list[Observation]], processes: int, keep_state: bool
) -> Iterator[list[Frame]]:
    with ExitStack() as stack:
        plan = chain.network, chain.settings, chain.layout
        groups = (Child(TileGroup, *plan, (each, processes), 0, (), chain.goes_back) for each in range(processes))
        children = list(map(stack.enter_context, groups))
        under_way: deque[list[Future[list[list[Frame]]]]] = deque()
        for block in blocks:
            under_way.append([child.submit("advance_each", block) for child in children])
            if len(under_way) > 2:
                yield from _gathered(under_way.popleft())
        while under_way:
            yield from _gathered(under_way.popleft())
        if keep_state:
            states = [child.submit("state").result() for child in children]
            chain.group.restore({tile: part for state in states for tile, part in state.items()})


def _gathered(futures: list[Future[list[list[Frame]]]]) -> Iterator[list[Frame]]:
    for shards in zip(*(future.result() for future in futures), strict=True):
        yield sorted((frame for frames in shards for frame in frames), key=lambda frame: (frame.start, frame.tile))


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
