"""Metrics that share their first labels, so that a task's series can come and go together."""

from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any, Protocol

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram
from prometheus_client.core import Metric

PREFIX = "airfill"


class Labelled(Protocol):
    def __call__(self, *labels: str) -> Any:
        """The series with these further labels. It is exported from the first call on."""


class Instruments:
    def __init__(self, **labels: str) -> None:
        self._labels = labels
        self._registry = CollectorRegistry()

    def counter(self, name: str, meaning: str, *labels: str) -> Labelled:
        return self._add(Counter, name, meaning, labels)

    def gauge(self, name: str, meaning: str, *labels: str) -> Labelled:
        return self._add(Gauge, name, meaning, labels)

    def histogram(self, name: str, meaning: str, buckets: Sequence[float]) -> Labelled:
        return self._add(Histogram, name, meaning, (), buckets=buckets)

    def collect(self) -> Iterable[Metric]:
        return self._registry.collect()

    def _add(self, kind: Any, name: str, meaning: str, labels: Sequence[str], **options: Any) -> Labelled:
        metric = kind(name, meaning, [*self._labels, *labels], namespace=PREFIX, registry=self._registry, **options)
        return partial(metric.labels, *self._labels.values())


def merged(families: Iterable[Metric]) -> list[Metric]:
    """One family for each name, as the exposition format demands, without the `_created` twin of every counter."""
    by_name: dict[str, Metric] = {}
    for family in families:
        joint = by_name.setdefault(family.name, Metric(family.name, family.documentation, family.type))
        joint.samples += [sample for sample in family.samples if sample.name != f"{family.name}_created"]
    return [family for family in by_name.values() if family.samples]
