"""This tree against the first release, which is taken from git's history. Each runs in a process of its own."""

import contextlib
import os
import subprocess
import sys
import tempfile
import time
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from answers import W1_EVENTS, W2_TOTAL, colony_mean_field, mean_agrees, near
from environment import serving
from report import Row, cost, speed_up
from timing import Timed, Trial, interleaved
from workloads import MODELS, W1, W2, WORKLOADS

RELEASE = "5ddf43f"
MOST_COST = 1.1


@contextlib.contextmanager
def both_trees() -> Iterator[list[Path]]:
    """This one, and the release."""
    with tempfile.TemporaryDirectory() as folder:
        archive = Path(folder, "release.zip")
        subprocess.run(["git", "archive", "-o", archive, RELEASE], cwd=MODELS.parent, check=True)
        with zipfile.ZipFile(archive) as packed:
            packed.extractall(folder)
        yield [MODELS.parent, Path(folder)]


def _warm_trial(ask: Callable[..., dict], model: Path, settings: dict[str, Any]) -> Trial:
    ask(model=str(model), **settings | {"t_end": 1e-6})

    def run(seed: int) -> Timed:
        answer = ask(model=str(model), seed=seed, **settings)
        return answer["seconds"], answer

    return run


def _first_run(tree: Path) -> Trial:
    command = [sys.executable, "-m", "hybridrd_spec", "run", MODELS / "predator_prey.yaml", "--t-end", "0.1"]

    def run(_: int) -> Timed:
        with tempfile.TemporaryDirectory() as cache:
            started = time.perf_counter()
            done = subprocess.run(command, cwd=tree, env=os.environ | {"HYBRIDRD_CACHE": cache}, capture_output=True)
            return time.perf_counter() - started, done.returncode == 0 and b"compiling" in done.stderr

    return run


def _w1_faults(answers: list[dict]) -> list[str]:
    return near("W1, events", np.mean([answer["events"] for answer in answers]), W1_EVENTS, 0.03 * W1_EVENTS)


def _w2_faults(answers: list[dict]) -> list[str]:
    return mean_agrees("W2, total", [answer["totals"] for answer in answers], *W2_TOTAL)


def _w3_faults(answers: list[dict]) -> list[str]:
    exact = colony_mean_field(512, 20).sum()
    return near("W3, total", answers[0]["totals"], exact, 1e-5 * exact)


@contextlib.contextmanager
def _both_served() -> Iterator[tuple[list[Path], list[Callable[..., dict]]]]:
    with both_trees() as trees, contextlib.ExitStack() as stack:
        servers = (serving(sys.executable, "hybridrd", PYTHONPATH=str(tree)) for tree in trees)
        yield trees, [stack.enter_context(server) for server in servers]


def release() -> Iterator[Row]:
    workloads = {
        "`ssa`, W1": ("predator_prey", {"method": "ssa", **W1}, _w1_faults),
        "`ssa`, W2": ("colony", {"method": "ssa", **W2}, _w2_faults),
        "`hybrid`, W2": ("colony", W2, _w2_faults),
        "`pde`, W3": ("colony", {"method": "pde", "t_end": 20, "parameters": {"side": 512}}, _w3_faults),
    }
    with _both_served() as (trees, servers):
        for what, (model, settings, check) in workloads.items():
            trials = [_warm_trial(ask, MODELS / f"{model}.yaml", settings) for ask in servers]
            (ours, answers), (theirs, _) = interleaved(*trials, repeats=31)
            yield cost(what, ours, theirs, "first release", MOST_COST, check(answers))
        (ours, compiled), (theirs, _) = interleaved(*map(_first_run, trees), repeats=3)
        faults = [] if all(compiled) else ["the first run failed, or did not compile"]
        yield cost("First `hybridrd run`, empty cache", ours, theirs, "first release", MOST_COST, faults)


def release_stiff() -> Iterator[Row]:
    """The release took explicit steps, so the two vouch for each other."""
    with _both_served() as (_, servers):
        for name, t_end in (("minde", 40), ("spark", 20), ("acid", 20)):
            trials = [
                _warm_trial(ask, WORKLOADS / f"{name}.yaml", {"method": "pde", "t_end": t_end}) for ask in servers
            ]
            trials[0](0)  # compiles the stiff scheme
            (ours, answers), (theirs, others) = interleaved(*trials, repeats=3)
            expected = np.array(others[0]["totals"])
            faults = near(f"pde, {name}, totals", answers[0]["totals"], expected, 2e-4 * expected + 1e-6)
            yield speed_up(f"`pde`, `{name}` to t = {t_end}", ours, theirs, "first release", 10, faults)
