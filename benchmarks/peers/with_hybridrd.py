"""Whichever hybridrd is first on the path, so that two releases can take turns."""

import time
from functools import cache
from typing import Any

import hybridrd_spec

compiled = cache(hybridrd_spec.compile_model)


def run(model: str, **settings: Any) -> dict[str, Any]:
    simulate = compiled(model).simulate
    settings = {"workers": 1, "progress": False, "save": "totals", "save_every": 1e9} | settings
    started = time.process_time()
    result = simulate(**settings)
    seconds = time.process_time() - started
    return {"seconds": seconds, "totals": result.final_totals.tolist(), "events": result.events.tolist()}
