"""Totals as a tidy CSV table: one row for each run, time and quantity."""

import csv
import math
import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

import numpy as np

from hybridrd_spec.engine.result import Variable
from hybridrd_spec.studies.quantities import SPECIES, Quantity, by_label
from hybridrd_spec.studies.unit_labels import UnitLabels

BYTES_PER_COLUMN = 16  # generous, on average


def write(
    path: Path,
    variables: Mapping[str, Variable],
    quantities: Sequence[Quantity],
    units: UnitLabels,
    progress: Callable[[float], None],
) -> None:
    arrays = {name: values for name, (_, values, _) in variables.items()}
    columns, names = [own.paths(arrays) for own in quantities], list(by_label(quantities))
    dimensions, shape = variables[quantities[0].kind.paths][0][:-1], columns[0].shape[:-1]
    # Names have neither commas nor quotes. Times lose the last bits that sums such as 3 * 0.1 leave.
    middles = [f"{time:.15g},{name}," for time in variables["time"][1].tolist() for name in names]
    leading = [variables[dimension][1].tolist() for dimension in dimensions[:-1]]
    headings, endings = _unit_columns(variables, dimensions, quantities, units)
    endings *= len(variables["time"][1])
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerow([*dimensions, "species", "total", *headings])
        for done, index in enumerate(np.ndindex(shape)):
            progress(done / math.prod(shape))
            start = "".join(f"{axis[at]!r}," for axis, at in zip(leading, index, strict=True))
            values = np.column_stack([column[index] for column in columns]).ravel().tolist()
            cells = ("" if value != value else repr(value) for value in values)
            rows = zip(middles, cells, endings, strict=True)
            file.write("".join([f"{start}{middle}{cell}{ending}\n" for middle, cell, ending in rows]))
        file.flush()
        os.fsync(file.fileno())


def _unit_columns(
    variables: Mapping[str, Variable], dimensions: Sequence[str], quantities: Sequence[Quantity], units: UnitLabels
) -> tuple[list[str], list[str]]:
    """Their headings, and the end of each quantity's rows. A unit has neither commas nor quotes."""
    if not units:
        return [], [""] * len(quantities)
    shared = {f"{name}_unit": unit for name in dimensions if (unit := variables[name][2].get("units"))}
    own_units = ("count" if own.kind == SPECIES else units.of(own.name, own.kind) for own in quantities)
    return ["total_unit", *shared], ["," + ",".join([unit, *shared.values()]) for unit in own_units]
