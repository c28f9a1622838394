import pytest

from tests.support.kafka import Broker


@pytest.fixture(scope="session")
def broker():
    with Broker() as broker:
        yield broker
