"""How long a user waits, by the wall clock: whole commands in new processes, with a cache that starts empty."""

import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from statistics import median

import numpy as np
import yaml
from answers import near
from networks import Network
from report import Row, cost, duration
from timing import Timed, interleaved
from workloads import MODELS

import hybridrd_spec

T_END, BOXES = 0.25, 20


def _command(folder: str, *call: object) -> tuple[float, str]:
    """How long it took, and all that it printed."""
    command, environment = [sys.executable, "-m", "hybridrd_spec", *call], os.environ | {"HYBRIDRD_CACHE": folder}
    started = time.perf_counter()
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, errors="replace")
    if done.returncode:
        raise RuntimeError(done.stderr)
    return time.perf_counter() - started, done.stdout + done.stderr


def _within(what: str, times: Sequence[float], most: float, faults: list[str]) -> Row:
    return Row(what, duration(median(times)), target=f"≤ {most:g} s", met=median(times) <= most, faults=faults)


def _run(folder: str, model: dict, expected: np.ndarray, *options: str, is_new: bool) -> Timed:
    """Without options it only prints its totals, as when a model is being written."""
    path = Path(folder, "model.yaml")
    path.write_text(yaml.safe_dump(model, sort_keys=False))
    seconds, printed = _command(folder, "run", path, "--t-end", str(T_END), "--seed", "1", *options)
    totals = [float(re.search(rf"^\W*{name}\s+(\S+)", printed, re.M)[1]) for name in model["species"]]
    faults = near("a run of a network, totals", totals, expected, 1e-3 * expected)
    if is_new and "compiling" not in printed.lower() and len(model["reactions"]) < 10:
        faults.append("the first run of an edited model compiled nothing")
    if not is_new and "compiling" in printed.lower():
        faults.append("a model that had run before compiled again")
    return seconds, faults


def _edited(folder: str, what: str, most: float, species: int, reactions: int, law: bool = False) -> Row:
    """Each edit adds reactions, so that nothing compiled for one serves the next."""
    firsts, laters, faults = [], [], []
    for edit in range(3):
        network = Network(species, reactions + edit, seed=edit + 1)
        model, expected = network.model(BOXES), BOXES * network.counts_at(T_END)
        if law:  # too slow to change the totals
            model["reactions"].append({"equation": "S0 -> S1", "propensity": f"1e-9*S0*S1^2/({edit + 1} + S1^2)"})
        for times, is_new in ((firsts, True), (laters, False), (laters, False)):
            seconds, found = _run(folder, model, expected, is_new=is_new)
            times.append(seconds)
            faults += found
    return cost(what, median(firsts), median(laters), "run again", most, faults)


def waiting() -> Iterator[Row]:
    cycles, network = MODELS / "predator_prey.yaml", Network(2, 2)
    with tempfile.TemporaryDirectory() as folder:
        model, expected = network.model(BOXES), BOXES * network.counts_at(T_END)
        seconds, faults = _run(folder, model, expected, is_new=True)
        yield _within("The very first `hybridrd run`", [seconds], 15, faults)
        times, found = zip(
            *(_run(folder, model, expected, "-o", f"{n}.nc", is_new=False) for n in range(3)), strict=True
        )
        yield _within("A later tiny `hybridrd run -o`", times, 2, sum(found, []))
        yield _edited(folder, "First run of an edited model of two species", 5, 2, 3)
        yield _edited(folder, "The same with a Hill function", 5, 2, 3, law=True)
        yield _edited(folder, "The same for 600 reactions", 20, 200, 600)
        # The model has `expect`, so the exit status of `check` says whether the derivation is right.
        yield _within("`hybridrd check`", [_command(folder, "check", cycles)[0] for _ in range(3)], 1, [])
        times, printed = zip(*(_command(folder, "equations", cycles) for _ in range(3)), strict=True)
        faults = [] if "predation" in printed[0] else ["`equations` does not list the reactions"]
        yield _within("`hybridrd equations`", times, 1, faults)


def _derive(reactions: int, seed: int) -> Timed:
    network = Network(reactions // 10, reactions, seed)  # a new one each time, since SymPy remembers
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "network.yaml")
        path.write_text(yaml.safe_dump(network.model(BOXES), sort_keys=False))
        started = time.process_time()
        terms = dict(hybridrd_spec.derive_mean_field(hybridrd_spec.load_model(path)).reaction_terms)
        seconds = time.process_time() - started
    values = dict(zip(network.names, network.start, strict=True))
    sample = [terms[name] for name in network.names[:10]]
    slopes = [float(term.xreplace({symbol: values[symbol.name] for symbol in term.free_symbols})) for term in sample]
    return seconds, near(f"{reactions} reactions, derived terms", slopes, network.slopes(0, network.start)[:10], 1e-6)


def reading() -> Iterator[Row]:
    """Cost in proportion to the model's size would give a ratio of 10."""
    _derive(100, 0)
    sizes = interleaved(lambda seed: _derive(200, seed), lambda seed: _derive(2000, seed), repeats=3)
    (small, faults), (large, more) = sizes
    yield cost("Reading and deriving 2,000 reactions", large, small, "200", 15, sum(faults + more, []))
