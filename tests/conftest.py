import os
from pathlib import Path

from hypothesis import HealthCheck, settings

# The tests keep their compiled kernels to themselves, and a fresh clone starts without any.
os.environ.setdefault("HYBRIDRD_CACHE", str(Path(__file__).parents[1] / ".pytest_cache" / "hybridrd"))
os.environ.setdefault("MPLBACKEND", "Agg")

settings.register_profile("seeded", derandomize=True, deadline=None, suppress_health_check=[HealthCheck.too_slow])
settings.load_profile("seeded")
