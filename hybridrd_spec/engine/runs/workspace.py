"""A run's record together with the memory that it works in."""

import contextlib
import math
import threading
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from hybridrd_spec.engine.exact.tokens import PINNED_LIMIT
from hybridrd_spec.engine.lattice.geometry import Lattice
from hybridrd_spec.engine.lattice.state import Grid
from hybridrd_spec.engine.mean_field.methods import CASH_KARP, ROS34PW2, SHU_OSHER, EmbeddedPair
from hybridrd_spec.engine.mean_field.sharing import SHARED_FROM
from hybridrd_spec.engine.model import Model
from hybridrd_spec.engine.runs.conditions import Conditions
from hybridrd_spec.engine.runs.state import Options
from hybridrd_spec.engine.state import Run
from hybridrd_spec.engine.status import Method

_Allocate = Callable[[int, Any], np.ndarray]  # takes a length and a type

_CACHE_LINES = 16  # words that keep two threads' data apart, also from the prefetcher
_ASSISTANT_NAP = 0.001  # seconds
# Slots of a token table for each possible holder: few on a large lattice, where memory counts.
_FEWEST_SLOTS = 3
_AMPLE_SLOTS = 10
_MOST_AMPLE_SLOTS = 2**17
_EXTRA_SLOTS = 2**12


def _table_capacity(holders: int) -> int:
    return max(_FEWEST_SLOTS * holders, min(_AMPLE_SLOTS * holders, _MOST_AMPLE_SLOTS) + _EXTRA_SLOTS)


def _explicit_pair(method: Method) -> EmbeddedPair:
    return CASH_KARP if method == Method.PDE else SHU_OSHER


