"""The few models that the tests of studies share, since each new structure costs a compilation."""

import json
import sys
import time

# Birth and death in one box. Once `trap` is set, a run fails when it grows past `limit`.
BOX = {
    "name": "box",
    "parameters": {"b": 0, "d": 1, "n0": 3, "cap": 1e12, "trap": 0, "limit": 6, "end": 1},
    "species": {"N": {"initial": "n0"}},
    "reactions": [
        {"name": "birth", "equation": "N -> 2 N", "rate": "b"},
        {"name": "death", "equation": "N -> 0", "rate": "d"},
        {"name": "trapdoor", "equation": "N -> 0", "propensity": "trap*N*(limit - N)"},
    ],
    "observables": {"square": "N^2"},
    "simulation": {"t_end": "end", "save_every": 0.25, "stop_when": "total(N) > cap"},
}

# Species and a parameter whose names the result file also uses, a table of counts, and a mask.
LINE = {
    "name": "line",
    "parameters": {"k": 1, "run": 1, "h": 1, "cap": 1e12},
    "domain": {"shape": [12], "spacing": "h", "mask": "x < 11*h"},
    "species": {
        "time": {"diffusion": "run", "threshold": "20*h", "initial": {"values": [90] * 6 + [0] * 6}},
        "N": {"diffusion": 1},
    },
    "reactions": [{"equation": "time -> N", "rate": "k"}],
    "observables": {"moment": "x*N"},
    "simulation": {"t_end": 1, "save_every": 0.25, "stop_when": "total(N) > cap"},
}

# Particles arrive in the left half. The voltage of each box in the region relaxes to `rest`, which may be negative.
# A dose is added at t = 0.5, 1.5, ..., and the supply is cut once there are `most` particles.
CELL = {
    "name": "cell",
    "parameters": {"supply": 5, "rest": -2, "dose": 0, "most": 1e12, "cap": 1e12, "boxes": 8, "field": 1},
    "domain": {"shape": ["boxes"]},
    "species": {"N": {"region": "x < 4", "diffusion": 1}, "drug": {}},
    "fields": {"V": {"initial": 1, "region": "x > 2", "rate": "rest - V"}},
    "reactions": [{"equation": "0 -> N", "rate": "supply"}],
    "events": [
        {"at": 0.5, "every": 1, "set": {"dose": "dose + 1", "drug": "drug + 1"}},
        {"when": "total(N) >= most", "set": {"supply": 0}},
    ],
    "simulation": {"t_end": 1, "save_every": 0.25, "stop_when": "total(N) > cap"},
}

# A field alone, in one box.
DECAY = {
    "name": "decay",
    "parameters": {"k": 1},
    "fields": {"u": {"initial": -3, "rate": "-k*u"}},
    "simulation": {"t_end": 1, "save_every": 0.25},
}

HYBRIDRD = [sys.executable, "-m", "hybridrd_spec"]


def saved(model, folder):
    path = folder / f"{model['name']}.yaml"
    path.write_text(json.dumps(model, indent=1))
    return path


def wait_until(condition, process=None):
    deadline = time.monotonic() + 120
    while not condition():
        assert process is None or process.poll() is None, "the process ended too early"
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.005)
