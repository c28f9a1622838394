"""A source's readings as the user corrects them: with periods excluded, and ids merged."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from operators.archive.exclusions import Excluder, Exclusion
from operators.archive.merging import Merger
from operators.data.readings import Readings
from pipeline.filling.ledger import AccountedSource


class EditedSource:
    def __init__(self, source: AccountedSource, exclude: Sequence[Exclusion], merge: Mapping[str, str]) -> None:
        self._source, self.merger = source, Merger(source.network, merge)
        self.excluder = Excluder(exclude, source.network, self.merger.kept)
        self.network, self.settings = self.merger.network, source.settings
        self.first, self.last = source.first, source.last
        self.doubled = 0  # values that were left out in the latest pass, as an id that they are merged with had one too

    def left_out(self) -> Mapping[tuple[str, str], int]:
        return {**self._source.left_out(), **({("merged", ""): self.doubled} if self.doubled else {})}

    def batches(self) -> Iterator[Readings]:
        self.doubled = 0
        for batch in self._source.batches():
            merged = self.merger.merged(self.excluder.flagged(batch))
            self.doubled += int(np.isnan(merged.values).sum() - np.isnan(batch.values).sum())
            yield merged
