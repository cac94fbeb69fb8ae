"""The state of the hybrid method. Under `ssa` and `pde`, the sizes and the union of the domains are still kept."""

from hybridrd_spec.engine.jit.record import Bitmap, Floats, Ints, Record


class Partition(Record):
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
    """What rounding has left over, by connected part."""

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
    # What it takes to undo the first half.
    saved: Bitmap
    before: Floats  # by cell: the counts, and once the half is kept, the change that it made
    peaks_before: Floats
    highest_peaks_before: Floats
