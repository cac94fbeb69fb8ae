"""When the linearly implicit method takes over: while fast reactions would hold the explicit one back."""

from hybridrd_spec.engine.jit.language import inline
from hybridrd_spec.engine.state import Run

FIRST_PROBE_GAP = 64  # steps between looks, so that they cost next to nothing
_PROBE_BACK_OFF = 4  # each try that does not pay makes the looks this much rarer
_STEADY_PACE = 8.0  # steps that close in on a switch are short too, but their pace changes by far more between looks
_TRIAL_STEPS = 48  # give the implicit step time to grow before it is judged
_SMALL_CHANGE = 2e-3  # of a count in a step that accuracy did not limit, beside a few tolerances
_CHANGE_IN_TOLERANCES = 4.0
# An implicit step costs this many explicit ones.
_COST_OF_IMPLICIT = 6.0
_COST_PER_SPECIES = 3.0
_STEP_OVERHEAD = 100  # in cells
_WORTH_COMPILING = 2e7  # cell steps still to do, which take about as long as compiling the implicit kernel
_FAR_BEYOND_LONGEST = 4.0  # an implicit step that could be this much longer than is allowed has nothing to resolve


def _is_held_back(run: Run) -> bool:
    """Whether the step hardly changed anything: a sign that stability, not accuracy, set its length."""
    counts, sweep, tolerance = run.counts, run.sweep, run.integrator.tolerance
    small = _SMALL_CHANGE + _CHANGE_IN_TOLERANCES * tolerance
    for species in range(run.grid.species):
        floor, first = run.integrator.error_floors[species] / tolerance, species * run.grid.boxes
        for chunk in range(sweep.chunk_count):
            for cell in range(first + sweep.chunks[2 * chunk], first + sweep.chunks[2 * chunk + 1]):
                if abs(counts[sweep.target + cell] - counts[cell]) > small * (counts[cell] + floor):
                    return False
    return True


@inline
def postpone_probe(run: Run) -> None:
    run.stiffness.next_probe = run.integrator.steps + run.stiffness.probe_gap


@inline
def _still_pays(run: Run, cost: float, longest: float) -> bool:
    stiffness, integrator = run.stiffness, run.integrator
    stiffness.steps += 1
    stiffness.time += integrator.h
    if stiffness.steps < _TRIAL_STEPS:
        return True
    is_cheaper = stiffness.time > cost * stiffness.explicit_h * stiffness.steps
    stiffness.steps, stiffness.time = 0, 0.0
    if is_cheaper or integrator.proposal > _FAR_BEYOND_LONGEST * longest:
        return True
    stiffness.probe_gap *= _PROBE_BACK_OFF
    postpone_probe(run)
    return False


def wants_implicit(run: Run, longest: float) -> bool:
    """Now and then, see whether the other method would be cheaper. No step can be longer than `longest`."""
    stiffness, integrator = run.stiffness, run.integrator
    cost = _COST_OF_IMPLICIT + _COST_PER_SPECIES * run.grid.species
    if stiffness.is_on:
        return _still_pays(run, cost, longest)
    if integrator.steps < stiffness.next_probe:
        return False
    postpone_probe(run)
    span, earlier_span = integrator.t - stiffness.probed_at, stiffness.probed_span
    stiffness.probed_at, stiffness.probed_span = integrator.t, span
    if not earlier_span / _STEADY_PACE < span < earlier_span * _STEADY_PACE:
        return False
    steps_left = (run.options.t_end - integrator.t) / span * stiffness.probe_gap
    work_left = steps_left * (run.sweep.awake_boxes * run.grid.species + _STEP_OVERHEAD)
    cannot_gain_twofold = 2.0 * cost * integrator.proposal > longest
    if work_left < _WORTH_COMPILING or cannot_gain_twofold or not _is_held_back(run):
        return False
    stiffness.explicit_h, stiffness.steps, stiffness.time = integrator.proposal, 0, 0.0
    return True
