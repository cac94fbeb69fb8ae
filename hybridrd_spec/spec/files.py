"""Loads the files that a model names, and reports a fault in one at the place where it is named."""

from collections.abc import Callable, Mapping
from functools import partial

from hybridrd_spec.spec import schema
from hybridrd_spec.spec.diagnostics import KeyPath, Report, TextError, quoted
from hybridrd_spec.spec.model import Data
from hybridrd_spec.spec.tables import Tables
from hybridrd_spec.spec.units.system import BaseUnit


class Files:
    """Each method gives a key of `Tables.arrays`, or None after a fault."""

    def __init__(self, tables: Tables, boxes: tuple[int, ...] | None, report: Report, time: BaseUnit | None) -> None:
        self.tables, self.boxes, self._report, self._time = tables, boxes, report, time

    def _reported(self, name: str, path: KeyPath, load: Callable[[str, KeyPath], str]) -> str | None:
        try:
            return load(name, path)
        except TextError as fault:
            self._report.add(path, f"{quoted(name)}: {fault.message}", fault.fix)
            return None

    def _on_lattice(self, name: str, path: KeyPath, load: Callable[..., str]) -> str | None:
        return None if self.boxes is None else self._reported(name, path, partial(load, shape=self.boxes))

    def counts(self, name: str, path: KeyPath) -> str | None:
        return self._on_lattice(name, path, partial(self.tables.load, mask=False))

    def mask(self, name: str, path: KeyPath) -> str | None:
        return self._on_lattice(name, path, partial(self.tables.load, mask=True))

    def values(self, name: str, path: KeyPath) -> str | None:
        return self._on_lattice(name, path, self.tables.load_box_values)

    def data(self, entries: Mapping[str, schema.Data], damaged: set[KeyPath]) -> dict[str, Data]:
        found = {}
        for name, entry in entries.items():
            if ("data", name) not in damaged and (table := self._table_of(entry, ("data", name))):
                is_stepped = entry.interpolation == "step"
                found[name] = Data(table, bool(entry.over), is_stepped, self.tables.first_dates.get(table))
        return found

    def _table_of(self, entry: schema.Data, path: KeyPath) -> str | None:
        as_series = "add 'over: time' if the file has a column of times and a column of values"
        if entry.file is None:
            self._report.add(path, "these data have no file", "add one, such as 'file: tissue.png'")
        elif entry.time_unit and self._time and entry.time_unit != self._time.symbol:
            message = f"'time_unit' is the model's unit of time, and 'units' says that this is {self._time.symbol}"
            self._report.add((*path, "time_unit"), message, "remove it: dates and clock times follow 'units'")
        elif entry.over:
            load = partial(self.tables.load_series, time_unit=entry.time_unit, model_time=self._time)
            return self._reported(entry.file, (*path, "file"), load)
        elif key := next((key for key in ("interpolation", "time_unit") if getattr(entry, key)), None):
            self._report.add((*path, key), f"{quoted(key)} is for data over time", as_series, key=True)
        elif self.boxes == ():
            self._report.add(path, "these data have a value for each box, but the model has no domain", as_series)
        else:
            return self.values(entry.file, (*path, "file"))
        return None
