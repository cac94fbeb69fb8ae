"""The arrays that a run works in."""

from typing import Any

import numpy as np

from hybridrd_spec.engine.exact.state import ENTRIES_PER_LANE, FETCHED_TRIALS, SumTree
from hybridrd_spec.engine.jit.record import Allocate
from hybridrd_spec.engine.langevin.normals import normal_quantiles
from hybridrd_spec.engine.langevin.state import SCRATCH_LENGTH
from hybridrd_spec.engine.lattice.flags import ODDS_ROW
from hybridrd_spec.engine.lattice.geometry import Lattice
from hybridrd_spec.engine.leap.memory import allocate_leap
from hybridrd_spec.engine.mean_field.methods import CASH_KARP, RODAS, ROS34PW2, SHU_OSHER, EmbeddedPair
from hybridrd_spec.engine.mean_field.state import BLOCK_BOXES, MOST_CHEBYSHEV_STAGES, Tableau
from hybridrd_spec.engine.model import Model
from hybridrd_spec.engine.network.state import Network
from hybridrd_spec.engine.rules.state import LONGEST_STRETCH
from hybridrd_spec.engine.state import Run
from hybridrd_spec.engine.status import Method

SMALL_LATTICE = 2**17  # cells; up to here, arrays that save time are worth their memory
_WORD_BITS = np.iinfo(np.uint64).bits
_CACHE_LINES = 16  # words that keep two threads' data apart, also from the prefetcher
# Slots of a token table for each possible holder: few on a large lattice, where memory counts.
_FEWEST_SLOTS = {Method.HYBRID: 3, Method.SSA: 7}
_AMPLE_SLOTS = 10
_MOST_AMPLE_SLOTS = 2**17
_EXTRA_SLOTS = 2**12
_MOST_HOT_SITES = 2**12  # more are not rare, and then set the worth of a token
_MOST_MATRIX_ENTRIES = 2**24  # 128 MB


def _table_capacity(holders: int, method: Method) -> int:
    return max(_FEWEST_SLOTS[method] * holders, min(_AMPLE_SLOTS * holders, _MOST_AMPLE_SLOTS) + _EXTRA_SLOTS)


def explicit_pair(method: Method) -> EmbeddedPair:
    return CASH_KARP if method == Method.PDE else SHU_OSHER


