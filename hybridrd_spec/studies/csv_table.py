"""Totals as a tidy CSV table: one row for each run, time and species or observable."""

import csv
import os
from collections.abc import Callable, Mapping
from pathlib import Path

import numpy as np

from hybridrd_spec.engine.result import Variable

BYTES_PER_COLUMN = 16  # generous, on average


def write(path: Path, variables: Mapping[str, Variable], progress: Callable[[float], None]) -> None:
    dimensions, totals, _ = variables["totals"]
    tables, names = [totals], variables["species"][1].tolist()
    if "observables" in variables:
        tables.append(variables["observables"][1])
        names += variables["observable"][1].tolist()
    # Names are identifiers and need no quoting. Times lose the last bits that sums such as 3 * 0.1 leave.
    middles = [f"{time:.15g},{name}," for time in variables["time"][1].tolist() for name in names]
    leading = [variables[dimension][1].tolist() for dimension in dimensions[:-2]]
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerow([*dimensions, "total"])
        for done, index in enumerate(np.ndindex(totals.shape[:-2])):
            progress(done * totals[index].size / totals.size)
            start = "".join(f"{axis[at]!r}," for axis, at in zip(leading, index, strict=True))
            values = np.hstack([table[index] for table in tables]).ravel().tolist()
            cells = ("" if value != value else repr(value) for value in values)
            file.write("".join([f"{start}{middle}{cell}\n" for middle, cell in zip(middles, cells, strict=True)]))
        file.flush()
        os.fsync(file.fileno())
