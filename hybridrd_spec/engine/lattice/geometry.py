"""Where each box lies in the kernels' flat arrays."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from hybridrd_spec.engine.checks import checked_number, checked_whole
from hybridrd_spec.engine.errors import SettingsError
from hybridrd_spec.engine.lattice.state import Grid
from hybridrd_spec.engine.model import About, Definition, Formula

_OVERREAD = 3 * 64  # boxes; sweeps and bitmaps work in whole words, and so read a little way past both ends
_MOST_CELLS = 2**31  # tokens name their cell in 32 bits


def lattice_shape(about: About, definition: Definition) -> tuple[int, ...]:
    sizes = zip(about.axes, definition.shape, strict=True)
    shape = tuple(checked_whole(f"the number of boxes along {axis}", size, 1) for axis, size in sizes)
    for axis, spacing in zip(about.axes, definition.spacing, strict=True):
        checked_number(f"the spacing along {axis}", spacing, least=0, above=True)
    return shape


def box_centres(shape: Sequence[int], spacing: Sequence[float]) -> list[np.ndarray]:
    """The box centres along each axis, shaped to broadcast against the lattice."""
    along = [(np.arange(size) + 0.5) * step for size, step in zip(shape, spacing, strict=True)]
    return list(np.meshgrid(*along, indexing="ij", sparse=True))


def count_boxes(shape: Sequence[float], spacing: Sequence[float], *conditions: Formula) -> float:
    """Those in which all conditions hold. What is wrong with a lattice is reported when it is built."""
    if not (all(size >= 1 for size in shape) and math.prod(shape) < _MOST_CELLS):
        return math.nan
    sizes = [round(size) for size in shape]
    holds = np.ones(sizes, bool)
    for condition in conditions:
        values = np.asarray(condition(*box_centres(sizes, spacing))) != 0
        if all(own in (1, size) for own, size in zip(values.shape, sizes, strict=False)):
            holds &= values
    return np.float64(np.count_nonzero(holds))


def box_values(table: np.ndarray, position: Sequence[Any], spacing: Sequence[float]) -> Any:
    """Of the boxes in which some positions lie."""
    axes = zip(position, spacing, table.shape, strict=True)
    return table[tuple(np.clip(np.floor(along / step), 0, size - 1).astype(int) for along, step, size in axes)]


class Lattice:
    def __init__(self, about: About, definition: Definition) -> None:
        self.about, self.definition = about, definition
        self.shape = lattice_shape(about, definition)
        for key, table in about.tables.items():
            if table.shape != self.shape and key not in dict(about.series):
                raise SettingsError(f"the table {key!r} has the shape {table.shape}, but the lattice has {self.shape}")
        self.padded_shape = tuple(size + 2 for size in self.shape)
        self.strides = [math.prod(self.padded_shape[axis + 1 :]) for axis in range(len(self.shape))]
        self.offsets = np.array([sign * stride for stride in self.strides for sign in (-1, 1)])  # by direction
        margin, to_first_box = _OVERREAD if self.shape else 0, sum(self.strides)
        self.first_word = math.ceil((margin + to_first_box) / 64)
        self.origin = 64 * self.first_word - to_first_box
        self.end = self.origin + math.prod(self.padded_shape)
        self.end_word = (self.end - 1 - to_first_box) // 64 + 1
        # An odd number of words keeps the arrays of the species from competing for the same cache sets.
        self.words = (self.end + margin + 63) // 64 | 1
        self.boxes = 64 * self.words
        self.cells = self.boxes * len(about.variables)
        if self.cells >= _MOST_CELLS:
            raise SettingsError(f"{self.cells:.3g} boxes times species are too many; the most is 2.1e9")

    @cached_property
    def centres(self) -> list[np.ndarray]:
        return box_centres(self.shape, self.definition.spacing)

    @cached_property
    def inside(self) -> np.ndarray:
        if self.definition.mask is None:
            return np.ones(self.shape, bool)
        inside = self.evaluate(self.definition.mask) != 0
        if not inside.any():
            raise SettingsError("the mask leaves no box in the domain")
        return np.broadcast_to(inside, self.shape).copy()

    @cached_property
    def homes(self) -> list[np.ndarray]:
        """By species: the boxes in which it may live."""
        homes = []
        for name, species in zip(self.about.variables, self.definition.species, strict=True):
            homes.append(self.inside & (self.evaluate(species.region) != 0) if species.region else self.inside)
            if species.region and not homes[-1].any():
                raise SettingsError(f"the region of {name} holds no box of the domain")
        return homes

    @cached_property
    def periodic(self) -> list[bool]:
        """By axis. All species agree in this."""
        return [side.kind == "periodic" for side in self.definition.species[0].sides[::2]]

    def evaluate(self, formula: Formula) -> np.ndarray:
        """A function of position at the box centres, in a shape that broadcasts against the lattice."""
        with np.errstate(all="ignore"):
            return np.asarray(formula(*self.centres), float)

    def evaluate_with_ghosts(self, formula: Formula) -> np.ndarray:
        """The same with the ghost layer. On a periodic axis, a ghost lies where the box that it stands for does."""
        along = [np.arange(-1, size + 1) for size in self.shape]
        along = [
            own % size if wraps else own for own, size, wraps in zip(along, self.shape, self.periodic, strict=True)
        ]
        centres = ((own + 0.5) * step for own, step in zip(along, self.definition.spacing, strict=True))
        with np.errstate(all="ignore"):
            return np.asarray(formula(*np.meshgrid(*centres, indexing="ij", sparse=True)), float)

    def padded(self, flat: np.ndarray) -> np.ndarray:
        """A view of the last axis as the lattice with its ghost layer."""
        return flat[..., self.origin : self.end].reshape(flat.shape[:-1] + self.padded_shape)

    def within(self, flat: np.ndarray) -> np.ndarray:
        """A view of the last axis as the lattice."""
        without_ghosts: Any = (..., *[slice(1, -1)] * len(self.shape))
        return self.padded(flat)[without_ghosts]

    def by_species(self, cells: np.ndarray) -> np.ndarray:
        """A view of an array of cells as one lattice for each species."""
        return self.within(cells[: self.cells].reshape(-1, self.boxes))

    def flatten(self, values: Any, kind: Any, leading: tuple[int, ...] = ()) -> np.ndarray:
        flat = np.zeros((*leading, self.boxes), kind)
        self.within(flat)[...] = values
        return flat

    def bitmap(self, chosen: Any, leading: tuple[int, ...] = ()) -> np.ndarray:
        return np.packbits(self.flatten(chosen, bool, leading), axis=-1, bitorder="little").view("<u8")

    def index_of(self, box: int) -> tuple[int, ...]:
        return tuple(int(index) - 1 for index in np.unravel_index(box - self.origin, self.padded_shape))

    def side_name(self, number: int) -> str:
        return f"{self.about.axes[number // 2]}_{'max' if number % 2 else 'min'}"

    def layer(self, axis: int, index: int | slice) -> tuple[slice, ...]:
        """The slice of a lattice-shaped array at one index along an axis, which keeps that axis."""
        along = slice(index, index + 1 or None) if isinstance(index, int) else index
        return tuple(along if other == axis else slice(None) for other in range(len(self.shape)))

    def box_numbers(self, ranges: Sequence[np.ndarray]) -> np.ndarray:
        """The flat numbers of a block of boxes. Index -1 is the ghost layer."""
        grids = np.meshgrid(*ranges, indexing="ij", sparse=True)
        steps = sum(grid * stride for grid, stride in zip(grids, self.strides, strict=True))
        return 64 * self.first_word + np.ravel(steps)

    def grid(self, min_region: int) -> Grid:
        grid = Grid()
        grid.species, grid.boxes, grid.cells, grid.words = len(self.about.variables), self.boxes, self.cells, self.words
        grid.domain_start, grid.domain_end = self.first_word, self.end_word
        grid.inside = self.bitmap(self.inside)
        if not self.shape:
            grid.rows, grid.row_count, grid.row_length = np.zeros(1, np.int64), 1, 1
            return grid
        grid.directions = 2 * len(self.shape)
        grid.offsets = self.offsets
        grid.rows = self.box_numbers([*map(np.arange, self.shape[:-1]), np.arange(1)])
        grid.row_count, grid.row_length = len(grid.rows), self.shape[-1]
        grid.interior = self.bitmap(True)
        self._add_cubes(grid, min_region)
        if any(self.periodic):
            self._add_wraps(grid)
        return grid

    def _add_cubes(self, grid: Grid, min_region: int) -> None:
        cube = [min(min_region, size) for size in self.shape]
        anchors = np.ones(self.shape, bool)
        for axis, size in enumerate(self.shape):
            anchors[self.layer(axis, slice(size - cube[axis] + 1, None))] &= self.periodic[axis]
        grid.cube, grid.anchors = np.array(cube), self.bitmap(anchors)
        grid.band_margin = (max(cube) + 1) * sum(self.strides) // 64 + 2

    def _add_wraps(self, grid: Grid) -> None:
        lengths = np.repeat(np.multiply(self.shape, self.periodic), 2)
        grid.wraps = grid.offsets * lengths
        edges = np.zeros((len(lengths), *self.shape), bool)
        ghosts = []
        for direction in np.flatnonzero(lengths):
            axis, upward = divmod(int(direction), 2)
            edges[direction][self.layer(axis, 0 if upward else -1)] = True
            ranges: list[np.ndarray] = [np.arange(size) for size in self.shape]
            ranges[axis] = np.array([self.shape[axis] if upward else -1])
            numbers = self.box_numbers(ranges)
            ghosts.append(np.stack([numbers, numbers - grid.wraps[direction]], axis=1))
        grid.edges = self.bitmap(edges, edges.shape[:1])
        grid.ghosts, grid.ghost_count = np.concatenate(ghosts), sum(map(len, ghosts))
