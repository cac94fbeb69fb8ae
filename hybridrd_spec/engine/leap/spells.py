"""Where leaps do not pay, single events take over for a spell. It runs just as `ssa` does."""

from hybridrd_spec.engine.exact.state import NO_LEADER
from hybridrd_spec.engine.exact.tables import clear_tokens
from hybridrd_spec.engine.exact.walkers import retire_walkers
from hybridrd_spec.engine.jit.language import ONE, short_range
from hybridrd_spec.engine.kernel_model import MODEL
from hybridrd_spec.engine.leap.rates import filled_boxes
from hybridrd_spec.engine.numerics.basics import fill
from hybridrd_spec.engine.state import Run


def mark_filled_boxes(run: Run) -> None:
    """Tell the tables of single events, and the step of any fields, where the particles are."""
    for word in short_range(run.grid.domain_start, run.grid.domain_end):
        if run.leap.in_use[word]:
            run.activity.occupied[word] |= filled_boxes(run, word) & run.activity.eventful[word]
            if MODEL.has_lattice:
                run.tokens.occupied_words[word >> 6] |= ONE << (word & 63)
    run.events.are_stale = True


def start_spell(run: Run, events: float) -> None:
    leap = run.leap
    if not leap.is_exact:
        mark_filled_boxes(run)
    leap.is_exact, leap.spell_events, leap.spell_end = True, events, run.events.fired + int(events)


def finish_spell(run: Run) -> None:
    run.leap.is_exact = False
    if MODEL.has_lattice:
        retire_walkers(run)
        clear_tokens(run)
        fill(run.events.leaders, run.network.channel_count, NO_LEADER)
    if run.guards.are_up:
        mark_filled_boxes(run)
