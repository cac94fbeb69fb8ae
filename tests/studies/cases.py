"""The two models that the tests of studies share, since each new structure costs a compilation."""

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
