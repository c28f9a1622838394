"""One model step against the same equations written densely, on simulated data with 10% of readings missing.

python -m benchmarks.model_step
"""

import time

from pytest import MonkeyPatch
from threadpoolctl import threadpool_limits

from operators.data.graph import GraphSettings, station_weights
from operators.evaluation.outages import with_outages
from operators.evaluation.simulation import simulate_city
from operators.model.model import Model
from operators.settings.model import ModelSettings
from tests.support.dense_model import make_dense

WARM_UP, TIMED = 120, 240
CHANNELS = ("pm25", "pm10", "no2", "so2", "co", "o3")


def seconds_per_step(stations: int, channels: int) -> float:
    city = simulate_city(stations=stations, slots=WARM_UP + TIMED, channels=CHANNELS[:channels])
    model = Model(city.network, station_weights(city.network, GraphSettings()), ModelSettings())
    began = 0.0
    for slot, frame in enumerate(with_outages(city.values, kind="station", warm_up=1)):
        if slot == WARM_UP:
            began = time.process_time()
        model.update(slot, frame)
    return (time.process_time() - began) / TIMED


def main() -> None:
    threadpool_limits(1)
    for shape in ((56, 3), (48, 6)):
        fast = seconds_per_step(*shape)
        with MonkeyPatch.context() as patch:
            make_dense(patch)
            dense = seconds_per_step(*shape)
        print(
            f"{shape[0]} × {shape[1]}: {1e3 * fast:.2f} ms, dense {1e3 * dense:.2f} ms, {dense / fast:.1f} times faster"
        )


if __name__ == "__main__":
    main()
