"""Rewrites a model whose densities are per volume for a lattice of fewer than three axes.

The later stages know only the lattice's own volume: an area, a length, or 1 without a domain. Their density is the
author's times the missing size, so each formula that reads or gives a density gets that size as a factor.
"""

from dataclasses import replace

from hybridrd_spec.spec.model import Boundary, Expression, Model, Reaction, Species
from hybridrd_spec.spec.tree import Node, number


def with_real_volume(node: Node, size: str) -> Node:
    """The built-in `volume` as the author means it."""
    if node.op == "name" and node.name == "volume":
        return Node("product", (node, Node("name", name=size, span=node.span)), span=node.span)
    if "volume" not in node.names:
        return node
    return replace(node, args=tuple(with_real_volume(arg, size) for arg in node.args))


def for_the_lattice(model: Model, size: str) -> Model:
    rewriter = _Rewriter(model, size)
    return replace(
        model,
        species={name: rewriter.variable(own) for name, own in model.species.items()},
        fields={name: rewriter.variable(own) for name, own in model.fields.items()},
        reactions=tuple(map(rewriter.reaction, model.reactions)),
        expect={name: rewriter.formula(term, int(name in model.species)) for name, term in model.expect.items()},
    )


class _Rewriter:
    def __init__(self, model: Model, size: str) -> None:
        self.species, self.size = model.species, Node("name", name=size)

    def formula(self, formula: Expression, power: int) -> Expression:
        """For one in which species stand for densities, and whose value goes with a density to this power."""
        return replace(formula, node=self._scaled(self._with_densities(formula.node), power))

    def _scaled(self, node: Node, power: int) -> Node:
        if not power:
            return node
        factor = self.size if abs(power) == 1 else Node("pow", (self.size, number(abs(power))))
        return Node("product", (node, factor if power > 0 else Node("inv", (factor,))), span=node.span)

    def _with_densities(self, node: Node) -> Node:
        if node.op == "total" or node.names.isdisjoint(self.species):
            return node
        if node.op == "name":
            return self._scaled(node, -1)
        return replace(node, args=tuple(map(self._with_densities, node.args)))

    def variable(self, own: Species) -> Species:
        initial = own.initial
        if initial.kind == "density" and initial.amount:
            initial = replace(initial, amount=self.formula(initial.amount, 1))
        sides = tuple((self._side(low, own), self._side(high, own)) for low, high in own.boundaries)
        return replace(
            own,
            initial=initial,
            boundaries=sides,
            diffusion=self.formula(own.diffusion, 0),
            taxis={signal: self.formula(value, -(signal in self.species)) for signal, value in own.taxis.items()},
            rate=own.rate and self.formula(own.rate, 0),
        )

    def _side(self, side: Boundary, own: Species) -> Boundary:
        if side.kind == "flux" and side.value and own.name in self.species:
            return replace(side, value=self.formula(side.value, 1))
        return side

    def reaction(self, reaction: Reaction) -> Reaction:
        law = reaction.law
        if reaction.kind == "rate":
            law = self.formula(law, 1 - sum(reaction.reactants.values()))
        elif reaction.kind == "rate_law":
            law = self.formula(law, 1)
        return replace(reaction, law=law, mean_field=reaction.mean_field and self.formula(reaction.mean_field, 1))
