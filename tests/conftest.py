import os

from hypothesis import HealthCheck, settings

from tests.support.processes import fork_from_now_on

# As in the command: small matrices are faster, and bit for bit repeatable, on one thread.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
fork_from_now_on()

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=25, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    """The docs' examples and the installs are long, and would otherwise leave one worker busy at the end."""
    items.sort(key=lambda item: item.path.name not in ("test_docs.py", "test_install.py"))
