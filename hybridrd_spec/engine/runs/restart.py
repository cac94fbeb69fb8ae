"""Taking up counts and values that were set from outside: at the start of a run, and after an intervention."""

import math

import numpy as np

from hybridrd_spec.engine.exact.tables import clear_tokens
from hybridrd_spec.engine.hybrid.band import narrow_band
from hybridrd_spec.engine.hybrid.guards import set_guards
from hybridrd_spec.engine.hybrid.ledger import open_ledger
from hybridrd_spec.engine.hybrid.rounding import forget_remainders
from hybridrd_spec.engine.jit.language import NO_BITS, ONE, call, inline, lowest_bit
from hybridrd_spec.engine.kernel_model import MODEL
from hybridrd_spec.engine.langevin.upheavals import forgo_lead
from hybridrd_spec.engine.lattice.bitmaps import counts_at_least
from hybridrd_spec.engine.lattice.flags import BULK, FLOWS_SHIFT, FREE, HOPS, MEAN_FIELD
from hybridrd_spec.engine.lattice.sides import set_moving_cells
from hybridrd_spec.engine.leap.state import Stage
from hybridrd_spec.engine.mean_field.integrator import restart_integrator
from hybridrd_spec.engine.numerics.basics import LEAST_FLOAT, copy_values, fill
from hybridrd_spec.engine.numerics.random import seed_stream, uniform
from hybridrd_spec.engine.rules.calls import can_fill, restart_rules
from hybridrd_spec.engine.state import Run
from hybridrd_spec.engine.status import Method, Status

_RESTART_WORK = 20
_CELLS_PER_WORK = 4


def start_run(run: Run) -> None:
    """Forget the last run, so that run i depends on the seed and i alone."""
    options, output = run.options, run.output
    seed_stream(run.stream, options.seed, output.first_run + np.uint64(output.current))
    if options.has_initial:
        copy_values(run.counts, options.initial, run.grid.cells)
    fill(run.agenda.newly_set, run.grid.species, 1)
    fill(run.agenda.holds, run.agenda.trigger_count, 1)  # so that one which holds from the start does not act
    fill(run.agenda.is_due, run.agenda.trigger_count, 0)
    run.t = run.noise.t = options.t_start
    output.sample = run.events.fired = 0
    run.step.last_cut, run.step.cut_gap = run.t, 0.0
    run.noise.last_lead, run.noise.lead_gap = run.t, 0.0
    open_ledger(run)


def _reset_cells(run: Run) -> None:
    """Under `pde` all is mean field. Otherwise all is stochastic, until the hybrid method draws its partition."""
    grid, partition, activity, method = run.grid, run.partition, run.activity, run.options.method
    flags, fixed = run.flags, run.values.fixed_flags
    if method == Method.PDE:
        for cell in range(grid.cells):
            flag = int(fixed[cell])
            faces, regime = flag & HOPS, (MEAN_FIELD | BULK) * ((flag & FREE) != 0)
            flags[cell] = flag ^ faces | faces << FLOWS_SHIFT | regime
        copy_values(partition.union, grid.inside, grid.words)
        copy_values(partition.sizes, run.values.free_boxes, grid.species)
    else:
        for cell in range(grid.cells):
            flags[cell] = fixed[cell]
        fill(partition.sizes, grid.species, 0)
        if MODEL.has_lattice:
            clear_tokens(run)
    if method == Method.HYBRID:
        fill(partition.domains, grid.species * grid.words, NO_BITS)
        fill(partition.crowded, grid.species * grid.words, NO_BITS)
        fill(partition.high, grid.species * grid.words, NO_BITS)
        fill(run.step.saved, grid.words, NO_BITS)
        fill(run.step.single_turnovers, grid.species, 0.0)
        for species in range(grid.species):
            if run.agenda.newly_set[species]:
                forget_remainders(run, species)
    if method != Method.SSA:
        fill(run.sweep.awake, grid.words, NO_BITS)
    copy_values(activity.eventful, grid.inside, grid.words)
    copy_values(activity.changed, grid.inside, grid.words)
    copy_values(activity.unsettled, grid.inside, grid.words)


