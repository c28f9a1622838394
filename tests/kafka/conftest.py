from contextlib import ExitStack

import pytest

from tests.support.kafka_site import Site


@pytest.fixture
def new_site(broker, tmp_path):
    with ExitStack() as sites:
        yield lambda **options: sites.enter_context(Site(broker, tmp_path, **options))