def _slope_count(model: Model, lattice: Lattice, pair: EmbeddedPair) -> int:
    chunk = model.kernels.chunk_size
    boxes = (lattice.boxes // chunk + 1) * chunk if lattice.shape else 1
    return boxes * model.kernels.species_count * len(pair.result)


def _allocate_common(run: Run, lattice: Lattice, method: Method, new: _Allocate) -> None:
    species, words, activity = len(lattice.about.species), lattice.words, run.activity
    run.counts = new(lattice.cells if method == Method.SSA else 3 * lattice.cells, float)
    run.flags, run.totals = new(lattice.cells, np.int32), new(species, float)
    run.agenda.newly_set = new(species, np.int64)
    run.forecast.totals, run.forecast.middles, run.forecast.lows, run.forecast.highs = (
        new(species, float) for _ in range(4)
    )
    activity.eventful, activity.occupied, activity.changed = (new(words, np.uint64) for _ in range(3))
    activity.unsettled, activity.spread_source = new(words, np.uint64), new(words, np.uint64)
    activity.unsettled_blocks = activity.unsettled.view(np.uint16)
    run.partition.sizes, run.partition.union = new(species, np.int64), new(words, np.uint64)
    run.integrator.peaks, run.integrator.highest_peaks = new(species, float), new(species, float)


def _allocate_mean_field(run: Run, model: Model, lattice: Lattice, threads: int, new: _Allocate) -> None:
    species, chunk, sweep = model.kernels.species_count, model.kernels.chunk_size, run.sweep
    run.integrator.error_floors = new(species, float)
    run.stiffness.systems = new(threads * species * (species + 2), float)
    sweep.awake, sweep.rim = new(lattice.words, np.uint64), new(lattice.words, np.uint64)
    sweep.chunks = new(2 * lattice.boxes // 16, np.int32)
    sweep.zeros, sweep.scratch = new(chunk, float), new(threads * chunk, float)
    sweep.tally_stride = species + _CACHE_LINES
    sweep.errors, sweep.statuses, sweep.peaks = (new(threads * sweep.tally_stride, np.int64) for _ in range(3))
    sweep.unclaimed_tasks, sweep.finished_tasks = new(_CACHE_LINES, np.int64), new(_CACHE_LINES, np.int64)


def _allocate_hybrid(run: Run, lattice: Lattice, new: _Allocate) -> None:
    species, words = len(lattice.about.species), lattice.words
    partition, step, remainders = run.partition, run.step, run.remainders
    partition.levels = new(species, float)
    partition.high, partition.crowded, partition.domains = (new(species * words, np.uint64) for _ in range(3))
    partition.dirty, partition.new_domain = new(words, np.uint64), new(words, np.uint64)
    step.saved, step.before = new(words, np.uint64), new(lattice.cells, float)
    step.peaks_before, step.highest_peaks_before = new(species, float), new(species, float)
    step.relaxations, step.single_turnovers, step.box_counts = (new(species, float) for _ in range(3))
    box = step.box
    box.smooth_derivatives, box.single_derivatives, box.single_flows = (new(species, float) for _ in range(3))
    remainders.kept = new(lattice.cells, float)
    remainders.is_owed, remainders.passed_on = new(species, np.int64), new(species, float)


def _allocate_events(run: Run, lattice: Lattice, new: _Allocate) -> None:
    run.events.limits, run.events.missing_noise = new(lattice.cells, float), new(len(lattice.about.species), float)
    if lattice.shape:
        tokens = run.tokens
        tokens.covered, tokens.of_box = new(lattice.cells, float), new(lattice.boxes, np.int32)
        tokens.group_count = lattice.words // 64 + 1
        tokens.occupied_words = new(tokens.group_count, np.uint64)
        tokens.hops.capacity, tokens.reactions.capacity = _table_capacity(lattice.cells), _table_capacity(lattice.boxes)


def _allocate(run: Run, model: Model, lattice: Lattice, method: Method, threads: int, new: _Allocate) -> None:
    _allocate_common(run, lattice, method, new)
    if method != Method.SSA:
        _allocate_mean_field(run, model, lattice, threads, new)
    if method != Method.PDE:
        _allocate_events(run, lattice, new)
    if method == Method.HYBRID:
        _allocate_hybrid(run, lattice, new)
    # The tables are built after the first half step and dropped before the second, so they share the slopes' memory.
    hops, reactions = run.tokens.hops, run.tokens.reactions
    slopes = 0 if method == Method.SSA else _slope_count(model, lattice, _explicit_pair(method))
    run.sweep.slopes = new(max(slopes, (hops.capacity + reactions.capacity) // 2 + 1), float)
    owners = run.sweep.slopes.view(np.int32)
    hops.owners, reactions.owners = owners[: hops.capacity], owners[hops.capacity :][: reactions.capacity]


def workspace_bytes(model: Model, lattice: Lattice, method: Method) -> int:
    sizes = []

    def count_only(length: int, kind: Any) -> np.ndarray:
        sizes.append(length * np.dtype(kind).itemsize)
        return np.empty(0, kind)

    _allocate(Run(), model, lattice, method, 1, count_only)
    return sum(sizes)


class Workspace:
    def __init__(self, conditions: Conditions, grid: Grid, options: Options, threads: int = 1) -> None:
        self.model, self.lattice = conditions.model, conditions.lattice
        run = self.run = Run()
        run.grid, run.options = grid, options
        run.options.threads = threads
        run.agenda.next_intervention = math.inf
        _allocate(run, self.model, self.lattice, options.method, threads, np.zeros)
        if options.method != Method.SSA:
            run.integrator.tableau = _explicit_pair(options.method).tableau
            run.stiffness.tableau = ROS34PW2.tableau
        self.counts = self.lattice.by_species(run.counts)
        self._is_used = False
        self._adopt(conditions)

    def use(self, conditions: Conditions) -> None:
        if conditions is not self.conditions:
            self._adopt(conditions)

    def _adopt(self, conditions: Conditions) -> None:
        run, remainders = self.run, self.run.remainders
        self.conditions = conditions
        run.values, run.transport = conditions.values, conditions.transport
        parts = conditions.transport.first_part[-1]
        if remainders.part_count != parts:
            remainders.part_count = parts
            remainders.carry, remainders.offsets, remainders.weights = np.zeros((3, parts))
        if run.options.method != Method.PDE:
            run.events.limits[conditions.pinned] = PINNED_LIMIT

    def clear_counts(self) -> None:
        # Memory that was never written is zero already, and takes no room.
        if self._is_used:
            self.run.counts[: self.lattice.cells] = 0.0
        self._is_used = True

    def formula_arguments(self, t: float, volume: float = 1.0) -> list[Any]:
        """What the formulas of reactions and interventions take, over the whole lattice."""
        return [np.float64(t), *self.lattice.centres, *(self.counts / volume)]

    def make_room_for_implicit_stages(self) -> None:
        needed = _slope_count(self.model, self.lattice, ROS34PW2)
        if self.run.sweep.slopes.size < needed:
            self.run.sweep.slopes = np.empty(needed)

    @contextlib.contextmanager
    def assisted(self) -> Iterator[None]:
        """While this lasts, the other threads take their share of large sweeps."""
        run, finished = self.run, threading.Event()

        def keep_assisting(thread: int) -> None:
            while not finished.wait(_ASSISTANT_NAP):
                if run.sweep.awake_boxes * run.grid.species >= SHARED_FROM:
                    run.kernels.integrate.function(run, thread)

        others = range(1, run.options.threads)
        assistants = [threading.Thread(target=keep_assisting, args=(thread,), daemon=True) for thread in others]
        try:
            for assistant in assistants:
                assistant.start()
            yield
        finally:
            finished.set()
            for assistant in assistants:
                if assistant.is_alive():
                    assistant.join()
