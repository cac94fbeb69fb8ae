"""The work of the single events that the mean field stands for."""

from hybridrd_spec.engine.exact.tokens import leaving_rate
from hybridrd_spec.engine.hybrid.ledger import HOP_WORK, reaction_work
from hybridrd_spec.engine.jit.language import ONE, inline, lowest_bit, short_range
from hybridrd_spec.engine.lattice.flags import FLOWS_SHIFT
from hybridrd_spec.engine.network.propensities import propensity
from hybridrd_spec.engine.network.regimes import fires_singly
from hybridrd_spec.engine.numerics.basics import finite_or_zero
from hybridrd_spec.engine.state import Run
from hybridrd_spec.engine.status import Status


@inline
def _saving_rate(run: Run, box: int) -> float:
    hops = reactions = 0.0
    for species in short_range(run.grid.species if run.grid.directions else 0):
        cell = species * run.grid.boxes + box
        if not run.network.is_field[species]:
            hops += run.counts[cell] * leaving_rate(run, species, cell, run.flags[cell] >> FLOWS_SHIFT)
    for channel in short_range(run.network.channel_count):
        if not fires_singly(run, box, channel):
            reactions += finite_or_zero(propensity(run, box, channel, run.integrator.t))
    return HOP_WORK * hops + reaction_work(run) * reactions


def audit(run: Run) -> Status:
    """Sets `Ledger.saving_rate`."""
    ledger, activity, rate, count = run.ledger, run.activity, 0.0, 0
    for word in short_range(activity.first_word, activity.end_word):
        boxes = run.partition.union[word]
        while boxes:
            rate += _saving_rate(run, word * 64 + lowest_bit(boxes))
            boxes &= boxes - ONE
            count += 1
    ledger.saving_rate = rate
    ledger.audit_work = count * run.network.channel_count + activity.end_word - activity.first_word
    return Status.DONE
