"""Every Hypothesis property is seeded, untimed, and keeps no database of examples."""

from hypothesis import HealthCheck, settings

settings.register_profile(
    "hetnet",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("hetnet")
