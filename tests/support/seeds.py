"""Seeds for tests on random cases."""

import pytest


def seeds(count, quick):
    """`make test` takes the first `quick` of them, and `make test-long` the rest."""
    return [*range(quick), *(pytest.param(seed, marks=pytest.mark.long) for seed in range(quick, count))]
