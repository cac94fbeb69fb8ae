"""Totals as a tidy CSV table: one row for each run, time and quantity."""

import csv
import math
import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

import numpy as np

from hybridrd_spec.engine.result import Variable
from hybridrd_spec.studies.quantities import Quantity

BYTES_PER_COLUMN = 16  # generous, on average


def write(
    path: Path, variables: Mapping[str, Variable], quantities: Sequence[Quantity], progress: Callable[[float], None]
) -> None:
    arrays = {name: values for name, (_, values, _) in variables.items()}
    columns, names = [own.paths(arrays) for own in quantities], [own.name for own in quantities]
    dimensions, shape = variables[quantities[0].kind.paths][0][:-1], columns[0].shape[:-1]
    # Names are identifiers and need no quoting. Times lose the last bits that sums such as 3 * 0.1 leave.
    middles = [f"{time:.15g},{name}," for time in variables["time"][1].tolist() for name in names]
    leading = [variables[dimension][1].tolist() for dimension in dimensions[:-1]]
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerow([*dimensions, "species", "total"])
        for done, index in enumerate(np.ndindex(shape)):
            progress(done / math.prod(shape))
            start = "".join(f"{axis[at]!r}," for axis, at in zip(leading, index, strict=True))
            values = np.column_stack([column[index] for column in columns]).ravel().tolist()
            cells = ("" if value != value else repr(value) for value in values)
            file.write("".join([f"{start}{middle}{cell}\n" for middle, cell in zip(middles, cells, strict=True)]))
        file.flush()
        os.fsync(file.fileno())
