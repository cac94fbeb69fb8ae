"""The events of a lattice: tables of tokens, and trials against them at a constant rate."""

from hybridrd_spec.engine.exact.changes import follow_mean_field
from hybridrd_spec.engine.exact.leads import renew_lead_bounds
from hybridrd_spec.engine.exact.shares import share_trials
from hybridrd_spec.engine.exact.tables import build_tables, token_count
from hybridrd_spec.engine.exact.trials import run_trials
from hybridrd_spec.engine.exact.walkers import retire_walkers
from hybridrd_spec.engine.hybrid.pacing import UNPACED, churns_too_much, pace_step
from hybridrd_spec.engine.jit.language import inline
from hybridrd_spec.engine.numerics.distributions import order_statistic, poisson
from hybridrd_spec.engine.state import Run
from hybridrd_spec.engine.status import WORK_BETWEEN_PAUSES, Status

_WORK_PER_ROUND = 1 << 21  # about half of what may pass between pauses
_ROUND_OVERHEAD = 20  # units of work
_TRIALS_PER_PARTICLE = 2.5  # in a hybrid step: a few events each, so that the partition stays up to date


@inline
def _run_round(run: Run, most: float, end: float) -> float:
    """Run about `most` trials, unless the time is up or a signal comes first. Returns the number that were due."""
    rate, is_clocked = run.tokens.rate, run.network.has_clocked_trials
    run.tokens.signal = Status.DONE
    # Trials come at a constant rate, so their number is drawn once, unless each needs a time of its own.
    reaches_end = rate * (end - run.t) <= most
    span = end - run.t if reaches_end else most / rate
    trials = int(most) if is_clocked else poisson(run.stream, rate * span)
    done = run_trials(run, trials, end)
    run.work += done * run.network.trial_work
    run.events.trial_work += done * run.network.trial_work
    if is_clocked:
        return float(done)
    was_cut = run.tokens.signal != Status.DONE
    if was_cut:
        span *= order_statistic(run.stream, done, trials)
    run.t = end if reaches_end and not was_cut else min(run.t + span, end)
    return rate * span


@inline
def _have_expired(run: Run) -> bool:
    if run.events.are_stale or run.tokens.life < 1.0:
        return True
    if run.network.has_timed_rates and run.t >= run.events.window_end:
        return True
    return run.tokens.walkers.caps_have_risen and not renew_lead_bounds(run)


def _run_rounds(run: Run) -> Status:
    tokens, step = run.tokens, run.step
    while run.t < run.goal:
        if run.work > WORK_BETWEEN_PAUSES:
            return Status.PAUSED
        is_new_step = step.trials_left == UNPACED
        if is_new_step and not run.events.are_stale:
            follow_mean_field(run)
        expired = _have_expired(run)
        status = build_tables(run) if expired else Status.DONE
        if status != Status.DONE:
            return status
        share_trials(run)
        end = min(run.goal, run.events.window_end) if run.network.has_timed_rates else run.goal
        if is_new_step:
            pace_step(run, tokens.rate, _TRIALS_PER_PARTICLE * tokens.particles + token_count(run))
        if (expired or is_new_step) and tokens.churn and churns_too_much(run, tokens.churn):
            return Status.ENDED_EARLY
        run.work += _ROUND_OVERHEAD
        if tokens.rate == 0.0:
            run.t = end
            continue

        most = min(min(tokens.life, step.trials_left), _WORK_PER_ROUND // run.network.trial_work)
        spent = _run_round(run, max(most, 1.0), end)

        tokens.life -= spent
        if tokens.has_overflowed or token_count(run) > tokens.most:
            tokens.life = 0.0
        step.trials_left = max(step.trials_left - spent, 0.0)
        if tokens.signal > Status.SHARES_CHANGED or tokens.signal == Status.CRASHED:
            return tokens.signal
        if step.trials_left < 1.0:
            return Status.ENDED_EARLY
    return Status.DONE


def fire_on_lattice(run: Run) -> Status:
    """Advance the single events exactly, from run.t to run.goal."""
    status = _run_rounds(run)
    if run.guards.are_up and status != Status.PAUSED:
        retire_walkers(run)
    return status
