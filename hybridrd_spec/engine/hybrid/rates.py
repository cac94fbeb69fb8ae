"""The two kernels through which the hybrid step looks at a model's rates in one box."""

import math

from hybridrd_spec.engine.hybrid.pacing import PROPENSITY_CHANGE, change_before_sample, interface_jitter
from hybridrd_spec.engine.jit.language import inline, select
from hybridrd_spec.engine.kernel_model import MODEL
from hybridrd_spec.engine.lattice.flags import BULK, HOPS, MEAN_FIELD
from hybridrd_spec.engine.numerics.basics import LEAST_FLOAT
from hybridrd_spec.engine.numerics.intervals import Interval
from hybridrd_spec.engine.state import Run
from hybridrd_spec.engine.status import Status

# A switch is located to this many particles, or to this share of a small count.
_RESOLVED_PARTICLES = 0.02
_RESOLVED_SHARE = 1e-3
_RESOLVED_ROUND_OFF = 1e-13  # of a huge count
# It is located up to this much more sharply, as long as more than so many events hang on it.
_MOST_SHARPNESS = 100.0
_EVENTS_AT_STAKE = 1e-3
# If single events shake the count, this share of its standard deviation will do; less where a sample could show a lag.
_RESOLVED_NOISE = 0.5
_RESOLVED_NOISE_AT_SAMPLE = 0.1
_NOISE_OF_LARGE_COUNT = 0.1  # a count is nudged by its Poisson noise, but by no more than this share


@inline
def noise_of(count: float) -> float:
    """The size of the disturbances whose decay matters. A rate's slope is taken across it."""
    return min(math.sqrt(count), _NOISE_OF_LARGE_COUNT * count)


@inline
def add_relaxation(run: Run, species: int, derivative: float, common_flags: int) -> None:
    rates = run.step.box
    derivatives = rates.smooth_derivatives if common_flags & BULK else rates.single_derivatives
    derivatives[species] += select(abs(derivative) < math.inf, derivative, 0.0)


@inline
def add_flow(run: Run, species: int, flow: float, common_flags: int) -> None:
    run.step.box.single_flows[species] += select(((common_flags & BULK) == 0) & (abs(flow) < math.inf), abs(flow), 0.0)


def find_relaxations(run: Run, box: int) -> Status:
    """How fast the reactions of a box disturb each of its counts, and how fast they undo or amplify that."""
    rates = run.step.box
    for species in range(MODEL.species_count):
        rates.smooth_derivatives[species] = rates.single_derivatives[species] = rates.single_flows[species] = 0.0
    MODEL.add_relaxations(run, box)
    return Status.DONE


def count_range(run: Run, species: int, box: int) -> Interval:
    """What the mean field takes a count through in the whole step, to judge by its first half."""
    cell = species * run.grid.boxes + box
    count = run.counts[cell]
    change = abs(count - run.step.before[cell]) if run.flags[cell] & MEAN_FIELD else 0.0
    return max(count - change, 0.0), count + change


def _blur(run: Run, species: int, box: int, share: float) -> float:
    """The change of a count that is lost in its noise. Where in a step a noisy count meets a switch is random."""
    rates, cell = run.step.box, species * run.grid.boxes + box
    relaxation = abs(rates.smooth_derivatives[species] + rates.single_derivatives[species])
    memory = min(0.5 / (relaxation + run.transport.top_rates[species]), run.t - run.agenda.restart_time)
    is_near_interface = run.flags[cell] & HOPS or run.counts[cell] < run.values.crowds[species]
    jitter = interface_jitter(run, species) if is_near_interface else 0.0
    return share * math.sqrt(rates.single_flows[species] * memory) + jitter


def _unresolved_change(run: Run, species: int, box: int, sharpness: float, noise_share: float) -> float:
    low, high = count_range(run, species, box)
    resolved = max(min(_RESOLVED_PARTICLES, _RESOLVED_SHARE * high) / sharpness, _RESOLVED_ROUND_OFF * high)
    return 0.5 * (high - low) / (resolved + _blur(run, species, box, noise_share) + LEAST_FLOAT)


def note_drift(run: Run, box: int, propensity: Interval, species_read: tuple[int, ...]) -> None:
    """Single events see the middle of the step alone, so their propensity must not change much within it."""
    low, high = max(propensity[0], 0.0), propensity[1]
    if not high > low:
        return
    allowed = min(PROPENSITY_CHANGE, change_before_sample(run)) * run.options.step_scale
    change = (1.0 - low / high if high < math.inf else 1.0) / allowed
    events_at_stake = (high - low) * (run.goal - run.step.start)
    sharpness = min(max(1.0, events_at_stake / _EVENTS_AT_STAKE), _MOST_SHARPNESS)
    unresolved, noise_share = 0.0, max(_RESOLVED_NOISE * allowed / PROPENSITY_CHANGE, _RESOLVED_NOISE_AT_SAMPLE)
    for species in species_read:
        unresolved = max(unresolved, _unresolved_change(run, species, box, sharpness, noise_share))
    run.step.drift = max(run.step.drift, min(change, unresolved))


def find_drift(run: Run, box: int) -> Status:
    """Follows `find_relaxations` for the same box."""
    MODEL.note_drifts(run, box)
    return Status.DONE
