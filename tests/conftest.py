import os

from hypothesis import HealthCheck, settings

# Kernels check their bounds and argument types in tests, unless the caller says otherwise.
os.environ.setdefault("STEINER_CHECKED", "1")

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=int(os.environ.get("STEINER_EXAMPLES", "150")),
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
