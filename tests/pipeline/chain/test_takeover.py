"""A worker of an earlier format is replaced in the middle of a backlog.

Each fixture, which is never made again, holds its snapshot, journals, offsets and published frames. It had read the
three partitions of the simulated feed below unevenly, and held late readings that had not yet taken effect.
"""

from pathlib import Path

import numpy as np
import pytest

from connectors import checkpoint
from pipeline.chain.stream import Stream
from tests.support.deliveries import Run, each, value
from tests.support.streams import START


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize("seed", [0, 1])
def test_nothing_is_lost_or_repeated(seed, version):
    former = checkpoint.decode(Path(__file__).with_name(f"takeover-{version}.airfill").read_bytes())
    late = {5: 3, 6: 7 * (version > 1)}  # format 1 took nothing beyond the horizon
    run = Run(each(lambda s, k: k + 1.05 + s / 1000 + late.get(s, 0), stations=9), stations=9)
    stream = Stream.restore(former["snapshot"], former["journals"])
    assert stream.is_upgraded
    for frame in former["published"]:  # as the worker does, from the frames topic
        stream.chain.group.revisions[0].renumber(frame["start"], frame["revision"])
    stream.adapt(run.network, run.settings)
    run.take_over(Stream.restore(stream.snapshot()), dict(enumerate(former["offsets"]))).backlog(seed)

    ours = [vars(frame) | {"measured": np.where(frame.status == 0, frame.value, np.nan)[:, 0]} for frame in run.frames]
    for slot in range(30):
        frames = [
            frame for frame in former["published"] + ours if frame["start"] == START + slot * run.network.interval
        ]
        assert [frame["revision"] for frame in frames] == list(range(len(frames)))
        assert list(frames[-1]["measured"]) == [value(station, slot) for station in range(9)]
    assert run.refused == 0
