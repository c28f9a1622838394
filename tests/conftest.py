import os

from hypothesis import HealthCheck, settings

# As in the command: small matrices are faster, and bit for bit repeatable, on one thread.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=25, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
