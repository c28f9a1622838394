"""How the errors that `plan --down` forecasts compare with those of the two weeks that follow.

python -m benchmarks.plan DATA [NETWORK ...]
"""

import sys
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.networks import load_network
from operators.basics.arrays import Floats, Ints
from operators.data.frames import Frame
from operators.data.readings import Readings
from operators.model.outage_error import ERROR_RANGE
from operators.settings import Settings
from pipeline.analysis.planning import plan
from pipeline.chain.chain import Chain

NETWORKS = ("aqi36", "beijing", "fires", "krakow", "molene", "taiwan", "troy")
MAX_SLOTS, MAX_STATIONS = 5000, 24
EVERY, AHEAD = 400, 336  # slots


def _step(chain: Chain, times: Ints, values: Floats) -> list[Frame]:
    chain.add(Readings.from_grid(times, values))
    return [frame for slot in chain.network.grid.slots(times).tolist() for frame in chain.close(slot)]


def ratios(data: Path, name: str) -> Floats:
    """Real over forecast error, for each cell of a third of the working stations, taken down every 400 slots."""
    network, times, values = load_network(data, name)
    central = np.linalg.norm(network.coordinates - np.median(network.coordinates, axis=0), axis=1).argsort()
    network, values = network.subset(central[:MAX_STATIONS]), values[:MAX_SLOTS, central[:MAX_STATIONS]]
    chain, found = Chain(network, Settings(horizon=0)), []
    for turn, now in enumerate(range(EVERY, len(values) - AHEAD, EVERY)):
        _step(chain, times[now - EVERY : now], values[now - EVERY : now])
        down = np.flatnonzero(np.isnan(values[now - EVERY : now]).mean(axis=(0, 2)) < 0.3)[turn % 3 :: 3]
        truth = values[now : now + AHEAD]
        given = truth.copy()
        given[:, down] = np.nan
        frames = _step(Chain.restore(chain.state()), times[now : now + AHEAD], given)
        squares = (np.array([frame.value for frame in frames]) - truth) ** 2
        for record in plan(chain, [network.stations[row] for row in down], None).get("down", ()):
            for own, forecast in zip(
                squares[:, network.index[record["station"]]].T, record["error"].values(), strict=True
            ):
                if forecast and np.isfinite(own).mean() > 0.5:
                    found.append(np.sqrt(np.nanmean(own)) / forecast)
    return np.array(found)


def main(data: Path, names: list[str]) -> None:
    found = {name: ratios(data, name) for name in names}
    print("network   cells  median ratio  within the range")
    for name, each in (found | {"all": np.concatenate(list(found.values()))}).items():
        inside = (ERROR_RANGE[0] <= each) & (each <= ERROR_RANGE[1])
        print(f"{name:<9} {len(each):>5}  {np.median(each):>12.2f}  {inside.mean():>16.0%}")


if __name__ == "__main__":
    with threadpool_limits(1):
        main(Path(sys.argv[1]), sys.argv[2:] or list(NETWORKS))
