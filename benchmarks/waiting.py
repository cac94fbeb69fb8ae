"""How long a user waits, by the wall clock: whole commands in new processes, with a cache that starts empty."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from statistics import median

import numpy as np
import xarray
import yaml
from answers import near
from networks import Network
from report import Row, cost, duration
from scipy.integrate import solve_ivp
from timing import Timed, interleaved
from workloads import MODELS

import hybridrd_spec

T_END, BOXES = 0.25, 20


def _command(folder: str, what: str, most: float, repeats: int, call: list, check: Callable[[str], list[str]]) -> Row:
    """`check` gets all that the command printed."""
    command, environment = [sys.executable, "-m", "hybridrd_spec", *call], os.environ | {"HYBRIDRD_CACHE": folder}
    times, faults = [], []
    for _ in range(repeats):
        Path(folder, "out.nc").unlink(missing_ok=True)
        started = time.perf_counter()
        done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, errors="replace")
        times.append(time.perf_counter() - started)
        faults += [f"{what}: {done.stderr}"] if done.returncode else check(done.stdout + done.stderr)
    return Row(what, duration(median(times)), target=f"≤ {most:g} s", met=median(times) <= most, faults=faults)


def _run(folder: str, what: str, most: float, model: Path, expected: np.ndarray, error: float, *, new: bool) -> Row:
    def check(printed: str) -> list[str]:
        with xarray.open_dataset(Path(folder, "out.nc")) as result:
            faults = near(f"{what}, totals", result["final_totals"].values[0], expected, error * expected)
        if ("compiling" in printed.lower()) != new:
            faults.append(f"{what}: {'did not say that it compiles' if new else 'compiled again'}")
        return faults

    call = ["run", model, "--t-end", str(T_END), "--seed", "1", "-o", "out.nc"]
    return _command(folder, what, most, 1 if new else 3, call, check)


def waiting() -> Iterator[Row]:
    cycles = MODELS / "predator_prey.yaml"
    solution = solve_ivp(lambda _, n: n * [2 - 0.1 * n[1], 0.1 * n[0] - 3], (0, T_END), [50, 5], rtol=1e-8)
    totals, error = 101 * solution.y[:, -1], np.array([0.05, 0.2])  # about four times the spread between runs
    with tempfile.TemporaryDirectory() as folder:
        yield _run(folder, "First `hybridrd run`, two species, empty cache", 15, cycles, totals, error, new=True)
        yield _run(folder, "A later tiny `hybridrd run -o`", 2, cycles, totals, error, new=False)
        for species, reactions, most in ((2, 3, 15), (20, 60, 60)):
            network, path = Network(species, reactions), Path(folder, f"network{species}.yaml")
            path.write_text(yaml.safe_dump(network.model(BOXES), sort_keys=False))
            what = f"First run of a further model, {species} species and {reactions} reactions"
            yield _run(folder, what, most, path, BOXES * network.counts_at(T_END), 1e-3, new=True)
        # The model has `expect`, so the exit status of `check` says whether the derivation is right.
        yield _command(folder, "`hybridrd check`", 1, 3, ["check", cycles], lambda _: [])

        def shows_predation(printed: str) -> list[str]:
            return [] if "predation" in printed else ["`equations` does not list the reactions"]

        yield _command(folder, "`hybridrd equations`", 1, 3, ["equations", cycles], shows_predation)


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
