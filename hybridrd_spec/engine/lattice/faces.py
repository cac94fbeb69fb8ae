"""What lies beyond a face of a cell, and how fast particles cross it."""

from hybridrd_spec.engine.jit.language import inline, view
from hybridrd_spec.engine.kernel_model import MODEL
from hybridrd_spec.engine.lattice.flags import ODDS_ROW, WRAPS
from hybridrd_spec.engine.state import Run


@inline
def neighbour_of(run: Run, cell: int, direction: int) -> int:
    """On a periodic axis, the cell on the far side and not its ghost."""
    neighbour = cell + run.grid.offsets[direction]
    if MODEL.has_periodic and run.flags[neighbour] & WRAPS:
        return neighbour - run.grid.wraps[direction]
    return neighbour


@inline
def hop_rate(run: Run, species: int, cell: int, direction: int) -> float:
    """Of one particle, through a face that is open."""
    if run.transport.has_uneven_hops:
        return run.transport.hop_rates[direction * run.grid.cells + cell]
    return run.transport.face_tops[species * ODDS_ROW + direction]


@inline
def refresh_ghosts(run: Run, source: int) -> None:
    """Those of the periodic axes, in the set of counts that begins at `source`."""
    grid = run.grid
    for species in range(grid.species):
        values = view(run.counts, source + species * grid.boxes)
        for pair in range(grid.ghost_count):
            values[grid.ghosts[2 * pair]] = values[grid.ghosts[2 * pair + 1]]
