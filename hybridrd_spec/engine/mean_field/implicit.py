"""The linear systems of the linearly implicit method.

On one axis the Jacobian J holds the hops too. Otherwise it has the reactions alone, which a W-method allows, and each
box is solved by itself. It is built from the stoichiometry and the faces, so conserved sums stay conserved.
"""

from hybridrd_spec.engine.jit.language import ONE, inline, lowest_bit, short_range, view
from hybridrd_spec.engine.jit.record import Floats
from hybridrd_spec.engine.kernel_model import MODEL
from hybridrd_spec.engine.lattice.faces import hop_rate, neighbour_of
from hybridrd_spec.engine.lattice.flags import FLOWS_SHIFT, MEAN_FIELD
from hybridrd_spec.engine.mean_field.judging import slopes_offset
from hybridrd_spec.engine.mean_field.state import MOST_STAGES
from hybridrd_spec.engine.network.derivatives import mean_derivative, pool_derivative
from hybridrd_spec.engine.network.laws import load_arguments, rate_time
from hybridrd_spec.engine.network.regimes import mean_field_share
from hybridrd_spec.engine.network.state import HAS_MEAN_LAW, READ_BY_MEAN_FIELD, READS_TOTAL
from hybridrd_spec.engine.numerics.banded import factor_banded, solve_banded
from hybridrd_spec.engine.numerics.basics import fill
from hybridrd_spec.engine.state import Run
from hybridrd_spec.engine.status import Status

_NUDGE_SHARE = 1e-7  # of a count: near the square root of the precision, where a difference quotient is best
_NUDGE_OF_RAMP = 1e-8  # of its width


@inline
def _block_size(run: Run) -> int:
    return MODEL.few_species or run.grid.species


def _list_boxes(run: Run) -> None:
    systems, count = run.systems, 0
    for word in range(run.activity.first_word, run.activity.end_word):
        boxes = run.sweep.awake[word] & run.partition.union[word]
        while boxes:
            systems.boxes[count] = word * 64 + lowest_bit(boxes)
            boxes &= boxes - ONE
            count += 1
    systems.box_count = count


@inline
def _nudge_in_jacobian(run: Run, species: int, box: int) -> float:
    """One that reached past the end of a ramp would hide its slope."""
    least, stiffness = run.integrator.error_floors[species], run.stiffness
    if stiffness.ramp_width:
        least = min(least, _NUDGE_OF_RAMP * stiffness.ramp_width * stiffness.ramp_sizes[species])
    return _NUDGE_SHARE * abs(run.counts[species * run.grid.boxes + box]) + least


def _set_reactions(run: Run, box: int, block: Floats, stride: int, scale: float) -> None:
    """A box's block of 1 - scale * J, on a matrix of zeros."""
    network, t = run.network, rate_time(run)
    for species in range(run.grid.species):
        block[species * stride + species] = 1.0
    for channel in short_range(network.channel_count):
        share = scale * mean_field_share(run, box, channel)
        if not share:
            continue
        first, end = network.first_entries[channel], network.first_entries[channel + 1]
        if network.kinds[channel] & HAS_MEAN_LAW:
            load_arguments(run, box, channel, False)
        for read in range(first, end):
            if network.roles[read] & READ_BY_MEAN_FIELD:
                column = network.species[read]
                derivative = mean_derivative(run, box, channel, read, t, 0.0, _nudge_in_jacobian(run, column, box))
            elif network.is_pool[network.species[read]] and network.kinds[channel] & READS_TOTAL:
                column = network.species[read]
                derivative = pool_derivative(run, box, channel, column, t)
            else:
                continue
            for changed in range(first, end):
                row = network.species[changed]
                if run.flags[row * run.grid.boxes + box] & MEAN_FIELD:
                    block[row * stride + column] -= network.changes[changed] * share * derivative


@inline
def _position(run: Run, index: int) -> int:
    """Of a listed box in the matrix. A ring is folded in two, which keeps all neighbours within two places."""
    if not MODEL.has_periodic:
        return index
    count = run.systems.box_count
    index = (index + count) % count
    return min(2 * index, 2 * (count - index) - 1)


