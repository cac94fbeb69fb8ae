"""A stiff step may leave a count below zero by less than its allowed error. It is set to zero at no cost in mass."""

from hybridrd_spec.engine.jit.language import view
from hybridrd_spec.engine.lattice.bitmaps import part_of
from hybridrd_spec.engine.lattice.flags import MEAN_FIELD
from hybridrd_spec.engine.numerics.basics import fill
from hybridrd_spec.engine.state import Run
from hybridrd_spec.engine.status import Status


def _repair_species(run: Run, species: int) -> None:
    sweep, debts, masses = run.sweep, run.stiffness.debts, run.stiffness.masses
    counts, flags = view(run.counts, sweep.target + species * run.grid.boxes), view(run.flags, species * run.grid.boxes)
    lowest = 0.0
    for chunk in range(sweep.chunk_count):
        for box in range(sweep.chunks[2 * chunk], sweep.chunks[2 * chunk + 1]):
            if flags[box] & MEAN_FIELD:
                part, lowest = part_of(run, species, box), min(lowest, counts[box])
                debts[part] -= min(counts[box], 0.0)
                masses[part] += max(counts[box], 0.0)
    for chunk in range(sweep.chunk_count if lowest < 0.0 else 0):
        for box in range(sweep.chunks[2 * chunk], sweep.chunks[2 * chunk + 1]):
            if flags[box] & MEAN_FIELD:
                part = part_of(run, species, box)
                kept = 1.0 - debts[part] / masses[part] if masses[part] > debts[part] else 0.0
                counts[box] = max(counts[box], 0.0) * kept


def repair_counts(run: Run) -> Status:
    """The new counts of the same species in the same connected part give up the difference, in proportion."""
    parts = run.transport.first_part[run.grid.species]
    fill(run.stiffness.debts, parts, 0.0)
    fill(run.stiffness.masses, parts, 0.0)
    for species in range(run.grid.species):
        if run.transport.top_rates[species] > 0.0 and not run.network.is_signed[species]:
            _repair_species(run, species)
    return Status.DONE
