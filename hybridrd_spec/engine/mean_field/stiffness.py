"""Which scheme takes the steps. Costs are counted in sweeps and never timed, so a seed still fixes the result.

The explicit scheme starts. If stability holds it back, a stiff one is tried with some credit. It pays for each attempt,
earns what its rival would have spent, and gives way when the credit is gone.
"""

from hybridrd_spec.engine.jit.language import inline
from hybridrd_spec.engine.kernel_model import MODEL
from hybridrd_spec.engine.mean_field.accuracy import stabilised_tolerance
from hybridrd_spec.engine.numerics.basics import fill
from hybridrd_spec.engine.state import Run
from hybridrd_spec.engine.status import Method, Scheme

_PROBE_GAP = 64  # steps between looks, so that they cost next to nothing
_BACK_OFF = 4  # each try that does not pay makes the next wait this much longer
_STEADY_PACE = 8.0  # steps that close in on a switch are short too, but their pace changes by far more between looks
_SMALL_CHANGE = 2e-3  # of a count in a step that accuracy did not limit, beside a few tolerances
_CHANGE_IN_TOLERANCES = 4.0
_CHANGE_IN_ROOTS = 1.4  # cube roots of its tolerance; a stabilised step can change a count by twice that
_FIRST_STRIDE = 4.0  # explicit steps that a first stabilised one covers
_LEAST_GAIN = 1.5  # of a stabilised scheme over the explicit one, which is the more accurate
_EXPLICIT_REACH = 3.0  # the step times the fastest rate, at which an explicit step turns unstable
_IMPLICIT_STRIDE = 2.0  # stabilised steps that an implicit one covers, being of higher order
_FAR_BEYOND_LONGEST = 4.0  # an implicit step that could be this much longer than is allowed has nothing to resolve

# In sweeps.
_COST_OF_IMPLICIT_STAGE = 7.5
_COST_PER_SPECIES = 3.0
_COST_OF_JUDGING = 2.0
_IMPLICIT_CREDIT = 48.0  # steps, which give the step time to grow
_STABILISED_CREDIT = 200.0
_MOST_SAVINGS = 1000.0  # steps; a scheme that once paid must not go on for long when it does not

# In sweeps of one cell still to do. With less work left, a scheme is not worth compiling, or its lower accuracy.
_WORTH_IMPLICIT = 1e8
_WORTH_STABILISED = 2e6
_SWEEP_OVERHEAD = 100


def restart_stiffness(run: Run) -> None:
    stiffness = run.stiffness
    stiffness.scheme, stiffness.ramp_width = Scheme.EXPLICIT, 0.0
    fill(stiffness.ramp_sizes, run.grid.species, 0.0)
    fill(stiffness.ramp_slacks, run.grid.species, 0.0)
    stiffness.probed_at, stiffness.probed_span, stiffness.next_probe = run.t, 0.0, _PROBE_GAP
    for trial in (stiffness.stabilised, stiffness.implicit):
        trial.next_step, trial.wait = 0, _PROBE_GAP


@inline
def _implicit_cost(run: Run) -> float:
    return _COST_OF_IMPLICIT_STAGE * run.stiffness.tableau.stages + _COST_PER_SPECIES * run.grid.species


@inline
def attempt_cost(run: Run) -> float:
    if run.stiffness.scheme == Scheme.IMPLICIT:
        return _implicit_cost(run)
    return run.sweep.stages + _COST_OF_JUDGING


def _is_held_back(run: Run, small: float) -> bool:
    """Whether the step hardly changed anything: a sign that stability, not accuracy, set its length."""
    counts, sweep = run.counts, run.sweep
    for species in range(run.grid.species):
        floor, first = run.integrator.error_floors[species] / run.integrator.tolerance, species * run.grid.boxes
        for chunk in range(sweep.chunk_count):
            for cell in range(first + sweep.chunks[2 * chunk], first + sweep.chunks[2 * chunk + 1]):
                if abs(counts[sweep.target + cell] - counts[cell]) > small * (abs(counts[cell]) + floor):
                    return False
    return True


@inline
def _work_left(run: Run, cost_of_time: float) -> float:
    cells = run.sweep.awake_boxes * run.grid.species + _SWEEP_OVERHEAD
    return (run.options.t_end - run.integrator.t) * cost_of_time * cells


@inline
def _longest_implicit(run: Run, longest: float) -> float:
    if run.systems.holds_hops or not run.integrator.top_hop_rate:
        return longest
    return min(longest, run.stiffness.tableau.most_hops / run.integrator.top_hop_rate)


