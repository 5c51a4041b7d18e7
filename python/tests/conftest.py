import os

from hypothesis import HealthCheck, settings

# Every run tries the same cases. QUESADILLA_CASES asks for more.
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=int(os.environ.get("QUESADILLA_CASES", 150)),
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
