"""Whichever hybridrd is first on the path, so that two releases can take turns."""

import os
import time
from functools import cache
from typing import Any

import hybridrd_spec

# The cores of a virtual machine differ in speed, so both releases get the same one.
if hasattr(os, "sched_setaffinity"):
    os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])

compiled = cache(hybridrd_spec.compile_model)


def run(model: str, **settings: Any) -> dict[str, Any]:
    simulate = compiled(model).simulate
    settings = {"workers": 1, "progress": False, "save": "totals", "save_every": 1e9} | settings
    started = time.process_time()
    result = simulate(**settings)
    seconds = time.process_time() - started
    return {"seconds": seconds, "totals": result.final_totals.tolist(), "events": result.events.tolist()}
