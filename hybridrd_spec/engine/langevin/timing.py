"""When a hybrid step adds its noise, and how long it may then be.

A sixth of the noise comes at each end of the step and two thirds in its middle. That is Simpson's rule for the
variance, whose error is of fourth order in the step.

The single events see the counts in between. If half of the middle part came before them, they would see the variance
too high by y^2 / 24, where y is the rate at which it fades times the step. So a little less comes before them.
"""

import math

from hybridrd_spec.engine.hybrid.half_step import common_change, has_smooth_counts, largest_change
from hybridrd_spec.engine.jit.language import call, inline
from hybridrd_spec.engine.langevin.upheavals import STEP_BETWEEN_LEADS, forgo_lead, may_join, time_between_leads
from hybridrd_spec.engine.state import Run
from hybridrd_spec.engine.status import Status

_END_SHARE = 1 / 6
_HOPS_PER_NOISY_STEP = 1.0  # for each particle; the variance of a box is then right to 2 %
_TURNOVERS_AS_HOPS = 2.0  # reactions change a mean too, and not only how its noise fades
_HELD_BACK_PER_FADING = 0.05  # of a step's noise, times y; above 1 / 24, since a box holds faster and slower ripples
_FIRST_STEP_SHARE = 1 / 8  # of the limit, since the first step after a restart lacks its first kick

# Near `stop_when`, steps shorten until noise cannot cross it and come back unseen.
_DEVIATIONS_FROM_STOP = 3.0
_STOP_RESOLUTION = 0.1  # particles
_SHRINK_NEAR_STOP = 0.25


@inline
def _kick_until(run: Run, t: float) -> None:
    """A step that was cut short may have had its noise already."""
    if t > run.noise.t:
        run.noise.goal = t
        call(run.kernels.add_noise, (run,))


def _resolving_step(run: Run) -> float:
    """The longest that follows the fastest hops and reactions of the mean field, and the events that read it."""
    call(run.kernels.survey_noise, (run,))
    noise, fastest = run.noise, 0.0
    for species in range(run.grid.species):
        noise.fadings[species] = 0.0
        if has_smooth_counts(run, species):
            hops, turnovers = run.transport.top_rates[species], _TURNOVERS_AS_HOPS * noise.relaxations[species]
            fastest = max(fastest, hops * hops + turnovers * turnovers)
            # The relaxation rate is a bound, and twice the true one for plain decay.
            noise.fadings[species] = 2.0 * hops + noise.relaxations[species]
    for index in range(run.network.summed_count):
        # Half of the events of a total at rest undo its changes.
        species = run.network.summed[index]
        turnovers = _TURNOVERS_AS_HOPS * run.noise.variances[species] / (run.totals[species] + 1.0)
        fastest = max(fastest, turnovers * turnovers)
    fastest = math.sqrt(fastest)
    noise.longest = _HOPS_PER_NOISY_STEP * run.options.step_scale / fastest if 0.0 < fastest < math.inf else math.inf
    if run.kernels.review_readers:
        call(run.kernels.review_readers, (run,))
    return noise.longest


def _may_reach_stop(run: Run, length: float) -> bool:
    forecast = run.forecast
    forecast.end = run.t + length
    for sign in (-1.0, 1.0):
        for species in range(run.grid.species):
            reach = sign * _DEVIATIONS_FROM_STOP * math.sqrt(run.noise.variances[species] * length)
            least = min(run.totals[species], 0.0)  # a field has no noise, and may be negative
            forecast.totals[species] = max(run.totals[species] + reach, least)
            forecast.middles[species] = max(run.totals[species] - reach, least)
        if call(run.kernels.foresee_stop, (run,)) == Status.STOPPED:
            return True
    return False


def _step_near_stop(run: Run, longest: float) -> float:
    variance = 0.0
    for species in range(run.grid.species):
        variance = max(variance, run.noise.variances[species])
    while variance * longest > _STOP_RESOLUTION**2 and variance < math.inf and _may_reach_stop(run, longest):
        longest *= _SHRINK_NEAR_STOP
    return longest


def longest_noisy_step(run: Run, longest: float) -> float:
    run.integrator.t = run.t
    longest = min(min(longest, _resolving_step(run)), run.agenda.next_stop - run.t)
    longest = min(longest, STEP_BETWEEN_LEADS * run.options.step_scale * time_between_leads(run))
    if not run.noise.last_step:
        longest *= _FIRST_STEP_SHARE
    return _step_near_stop(run, longest) if run.kernels.foresee_stop else longest


def noisy_excess(run: Run) -> float:
    """The length of the step after its first half, as a multiple of what is allowed."""
    excess = max(largest_change(run, True), common_change(run))
    if run.kernels.find_horizon:  # rates may have risen without any count having changed
        excess = max(excess, (run.goal - run.t) / _resolving_step(run))
    return excess


@inline
def kick_at_start(run: Run) -> None:
    """With what the last step still owes. This one may yet prove too long, so it counts as no longer than that."""
    _kick_until(run, run.t + _END_SHARE * min(run.goal - run.t, run.noise.last_step))


@inline
def kick_before_events(run: Run) -> None:
    is_seen = run.network.has_timed_rates
    for word in range(run.activity.first_word, run.activity.end_word):
        is_seen |= bool(run.activity.occupied[word])
    length, fading = run.goal - run.t, 0.0
    for species in range(run.grid.species):
        fading = max(fading, run.noise.fadings[species])
    held_back = min(_HELD_BACK_PER_FADING * fading * length, _END_SHARE) * length
    _kick_until(run, run.integrator.t - held_back if is_seen else run.goal - _END_SHARE * length)


@inline
def kick_after_events(run: Run) -> None:
    _kick_until(run, run.t - _END_SHARE * (run.t - run.step.start))


@inline
def kick_at_end(run: Run) -> None:
    """Unless something is due now or the rates may be about to jump, this one joins the first of the next step."""
    run.noise.last_step = run.goal - run.step.start
    if may_join(run):
        _kick_until(run, run.t)
        forgo_lead(run)
    elif run.t >= run.agenda.next_stop or (run.step.is_cut and run.kernels.check_triggers):
        _kick_until(run, run.t)
