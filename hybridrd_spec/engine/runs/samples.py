"""Writing a run's output."""

import math

import numpy as np

from hybridrd_spec.engine.jit.language import ONE, call, inline, lowest_bit, view
from hybridrd_spec.engine.jit.record import Floats
from hybridrd_spec.engine.kernel_model import MODEL
from hybridrd_spec.engine.lattice.flags import MEAN_FIELD, SHOWN_MEAN_FIELD
from hybridrd_spec.engine.numerics.basics import copy_values
from hybridrd_spec.engine.state import Run
from hybridrd_spec.engine.status import Method, Phase, Status

NO_SAMPLE = -1
_ADDITIONS_PER_WORK = 8


@inline
def _row_total(row: Floats, length: int) -> float:
    if not MODEL.has_lattice:
        return row[0]
    # Four sums at once, in an order that does not depend on the processor.
    a = b = c = d = 0.0
    for i in range(length >> 2):
        a, b, c, d = a + row[4 * i], b + row[4 * i + 1], c + row[4 * i + 2], d + row[4 * i + 3]
    for i in range(length & ~3, length):
        a += row[i]
    return (a + b) + (c + d)


def add_up(run: Run, sample: int) -> None:
    """Work out the totals. Unless `sample` is NO_SAMPLE, also write the boxes there."""
    grid, output, length = run.grid, run.output, run.grid.row_length
    for species in range(grid.species):
        total = 0.0
        for row in range(grid.row_count):
            cell = species * grid.boxes + grid.rows[row]
            counts = view(run.counts, cell)
            subtotal = _row_total(counts, length)
            total += subtotal
            # The output starts as zeros, and memory that is never written costs nothing.
            is_filled = subtotal != 0.0 or run.network.is_field[species] != 0
            if sample != NO_SAMPLE and (is_filled or run.values.thresholds[species] == 0.0):
                start = ((sample * grid.species + species) * grid.row_count + row) * length
                if is_filled:
                    copy_values(view(output.counts, start), counts, length)
                if run.options.method != Method.SSA:
                    flags, shown = view(run.flags, cell), view(output.mean_field, start)
                    for i in range(length):
                        shown[i] = (flags[i] & (MEAN_FIELD | SHOWN_MEAN_FIELD)) != 0
        is_whole_pool = run.network.is_pool[species] and not run.partition.sizes[species]
        run.totals[species] = np.rint(total) if is_whole_pool else total
    run.work += 2 + grid.species * (grid.row_count * length // _ADDITIONS_PER_WORK)


def observe(run: Run, sample: int) -> Status:
    """Add up each observable over the boxes of the domain."""
    grid, sums = run.grid, view(run.output.observables, sample * MODEL.observable_count)
    for word in range(grid.domain_start, grid.domain_end):
        boxes = grid.inside[word]
        while boxes:
            MODEL.add_observables(run, word * 64 + lowest_bit(boxes), sums)
            boxes &= boxes - ONE
    run.work += grid.row_count * grid.row_length
    return Status.DONE


@inline
def _stochastic_share(run: Run, species: int) -> float:
    free = run.values.free_boxes[species]
    return (free - run.partition.sizes[species]) / max(free, 1)


def take_sample(run: Run) -> Status:
    output, species_count = run.output, run.grid.species
    sample = output.current * run.options.sample_count + output.sample
    add_up(run, sample if output.keeps_boxes else NO_SAMPLE)
    for species in range(species_count):
        output.totals[sample * species_count + species] = run.totals[species]
        output.stochastic_share[output.current * species_count + species] += _stochastic_share(run, species)
    output.sample += 1
    return call(run.kernels.observe, (run, sample)) if run.kernels.observe else Status.DONE


def _blank_rest(run: Run, values: Floats, width: int) -> None:
    """`width` is the number of values in one sample."""
    output, samples = run.output, run.options.sample_count
    for index in range((output.current * samples + output.sample) * width, (output.current + 1) * samples * width):
        values[index] = math.nan


def finish_run(run: Run) -> None:
    output, grid = run.output, run.grid
    if output.sample < run.options.sample_count:
        if run.kernels.level_pools:
            call(run.kernels.level_pools, (run,))
        add_up(run, NO_SAMPLE)
        _blank_rest(run, output.counts, output.keeps_boxes * grid.species * grid.row_count * grid.row_length)
        _blank_rest(run, output.totals, grid.species)
        _blank_rest(run, output.observables, output.observable_count)
    for species in range(grid.species):
        place = output.current * grid.species + species
        output.final_totals[place] = math.nan if run.phase == Phase.FAILED else run.totals[species]
        shares = output.stochastic_share[place]
        output.stochastic_share[place] = shares / output.sample if output.sample else _stochastic_share(run, species)
    output.t_stop[output.current] = run.t
    output.events[output.current] = run.events.fired
    output.current += 1
    run.phase = Phase.START
