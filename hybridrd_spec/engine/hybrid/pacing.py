"""What single events tell the hybrid step about its length."""

import math

import numpy as np

from hybridrd_spec.engine.jit.language import inline, select, short_range
from hybridrd_spec.engine.lattice.flags import BULK, FREE, MEAN_FIELD
from hybridrd_spec.engine.numerics.basics import EPSILON
from hybridrd_spec.engine.state import Run

UNPACED = -1.0  # as `Step.trials_left`: the events have yet to say how many trials this step should have
LIMIT_FACTOR = 1.25  # a limit lies this far above its count; more room would loosen the reactions' bound
_DRAINED_SHARE = 0.55  # of the limit, which is about two thirds of the count that it was set for
SHORTEST_RETRY = 32.0 * EPSILON  # of the time; the clock could not tell a shorter step's halves apart
CHANGE_EXCESS = 1.5  # a first half is done again beyond this multiple of its limit, and so seldom by chance
HOPS_PER_STEP = 0.5  # for a particle of a species that has an interface; 0.8 biased the mean there by 2.8 %
_CHURN_PER_STEP = 0.04  # keeps the error of taking every jump as if it came in mid-step well below 1 %
_SPLITTING_ERROR = 0.002  # of a count that the mean field restores; a rate of high order multiplies it
# Events see such a count off by churn * step * min(relaxation * step / 12, 1 / 2). These turn that into a churn.
_WEIGHT_OF_RELAXATION = _CHURN_PER_STEP**2 / (12.0 * _SPLITTING_ERROR)
_LARGEST_CHURN_FACTOR = _CHURN_PER_STEP / (2.0 * _SPLITTING_ERROR)
PROPENSITY_CHANGE = 0.3  # of its largest value in a step; the value in the middle is then good to 0.4 %
_LAST_CHANGE = 0.008  # which leaves a lag of 0.4 %
_CHANGE_PER_STEP_LEFT = 0.1  # an earlier lag has faded to about as much
_LAG_PER_RELAXATION = 1 / 6  # of the full lag, for each unit of the step times the rate at which a follower relaxes
_CHURN_EXCESS = 2.5  # a step is cut at this multiple of its limit; a lower one would cut many by chance
_LARGEST_DEVIATION = 2.5  # half of the five standard deviations that a large lattice shows
_TRIALS_PER_PARTITION = 200.0  # cost about as much as the fixed part of a step
_TRIAL_EXCESS = 4.0  # a step is cut at this multiple of its planned trials: the rates have changed a lot


@inline
def pace_step(run: Run, rate: float, trials: float) -> None:
    """Size hybrid steps so that events outweigh the cost of a partition, and end one that has far too many."""
    trials += math.inf if run.values.is_partition_fixed else run.sweep.awake_boxes + _TRIALS_PER_PARTITION
    run.step.event_limit = trials / np.float64(rate)
    run.step.trials_left = _TRIAL_EXCESS * trials


@inline
def churn_of(run: Run, species: int, flow: float, count: float, flags: int) -> float:
    """The share of a bulk count that a flow of events moves in unit time, weighted by how fast that is undone."""
    if not select((flags & (BULK | FREE)) == BULK | FREE, flow, 0.0):
        return 0.0
    churn = flow / (count + 1.0)
    against_relaxation = math.sqrt(_WEIGHT_OF_RELAXATION * run.step.relaxations[species] * churn)
    return max(churn, min(against_relaxation, _LARGEST_CHURN_FACTOR * churn))


@inline
def churns_too_much(run: Run, churn: float) -> bool:
    """Shorten the next step for this churn. Returns whether the present one must end, being far too long already."""
    step = run.step
    longest = _CHURN_PER_STEP * run.options.step_scale / churn
    step.event_limit = min(step.event_limit, longest)
    return run.goal - step.start > max(_CHURN_EXCESS * longest, SHORTEST_RETRY * run.goal) and not step.must_go_on


@inline
def drained_level(run: Run, species: int, limit: float) -> float:
    return _DRAINED_SHARE * limit - run.guards.drain_margins[species]


@inline
def is_drained(run: Run, box: int, channel: int) -> bool:
    """Whether events have taken so much of a mean-field count that the step must end."""
    network = run.network
    for entry in short_range(network.first_entries[channel], network.first_entries[channel + 1]):
        species = network.species[entry]
        cell = species * run.grid.boxes + box
        is_low = run.counts[cell] < drained_level(run, species, run.events.limits[cell])
        if is_low and network.changes[entry] < 0.0 and run.flags[cell] & MEAN_FIELD:
            return True
    return False


@inline
def next_seen_at(run: Run) -> float:
    """When a sample or an intervention next reads the state."""
    return min(run.options.times[run.output.sample], run.agenda.next_intervention)


@inline
def change_before_sample(run: Run) -> float:
    """The share by which a propensity may change in this step, if the next sample is not to show a lag.

    Events see the middle of a step, so a scarce species that follows the mean field quickly lags by half of that.
    A slower one averages over several steps, and lags less.
    """
    length = run.goal - run.step.start
    lag = min(_LAG_PER_RELAXATION * run.step.fastest_follower * length, 1.0)
    return (_LAST_CHANGE + _CHANGE_PER_STEP_LEFT * (next_seen_at(run) - run.goal) / length) / max(lag, EPSILON)


@inline
def has_interface(run: Run, species: int) -> bool:
    return 0 < run.partition.sizes[species] < run.values.free_boxes[species]


@inline
def interface_jitter(run: Run, species: int) -> float:
    """About how much single hops shake a count at this species' interfaces in one step; 0 if it has none."""
    hops = run.transport.top_rates[species] * (run.goal - run.step.start)
    return math.sqrt(2.0 * run.partition.levels[species] * hops) if has_interface(run, species) else 0.0


@inline
def noisy_hop_change(run: Run, species: int) -> float:
    """In Poisson standard deviations: the most that hops change a count in half a step by levelling its noise."""
    return _LARGEST_DEVIATION * min(run.transport.top_rates[species] * (run.goal - run.step.start), 1.0)
