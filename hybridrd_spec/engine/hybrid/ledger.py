"""Whether the mean field saves more work than it costs. Work is counted and never timed, so a seed fixes the result.

Hybrid steps are paid for from a credit, which earns what `ssa` would have spent on the same stretch of time.
"""

from hybridrd_spec.engine.jit.language import call, inline
from hybridrd_spec.engine.state import Run

# In the units of `Run.work`: what an event takes under `ssa` at best, so that a close call goes to the exact method.
HOP_WORK = 1.1
_REACTION_WORK = 1.6
_WORK_PER_CHANNEL = 0.1  # of a reaction's group

_FIRST_CREDIT = 300.0  # a few steps, since the first ones are short
_CREDIT_WITHOUT_CHANCE = 1e5  # a millisecond; until it has drawn an event, a short run keeps its deterministic answer
_SAMPLE_CREDIT = 300.0  # a step that a sample asks for is part of the output
_AUDIT_SPACING = 4.0  # the least work between two audits, as a multiple of one's own
_MOST_CREDIT = 2e4  # and so many audits' work, so that an old gain does not pay for a lasting loss
_MOST_CREDIT_IN_AUDITS = 100.0
_CREDIT_PER_AUDIT = 0.5  # the share that may be spent before the next
FIRST_PATIENCE = 8.0


@inline
def reaction_work(run: Run) -> float:
    return _REACTION_WORK + _WORK_PER_CHANNEL * run.network.group_size


@inline
def event_work(run: Run) -> float:
    return HOP_WORK if run.grid.directions else reaction_work(run)


@inline
def reopen_ledger(run: Run) -> None:
    ledger = run.ledger
    ledger.is_exact, ledger.credit, ledger.loss, ledger.spent = False, _FIRST_CREDIT, 0.0, 0.0
    ledger.audited_at, ledger.fired_before, ledger.saving_rate = run.t, run.events.fired, -1.0


@inline
def open_ledger(run: Run) -> None:
    reopen_ledger(run)
    run.ledger.patience, run.ledger.exact_work, run.ledger.audit_work = FIRST_PATIENCE, 0.0, 0.0


def _balance(run: Run) -> None:
    ledger, rate_before = run.ledger, run.ledger.saving_rate
    call(run.kernels.audit, (run,))
    rate = ledger.saving_rate if rate_before < 0.0 else 0.5 * (ledger.saving_rate + rate_before)
    earned = rate * (run.t - ledger.audited_at) + event_work(run) * (run.events.fired - ledger.fired_before)
    gain, most = earned - ledger.spent - ledger.audit_work, _MOST_CREDIT + _MOST_CREDIT_IN_AUDITS * ledger.audit_work
    ledger.exact_work += earned
    ledger.credit, ledger.loss = min(ledger.credit + gain, most), max(ledger.loss - gain, 0.0)
    if ledger.credit == most:
        ledger.patience = FIRST_PATIENCE
    ledger.spent, ledger.audited_at, ledger.fired_before = 0.0, run.t, run.events.fired


@inline
def _has_mean_field(run: Run) -> bool:
    size = 0
    for species in range(run.grid.species):
        size += run.partition.sizes[species]
    return size > 0


def is_losing(run: Run) -> bool:
    """After each hybrid step: whether the credit is gone."""
    ledger = run.ledger
    if run.t >= run.options.times[run.output.sample] and _has_mean_field(run):
        ledger.spent = max(ledger.spent - _SAMPLE_CREDIT, 0.0)
    overdraft = 0.0 if run.events.fired or run.options.has_noise else _CREDIT_WITHOUT_CHANCE
    due = max(_AUDIT_SPACING * ledger.audit_work, _CREDIT_PER_AUDIT * max(ledger.credit, _FIRST_CREDIT))
    if ledger.spent < due and run.t < run.options.t_end:
        return False
    _balance(run)
    return run.options.may_turn_exact and ledger.credit + overdraft < 0.0 and run.t < run.options.t_end
