"""The arrays that leaping works in."""

from collections.abc import Callable
from typing import Any

import numpy as np

from hybridrd_spec.engine.lattice.geometry import Lattice
from hybridrd_spec.engine.leap.jumps import LONGEST_LINE
from hybridrd_spec.engine.leap.state import HOP_NUMBERS, JUMP_BITS, JUMP_ROW, LONGEST_JUMP, TABLES_PER_STEP
from hybridrd_spec.engine.numerics.ziggurat import build_ziggurats
from hybridrd_spec.engine.state import Run

_ENTRY_VALUES = 256  # of a table; each leads somewhere, even the one that is then drawn again


def _folded_line(size: int, is_periodic: bool) -> np.ndarray:
    """A walk between reflecting walls is a free one, seen in mirrors."""
    places = np.arange(-LONGEST_JUMP, size + _ENTRY_VALUES) % (size if is_periodic else 2 * size)
    return np.minimum(places, 2 * size - 1 - places)


def _allocate_transport(run: Run, lattice: Lattice, new: Callable[[int, Any], np.ndarray]) -> None:
    leap, axes = run.leap, len(lattice.shape)
    jumps, rounds, tables = leap.jumps, leap.rounds, 2 * TABLES_PER_STEP * len(lattice.about.variables)
    leap.arrivals, leap.reached = new(lattice.boxes, np.int64), new(lattice.words, np.uint8)
    rounds.tails = new(HOP_NUMBERS + 1, float)
    rounds.movers, rounds.boxes = new(2 * lattice.boxes, np.int64), new(2 * lattice.boxes, np.int32)
    jumps.hops, jumps.remainders = np.full(tables, -1.0), new(tables * JUMP_ROW, float)
    jumps.tables = new(tables << JUMP_BITS, np.uint8)
    jumps.targets, jumps.places = new(LONGEST_LINE, np.int32), new(axes * LONGEST_LINE, np.int32)
    lines = zip(lattice.shape, lattice.periodic, lattice.strides, strict=True)
    folds = [stride * _folded_line(size, is_periodic) for size, is_periodic, stride in lines]
    jumps.folds, jumps.fold_starts = np.concatenate(folds), np.cumsum([0, *map(len, folds)])


def allocate_leap(run: Run, lattice: Lattice, new: Callable[[int, Any], np.ndarray]) -> None:
    """`new` takes a length and a type."""
    leap, species, channels = run.leap, len(lattice.about.variables), run.network.channel_count
    outlook, stretch, box = leap.outlook, leap.stretch, leap.box
    leap.ziggurats, leap.in_use, leap.stash = build_ziggurats(), new(lattice.words, np.uint8), new(species, float)
    outlook.particles, outlook.cells, outlook.peaks, outlook.bursts = (new(species, float) for _ in range(4))
    outlook.aligned, outlook.misaligned, outlook.made, outlook.hop_rates = (new(species, float) for _ in range(4))
    outlook.top_aligned, outlook.top_misaligned, outlook.top_renewals = (new(species, float) for _ in range(3))
    outlook.flows, outlook.possible_flows = new(2 * species, float), new(2 * species, float)
    outlook.is_aligned, box.is_leapt = new(channels, np.uint8), new(channels, np.uint8)
    leap.rates, box.planned, box.bounds, outlook.pair_rates = (new(channels, float) for _ in range(4))
    box.drifts, box.spreads, box.own_slopes, box.other_slopes = (new(species, float) for _ in range(4))
    box.reaches, box.before = new(species, float), new(species, float)
    box.slopes = new(run.network.species.size, float)
    stretch.times_left, stretch.waits, stretch.levels = (new(64, float) for _ in range(3))
    stretch.busy_bits = new(64, np.int64)
    if lattice.shape:
        _allocate_transport(run, lattice, new)