def _try_implicit(run: Run, cost_of_time: float, longest: float) -> Scheme:
    """No implicit step would be longer than `longest`."""
    stiffness, cost = run.stiffness, _implicit_cost(run)
    may_gain = cost < cost_of_time * _longest_implicit(run, longest)
    if run.integrator.steps < stiffness.implicit.next_step or not may_gain:
        return stiffness.scheme
    if _work_left(run, cost_of_time) < _WORTH_IMPLICIT:
        return stiffness.scheme
    stiffness.rival, stiffness.rival_cost, stiffness.rival_step = stiffness.scheme, cost_of_time, run.integrator.h
    stiffness.credit = _IMPLICIT_CREDIT * cost
    return Scheme.IMPLICIT


def _probe(run: Run, longest: float) -> Scheme:
    """Now and then, see whether a stiff scheme would be cheaper than the explicit one."""
    stiffness, integrator = run.stiffness, run.integrator
    span, earlier_span = integrator.t - stiffness.probed_at, stiffness.probed_span
    stiffness.probed_at, stiffness.probed_span = integrator.t, span
    stiffness.next_probe = integrator.steps + _PROBE_GAP
    cost_of_time = attempt_cost(run) * _PROBE_GAP / span
    step = max(integrator.h, span / _PROBE_GAP)
    is_due = MODEL.has_lattice and integrator.steps >= stiffness.stabilised.next_step
    if is_due and 0.5 * _FIRST_STRIDE * step < longest and _work_left(run, cost_of_time) > _WORTH_STABILISED:
        if not _is_held_back(run, _CHANGE_IN_ROOTS * stabilised_tolerance(run) ** (1.0 / 3.0)):
            return Scheme.EXPLICIT
        stiffness.credit, run.chebyshev.next_look = _STABILISED_CREDIT, 0
        integrator.proposal = _FIRST_STRIDE * step
        return Scheme.STABILISED
    is_steady = earlier_span / _STEADY_PACE < span < earlier_span * _STEADY_PACE
    if is_steady and _is_held_back(run, _SMALL_CHANGE + _CHANGE_IN_TOLERANCES * integrator.tolerance):
        return _try_implicit(run, cost_of_time, 0.5 * longest)
    return Scheme.EXPLICIT


@inline
def _earnings(run: Run, longest: float) -> float:
    """What the rival would have spent on the step that was just accepted."""
    stiffness, integrator, explicit = run.stiffness, run.integrator, run.integrator.tableau
    if stiffness.scheme == Scheme.IMPLICIT:
        is_idle = integrator.proposal > _FAR_BEYOND_LONGEST * _longest_implicit(run, longest)
        return max(stiffness.rival_cost * integrator.h, _implicit_cost(run) * is_idle)
    steps = (
        max(integrator.top_hop_rate / explicit.most_hops, run.chebyshev.fastest_rate / _EXPLICIT_REACH) * integrator.h
    )
    return (explicit.stages + _COST_OF_JUDGING) * steps / _LEAST_GAIN


@inline
def _give_way(run: Run) -> Scheme:
    stiffness, is_implicit = run.stiffness, run.stiffness.scheme == Scheme.IMPLICIT
    trial = stiffness.implicit if is_implicit else stiffness.stabilised
    trial.wait *= _BACK_OFF
    trial.next_step, run.chebyshev.next_look = run.integrator.steps + trial.wait, 0
    stiffness.probed_at, stiffness.next_probe = run.integrator.t, run.integrator.steps + _PROBE_GAP
    stiffness.credit = _STABILISED_CREDIT
    if is_implicit:
        run.integrator.proposal = stiffness.rival_step
    return stiffness.rival if is_implicit else Scheme.EXPLICIT


def next_scheme(run: Run, is_accepted: bool) -> Scheme:
    """After each attempt."""
    stiffness, integrator, cost = run.stiffness, run.integrator, attempt_cost(run)
    longest = run.options.max_step
    if run.options.method == Method.HYBRID:
        longest = min(longest, 0.5 * (run.goal - run.step.start))
    else:
        times, sample = run.options.times, run.output.sample
        longest = min(longest, times[sample] - times[sample - 1] if sample else times[0])
    if stiffness.scheme == Scheme.EXPLICIT:
        return _probe(run, longest) if is_accepted and integrator.steps >= stiffness.next_probe else Scheme.EXPLICIT
    earned = _earnings(run, longest) if is_accepted else 0.0
    stiffness.credit = min(stiffness.credit + earned - cost, _MOST_SAVINGS * cost)
    if stiffness.credit < 0.0:
        return _give_way(run)
    if stiffness.scheme == Scheme.STABILISED and is_accepted:
        return _try_implicit(run, cost / integrator.h, min(longest, _IMPLICIT_STRIDE * integrator.h))
    return stiffness.scheme
