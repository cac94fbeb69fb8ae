"""Builds the `Network` of a model."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import sympy as sp

from hybridrd_spec.spec import model as spec
from hybridrd_spec.spec.diagnostics import Report, TextError
from hybridrd_spec.spec.equation import spell
from hybridrd_spec.spec.tree import CONDITIONS, Node
from hybridrd_spec.symbolic import network
from hybridrd_spec.symbolic.convert import Lookup, to_condition, to_expression
from hybridrd_spec.symbolic.factorials import in_shares, leading_order, pull_factorials


def build_network(model: spec.Model) -> network.Network:
    return Builder(model).build()


class Builder:
    def __init__(self, model: spec.Model) -> None:
        self.model = model
        self.report = Report(model.source)
        self.rank = {name: index for index, name in enumerate(model.species)}
        self._declared = model.declared_names
        axes = len(model.shape)
        measured = (name for name, data in model.data.items() if not data.is_series)
        # What differs from box to box. Definitions count for their own printing; elsewhere they are written out.
        self._local = {*model.variables, *measured, *model.definitions, *({*spec.AXES[:axes]} - self._declared)}
        self.builtins = network.Builtins(
            t=self._unused("t"),
            position=tuple(map(self._unused, spec.AXES[:axes])),
            spacing=tuple(map(self._unused, spec.SPACINGS[:axes])),
            volume=self._unused("volume"),
        )
        # Where `units` gives the one box a volume, the formulas hold that already, and the lattice's own is 1.
        has_real_volume = not axes and model.units is not None and model.units.system.size is not None
        self._volume = sp.S.One if has_real_volume else self.builtins.volume

    def _declares(self, name: str) -> bool:
        return name in self._declared

    def _unused(self, name: str) -> sp.Symbol:
        while self._declares(name):
            name += "_"
        return sp.Symbol(name)

    def _symbol(self, name: str) -> sp.Expr:
        return sp.pi if name == "pi" and not self._declares(name) else sp.Symbol(name)

    def _of_parameters(self, name: str) -> sp.Expr:
        """Writes the spacings and the volume out, for values that read parameters alone."""
        if self._declares(name) or name not in ("volume", *spec.SPACINGS):
            return self._symbol(name)
        if name == "volume":
            return sp.Mul(*map(self.constant, self.model.spacing))
        return self.constant(self.model.spacing[spec.SPACINGS.index(name)])

    def _scaled(self, scale: sp.Expr) -> Lookup:
        return lambda name: sp.Symbol(name) * scale if name in self.rank else self._symbol(name)

    def _convert(
        self, convert: Callable[[Node, Lookup], Any], value: spec.Expression, node: Node, lookup: Lookup
    ) -> Any:
        try:
            return convert(node, lookup)
        except TextError as fault:
            self.report.add_fault(value.path, fault)
        except (TypeError, ValueError):  # how SymPy refuses to compare a number that is not real
            self.report.add(value.path, "this has no real value", "look for a root of a negative number")
        return sp.true if convert is to_condition else sp.S.One

    def _with_totals(self, node: Node) -> Node:
        """Each total becomes a name of its own. In one box, that is the species itself."""
        if node.op == "total":
            species = node.args[0]
            return replace(species, name=network.total_of(species.name).name) if self.model.shape else species
        if node.names.isdisjoint(self.rank):
            return node
        return replace(node, args=tuple(map(self._with_totals, node.args)))

    def _with_entered(self, node: Node, is_inside: bool = False) -> Node:
        """Each name inside a `to` that differs between boxes becomes a name of its own. Totals must have theirs."""
        if node.op == "to":
            return self._with_entered(node.args[0], is_inside=True)
        if node.op == "name" and is_inside and node.name in self._local:
            return replace(node, name=network.entered(node.name).name)
        return replace(node, args=tuple(self._with_entered(arg, is_inside) for arg in node.args))

    def expression(self, value: spec.Expression) -> sp.Expr:
        return self._convert(to_expression, value, self._with_totals(value.node), self._symbol)

    def _hop(self, value: spec.Expression) -> sp.Expr:
        return self._convert(to_expression, value, self._with_entered(self._with_totals(value.node)), self._symbol)

    def constant(self, value: spec.Expression) -> sp.Expr:
        return self._convert(to_expression, value, self._with_totals(value.node), self._of_parameters)

    def condition(self, value: spec.Expression, lookup: Lookup | None = None) -> Any:
        return self._convert(to_condition, value, value.node, lookup or self._symbol)

    def build(self) -> network.Network:
        model = self.model
        result = network.Network(
            name=model.name,
            description=model.description,
            builtins=self.builtins,
            parameters={name: self.constant(value) for name, value in model.parameters.items()},
            definitions={name: self._definition(value) for name, value in model.definitions.items()},
            shape=tuple(map(self.constant, model.shape)),
            spacing=tuple(map(self.constant, model.spacing)),
            mask=self.condition(model.mask) if isinstance(model.mask, spec.Expression) else model.mask,
            species=tuple(map(self._species, model.species.values())),
            fields=tuple(map(self._species, model.fields.values())),
            data=model.data,
            reactions=tuple(map(self._reaction, model.reactions)),
            events=tuple(map(self._event, model.events)),
            observables={name: self.expression(value) for name, value in model.observables.items()},
            simulation=self._simulation(model.simulation),
            tables=model.tables,
            units=model.units,
        )
        if self.report:
            raise self.report.failure()
        return result

    def _definition(self, value: spec.Expression) -> sp.Basic:
        """As it is written, for printing."""
        node = self._with_entered(self._with_totals(value.node))
        return self._convert(to_condition if node.op in CONDITIONS else to_expression, value, node, self._symbol)

    def _species(self, species: spec.Species) -> network.Species:
        spatial = bool(self.model.shape)
        return network.Species(
            name=species.name,
            diffusion=self.expression(species.diffusion) if spatial else sp.S.Zero,
            drift=tuple(map(self.expression, species.drift)) if spatial else (),
            threshold=self.constant(species.threshold),
            initial=self._initial(species.initial),
            boundaries=tuple((self._boundary(low), self._boundary(high)) for low, high in species.boundaries),
            constant=species.constant,
            region=self.condition(species.region) if species.region and spatial else None,
            well_mixed=species.well_mixed and spatial,
            rate=self.expression(species.rate) if species.rate else None,
            taxis={name: self.expression(value) for name, value in species.taxis.items()} if spatial else {},
            hop=self._hop(species.hop) if species.hop and spatial else None,
        )

    def _boundary(self, boundary: spec.Boundary) -> network.Boundary:
        return network.Boundary(boundary.kind, self.expression(boundary.value) if boundary.value else None)

    def _initial(self, initial: spec.Initial) -> network.Initial:
        count = total = None
        if initial.kind == "cells":
            count = sp.Add(*(self.expression(value) * self._is_box(index) for index, value in initial.cells.items()))
        elif initial.amount and initial.kind == "total":
            total = self.constant(initial.amount)
        elif initial.amount:
            count = self.expression(initial.amount) * (self._volume if initial.kind == "density" else 1)
        where = self.condition(initial.where) if initial.where else None
        return network.Initial(count, initial.table, total, where, initial.poisson)

    def _is_box(self, index: tuple[int, ...]) -> sp.Expr:
        axes = zip(self.builtins.position, self.builtins.spacing, index, strict=False)
        return sp.Mul(*(sp.Piecewise((1, sp.Eq(sp.floor(x / h), i)), (0, True)) for x, h, i in axes))

    def _reaction(self, reaction: spec.Reaction) -> network.Reaction:
        law, volume = replace(reaction.law, node=self._with_totals(reaction.law.node)), self._volume
        regions = self.model.regions_of(reaction) if self.model.shape else []
        read = sorted(law.node.names & self.rank.keys(), key=self.rank.__getitem__)
        # Converting the law as it is written comes first, so that a fault is reported once and in the right place.
        term = factor = self.expression(law)
        factorials: dict[str, int] = {}
        if reaction.kind == "rate":
            factorials = dict(reaction.reactants)
            factor *= volume ** (1 - sum(factorials.values()))
            term *= sp.Mul(*(sp.Symbol(name) ** order for name, order in factorials.items()))
        elif reaction.kind == "rate_law" and not self.report:
            factorials, rest = pull_factorials(law.node, read, longest=1)
            factor = self._convert(to_expression, law, rest, self._scaled(1 / volume)) * volume ** (1 - len(factorials))
        elif not self.report:
            factorials, rest = pull_factorials(law.node, read)
            for pool in (name for name in read if self.model.species[name].well_mixed and self.model.shape):
                boxes = Node("name", name=network.boxes_of(pool).name)
                rest = in_shares(rest, pool, boxes, factorials.get(pool, 0))
            factor = self._convert(to_expression, law, rest, self._symbol)
            term = self._convert(to_expression, law, leading_order(law.node, read), self._scaled(volume)) / volume
        touched = sorted({*reaction.reactants, *reaction.products}, key=self.rank.__getitem__)
        change = {name: reaction.products.get(name, 0) - reaction.reactants.get(name, 0) for name in touched}
        return network.Reaction(
            name=reaction.name,
            equation=spell(reaction.reactants, reaction.products),
            reactants=dict(reaction.reactants),
            products=dict(reaction.products),
            change={name: net for name, net in change.items() if net and not self.model.species[name].constant},
            factorials=factorials,
            factor=factor,
            mean_field=self.expression(reaction.mean_field) if reaction.mean_field else term,
            where=sp.And(*map(self.condition, regions)) if regions else None,
        )

    def _event(self, event: spec.Event) -> network.Event:
        assignments, parameters = event.assignments.items(), self.model.parameters
        return network.Event(
            at=self.constant(event.at) if event.at else None,
            when=self.condition(event.when, self._of_parameters) if event.when else None,
            every=self.constant(event.every) if event.every else None,
            until=self.constant(event.until) if event.until else None,
            parameters={name: self.constant(value) for name, value in assignments if name in parameters},
            species={name: self.expression(value) for name, value in assignments if name not in parameters},
        )

    def _simulation(self, simulation: spec.Simulation) -> network.Simulation:
        numbers = {key: self.constant(value) for key, value in simulation.numbers.items()}
        return network.Simulation(
            t_end=numbers.get("t_end"),
            save_every=numbers.get("save_every"),
            times=tuple(map(self.constant, simulation.times)) or None,
            method=simulation.method,
            runs=numbers["runs"],
            seed=numbers.get("seed"),
            stop_when=self.condition(simulation.stop_when, self._of_parameters) if simulation.stop_when else None,
            min_region=numbers["min_region"],
            interface_reactions=simulation.interface_reactions,
            noise=simulation.noise,
            exact_if_cheaper=simulation.exact_if_cheaper,
            tolerance=numbers.get("tolerance"),
            max_step=numbers.get("max_step"),
        )
