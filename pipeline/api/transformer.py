"""The filler as a river transformer."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from river import base

from connectors.dataframes.stations import Stations
from operators.basics.errors import InputError
from pipeline.api.arguments import Duration
from pipeline.api.filler import FilledFrame, Filler

Features = dict[Any, Any]


class FillTransformer(base.Transformer):
    """Fills the absent `<station>_<channel>` features of each sample, for use in river pipelines.

    A sample is one slot, and its feature `on` holds its time, which is left out of the result. Beside each
    value, `<station>_<channel>_estimated` says whether it is an estimate. A feature with no honest estimate
    stays absent, and other features pass through. The other arguments are those of `Filler`.

    >>> fill = FillTransformer({"north": (50.1, 19.9), "south": (50.0, 19.9)}, ["pm25"])
    >>> fill.learn_one({"time": "2017-01-15T08:00:00Z", "north_pm25": 88, "south_pm25": 92})
    >>> sample = fill.transform_one({"time": "2017-01-15T09:00:00Z", "north_pm25": 90})
    >>> sample["north_pm25"], sample["south_pm25_estimated"]
    (90.0, True)
    """

    def __init__(
        self,
        stations: Stations,
        channels: Sequence[str],
        interval: Duration = "1h",
        on: str = "time",
        settings: Mapping[str, Any] | None = None,
    ) -> None:
        self.stations, self.channels, self.interval, self.on, self.settings = stations, channels, interval, on, settings
        self._filler = Filler(stations, channels, interval, settings=settings)
        self._names = [[f"{station}_{channel}" for channel in channels] for station in self._filler.stations]
        self._known = {name for row in self._names for name in row}
        if len(self._known) < len(self._names) * len(channels):
            raise InputError("two stations' <station>_<channel> names are the same: rename one station")
        self._learned: tuple[Any, FilledFrame] | None = None

    def learn_one(self, x: Features) -> None:
        time = self._time(x)
        self._learned = time, self._filler.update(time, self._values(x))

    def transform_one(self, x: Features) -> Features:
        time = self._time(x)
        # A pipeline transforms the sample that it has just had learned.
        if self._learned is not None and self._learned[0] == time:
            frame = self._learned[1]
        else:
            frame = self._filler.preview(time, self._values(x))
        result = {name: value for name, value in x.items() if name != self.on and name not in self._known}
        for station, values, statuses in zip(frame.stations, frame.value.tolist(), frame.status, strict=True):
            for channel, value, status in zip(frame.channels, values, statuses, strict=True):
                name = f"{station}_{channel}"
                if not math.isnan(value):
                    result |= {name: value, f"{name}_estimated": status != "measured"}
        return result

    def _time(self, x: Features) -> Any:
        if self.on not in x:
            raise InputError(f"the sample has no {self.on!r}: give its time there, or name another feature with `on`")
        return x[self.on]

    def _values(self, x: Features) -> Any:
        return [[x.get(name) for name in row] for row in self._names]
