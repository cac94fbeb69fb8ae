"""From a file that fits the schema to a model whose names all mean something."""

import math
from dataclasses import replace

from hybridrd_spec.spec import boundaries, limits, schema
from hybridrd_spec.spec.diagnostics import KeyPath, Report, quoted, suggestion
from hybridrd_spec.spec.evaluate import evaluate
from hybridrd_spec.spec.events import read_events
from hybridrd_spec.spec.files import Files
from hybridrd_spec.spec.model import Expression, Model, Simulation
from hybridrd_spec.spec.parameters import ParameterGraph
from hybridrd_spec.spec.reactions import read_reactions
from hybridrd_spec.spec.scope import A_PARAMETER, THE_SHAPE, Reads, Scope
from hybridrd_spec.spec.tables import Tables
from hybridrd_spec.spec.tokens import folded
from hybridrd_spec.spec.tree import number
from hybridrd_spec.spec.units.declaration import read_units
from hybridrd_spec.spec.variables import VariableReader

_NUMBERS = ("t_end", "save_every", "runs", "seed", "min_region", "tolerance", "max_step")


class Resolver:
    def __init__(self, file: schema.ModelFile, damaged: set[KeyPath], report: Report, tables: Tables) -> None:
        self.file, self.damaged, self.report, self.tables = file, damaged, report, tables
        self.domain = file.domain or schema.Domain()
        # Without a readable shape, allow every axis: the error is the shape, not each x that follows.
        unknown_axes = file.domain is not None or ("domain",) in damaged
        axes = min(len(self.domain.shape), 3) if self.domain.shape else 3 if unknown_axes else 0
        self.units = read_units(file, axes, report, damaged)
        self.parameter_paths: dict[str, KeyPath] = {name: ("parameters", name) for name in file.parameters}
        if self.units and (size := self.units.size) and size not in file.parameters:
            # The missing size is a parameter like any other, so that formulas can read it and a call can set it.
            file.parameters = {**file.parameters, size: getattr(file.units, size)}
            self.parameter_paths[size] = ("units", size)
        self.scope = Scope(report, file, axes, self.units)
        self.scope.complete = all(getattr(file, key) or (key,) not in damaged for key in schema.NAMING_SECTIONS)

    def model(self, default_name: str) -> Model:
        file, scope = self.file, self.scope
        if not (file.species or file.fields) and self.damaged.isdisjoint([("species",), ("fields",)]):
            self.report.add(("species",), "the model has no species", "add, for example, 'species: {N: {initial: 10}}'")
            scope.complete = False
        definitions = scope.read_definitions()
        parameters = {
            name: scope.read(text, self.parameter_paths[name], A_PARAMETER, Reads.INFINITY)
            for name, text in file.parameters.items()
        }
        shape, spacing = self._axes()
        graph = ParameterGraph(scope, parameters, spacing)
        boxes = self._count_boxes(shape, graph.values)
        files = Files(self.tables, boxes, self.report, self.units.time if self.units else None)
        walls = boundaries.override(
            boundaries.reflecting(scope.axes), self.domain.boundary, ("domain", "boundary"), scope
        )
        reader = VariableReader(scope, files, walls, self.damaged)
        species = {name: reader.species(name, entry) for name, entry in file.species.items()}
        fields = {name: reader.field(name, entry) for name, entry in file.fields.items()}
        moving = {name: entry.boundaries for name, entry in (species | fields).items() if not entry.well_mixed}
        boundaries.check_periodic(moving, scope)
        for_pools = boundaries.closed(next(iter(moving.values()), walls))
        species = {name: replace(own, boundaries=for_pools) if own.well_mixed else own for name, own in species.items()}
        mask = self._mask(files)
        outlines = [mask, *(entry.region for entry in (species | fields).values())]
        geometry = graph.behind([*shape, *spacing, *(own for own in outlines if isinstance(own, Expression))])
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
            fields=fields,
            data=files.data(file.data, self.damaged),
            reactions=read_reactions(file.reactions, scope, self.damaged),
            events=read_events(file.events, scope, self.damaged, geometry),
            observables=self._observables(),
            simulation=self._simulation(),
            expect=self._expect(),
            values=graph.values,
            lattice=tuple((n, h) for n, h in zip(boxes or (), graph.spacing, strict=False) if h),
            tables=self.tables.arrays,
            files=self.tables.files,
        )

    def _axes(self) -> tuple[tuple[Expression, ...], tuple[Expression, ...]]:
        axes, given = self.scope.axes, self.domain.shape
        if axes and not (given and len(given) <= 3) and ("domain",) not in self.damaged:
            fix = "write the boxes along each axis, as in 'shape: [50, 50]'; leave 'domain' out for one well-mixed box"
            self.report.add(("domain", "shape"), "the domain needs a 'shape' of one to three axes", fix)
        shape = self.scope.read_each((given or [])[:3], ("domain", "shape"), THE_SHAPE)
        spacing = self.scope.read_each(self.domain.spacing, ("domain", "spacing"), "the spacing")
        if len(spacing) not in (1, axes):
            if shape:
                self.scope.report_length(("domain", "spacing"), len(spacing), "give one value, or one for each axis")
            spacing = (Expression(number(1), ("domain", "spacing"), valid=False),)
        return shape, spacing * axes if len(spacing) == 1 else spacing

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

    def _mask(self, files: Files) -> Expression | str | None:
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
            return files.mask(mask.file, (*path, "file"))
        if path not in self.damaged:
            self.report.add(path, "the mask is empty", "write a condition on position, or {file: mask.png}")
        return None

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
        stop = self.scope.read_optional(entry.stop_when, ("simulation", "stop_when"), "'stop_when'", self.scope.overall)
        if entry.times is not None and entry.save_every is not None:
            message = "'times' and 'save_every' both say when to take samples"
            self.report.add(("simulation", "times"), message, "keep one of them", key=True)
        elif entry.times == []:
            self.report.add(("simulation", "times"), "'times' is empty", "list the times of the samples, or remove it")
        times = self.scope.read_each(entry.times or [], ("simulation", "times"), "a sample time")
        switches = entry.noise, entry.exact_if_cheaper
        return Simulation(entry.method, entry.interface_reactions, *switches, stop, times, numbers)

    def _expect(self) -> dict[str, Expression]:
        terms = {}
        for written, text in self.file.expect.items():
            name, path = self.scope.spellings.get(folded(written), written), ("expect", written)
            terms[name] = self.scope.read(text, path, "an expected term", Reads.IN_LAW)
            if name not in self.scope.species and name not in self.scope.fields and self.scope.complete:
                fix = suggestion(
                    name, [*self.scope.species, *self.scope.fields], "the keys of 'expect' are species and fields"
                )
                self.report.add(path, f"unknown species {quoted(name)}", fix, key=True)
        return terms
