"""Metrics that share their first labels, so that a task's series can come and go together."""

from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any, Protocol

import numpy as np
from prometheus_client import CollectorRegistry, Counter, Gauge
from prometheus_client.core import HistogramMetricFamily, Metric
from prometheus_client.utils import floatToGoString

from operators.basics.arrays import Floats

PREFIX = "airfill"


class Labelled(Protocol):
    def __call__(self, *labels: str) -> Any:
        """The series with these further labels. It is exported from the first call on."""


class BatchHistogram:
    """Observes an array at once. The library's takes one value a call, too slowly to see every reading."""

    def __init__(self, name: str, meaning: str, buckets: Sequence[float], labels: dict[str, str]) -> None:
        self._name, self._meaning, self._labels = name, meaning, labels
        self._bounds = np.array([*buckets, np.inf])
        self._seen = np.zeros(len(self._bounds), np.int64), 0.0  # replaced whole, as another thread collects it

    def observe(self, values: Floats) -> None:
        counts, total = self._seen
        added = np.bincount(self._bounds.searchsorted(values), minlength=len(counts))
        self._seen = counts + added, total + float(values.sum())

    def collect(self) -> list[Metric]:
        counts, total = self._seen
        buckets = list(zip(map(floatToGoString, self._bounds), counts.cumsum().tolist(), strict=True))
        family = HistogramMetricFamily(self._name, self._meaning, labels=list(self._labels))
        family.add_metric(list(self._labels.values()), buckets, total)
        return [family]


class Instruments:
    def __init__(self, **labels: str) -> None:
        self._labels = labels
        self._registry = CollectorRegistry()

    def counter(self, name: str, meaning: str, *labels: str) -> Labelled:
        return self._add(Counter, name, meaning, labels)

    def gauge(self, name: str, meaning: str, *labels: str) -> Labelled:
        return self._add(Gauge, name, meaning, labels)

    def histogram(self, name: str, meaning: str, buckets: Sequence[float]) -> BatchHistogram:
        histogram = BatchHistogram(f"{PREFIX}_{name}", meaning, buckets, self._labels)
        self._registry.register(histogram)
        return histogram

    def collect(self) -> Iterable[Metric]:
        return self._registry.collect()

    def _add(self, kind: Any, name: str, meaning: str, labels: Sequence[str]) -> Labelled:
        metric = kind(name, meaning, [*self._labels, *labels], namespace=PREFIX, registry=self._registry)
        return partial(metric.labels, *self._labels.values())


def merged(families: Iterable[Metric]) -> list[Metric]:
    """One family for each name, as the exposition format demands, without the `_created` twin of every counter."""
    by_name: dict[str, Metric] = {}
    for family in families:
        joint = by_name.setdefault(family.name, Metric(family.name, family.documentation, family.type))
        joint.samples += [sample for sample in family.samples if sample.name != f"{family.name}_created"]
    return [family for family in by_name.values() if family.samples]
