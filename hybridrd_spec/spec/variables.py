"""Reads the entries of `species` and `fields`."""

from typing import Any

from hybridrd_spec.spec import boundaries, limits, schema
from hybridrd_spec.spec.diagnostics import KeyPath, TextError, listing, quoted
from hybridrd_spec.spec.evaluate import evaluate
from hybridrd_spec.spec.files import Files
from hybridrd_spec.spec.model import Expression, Initial, Species
from hybridrd_spec.spec.movement import read_hop, read_taxis
from hybridrd_spec.spec.scope import Reads, Scope
from hybridrd_spec.spec.tables import flatten_values
from hybridrd_spec.spec.tree import number

_INITIAL_FORMS = ("count", "density", "values", "file", "total")


class VariableReader:
    def __init__(self, scope: Scope, files: Files, walls: boundaries.Walls, damaged: set[KeyPath]) -> None:
        self.scope, self.report, self.files, self.walls, self.damaged = scope, scope.report, files, walls, damaged

    def species(self, name: str, entry: schema.Species) -> Species:
        path: KeyPath = ("species", name)
        in_space = self._in_space(entry, path)
        if entry.well_mixed:
            self._check_pool(entry, path)
        return Species(
            name=name,
            threshold=self.scope.read(entry.threshold, (*path, "threshold"), "a threshold", Reads.INFINITY),
            initial=self._initial(entry.initial or schema.Initial(count="0"), (*path, "initial")),
            constant=entry.constant,
            well_mixed=entry.well_mixed,
            hop=None if entry.well_mixed else read_hop(entry, path, self.scope),
            **in_space,
        )

    def field(self, name: str, entry: schema.RealField) -> Species:
        path: KeyPath = ("fields", name)
        return Species(
            name=name,
            threshold=Expression(number(0), path),
            initial=self._initial_field(entry.initial or schema.FieldInitial(value="0"), (*path, "initial")),
            rate=self.scope.read(entry.rate, (*path, "rate"), "a field's rate", Reads.IN_LAW),
            **self._in_space(entry, path),
        )

    def _in_space(self, entry: schema.Species | schema.RealField, path: KeyPath) -> dict[str, Any]:
        scope = self.scope
        drift = scope.read_each(entry.drift or [], (*path, "drift"), "drift", Reads.POSITION)
        if drift and scope.axes and self.files.boxes is not None and len(drift) != scope.axes:
            scope.report_length((*path, "drift"), len(drift), "give one velocity for each axis")
        return {
            "diffusion": scope.read(entry.diffusion, (*path, "diffusion"), "diffusion", Reads.IN_LAW),
            "drift": drift,
            "taxis": read_taxis(entry.taxis or {}, (*path, "taxis"), scope),
            "boundaries": boundaries.override(self.walls, entry.boundary, (*path, "boundary"), scope),
            "region": scope.read_optional(entry.region, (*path, "region"), "a region", Reads.POSITION),
        }

    def _check_pool(self, entry: schema.Species, path: KeyPath) -> None:
        for key in ("diffusion", "drift", "taxis", "hop", "boundary"):
            if getattr(entry, key) not in (None, "0", {}):
                fix = "it is everywhere at once; remove this key, and let reactions add to it or take from it"
                self.report.add((*path, key), f"a well-mixed species has no {quoted(key)}", fix, key=True)

    def _check_one_form(self, entry: schema.Section, forms: tuple[str, ...], path: KeyPath, lack: str) -> None:
        given = [form for form in forms if getattr(entry, form) is not None]
        if len(given) > 1:
            message = f"'initial' takes one form, but has {listing(map(quoted, given), 'and')}"
            self.report.add((*path, given[1]), message, "keep one of them", key=True)
        elif not given and path not in self.damaged:
            self.report.add(path, f"'initial' {lack}", f"add {listing(forms)}")

    def _initial(self, entry: schema.Initial, path: KeyPath) -> Initial:
        scope = self.scope
        self._check_one_form(entry, _INITIAL_FORMS, path, "does not say how many particles")
        common: dict[str, Any] = {
            "where": scope.read_optional(entry.where, (*path, "where"), "'where'", Reads.POSITION),
            "poisson": entry.distribution == "poisson",
        }
        if entry.file is not None:
            return Initial("table", table=self.files.counts(entry.file, (*path, "file")), **common)
        if entry.values is not None:
            return self._values(entry.values, (*path, "values"), common, is_signed=False)
        if entry.total is not None:
            return Initial("total", scope.read(entry.total, (*path, "total"), "a total"), **common)
        if entry.density is not None:
            density = scope.read(entry.density, (*path, "density"), "an initial density", Reads.POSITION)
            return Initial("density", density, **common)
        text = "0" if entry.count is None else entry.count
        return Initial("count", scope.read(text, (*path, "count"), "an initial count", Reads.POSITION), **common)

    def _initial_field(self, entry: schema.FieldInitial, path: KeyPath) -> Initial:
        if entry.value is not None:
            return Initial("count", self.scope.read(entry.value, path, "an initial value", Reads.POSITION))
        self._check_one_form(entry, ("values", "file"), path, "has no value")
        if entry.values is not None:
            return self._values(entry.values, (*path, "values"), {}, is_signed=True)
        return Initial("table", table=entry.file and self.files.values(entry.file, (*path, "file")))

    def _values(self, nested: list[Any], path: KeyPath, common: dict[str, Any], is_signed: bool) -> Initial:
        boxes = self.files.boxes
        if boxes is None:
            return Initial("table", **common)
        try:
            counts, texts = flatten_values(nested, boxes)
        except TextError as fault:
            self.report.add(path, f"'values' {fault.message}", fault.fix)
            return Initial("table", **common)
        cells = {index: self.scope.read(text, (*path, *index), "an entry of 'values'") for index, text in texts.items()}
        # An entry with a unit stays a formula too, so that its dimension is checked.
        if any(part.op == "name" or part.dimension for cell in cells.values() for part in cell.node.walk()):
            formulas = self._as_formulas(counts, cells, path)
            if is_signed:  # a count is the same with its unit and without
                self.scope.check_alike(formulas.values(), path)
            return Initial("cells", cells=formulas, **common)
        for index, cell in cells.items():
            counts[index] = evaluate(cell.node, {})
            if not (is_signed or 0 <= counts[index] <= limits.COUNT):
                self.report.add(cell.path, f"a count must not be negative or above 2^53, but it is {counts[index]:g}")
        label = ".".join(map(str, path))
        self.files.tables.arrays[label] = counts.reshape(boxes)
        return Initial("table", table=label, **common)

    def _as_formulas(
        self, counts: Any, cells: dict[tuple[int, ...], Expression], path: KeyPath
    ) -> dict[tuple[int, ...], Expression]:
        """Entries that read parameters must stay formulas, to follow a change of those."""
        for place in zip(*counts.nonzero(), strict=True):
            index = tuple(map(int, place))
            cells.setdefault(index, self.scope.read(repr(float(counts[index])), (*path, *index), "a count"))
            if len(cells) > limits.FORMULAS_IN_VALUES:
                break
        if len(cells) > limits.FORMULAS_IN_VALUES and not self.report:
            limit = f"a limit of {limits.FORMULAS_IN_VALUES:,} entries other than 0"
            fix = "write numbers, or one expression of position"
            self.report.add(path, f"'values' that reads parameters has {limit}", fix)
        return dict(sorted(cells.items()))
