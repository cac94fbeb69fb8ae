"""A spell of single events alone, for while the mean field costs more than it saves. It runs just as `ssa` does.

A spell lasts many times as long as the loss that led to it. Then the mean field gets another try.
"""

import math

from hybridrd_spec.engine.exact.walkers import retire_walkers
from hybridrd_spec.engine.hybrid.guards import set_guards
from hybridrd_spec.engine.hybrid.ledger import event_work, reopen_ledger, take_loss
from hybridrd_spec.engine.jit.language import call, inline
from hybridrd_spec.engine.kernel_model import MODEL
from hybridrd_spec.engine.state import Run
from hybridrd_spec.engine.status import Status


@inline
def _change_regime(run: Run, are_guards_up: bool) -> None:
    """Every box must then be compared with the thresholds anew."""
    activity = run.activity
    set_guards(run, are_guards_up)
    for word in range(activity.first_word, activity.end_word):
        activity.changed[word] = run.grid.inside[word]
    run.horizon.end = run.t if run.kernels.find_horizon and are_guards_up else math.inf


@inline
def begin_spell(run: Run) -> None:
    run.step.trials_left = take_loss(run) / (run.network.trial_work if MODEL.has_lattice else event_work(run))
    _change_regime(run, False)


@inline
def run_spell(run: Run) -> Status:
    """To the next stop, or until the spell's trials are used up."""
    fired_before = run.events.fired
    status = call(run.kernels.fire_events, (run,))
    run.ledger.exact_work += event_work(run) * (run.events.fired - fired_before)
    return Status.DONE if status == Status.ENDED_EARLY else status


@inline
def end_spell(run: Run) -> None:
    if MODEL.has_lattice:
        retire_walkers(run)
    run.activity.first_word, run.activity.end_word = run.grid.domain_start, run.grid.domain_end
    run.step.event_limit, run.noise.t = math.inf, run.t
    run.step.interface_relaxation, run.step.steps_to_survey = math.inf, 0
    run.hopping.is_surveyed, run.hopping.steps_to_census, run.hopping.calm_steps = False, 0, 0
    reopen_ledger(run)
    _change_regime(run, True)
