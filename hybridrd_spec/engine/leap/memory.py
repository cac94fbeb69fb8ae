"""The arrays that leaping works in."""

import math

import numpy as np

from hybridrd_spec.engine.jit.record import Allocate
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


def _home_numbers(lattice: Lattice) -> np.ndarray:
    numbers: dict[bytes, int] = {}
    return np.array([numbers.setdefault(np.packbits(home).tobytes(), len(numbers)) for home in lattice.homes])


def _allocate_transport(run: Run, lattice: Lattice, new: Allocate) -> None:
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


def _allocate_reviews(run: Run, species: int, new: Allocate) -> None:
    outlook, probes, channels = run.leap.outlook, run.leap.probes, run.network.channel_count
    outlook.particles, outlook.cells, outlook.peaks = (new(species, float) for _ in range(3))
    outlook.hop_rates, outlook.paces, outlook.speeds = (new(species, float) for _ in range(3))
    outlook.flows, outlook.possible_flows, outlook.utmost_flows = (new(2 * species, float) for _ in range(3))
    probes.steepness, probes.real_counts = new(species, float), new(species, float)
    probes.top_gross, probes.top_misaligned, probes.top_renewals = (new(species, float) for _ in range(3))
    probes.gross, probes.net, probes.misaligned = (new(species, float) for _ in range(3))
    probes.made, probes.made_sharply = new(species, float), new(species, float)
    outlook.swings, outlook.slopes, outlook.jitters = (new(2 * species, float) for _ in range(3))
    probes.count_paces, probes.count_noises = new(species, float), new(species, float)
    probes.swings, probes.rises = new(channels, float), new(channels, float)
    probes.law_widths, probes.law_tops, probes.top_excursions = (new(channels, float) for _ in range(3))
    probes.rate_spreads, probes.top_kicks = new(channels, float), new(channels, float)
    probes.may_come = new(species, np.uint8)
    probes.natures, probes.pair_rates = new(channels, np.int64), new(channels, float)
    probes.top_rates, probes.summed_rates, probes.utmost_rates = (new(channels, float) for _ in range(3))


def _allocate_reactions(run: Run, species: int, new: Allocate) -> None:
    stretch, box, channels = run.leap.stretch, run.leap.box, run.network.channel_count
    run.leap.rates, box.planned, box.first_rates, box.bounds = (new(channels, float) for _ in range(4))
    box.drifts, box.spreads, box.own_slopes, box.other_slopes = (new(species, float) for _ in range(4))
    box.reaches, box.before = new(species, float), new(species, float)
    box.is_leapt, box.slopes = new(channels, np.uint8), new(run.network.species.size, float)
    stretch.times_left, stretch.waits, stretch.levels = (new(64, float) for _ in range(3))
    stretch.busy_bits = new(64, np.int64)


def allocate_leap(run: Run, lattice: Lattice, new: Allocate) -> None:
    run.leap.ziggurats, run.leap.in_use = build_ziggurats(), new(lattice.words, np.uint8)
    run.leap.homes = _home_numbers(lattice)
    run.leap.widest_side = math.prod(lattice.shape) / min(lattice.shape, default=1)
    _allocate_reviews(run, len(lattice.about.variables), new)
    _allocate_reactions(run, len(lattice.about.variables), new)
    if lattice.shape:
        _allocate_transport(run, lattice, new)
