import itertools
import os

import pytest
from hypothesis import HealthCheck, settings

from tests.support.kafka import Broker
from tests.support.processes import fork_from_now_on

# As in the command: small matrices are faster, and bit for bit repeatable, on one thread.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
fork_from_now_on()

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=25, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def broker():
    with Broker() as broker:
        yield broker


@pytest.hookimpl(tryfirst=True)  # before xdist reads the groups
def pytest_collection_modifyitems(items):
    """Shares the tests out. A file stays with one worker, so that its fixtures are built once.

    Tests on the common broker mostly wait. Two workers take them in turn, with a broker each, while the others compute.
    """
    turns = itertools.cycle(("broker-1", "broker-2"))
    for item in items:
        item.add_marker(pytest.mark.xdist_group(next(turns) if _needs_broker(item) else str(item.path)))
    items.sort(key=_place_in_queue)


def _needs_broker(item):
    """A test that runs on either log asks for the broker only in its case `kafka`."""
    return "broker" in item.fixturenames or (hasattr(item, "callspec") and "kafka" in item.callspec.id.split("-"))


def _place_in_queue(item):
    """What takes longest starts first, or it would leave one worker busy at the end."""
    slow = item.path.name in ("test_security.py", "test_docs.py", "test_install.py") or item.get_closest_marker("long")
    return not _needs_broker(item), not slow
