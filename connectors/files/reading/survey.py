"""What only all of a channel's values can show: its sentinels, and that it is no measurement."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from connectors.files.reading.spool import Values
from operators.data.network import MAX_STATIONS

# All of one digit, as -99 and -888.8; whole hundreds; a logger's -7999; the end of 16 bits.
_ROUND = re.compile(r"-((\d)\2*(\.\2+|\.0)|\d+(00|99|990)\.0|3276[78]\.0)")
_NINES = re.compile(r"-99+\.(9+|0)")
_BELOW_ZERO = -4.0  # values above this are not worth counting: they are far from every sentinel
_FAR = -99.0  # temperatures and signal strengths reach any round number above this
_LEAST_REPEATS = 4  # of each station's value, before it counts as never changing


class Survey:
    def __init__(self) -> None:
        self.counts: Counter[int] = Counter()  # by kind, as all here
        self.by_station = np.zeros(MAX_STATIONS, np.int64)  # in the catalogue's order
        self._negatives: dict[int, Counter[float]] = defaultdict(Counter)
        self._varying: set[int] = set()
        self._constants: dict[int, dict[int, float]] = defaultdict(dict)

    def add(self, values: Values) -> None:
        kinds, numbers = values["kind"], values["value"]
        counts = {kind: count for kind, count in enumerate(np.bincount(kinds).tolist()) if count}
        self.counts.update(counts)
        by_station = np.bincount(values["station"])
        self.by_station[: len(by_station)] += by_station
        negative = values[numbers <= _BELOW_ZERO]
        for kind in np.unique(negative["kind"]).tolist():
            distinct, repeats = np.unique(negative["value"][negative["kind"] == kind], return_counts=True)
            for number, count in zip(distinct.tolist(), repeats.tolist(), strict=True):
                known = self._negatives[kind]
                # Other values need only be placed roughly.
                known[number if _ROUND.fullmatch(repr(number)) else float(f"{number:.2g}") + 0.01] += count
        for kind in counts.keys() - self._varying:
            own, first = values[kinds == kind], self._constants[kind]
            pairs = zip(own["station"].tolist(), own["value"].tolist(), strict=True)
            if any(first.setdefault(station, number) != number for station, number in pairs):
                self._varying.add(kind)

    def sentinels(self, kinds: Sequence[int], never_negative: bool) -> list[float]:
        """The round negative values that recur, with hardly any others within half their distance from zero."""
        negatives = sum((self._negatives[kind] for kind in kinds), Counter[float]())
        candidates = {
            number: count
            for number, count in negatives.items()
            if _ROUND.fullmatch(repr(number))
            and (number <= _FAR or (never_negative and number in (-9, -9.9, -9.99)))
            and (count > 1 or _NINES.fullmatch(repr(number)))
        }
        total = sum(self.counts[kind] for kind in kinds)
        if not never_negative and sum(candidates.values()) == total:
            return []

        def near(number: float) -> int:
            return sum(count for other, count in negatives.items() if other <= number / 2 and other not in candidates)

        return sorted(number for number, count in candidates.items() if 10 * near(number) <= count)

    def never_change(self, kinds: Iterable[int]) -> bool:
        """At any station. Zero is left out of this, since that is how a dry spell reads."""
        return all(
            kind not in self._varying
            and any(self._constants[kind].values())
            and self.counts[kind] >= _LEAST_REPEATS * len(self._constants[kind])
            for kind in kinds
        )
