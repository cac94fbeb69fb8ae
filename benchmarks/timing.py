"""Timing of simulations. One core is timed by CPU time, and several by the wall clock."""

import _thread
import threading
import time
from collections.abc import Callable
from statistics import median
from types import ModuleType
from typing import Any

Timed = tuple[float, Any]  # seconds, and what was computed
Trial = Callable[[int], Timed]  # takes a seed


def trial(model: ModuleType, clock: Callable[[], float] = time.process_time, **settings: Any) -> Trial:
    """A warm call of `simulate`, set-up included. Unless told otherwise it keeps only the first and last totals."""
    settings = {"workers": 1, "progress": False, "save": "totals", "save_every": 1e9} | settings
    model.simulate(t_end=1e-6, method=settings.get("method"), workers=1, progress=False, save="totals")

    def run(seed: int) -> Timed:
        started = clock()
        result = model.simulate(seed=seed, **settings)
        return clock() - started, result

    return run


def marginal(model: ModuleType, short: float, long: float, **settings: Any) -> Trial:
    """The cost of going on from time `short` to `long`, which leaves out the set-up of a large lattice."""
    first, second = trial(model, t_end=short, **settings), trial(model, t_end=long, **settings)

    def run(seed: int) -> Timed:
        before, _ = first(seed)
        seconds, result = second(seed)
        return seconds - before, result

    return run


def per_event(model: ModuleType, **settings: Any) -> Trial:
    """The cost of one event, which leaves out the set-up."""
    set_up, whole = trial(model, **settings | {"t_end": 1e-9}), trial(model, **settings)

    def run(seed: int) -> Timed:
        before, _ = set_up(seed)
        seconds, result = whole(seed)
        return (seconds - before) / result.events.sum(), result

    return run


def interleaved(*trials: Trial, repeats: int) -> list[tuple[float, list[Any]]]:
    """Each trial's median time and all its results. They take turns, so that a slow spell hits all alike."""
    rounds = [[run(seed) for run in trials] for seed in range(1, repeats + 1)]
    return [(median(t for t, _ in own), [result for _, result in own]) for own in zip(*rounds, strict=True)]


def impatient(run: Trial, patience: float) -> Trial:
    """Gives up, as by Ctrl-C, after `patience` CPU seconds, and does not try again. The result is then None."""
    expired = threading.Event()

    def watch(deadline: float, finished: threading.Event) -> None:
        while not finished.wait(0.25):
            if time.process_time() > deadline:
                expired.set()
                _thread.interrupt_main()
                return

    def limited(seed: int) -> Timed:
        if not expired.is_set():
            finished = threading.Event()
            watcher = threading.Thread(target=watch, args=(time.process_time() + patience, finished))
            watcher.start()
            try:
                try:
                    return run(seed)
                finally:
                    finished.set()
                    watcher.join()
            except KeyboardInterrupt:
                if not expired.is_set():
                    raise
        return patience, None

    return limited
