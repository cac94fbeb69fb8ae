"""The state of the hybrid method. Under `ssa` and `pde`, the sizes and the union of the domains are still kept."""

from hybridrd_spec.engine.jit.record import Bitmap, Floats, Ints, Record


class Partition(Record):
    levels: Floats  # by species: the threshold in force
    # A bitmap for each species.
    high: Bitmap
    crowded: Bitmap
    domains: Bitmap  # the mean-field boxes
    sizes: Ints  # by species: how many those are
    union: Bitmap  # boxes in which any species is mean field
    # Scratch.
    dirty: Bitmap  # boxes whose flags are out of date
    new_domain: Bitmap


class Remainders(Record):
    """What rounding has left over."""

    kept: Floats  # by cell: what stays where it arose
    # By species.
    is_owed: Ints  # whether any remainder has had to wait
    passed_on: Floats  # how many have left their box
    # By connected part.
    part_count: int
    carry: Floats
    offsets: Floats  # the random start of the systematic sampling
    weights: Floats  # scratch


class Step(Record):
    start: float
    proposal: float  # the length that the change of the mean field asks for
    event_limit: float  # the length that the events ask for
    trials_left: float
    must_go_on: bool  # the events must catch up with the mean field, whatever they find
    relaxations: Floats  # by species: how fast the mean field undoes what an event does to a bulk count
    single_turnovers: Floats  # by species: the share of a bulk count that single reactions move in unit time
    drift: float  # of the propensities that read the mean field, as a multiple of what is allowed
    # An event that waits for the end of the step.
    has_jolt: bool
    jolt_box: int
    jolt_channel: int
    # What it takes to undo the first half.
    saved: Bitmap
    before: Floats  # by cell: the counts, and once the half is kept, the change that it made
    peaks_before: Floats
    highest_peaks_before: Floats
