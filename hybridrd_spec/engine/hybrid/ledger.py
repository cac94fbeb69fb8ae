"""Whether the mean field saves more work than it costs. Work is counted and never timed, so a seed fixes the result.

Hybrid steps are paid for from a credit, which earns what `ssa` would have spent on the same stretch of time.
"""

from hybridrd_spec.engine.jit.language import call, inline
from hybridrd_spec.engine.numerics.basics import EPSILON
from hybridrd_spec.engine.state import Run

# In the units of `Run.work`: what an event takes under `ssa` at best, so that a close call goes to the exact method.
HOP_WORK = 1.1
_REACTION_WORK = 1.6
_WORK_PER_CHANNEL = 0.1  # of a reaction's group
_UNGUARDED_SHARE = 0.6  # of the work of the trials in a hybrid step, if that says more

_FIRST_CREDIT = 300.0  # a few steps, since the first ones are short
_CREDIT_WITHOUT_CHANCE = 1e5  # a millisecond; until it has drawn an event, a short run keeps its deterministic answer
_EXCUSED_WORK = 300.0  # of a step that a sample or `max_step` asks for, so that those alone do not end the mean field
_MOST_CREDIT = 2e5  # and so many audits' work, so that an old gain does not pay for a lasting loss
_MOST_CREDIT_IN_AUDITS = 200.0
_AMPLE_CREDIT = 2e4
# The work between two audits, as a multiple of one's own; but at least this share of an ample credit, or a smaller one.
_FIRST_AUDIT_SPACING = 8.0
_AUDIT_SPACING = 40.0
_CREDIT_PER_AUDIT = 0.5
_MOST_EVENTS_PER_TICK = 1e-3  # of the clock, in work; faster ones could not move it
# A spell lasts so many times the loss that led to it, and longer after each try that has failed.
_FIRST_PATIENCE = 8.0
_PATIENCE_GROWTH = 3.0
_MOST_PATIENCE = 64.0


@inline
def reaction_work(run: Run) -> float:
    return _REACTION_WORK + _WORK_PER_CHANNEL * run.network.group_size


@inline
def event_work(run: Run) -> float:
    return HOP_WORK if run.grid.directions else reaction_work(run)


@inline
def _begin_period(run: Run) -> None:
    ledger = run.ledger
    ledger.spent, ledger.steps, ledger.audited_at = 0.0, 0, run.t
    ledger.fired_before, run.events.trial_work = run.events.fired, 0


@inline
def reopen_ledger(run: Run) -> None:
    ledger = run.ledger
    ledger.is_exact, ledger.credit, ledger.audits, ledger.step_work = False, _FIRST_CREDIT, 0, 0.0
    _begin_period(run)


@inline
def open_ledger(run: Run) -> None:
    reopen_ledger(run)
    run.ledger.patience, run.ledger.exact_work, run.ledger.audit_work = _FIRST_PATIENCE, 0.0, 0.0
    run.ledger.has_been_exact = False


def audit_if_due(run: Run) -> None:
    """In the middle of a step, where the counts are those that the mean field has really carried."""
    ledger = run.ledger
    spacing = _AUDIT_SPACING if ledger.audits > 1 else _FIRST_AUDIT_SPACING
    due = max(spacing * ledger.audit_work, _CREDIT_PER_AUDIT * min(max(ledger.credit, _FIRST_CREDIT), _AMPLE_CREDIT))
    ledger.is_audited = ledger.spent + ledger.step_work >= due or bool(run.options.audits_each_step)
    if ledger.is_audited:
        ledger.last_rate = ledger.saving_rate
        call(run.kernels.audit, (run,))


@inline
def _saved_work(run: Run) -> float:
    """Since the last audit. A long idle stretch may lie between two busy moments, so the steps are counted too."""
    ledger, last_rate, last_saving = run.ledger, run.ledger.last_rate, run.ledger.step_saving
    ledger.step_saving = ledger.saving_rate * (run.t - run.step.start)
    if not ledger.audits:
        last_rate, last_saving = ledger.saving_rate, ledger.step_saving
    by_time = (last_rate + ledger.saving_rate) * (run.t - ledger.audited_at)
    return 0.5 * min(by_time, (last_saving + ledger.step_saving) * ledger.steps)


def _balance(run: Run) -> None:
    ledger, fired = run.ledger, run.events.fired - run.ledger.fired_before
    earned = _saved_work(run) + max(event_work(run) * fired, _UNGUARDED_SHARE * run.events.trial_work)
    gain, most = earned - ledger.spent - ledger.audit_work, _MOST_CREDIT + _MOST_CREDIT_IN_AUDITS * ledger.audit_work
    ledger.exact_work += earned
    ledger.credit = min(ledger.credit + gain, most)
    if ledger.credit >= _AMPLE_CREDIT:
        ledger.patience = _FIRST_PATIENCE
    ledger.audits += 1
    _begin_period(run)


@inline
def take_loss(run: Run) -> float:
    """The work that the spell which now begins should last for."""
    ledger = run.ledger
    work = ledger.patience * (_FIRST_CREDIT - ledger.credit)
    ledger.is_exact = ledger.has_been_exact = True
    ledger.patience = min(_PATIENCE_GROWTH * ledger.patience, _MOST_PATIENCE)
    return work


def is_losing(run: Run) -> bool:
    """After each hybrid step: whether the credit is gone."""
    ledger, size = run.ledger, 0
    ledger.steps += 1
    for species in range(run.grid.species):
        size += run.partition.sizes[species]
    is_asked_for = run.t >= run.agenda.next_stop or 2.0 * (run.t - run.step.start) >= run.options.max_step
    is_excused = is_asked_for and size > 0 and not ledger.has_been_exact
    ledger.spent += max(ledger.step_work - _EXCUSED_WORK * is_excused, 0.0)
    ledger.step_work = 0.0
    if not ledger.is_audited:
        return False
    _balance(run)
    overdraft = 0.0 if run.events.fired or run.options.has_noise else _CREDIT_WITHOUT_CHANCE
    can_be_timed = ledger.saving_rate * EPSILON * run.t < _MOST_EVENTS_PER_TICK
    may_turn = run.options.may_turn_exact and can_be_timed and run.t < run.options.t_end
    return may_turn and ledger.credit + overdraft < 0.0
