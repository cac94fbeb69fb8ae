import gc
import os
import sys
from pathlib import Path

from hypothesis import HealthCheck, settings

# The tests keep their compiled kernels to themselves, and a fresh clone starts without any.
os.environ.setdefault("HYBRIDRD_CACHE", str(Path(__file__).parents[1] / ".pytest_cache" / "hybridrd"))
os.environ.setdefault("MPLBACKEND", "Agg")

# Numba and SymPy keep millions of objects alive, and sweeping them as often as Python would is a waste.
NEW_OBJECTS_PER_SWEEP = 200_000
gc.set_threshold(NEW_OBJECTS_PER_SWEEP)

settings.register_profile("seeded", derandomize=True, deadline=None, suppress_health_check=[HealthCheck.too_slow])
settings.load_profile("seeded")


def pytest_configure(config):
    if hasattr(config, "workerinput") and sys.platform != "win32":  # which lacks the locks
        from sharing import share_compiling

        share_compiling()


def pytest_sessionfinish():
    # The last sweeps would take seconds, and xdist interrupts a worker that is slow to leave.
    gc.freeze()
