"""The arrays by box of a full result, taken from those of its blocks, in which the fields follow the species."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from hybridrd_spec.engine.model import About
from hybridrd_spec.studies.netcdf import Streamed

BOX_ARRAYS = {"counts": np.float64, "mean_field": np.bool_}  # of a block
_VALUES_AT_ONCE = 2**17

BlockReader = Callable[[str, tuple[int, ...]], Streamed]  # takes a name in BOX_ARRAYS and the shape of all blocks


def streamed_boxes(
    reader: BlockReader, about: About, leading: tuple[int, ...], lattice: tuple[int, ...]
) -> Iterator[tuple[str, Streamed]]:
    """By their names in a result. `leading` is the shape up to and including the samples."""
    counted, variables = len(about.species), len(about.variables)
    for name, source, kept in (
        ("counts", "counts", range(counted)),
        ("mean_field", "mean_field", range(counted)),
        ("fields", "counts", range(counted, variables)),
    ):
        if kept:
            whole = reader(source, (*leading, variables, *lattice))
            yield name, whole if len(kept) == variables else _part(whole, len(leading), kept)


def _part(whole: Streamed, axis: int, kept: range) -> Streamed:
    """A stretch of one axis. A row is all that one sample of one run holds."""
    boxes = math.prod(whole.shape[axis + 1 :])
    stride, offset, width = whole.shape[axis] * boxes, kept.start * boxes, len(kept) * boxes

    def read(start: int, stop: int) -> np.ndarray:
        pieces = []
        while start < stop:
            row, column = divmod(start, width)
            rows = min((stop - start) // width, _VALUES_AT_ONCE // stride)
            if rows and not column:  # short rows would take long to read one by one
                table = whole.read(row * stride, (row + rows) * stride).reshape(rows, stride)
                pieces.append(table[:, offset : offset + width].flatten())
            else:
                first = row * stride + offset + column
                pieces.append(whole.read(first, first + min(stop - start, width - column)))
            start += len(pieces[-1])
        return np.concatenate(pieces)

    return Streamed((*whole.shape[:axis], len(kept), *whole.shape[axis + 1 :]), whole.dtype, read)