@inline
def _set_hops(run: Run, index: int, matrix: Floats, stride: int, scale: float) -> None:
    """The columns of a listed box: what leaves it, and where that arrives."""
    grid, n = run.grid, _block_size(run)
    for species in short_range(n):
        cell, column = species * grid.boxes + run.systems.boxes[index], _position(run, index) * n + species
        flag = int(run.flags[cell])
        for direction in range(2):
            if flag & MEAN_FIELD and flag >> (FLOWS_SHIFT + direction) & 1:
                rate = scale * hop_rate(run, species, cell, direction)
                matrix[column * stride + column] += rate
                if run.flags[neighbour_of(run, cell, direction)] & MEAN_FIELD:
                    matrix[(_position(run, index + 2 * direction - 1) * n + species) * stride + column] -= rate


@inline
def _solve_line(run: Run, scale: float) -> None:
    systems, n = run.systems, _block_size(run)
    band, size = 2 * n if MODEL.has_periodic else n, systems.box_count * n
    matrix, stride = view(systems.matrices, band), 2 * band
    if run.sweep.stage == 0:
        fill(systems.matrices, size * (stride + 1), 0.0)
        for index in range(systems.box_count):
            _set_reactions(
                run, systems.boxes[index], view(matrix, _position(run, index) * n * (stride + 1)), stride, scale
            )
            _set_hops(run, index, matrix, stride, scale)
        factor_banded(matrix, stride, size, band)
    for index in range(systems.box_count):
        _exchange(run, systems.boxes[index], view(systems.vector, _position(run, index) * n), False)
    solve_banded(matrix, stride, size, band, systems.vector)
    for index in range(systems.box_count):
        _exchange(run, systems.boxes[index], view(systems.vector, _position(run, index) * n), True)


@inline
def _solve_boxes(run: Run, scale: float) -> None:
    systems, n = run.systems, _block_size(run)
    for index in range(systems.box_count):
        box, matrix = systems.boxes[index], view(systems.matrices, index * n * n * systems.keeps_factors)
        if run.sweep.stage == 0 or not systems.keeps_factors:
            fill(matrix, n * n, 0.0)
            _set_reactions(run, box, matrix, n, scale)
            factor_banded(matrix, n, n, n)
        _exchange(run, box, systems.vector, False)
        solve_banded(matrix, n, n, n, systems.vector)
        _exchange(run, box, systems.vector, True)


@inline
def _exchange(run: Run, box: int, vector: Floats, is_solved: bool) -> None:
    """Copy a box's slopes of this stage to a vector, or back."""
    n = _block_size(run)
    slopes = view(run.sweep.slopes, slopes_offset(run, box) + run.sweep.stage * n * MODEL.chunk_size)
    for species in short_range(n):
        if is_solved:
            slopes[species * MODEL.chunk_size] = vector[species]
        else:
            vector[species] = slopes[species * MODEL.chunk_size]


def _add_earlier_slopes(run: Run, couplings: Floats, scale: float) -> None:
    sweep, row = run.sweep, run.grid.species * MODEL.chunk_size
    for chunk in range(sweep.chunk_count):
        start, size = int(sweep.chunks[2 * chunk]), sweep.chunks[2 * chunk + 1] - sweep.chunks[2 * chunk]
        for species in range(run.grid.species):
            first = view(sweep.slopes, slopes_offset(run, start) + species * MODEL.chunk_size)
            for before in range(sweep.stage):
                own, earlier, weight = (
                    view(first, sweep.stage * row),
                    view(first, before * row),
                    scale * couplings[before],
                )
                for i in range(size):
                    own[i] += weight * earlier[i]


def solve_stage(run: Run) -> Status:
    """Replace the stage's slopes f by k, where (1 - h γ J)(k + g) = f + g and g is a sum of earlier slopes."""
    stage = run.sweep.stage
    couplings = view(run.stiffness.tableau.couplings, stage * MOST_STAGES)
    gamma = couplings[stage]
    if stage == 0:
        _list_boxes(run)
    _add_earlier_slopes(run, couplings, 1.0 / gamma)
    if MODEL.dimensions == 1 and run.systems.holds_hops:
        _solve_line(run, gamma * run.integrator.h)
    else:
        _solve_boxes(run, gamma * run.integrator.h)
    _add_earlier_slopes(run, couplings, -1.0 / gamma)
    return Status.DONE
