"""From a file that fits the schema to a model whose names all mean something."""

import math
from typing import Any

from hybridrd_spec.spec import boundaries, limits, schema
from hybridrd_spec.spec.diagnostics import KeyPath, Report, TextError, listing, quoted, suggestion
from hybridrd_spec.spec.evaluate import evaluate
from hybridrd_spec.spec.model import Event, Expression, Initial, Model, Simulation, Species
from hybridrd_spec.spec.parameters import ParameterGraph
from hybridrd_spec.spec.reactions import read_reactions
from hybridrd_spec.spec.scope import A_PARAMETER, Reads, Scope
from hybridrd_spec.spec.tables import Tables, flatten_values
from hybridrd_spec.spec.tokens import folded
from hybridrd_spec.spec.tree import number

_INITIAL_FORMS = ("count", "density", "values", "file", "total")
_NUMBERS = ("t_end", "save_every", "runs", "seed", "min_region", "tolerance", "max_step")


class Resolver:
    def __init__(self, file: schema.ModelFile, damaged: set[KeyPath], report: Report, tables: Tables) -> None:
        self.file, self.damaged, self.report, self.tables = file, damaged, report, tables
        self.domain = file.domain or schema.Domain()
        # Without a readable shape, allow every axis: the error is the shape, not each x that follows.
        unknown_axes = file.domain is not None or ("domain",) in damaged
        axes = min(len(self.domain.shape), 3) if self.domain.shape else 3 if unknown_axes else 0
        self.scope = Scope(report, file.parameters, file.species, file.definitions, axes)
        self.scope.complete = all(getattr(file, key) or (key,) not in damaged for key in schema.NAMING_SECTIONS)
        self.boxes: tuple[int, ...] | None = None

    def model(self, default_name: str) -> Model:
        file, scope = self.file, self.scope
        if not file.species and ("species",) not in self.damaged:
            self.report.add(("species",), "the model has no species", "add, for example, 'species: {N: {initial: 10}}'")
            scope.complete = False
        definitions = scope.read_definitions()
        parameters = {
            name: scope.read(text, ("parameters", name), A_PARAMETER, Reads.INFINITY)
            for name, text in file.parameters.items()
        }
        shape, spacing = self._axes()
        graph = ParameterGraph(scope, parameters, spacing)
        self.boxes = self._count_boxes(shape, graph.values)
        walls = boundaries.override(
            boundaries.reflecting(scope.axes), self.domain.boundary, ("domain", "boundary"), scope
        )
        species = {name: self._species(name, entry, walls) for name, entry in file.species.items()}
        boundaries.check_periodic({name: entry.boundaries for name, entry in species.items()}, scope)
        mask = self._mask()
        geometry = graph.behind([*shape, *spacing, *([mask] if isinstance(mask, Expression) else [])])
        return Model(
            name=file.name or default_name,
            description=file.description.strip(),
            source=self.report.source,
            parameters=graph.parameters,
            definitions=definitions,
            used_definitions=scope.used_definitions,
            shape=shape,
            spacing=spacing,
            mask=mask,
            species=species,
            reactions=read_reactions(file.reactions, scope, self.damaged),
            events=tuple(filter(None, (self._event(index, geometry) for index in range(len(file.events))))),
            observables=self._observables(),
            simulation=self._simulation(),
            expect=self._expect(),
            values=graph.values,
            lattice=tuple((n, h) for n, h in zip(self.boxes or (), graph.spacing, strict=False) if h),
            tables=self.tables.arrays,
            files=self.tables.files,
        )

    def _each(
        self, texts: list[str], path: KeyPath, what: str, reads: Reads = Reads.PARAMETERS
    ) -> tuple[Expression, ...]:
        return tuple(self.scope.read(text, (*path, index), what, reads) for index, text in enumerate(texts))

    def _optional(self, text: str | None, path: KeyPath, what: str, reads: Reads) -> Expression | None:
        return None if text is None else self.scope.read(text, path, what, reads)

    def _axes(self) -> tuple[tuple[Expression, ...], tuple[Expression, ...]]:
        axes, given = self.scope.axes, self.domain.shape
        if axes and not (given and len(given) <= 3) and ("domain",) not in self.damaged:
            fix = "write the boxes along each axis, as in 'shape: [50, 50]'; leave 'domain' out for one well-mixed box"
            self.report.add(("domain", "shape"), "the domain needs a 'shape' of one to three axes", fix)
        shape = self._each((given or [])[:3], ("domain", "shape"), "the shape")
        spacing = self._each(self.domain.spacing, ("domain", "spacing"), "the spacing")
        if len(spacing) not in (1, axes):
            if shape:
                self._wrong_length(("domain", "spacing"), len(spacing), "give one value, or one for each axis")
            spacing = (Expression(number(1), ("domain", "spacing"), valid=False),)
        return shape, spacing * axes if len(spacing) == 1 else spacing

    def _wrong_length(self, path: KeyPath, length: int, fix: str) -> None:
        axes = self.scope.axes
        given = f"{quoted(path[-1])} has {length} value{'s' * (length != 1)}"
        message = f"{given}, but the domain has {axes} {'axis' if axes == 1 else 'axes'}"
        self.report.add(path, message, fix + "; decimals take a point, not a comma" * (length > axes))

    def _count_boxes(self, shape: tuple[Expression, ...], values: dict[str, float]) -> tuple[int, ...] | None:
        boxes = []
        for side in shape:
            if side.valid and all(name in values for name in side.node.names):
                count = evaluate(side.node, values)
                if 0.5 < count < math.inf and math.isclose(count, round(count), rel_tol=1e-9):
                    boxes.append(round(count))
                else:
                    fix = "'shape' counts boxes; for a length L, write ceil(L/dx)"
                    self.report.add(
                        side.path, f"an axis has a whole number of boxes, at least 1, not {count:.10g}", fix
                    )
        if math.prod(boxes) > limits.BOXES:
            message = f"the lattice has more than the limit of {limits.BOXES:,} boxes"
            self.report.add(("domain", "shape"), message, "use a larger spacing")
            return None
        return tuple(boxes) if len(boxes) == self.scope.axes else None

    def _mask(self) -> Expression | str | None:
        mask, path = self.domain.mask, ("domain", "mask")
        if mask is None:
            return None
        if mask.condition is not None:
            if mask.condition.lower().endswith((".png", ".npy", ".txt", ".csv", ".tsv")):
                self.report.add(
                    path, "a mask is a condition, or a map with 'file'", f"write {{file: {mask.condition}}}"
                )
                return None
            return self.scope.read(mask.condition, path, "the mask", Reads.POSITION)
        if mask.file is not None:
            return self._table(mask.file, (*path, "file"), mask=True)
        if path not in self.damaged:
            self.report.add(path, "the mask is empty", "write a condition on position, or {file: mask.png}")
        return None

    def _table(self, name: str, path: KeyPath, mask: bool) -> str | None:
        try:
            return None if self.boxes is None else self.tables.load(name, path, self.boxes, mask)
        except TextError as fault:
            self.report.add(path, f"{quoted(name)}: {fault.message}", fault.fix)
            return None

    def _species(self, name: str, entry: schema.Species, walls: boundaries.Walls) -> Species:
        path, scope = ("species", name), self.scope
        drift = self._each(entry.drift or [], (*path, "drift"), "drift", Reads.POSITION)
        if drift and self.domain.shape and len(drift) != scope.axes:
            self._wrong_length((*path, "drift"), len(drift), "give one velocity for each axis")
        return Species(
            name=name,
            diffusion=scope.read(entry.diffusion, (*path, "diffusion"), "diffusion", Reads.POSITION),
            drift=drift,
            threshold=scope.read(entry.threshold, (*path, "threshold"), "a threshold", Reads.INFINITY),
            initial=self._initial(entry.initial or schema.Initial(count="0"), (*path, "initial")),
            boundaries=boundaries.override(walls, entry.boundary, (*path, "boundary"), scope),
            constant=entry.constant,
        )

    def _initial(self, entry: schema.Initial, path: KeyPath) -> Initial:
        forms = [form for form in _INITIAL_FORMS if getattr(entry, form) is not None]
        if len(forms) > 1:
            message = f"'initial' takes one form, but has {listing(map(quoted, forms), 'and')}"
            self.report.add((*path, forms[1]), message, "keep one of them", key=True)
        elif not forms and path not in self.damaged:
            self.report.add(path, "'initial' does not say how many particles", f"add {listing(_INITIAL_FORMS)}")
        common: dict[str, Any] = {
            "where": self._optional(entry.where, (*path, "where"), "'where'", Reads.POSITION),
            "poisson": entry.distribution == "poisson",
        }
        if entry.file is not None:
            return Initial("table", table=self._table(entry.file, (*path, "file"), mask=False), **common)
        if entry.values is not None:
            return self._values(entry.values, (*path, "values"), common)
        if entry.total is not None:
            return Initial("total", self.scope.read(entry.total, (*path, "total"), "a total"), **common)
        if entry.density is not None:
            density = self.scope.read(entry.density, (*path, "density"), "an initial density", Reads.POSITION)
            return Initial("density", density, **common)
        text = "0" if entry.count is None else entry.count
        return Initial("count", self.scope.read(text, (*path, "count"), "an initial count", Reads.POSITION), **common)

    def _values(self, nested: list[Any], path: KeyPath, common: dict[str, Any]) -> Initial:
        if self.boxes is None:
            return Initial("table", **common)
        try:
            counts, texts = flatten_values(nested, self.boxes)
        except TextError as fault:
            self.report.add(path, f"'values' {fault.message}", fault.fix)
            return Initial("table", **common)
        cells = {index: self.scope.read(text, (*path, *index), "an entry of 'values'") for index, text in texts.items()}
        if not any(cell.node.names for cell in cells.values()):
            for index, cell in cells.items():
                counts[index] = evaluate(cell.node, {})
                if not 0 <= counts[index] <= limits.COUNT:
                    self.report.add(
                        cell.path, f"a count must not be negative or above 2^53, but it is {counts[index]:g}"
                    )
            label = ".".join(map(str, path))
            self.tables.arrays[label] = counts.reshape(self.boxes)
            return Initial("table", table=label, **common)
        # The entries read parameters, so they must stay formulas to follow a change of those.
        for place in zip(*counts.nonzero(), strict=True):
            index = tuple(map(int, place))
            cells.setdefault(index, self.scope.read(repr(float(counts[index])), (*path, *index), "a count"))
            if len(cells) > limits.FORMULAS_IN_VALUES:
                break
        if len(cells) > limits.FORMULAS_IN_VALUES and not self.report:
            message = (
                f"'values' that reads parameters has a limit of {limits.FORMULAS_IN_VALUES:,} entries other than 0"
            )
            self.report.add(path, message, "write numbers, or one expression of position")
        return Initial("cells", cells=dict(sorted(cells.items())), **common)

    def _event(self, index: int, geometry: set[object]) -> Event | None:
        entry, path, scope = self.file.events[index], ("events", index), self.scope
        if (entry.at is None or not entry.set) and path not in self.damaged and (*path, "set") not in self.damaged:
            self.report.add(path, "an event needs 'at' and 'set'", "write '- {at: 5, set: {k: 0}}'")
        assignments = {}
        for written, text in (entry.set or {}).items():
            name, where = scope.spellings.get(folded(written), written), (*path, "set", written)
            if name in geometry:
                message = f"an event cannot set {quoted(name)}: the shape, spacing or mask depends on it"
                self.report.add(where, message, "give the lattice a parameter of its own", key=True)
            elif name in scope.parameters:
                assignments[name] = scope.read(text, where, "a parameter's new value", Reads.TIME | Reads.INFINITY)
            elif name in scope.species:
                assignments[name] = scope.read(text, where, "a new count", Reads.ANYTHING_LOCAL)
            elif name in scope.definitions:
                message = f"an event cannot set the definition {quoted(name)}"
                self.report.add(where, message, "make it a parameter, or set one that it reads", key=True)
            elif scope.complete:
                fix = suggestion(name, scope.spellings.values(), "an event sets a parameter or a species")
                self.report.add(where, f"unknown name {quoted(name)}", fix, key=True)
        if entry.until is not None and entry.every is None and path not in self.damaged:
            fix = "add 'every', or undo the change with a second event"
            self.report.add((*path, "until"), "'until' ends the repeats of an event, and this has none", fix, key=True)
        at = self._optional(entry.at, (*path, "at"), "an event's time", Reads.PARAMETERS)
        every = self._optional(entry.every, (*path, "every"), "'every'", Reads.PARAMETERS)
        until = self._optional(entry.until, (*path, "until"), "'until'", Reads.INFINITY)
        return None if at is None else Event(at, assignments, every, until)

    def _observables(self) -> dict[str, Expression]:
        observables = {}
        for name, text in self.file.observables.items():
            self.scope.check_name(("observables", name))
            observables[name] = self.scope.read(text, ("observables", name), "an observable", Reads.ANYTHING_LOCAL)
        return observables

    def _simulation(self) -> Simulation:
        entry = self.file.simulation or schema.Simulation()
        numbers = {
            key: self.scope.read(text, ("simulation", key), quoted(key))
            for key in _NUMBERS
            if (text := getattr(entry, key)) is not None
        }
        stop = self._optional(entry.stop_when, ("simulation", "stop_when"), "'stop_when'", Reads.TIME | Reads.TOTALS)
        if entry.times is not None and entry.save_every is not None:
            message = "'times' and 'save_every' both say when to take samples"
            self.report.add(("simulation", "times"), message, "keep one of them", key=True)
        elif entry.times == []:
            self.report.add(("simulation", "times"), "'times' is empty", "list the times of the samples, or remove it")
        times = self._each(entry.times or [], ("simulation", "times"), "a sample time")
        switches = entry.noise, entry.exact_if_cheaper
        return Simulation(entry.method, entry.interface_reactions, *switches, stop, times, numbers)

    def _expect(self) -> dict[str, Expression]:
        terms = {}
        for written, text in self.file.expect.items():
            name, path = self.scope.spellings.get(folded(written), written), ("expect", written)
            terms[name] = self.scope.read(text, path, "an expected term", Reads.ANYTHING_LOCAL)
            if name not in self.scope.species and self.scope.complete:
                fix = suggestion(name, self.scope.species, "the keys of 'expect' are species")
                self.report.add(path, f"unknown species {quoted(name)}", fix, key=True)
        return terms
