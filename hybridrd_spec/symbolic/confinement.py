"""Finds where particles can enter a box that was meant to be closed, or cannot pass where they were meant to."""

import math
from collections.abc import Iterator
from itertools import product

import numpy as np

from hybridrd_spec.engine.lattice.parts import connected_parts
from hybridrd_spec.spec.model import AXES, Species
from hybridrd_spec.spec.sampling import Sampler

_TILE_BOXES = 2**18
_MOST_TILES = 2**9  # of a larger lattice, this many are looked at
_MOST_BOXES_IN_PIECES = 2**24
_NEGLIGIBLE = 1e-8  # of the largest coefficient; rounding can leave that much on a face where a formula reaches zero


def find_leak(species: Species, sampler: Sampler) -> str | None:
    """The position of a face that is open, although the coefficient is zero at the centre of a box beside it."""
    names = species.diffusion.node.names
    if (
        names.isdisjoint(sampler.axes)
        or names & sampler.data.keys()
        or not (sample := sampler.sample(species.diffusion))
    ):
        return None
    for tile in _tiles([boxes for boxes, _ in sampler.model.lattice]):
        for axis in range(len(tile)):
            if place := _leak_across(axis, tile, species, sampler, sample.largest):
                return place
    return None


def touches_side(species: Species, axis: int, is_upper: bool, sampler: Sampler) -> bool:
    """Whether it may live in some box of that outermost layer. True if the layer is too large to look at."""
    shape = [boxes for boxes, _ in sampler.model.lattice]
    if math.prod(shape) // shape[axis] > _MOST_BOXES_IN_PIECES:
        return True
    along = [np.array([(boxes - 1) * is_upper]) if own == axis else np.arange(boxes) for own, boxes in enumerate(shape)]
    layer = list(np.ix_(*along))
    in_region = sampler.values_at(species.region, layer) != 0 if species.region else True
    return bool(np.any(sampler.inside(layer) & in_region))


def _tiles(shape: list[int]) -> Iterator[list[np.ndarray]]:
    """Blocks of boxes, as their indices along each axis. An edge is thin, so a sample of single boxes would miss it."""
    sides = list(shape)
    while math.prod(sides) > _TILE_BOXES:
        sides[sides.index(max(sides))] = math.ceil(max(sides) / 2)
    counts = [math.ceil(boxes / side) for boxes, side in zip(shape, sides, strict=True)]
    total = math.prod(counts)
    for number in np.linspace(0, total - 1, min(total, _MOST_TILES)).round().astype(int):
        corner = np.multiply(np.unravel_index(number, counts), sides)
        yield [np.arange(at, min(at + side, boxes)) for at, side, boxes in zip(corner, sides, shape, strict=True)]


def _leak_across(axis: int, tile: list[np.ndarray], species: Species, sampler: Sampler, largest: float) -> str | None:
    """Looks at the lower face of each box of the tile. That of the first box joins the ends of a periodic axis."""
    lattice = sampler.model.lattice
    boxes, _ = lattice[axis]
    wraps = species.boundaries[axis][0].kind == "periodic" and boxes > 1
    above = list(np.ix_(*tile))
    below, faces = list(above), list(above)
    below[axis], faces[axis] = (above[axis] - 1) % boxes, above[axis] - 0.5

    in_above, in_below = (sampler.values_at(species.diffusion, grid) for grid in (above, below))
    leaks = ((in_above == 0) | (in_below == 0)) & ((above[axis] > 0) | wraps)
    if not leaks.any():
        return None
    least = _NEGLIGIBLE * np.maximum(largest, np.maximum(in_above, in_below))
    leaks = leaks & (sampler.values_at(species.diffusion, faces) > least)
    leaks = leaks & sampler.inside(above) & sampler.inside(below)
    if not leaks.any():
        return None
    index = np.unravel_index(leaks.argmax(), leaks.shape)
    position = ((along.flat[at] + 0.5) * spacing for along, at, (_, spacing) in zip(faces, index, lattice, strict=True))
    return ", ".join(f"{name} = {value:g}" for name, value in zip(AXES, position, strict=False))


def find_corner_pieces(species: Species, sampler: Sampler) -> tuple[int, str] | None:
    """The number of pieces of a region, and a place where two of them touch without sharing a face."""
    lattice = sampler.model.lattice
    shape = tuple(boxes for boxes, _ in lattice)
    if species.region is None or len(shape) < 2 or math.prod(shape) > _MOST_BOXES_IN_PIECES:
        return None
    grid = list(np.ix_(*map(np.arange, shape)))
    home = np.broadcast_to((sampler.values_at(species.region, grid) != 0) & sampler.inside(grid), shape)
    wraps = [low.kind == "periodic" for low, _ in species.boundaries]

    def has_neighbour(steps: tuple[int, ...]) -> np.ndarray:
        found = home & np.roll(home, [-step for step in steps], range(len(shape)))
        for along, step, boxes, is_periodic in zip(grid, steps, shape, wraps, strict=True):
            found = found & (is_periodic | ((along + step >= 0) & (along + step < boxes)))
        return found

    pieces = connected_parts([has_neighbour(tuple(steps)) for steps in np.eye(len(shape), dtype=int)], home)
    for steps in product((-1, 0, 1), repeat=len(shape)) if pieces.any() else ():
        touches = has_neighbour(steps) & (pieces != np.roll(pieces, [-step for step in steps], range(len(shape))))
        if touches.any():
            index = np.unravel_index(touches.argmax(), shape)
            axes = zip(AXES, index, steps, lattice, strict=False)
            place = ", ".join(f"{name} = {(at + 0.5 + step / 2) * h:g}" for name, at, step, (_, h) in axes)
            return int(pieces.max()) + 1, place
    return None
