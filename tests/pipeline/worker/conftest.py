from contextlib import ExitStack

import pytest

from tests.support.kafka_site import Site
from tests.support.store import StoreSite


@pytest.fixture
def new_site(request, tmp_path):
    """On the store, or on both logs for a test that is marked `either_log`."""
    with ExitStack() as sites:
        if getattr(request, "param", "store") == "kafka":
            yield lambda **options: sites.enter_context(Site(request.getfixturevalue("broker"), tmp_path, **options))
        else:
            yield lambda **options: sites.enter_context(StoreSite(tmp_path, **options))