@inline
def _needs_rounding(run: Run, cell: int) -> bool:
    return run.counts[cell] != np.floor(run.counts[cell]) and (run.flags[cell] & (FREE | MEAN_FIELD)) == FREE


def _round_crowd(run: Run, box: int) -> None:
    """Species that can fill a box take turns in going up, so that their sum stays within any whole limit."""
    phase = -1.0
    for species in range(run.grid.species):
        cell = species * run.grid.boxes + box
        if can_fill(run, species) and _needs_rounding(run, cell):
            whole = np.floor(run.counts[cell])
            phase = (uniform(run.stream) if phase < 0.0 else phase) + (run.counts[cell] - whole)
            run.counts[cell] = whole + np.floor(phase)
            phase -= np.floor(phase)


def _round_new_counts(run: Run) -> None:
    """Round, each on its own, the fractions that were set in stochastic boxes, and list the boxes in use."""
    counts, inside, activity = run.counts, run.grid.inside, run.activity
    for word in range(activity.first_word, activity.end_word):
        used = inside[word] if run.values.is_spontaneous else NO_BITS
        for species in range(run.grid.species):
            first = species * run.grid.boxes + word * 64
            boxes = counts_at_least(run, first, LEAST_FLOAT) & inside[word]
            used |= boxes
            while boxes:
                cell = first + lowest_bit(boxes)
                boxes &= boxes - ONE
                if can_fill(run, species) and _needs_rounding(run, cell):
                    _round_crowd(run, cell - species * run.grid.boxes)
                elif _needs_rounding(run, cell):
                    whole = np.floor(counts[cell])
                    counts[cell] = whole + (uniform(run.stream) < counts[cell] - whole)
        activity.occupied[word] = used & activity.eventful[word]
        activity.unsettled[word] = run.partition.union[word]


def _forget_step_sizes(run: Run) -> None:
    step, horizon = run.step, run.horizon
    restart_integrator(run)
    step.proposal = step.event_limit = math.inf
    if not run.ledger.is_exact:
        step.trials_left = math.inf
    step.has_jolt, step.interface_relaxation = False, math.inf
    step.trend_time, run.sums.recent_time = -1.0, 0.0
    for index in range(run.network.summed_count):
        species = run.network.summed[index]
        run.sums.pending[species] = run.sums.hidden[species] = run.sums.recently_moved[species] = 0.0
    step.visit_pace, step.steps_to_survey, run.swings.turn = 0.0, 0, 0
    horizon.start, horizon.end = run.t, run.t if run.kernels.find_horizon and not run.ledger.is_exact else math.inf
    horizon.width, horizon.narrow_count = run.options.t_end, 0
    run.events.window, run.events.window_end = math.inf, run.t
    run.events.are_stale = True
    run.noise.last_step = 0.0
    forgo_lead(run)
    run.leap.stage = Stage.RESTARTED


def restart(run: Run) -> Status:
    grid, method = run.grid, run.options.method
    run.agenda.restart_time = run.t
    run.activity.first_word, run.activity.end_word = grid.domain_start, grid.domain_end
    set_guards(run, method == Method.HYBRID and not run.ledger.is_exact)
    _reset_cells(run)
    _forget_step_sizes(run)
    if MODEL.has_rules:
        restart_rules(run)
    status = set_moving_cells(run, 0, run.t)
    if method == Method.HYBRID:
        status = max(status, call(run.kernels.hybrid_step, (run,)))
    elif run.kernels.partition_pools:
        call(run.kernels.partition_pools, (run, 1))
    if method != Method.PDE:
        _round_new_counts(run)
    if method == Method.HYBRID:
        narrow_band(run)
    fill(run.agenda.newly_set, grid.species, 0)
    run.work += _RESTART_WORK + grid.cells // _CELLS_PER_WORK
    return status
