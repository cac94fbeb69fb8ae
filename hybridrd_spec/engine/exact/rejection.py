"""The events of a lattice: tables of tokens, and trials against them at a constant rate."""

import numpy as np

from hybridrd_spec.engine.exact.tables import add_spare_slots, build_tables
from hybridrd_spec.engine.exact.trials import run_trials
from hybridrd_spec.engine.hybrid.pacing import UNPACED, churns_too_much, pace_step
from hybridrd_spec.engine.jit.language import NO_BITS, inline
from hybridrd_spec.engine.jit.record import Word
from hybridrd_spec.engine.kernel_model import MODEL
from hybridrd_spec.engine.numerics.distributions import order_statistic, poisson
from hybridrd_spec.engine.state import Run
from hybridrd_spec.engine.status import WORK_BETWEEN_PAUSES, Status

_WORK_PER_ROUND = 1 << 21  # about half of what may pass between pauses
_ROUND_OVERHEAD = 20  # units of work
_TRIALS_PER_PARTICLE = 2.5  # in a hybrid step: a few events each, so that the partition stays up to date


@inline
def _run_round(run: Run, most: float, hop_odds: Word, rate: float, end: float) -> float:
    """Run about `most` trials, unless the time is up or a signal comes first. Returns the number that were due."""
    run.tokens.signal = Status.DONE
    if MODEL.has_clocked_trials:
        done = run_trials(run, int(most), hop_odds, rate, end)
        run.work += done * MODEL.trial_work
        return float(done)
    # Trials come at a constant rate, so their number is drawn once and no trial needs a time of its own.
    reaches_end = rate * (end - run.t) <= most
    span = end - run.t if reaches_end else most / rate
    trials = poisson(run.stream, rate * span)
    done = run_trials(run, trials, hop_odds, rate, end)
    run.work += done * MODEL.trial_work
    was_cut = run.tokens.signal != Status.DONE
    if was_cut:
        span *= order_statistic(run.stream, done, trials)
    run.t = end if reaches_end and not was_cut else min(run.t + span, end)
    return rate * span


def fire_on_lattice(run: Run) -> Status:
    """Advance the single events exactly, from run.t to run.goal."""
    tokens, step = run.tokens, run.step
    hops, reactions = tokens.hops, tokens.reactions
    while run.t < run.goal:
        if run.work > WORK_BETWEEN_PAUSES:
            return Status.PAUSED
        expired = tokens.are_stale or tokens.life < 1.0 or (MODEL.has_timed_rates and run.t >= run.events.window_end)
        if expired and build_tables(run) != Status.DONE:
            return Status.BAD_PROPENSITY
        hop_rate = add_spare_slots(hops)
        rate = hop_rate + add_spare_slots(reactions)
        end = min(run.goal, run.events.window_end) if MODEL.has_timed_rates else run.goal
        if step.trials_left == UNPACED:
            pace_step(run, rate, _TRIALS_PER_PARTICLE * tokens.particles + hops.used + reactions.used)
        if expired and tokens.churn and churns_too_much(run, tokens.churn):
            return Status.ENDED_EARLY
        run.work += _ROUND_OVERHEAD
        if rate == 0.0:
            run.t = end
            continue

        most = max(min(min(tokens.life, step.trials_left), _WORK_PER_ROUND // MODEL.trial_work), 1.0)
        hop_odds = np.uint64(hop_rate / rate * 2.0**64) if hop_rate < rate else ~NO_BITS
        spent = _run_round(run, most, hop_odds, rate, end)

        tokens.life -= spent
        if tokens.signal == Status.TABLE_FULL or hops.used + reactions.used > tokens.most:
            tokens.life = 0.0
        step.trials_left = max(step.trials_left - spent, 0.0)
        if tokens.signal > Status.TABLE_FULL:
            return tokens.signal
        if step.trials_left < 1.0:
            return Status.ENDED_EARLY
    return Status.DONE
