"""What fields ask of the hybrid step, which also runs them under `ssa`.

Single events see a field as it is in the middle of a step. `drift` keeps the propensities from changing much within
it, and `catalysts` tells the field of the events. A field has no count to measure changes by, so it needs these rules
beside.
"""

from hybridrd_spec.engine.jit.language import call, inline, select, short_range, view
from hybridrd_spec.engine.kernel_model import MODEL
from hybridrd_spec.engine.lattice.flags import MEAN_FIELD
from hybridrd_spec.engine.network.laws import field_size
from hybridrd_spec.engine.numerics.basics import quotient
from hybridrd_spec.engine.state import Run
from hybridrd_spec.engine.status import Status

_FIELD_CHANGE = 0.25  # of its size in half a step, so that the first half says what the second will do
_MOST_INTEGRATOR_STEPS = 16.0  # in half a step; with many more, a field could rise and fall again unseen
_SHORTEST_FIELD_STEP = 1e-5  # of the run; a field that leaves zero changes by all its size in any step
_LONGEST_LENIENT_STEP = 0.01  # of the run


@inline
def field_leniency(run: Run, stake: float) -> float:
    """A propensity may change by any share in a short step, if hardly an event hangs on that."""
    scale = run.options.step_scale
    return max(stake / scale**2, (run.goal - run.step.start) / (_LONGEST_LENIENT_STEP * scale * run.options.t_end))


def _field_change(run: Run, species: int) -> float:
    worst = 0.0
    for word in short_range(run.activity.first_word, run.activity.end_word):
        if run.step.saved[word]:
            cell = species * run.grid.boxes + word * 64
            counts, before, flags = view(run.counts, cell), view(run.step.before, cell), view(run.flags, cell)
            for i in range(MODEL.boxes_per_word):
                change = select((flags[i] & MEAN_FIELD) != 0, abs(counts[i] - before[i]), 0.0)
                worst = max(worst, change / field_size(run, species, before[i]))
    return worst


def _review_held_fields(run: Run) -> None:
    """One that is held at a changing value drifts too, although its box may have no mean field."""
    for index in short_range(run.values.moving_count if run.kernels.find_drift else 0):
        cell = run.values.moving_cells[index]
        species = quotient(cell, run.grid.boxes)
        if run.network.steers[species] and run.network.is_field[species]:
            box = cell - species * run.grid.boxes
            call(run.kernels.find_relaxations, (run, box))
            call(run.kernels.find_drift, (run, box))
            run.work += run.network.channel_count


def review_fields(run: Run) -> Status:
    """Raises `Step.drift` if the first half of the step says too little about the whole."""
    step = run.step
    haste = (run.goal - step.start) / (_SHORTEST_FIELD_STEP * run.options.t_end)
    effort = (run.integrator.steps - step.integrator_steps) / _MOST_INTEGRATOR_STEPS
    for species in short_range(run.grid.species):
        if run.network.steers[species] and run.network.is_field[species]:
            step.drift = max(step.drift, max(min(_field_change(run, species) / _FIELD_CHANGE, haste), effort))
    _review_held_fields(run)
    return Status.DONE
