"""The state of the hybrid method. Under `ssa` and `pde`, the sizes and the union of the domains are still kept."""

from hybridrd_spec.engine.jit.record import Bitmap, Bytes, Floats, Ints, Record


class Partition(Record):
    levels: Floats  # by species: the threshold in force
    # A bitmap for each species.
    high: Bitmap
    crowded: Bitmap
    domains: Bitmap  # the mean-field boxes
    sizes: Ints  # by species: how many those are
    union: Bitmap  # boxes in which any species is mean field
    reflagged: Bitmap  # boxes whose flags have changed since the rates were last looked at
    # Scratch.
    dirty: Bitmap  # boxes whose flags are out of date
    new_domain: Bitmap
    takers: Bitmap  # of a remainder


class Remainders(Record):
    """What rounding has left over."""

    phase: float  # of the systematic sampling, within one partition
    kept: Floats  # by cell: what stays where it arose
    # By species.
    is_owed: Ints  # whether any remainder has had to wait
    passed_on: Floats  # how many have left their box
    # By connected part.
    part_count: int
    carry: Floats
    offsets: Floats  # the random start of the systematic sampling
    weights: Floats  # scratch


class Guards(Record):
    """What single events must watch for the mean field's sake. The members are as in `Values`, or lifted."""

    are_up: bool  # not under `ssa`, nor in an exact spell
    has_bulk: bool  # some cells may be mean field or held
    crowds: Floats
    drain_margins: Floats
    can_jolt: Bytes


class Ledger(Record):
    """The work that the mean field has cost and saved, in the units of `Run.work`."""

    is_exact: bool  # a spell of single events alone is under way
    has_been_exact: bool
    step_work: float  # of the step that is under way
    is_audited: bool  # that step
    credit: float  # what the mean field may yet cost beyond what it saves
    patience: float  # the length of the next spell, as a multiple of the last loss
    exact_work: float  # about what `ssa` would have spent on the whole run so far
    # At the last audit.
    audits: int  # since the last spell
    audited_at: float
    audit_work: float
    saving_rate: float  # the work in unit time of the events that the mean field stood for
    last_rate: float  # the same at the audit before
    step_saving: float  # the work that its step saved
    fired_before: int
    # Since then.
    spent: float
    steps: int


class Step(Record):
    start: float
    proposal: float  # the length that the change of the mean field asks for
    event_limit: float  # the length that the events ask for
    trials_left: float
    is_held_by_hops: bool
    kept_partitions: int  # steps since the partition was last drawn
    must_go_on: bool  # the events must catch up with the mean field, whatever they find
    relaxations: Floats  # by species: how fast the mean field undoes what an event does to a bulk count
    single_turnovers: Floats  # by species: the share of a bulk count that single reactions move in unit time
    fastest_follower: float  # the rate at which a count that is not bulk may relax, at most
    steps_unreviewed: int  # since the rates were last looked at in all boxes
    interface_rate: float  # the square of the fastest there, of hops and reactions together
    interface_relaxation: float  # the fastest there of reactions alone
    drift: float  # of the propensities that read the mean field, and of catalysts, as a multiple of what is allowed
    catalyst_flows: Floats  # scratch
    catalyst_counts: Floats
    visit_pace: float  # the steps in unit time that a catalyst needs, in any box that it could hop into
    steps_to_survey: int
    surveyed_until: float  # the rates hold no switch in time before this
    # An event that waits for the end of the step.
    has_jolt: bool
    jolt_size: float  # of the event that was last weighed
    jolt_box: int
    jolt_channel: int

    is_cut: bool
    last_cut: float  # its time
    cut_gap: float  # the time between the last few

    # By cell, for the species that steer. They are only there if any does.
    trends: Floats  # its mean slope in the first half that was last tried
    bends: Floats  # by how much it may leave a straight line in the whole step
    trend_time: float  # the middle of that half; negative if there was none
    # What it takes to undo the first half.
    integrator_steps: int
    saved: Bitmap
    before: Floats  # by cell: the counts, and once the half is kept, the change that it made
    peaks_before: Floats
    highest_peaks_before: Floats


class Swings(Record):
    """What the two ends of a first half do not show."""

    turn: int  # of the boxes whose surges are looked for
    looked_at: int  # `Integrator.steps` at the last look
    # By species, as multiples of the change that is allowed.
    changes: Floats  # at the last look
    returns: Floats  # by how much that has fallen again, in all
    # By species, of its total.
    rises: Floats  # the furthest that it was seen from its start
    falls: Floats
    upward_surges: Floats  # what those may add in the second half
    downward_surges: Floats