def _slope_count(model: Model, lattice: Lattice, tableau: Tableau) -> int:
    chunk = model.kernels.chunk_size
    boxes = (lattice.boxes // chunk + 1) * chunk if lattice.shape else 1
    return boxes * len(model.about.variables) * tableau.stages


def _allocate_common(run: Run, lattice: Lattice, method: Method, new: Allocate) -> None:
    species, words, activity = len(lattice.about.variables), lattice.words, run.activity
    run.counts = new(lattice.cells if method == Method.SSA else 3 * lattice.cells, float)
    run.flags, run.totals = new(lattice.cells, np.int32), new(species, float)
    run.agenda.newly_set = new(species, np.int64)
    run.sums.shifts, run.sums.moved, run.sums.hidden, run.sums.recently_moved = (new(species, float) for _ in range(4))
    run.sums.totals, run.sums.lows, run.sums.highs, run.sums.stash = (new(species, float) for _ in range(4))
    run.sums.before, run.sums.at_step_start, run.sums.at_first_event = (new(species, float) for _ in range(3))
    run.sums.pending, run.sums.remainders, run.sums.trends, run.sums.bends = (new(species, float) for _ in range(4))
    run.laws.lows, run.laws.highs = new(species, float), new(species, float)
    run.forecast.totals, run.forecast.middles, run.forecast.lows, run.forecast.highs = (
        new(species, float) for _ in range(4)
    )
    activity.eventful, activity.occupied, activity.changed = (new(words, np.uint64) for _ in range(3))
    activity.unsettled, activity.spread_source = new(words, np.uint64), new(words, np.uint64)
    activity.unsettled_blocks = activity.unsettled.view(np.uint16)
    run.partition.sizes, run.partition.union = new(species, np.int64), new(words, np.uint64)
    run.guards.crowds, run.guards.drain_margins = new(species, float), new(species, float)
    run.guards.can_jolt = new(run.network.channel_count + 1, np.uint8)
    run.integrator.peaks, run.integrator.highest_peaks = new(species, float), new(species, float)
    traces = run.integrator.traces
    traces.signs, traces.reached_at, traces.levels = new(species, np.int64), new(species, np.int64), new(species, float)
    run.stiffness.ramp_sizes, run.stiffness.ramp_slacks = new(species, float), new(species, float)


def _allocate_mean_field(run: Run, model: Model, lattice: Lattice, threads: int, new: Allocate) -> None:
    species, chunk, sweep = len(model.about.variables), model.kernels.chunk_size, run.sweep
    run.integrator.error_floors, run.integrator.tolerances = new(species, float), new(species, float)
    rates = run.box_rates
    rates.smooth_derivatives, rates.single_derivatives, rates.single_flows = (new(species, float) for _ in range(3))
    sweep.awake, sweep.rim = new(lattice.words, np.uint64), new(lattice.words, np.uint64)
    sweep.chunks = new(2 * lattice.boxes // BLOCK_BOXES, np.int32)
    sweep.zeros, sweep.scratch = new(chunk, float), new(threads * chunk, float)
    sweep.tally_stride = species + _CACHE_LINES
    sweep.errors, sweep.statuses, sweep.peaks = (new(threads * sweep.tally_stride, np.int64) for _ in range(3))
    sweep.unclaimed_tasks, sweep.finished_tasks = new(_CACHE_LINES, np.int64), new(_CACHE_LINES, np.int64)


def _allocate_hybrid(run: Run, lattice: Lattice, new: Allocate) -> None:
    species, words = len(lattice.about.variables), lattice.words
    partition, step, remainders = run.partition, run.step, run.remainders
    partition.levels = new(species, float)
    partition.high, partition.crowded, partition.domains = (new(species * words, np.uint64) for _ in range(3))
    partition.dirty, partition.new_domain, partition.reflagged = (new(words, np.uint64) for _ in range(3))
    partition.takers = new(words, np.uint64)
    step.saved, step.before = new(words, np.uint64), new(lattice.cells, float)
    step.peaks_before, step.highest_peaks_before = new(species, float), new(species, float)
    step.relaxations, step.single_turnovers = new(species, float), new(species, float)
    step.catalyst_flows, step.catalyst_counts = new(species, float), new(species, float)
    swings = run.swings
    swings.changes, swings.returns, swings.rises, swings.falls = (new(species, float) for _ in range(4))
    swings.upward_surges, swings.downward_surges = new(species, float), new(species, float)
    remainders.kept = new(lattice.cells, float)
    remainders.is_owed, remainders.passed_on = new(species, np.int64), new(species, float)


def allocate_noise(run: Run) -> None:
    noise, species = run.noise, run.grid.species
    noise.quantiles = normal_quantiles()
    noise.rates, noise.drifts, noise.rooms, noise.normals = np.zeros((4, SCRATCH_LENGTH))
    noise.turnovers, noise.variances = np.zeros(species * SCRATCH_LENGTH), np.zeros(species)
    noise.relaxations, noise.fadings = np.zeros((2, species))


def _allocate_tree(tree: SumTree, weights: int, new: Allocate) -> None:
    tree.capacity = tree.root = 1 << max(weights - 1, 0).bit_length()
    tree.nodes = new(2 * tree.capacity, float)


def _allocate_events(run: Run, lattice: Lattice, new: Allocate) -> None:
    events, species, groups = run.events, len(lattice.about.variables), run.network.group_count
    events.limits, events.bounds = new(lattice.cells, float), new(_WORD_BITS, float)
    events.missing_noise, events.flows, events.side_bounds = (new(species, float) for _ in range(3))
    events.leaders, events.pair_rates = new(run.network.channel_count, np.int64), new(run.network.channel_count, float)
    events.pending, events.is_pending = new(groups + 1, np.int64), new(groups, np.uint8)
    _allocate_tree(events.tree, min(groups * lattice.boxes, _MOST_HOT_SITES) if lattice.shape else groups, new)


def _allocate_tokens(run: Run, lattice: Lattice, method: Method, new: Allocate) -> None:
    tokens, sites = run.tokens, run.network.group_count * lattice.boxes
    tokens.covered, tokens.of_site = new(lattice.cells, float), new(sites, np.int32)
    fetcher, words = tokens.fetcher, (new(2 * FETCHED_TRIALS, np.uint64) for _ in range(4))
    fetcher.hop_words, fetcher.site_words, fetcher.lead_words, fetcher.walk_words = words
    tokens.changed_boxes = new(2, np.int64)
    tokens.summary_words = lattice.words // _WORD_BITS + 1
    tokens.occupied_words = new(tokens.summary_words, np.uint64)
    tokens.hop_slots, tokens.reactions.capacity = _table_capacity(lattice.cells, method), _table_capacity(sites, method)
    tokens.hot.sites, tokens.hot.idle_tokens = (new(run.events.tree.capacity, np.int32) for _ in range(2))


def _allocate_walkers(run: Run, species: int, new: Allocate) -> None:
    walkers, census = run.tokens.walkers, run.tokens.census
    census.particles, census.cells, census.hop_rates, census.dropped_peaks = (new(species, float) for _ in range(4))
    walkers.walks, walkers.is_tracked = new(species, np.uint8), new(species, np.uint8)
    walkers.first, walkers.used = new(species, np.int64), new(species, np.int64)
    walkers.slots, walkers.fewest, walkers.watched_from = (new(species, float) for _ in range(3))
    walkers.caps, walkers.lead_rates = new(species, float), new(species, float)
    walkers.lead_bounds = new(run.network.channel_count, float)
    walkers.seen, walkers.gates.starts = new(species + 1, np.int64), new(species + 1, np.int64)
    walkers.gates.items = new(run.network.readers.items.size, np.int64)
    walkers.lanes = new((ENTRIES_PER_LANE + 2) * ODDS_ROW * species, np.int32)
    walkers.lane_slots = new(ODDS_ROW * species, float)
    _allocate_tree(walkers.lead_trials, species, new)


def _allocate_rules(run: Run, model: Model, lattice: Lattice, method: Method, threads: int, new: Allocate) -> None:
    hopping, bands, species = run.hopping, run.bands, len(lattice.about.variables)
    hopping.arguments, hopping.terms = new(threads * 3 * species, float), new(threads * 2 * LONGEST_STRETCH, float)
    hopping.lows, hopping.highs, hopping.at_start = (new(3 * species, float) for _ in range(3))
    hopping.gates = new(3 * 2 * model.kernels.gate_count, float)
    hopping.single_tops, hopping.reaction_paces, hopping.stirred_rates = (new(species, float) for _ in range(3))
    hopping.scratch = new(4 * LONGEST_STRETCH, float)
    run.transport.hop_rates = new(len(lattice.offsets) * lattice.cells, float)
    if method != Method.PDE:
        bands.lows, bands.highs = new(lattice.cells, float), new(lattice.cells, float)
        bands.has_tops, bands.are_tops_due = new(species, np.uint8), new(species, np.uint8)
        bands.hop_rates = new(species, float)


def _line_size(run: Run, model: Model, lattice: Lattice) -> int:
    """Of the banded matrix of a whole axis."""
    band = run.grid.species * (2 if model.kernels.has_periodic else 1)
    return lattice.cells * (2 * band + 1)


def plan_systems(run: Run, model: Model, lattice: Lattice) -> None:
    """The implicit method, and what it may store. Neither depends on the machine."""
    run.systems.holds_hops = len(lattice.shape) == 1 and _line_size(run, model, lattice) <= _MOST_MATRIX_ENTRIES
    run.systems.keeps_factors = lattice.cells * run.grid.species <= _MOST_MATRIX_ENTRIES
    kernels = model.kernels
    is_smooth = not (kernels.has_timed_rates or kernels.has_count_switches or kernels.has_rules)
    has_true_jacobian = is_smooth and (run.systems.holds_hops or not lattice.shape)
    run.stiffness.tableau = (RODAS if has_true_jacobian else ROS34PW2).tableau


def allocate_implicit(run: Run, model: Model, lattice: Lattice) -> None:
    systems, species, boxes = run.systems, run.grid.species, lattice.boxes if lattice.shape else 1
    entries = species**2 * (boxes if systems.keeps_factors else 1)
    systems.matrices = np.empty(_line_size(run, model, lattice) if systems.holds_hops else entries)
    systems.boxes = np.empty(boxes, np.int64)
    systems.vector = np.empty(species * (boxes if systems.holds_hops else 1))
    needed = _slope_count(model, lattice, run.stiffness.tableau)
    if run.sweep.slopes.size < needed:
        _share_slopes(run, np.empty(needed))


def allocate_stabilised(run: Run) -> None:
    scheme, length = run.chebyshev, MOST_CHEBYSHEV_STAGES + 2
    scheme.of_last, scheme.of_older, scheme.of_slope, scheme.of_first_slope = np.zeros((4, length))
    scheme.times, scheme.error_weights, scheme.cubic_terms = np.zeros((3, length))


def _share_slopes(run: Run, slopes: np.ndarray) -> None:
    """Unless the tables outlast a step, they are built after its first half, and use the slopes' memory."""
    run.sweep.slopes = slopes
    if not run.tokens.can_last:
        _place_tables(run, slopes.view(np.int32))


def _place_tables(run: Run, owners: np.ndarray) -> None:
    tokens = run.tokens
    tokens.hops.owners = tokens.walkers.owners = owners[: tokens.hop_slots]
    tokens.reactions.owners = owners[tokens.hop_slots :][: tokens.reactions.capacity]


def allocate(run: Run, model: Model, lattice: Lattice, method: Method, threads: int, new: Allocate) -> None:
    _allocate_common(run, lattice, method, new)
    run.agenda.trigger_count = sum(own.at is None for own in model.interventions)
    run.agenda.holds, run.agenda.is_due = (new(run.agenda.trigger_count, np.uint8) for _ in range(2))
    if method != Method.SSA:
        _allocate_mean_field(run, model, lattice, threads, new)
    if method != Method.PDE:
        _allocate_events(run, lattice, new)
    if method != Method.PDE and lattice.shape:
        _allocate_tokens(run, lattice, method, new)
        _allocate_walkers(run, len(lattice.about.variables), new)
    if method == Method.HYBRID:
        _allocate_hybrid(run, lattice, new)
    if method == Method.HYBRID and run.network.steers.any():
        run.step.trends, run.step.bends = new(lattice.cells, float), new(lattice.cells, float)
    if model.kernels.has_rules:
        _allocate_rules(run, model, lattice, method, threads, new)
    if run.options.leaps:
        allocate_leap(run, lattice, new)
    slopes = 0 if method == Method.SSA else _slope_count(model, lattice, explicit_pair(method).tableau)
    owners = run.tokens.hop_slots + run.tokens.reactions.capacity
    is_small = bool(lattice.shape) and lattice.cells <= SMALL_LATTICE
    run.tokens.can_last = method == Method.HYBRID and is_small and not model.kernels.has_rules
    if run.tokens.can_last:
        _place_tables(run, new(owners, np.int32))
    _share_slopes(run, new(slopes if run.tokens.can_last else max(slopes, owners // 2 + 1), float))


def workspace_bytes(model: Model, lattice: Lattice, network: Network, method: Method, leaps: bool) -> int:
    sizes = []

    def count_only(length: int, kind: Any) -> np.ndarray:
        sizes.append(length * np.dtype(kind).itemsize)
        return np.empty(0, kind)

    run = Run()
    run.network, run.options.leaps = network, leaps
    allocate(run, model, lattice, method, 1, count_only)
    return sum(sizes)
