"""Rewrites a network in the few terms that the engine knows.

A field's rate and a flux that needs a formula become reactions. A well-mixed species is read through its total.
"""

from collections.abc import Iterator
from dataclasses import replace

import sympy
from sympy import Expr, Symbol

from hybridrd_spec.codegen.coefficients import confined
from hybridrd_spec.codegen.hop_terms import find_hop_terms
from hybridrd_spec.spec.model import AXES
from hybridrd_spec.symbolic.network import Boundary, Network, Reaction, Species, boxes_of, total_of


def _source(own: Species, name: str, rate: Expr, volume: Symbol, **others: object) -> Reaction:
    """`rate` is the change of a density, or of a field. Single events never change a field."""
    factor = rate * volume if own.rate is None else sympy.S.Zero
    return Reaction(name, name, {}, {}, {own.name: 1}, {}, factor, rate, **others)  # type: ignore[arg-type]


def _needs_formula(side: Boundary, own: Species, network: Network) -> bool:
    is_timed = side.value is not None and not network.timed_symbols.isdisjoint(side.value.free_symbols)
    return side.kind == "flux" and (is_timed or own.rate is not None)


def _fluxes(own: Species, network: Network) -> Iterator[Reaction]:
    builtins = network.builtins
    for axis, sides in enumerate(own.boundaries):
        x, spacing = builtins.position[axis], builtins.spacing[axis]
        layers = {"min": x < spacing, "max": x > (network.shape[axis] - 1) * spacing}
        for side, (end, layer) in zip(sides, layers.items(), strict=True):
            if _needs_formula(side, own, network):
                name = f"flux of {own.name} at {AXES[axis]}_{end}"
                where = layer if own.region is None else layer & own.region
                yield _source(own, name, side.value / spacing, builtins.volume, where=where, origin="side")


def _without_fluxes(own: Species, network: Network) -> Species:
    def closed(side: Boundary) -> Boundary:
        return Boundary("reflecting") if _needs_formula(side, own, network) else side

    return replace(own, boundaries=tuple((closed(low), closed(high)) for low, high in own.boundaries))


def _through_totals(reaction: Reaction, pools: list[Species], volume: Symbol) -> Reaction:
    """Particles of a pool are spread at random, so a box holds N (N - 1) / boxes^2 pairs of them on average."""
    factor, mean_field = reaction.factor, reaction.mean_field
    factorials, reactants = dict(reaction.factorials), dict(reaction.reactants)
    for pool in pools:
        total, per_box = total_of(pool.name), 1 / boxes_of(pool.name)
        if pool.region is not None and pool.name not in (*reactants, *reaction.products):
            per_box *= confined(1, pool.region)
        order, taken = factorials.pop(pool.name, 0), reactants.pop(pool.name, 0)
        factor = factor.xreplace({Symbol(pool.name): total * per_box})
        factor *= sympy.Mul(*((total - step) * per_box for step in range(order)))
        if least := max(taken, order if order > 1 else 0):
            factor *= confined(1, total >= least)
        mean_field = mean_field.xreplace({Symbol(pool.name): total * per_box / volume})
    return replace(reaction, factor=factor, mean_field=mean_field, factorials=factorials, reactants=reactants)


def lowered(network: Network) -> Network:
    volume, reactions = network.builtins.volume, list(network.reactions)
    for own in network.fields:
        if own.rate != 0:
            reactions.append(_source(own, f"rate of {own.name}", own.rate, volume, where=own.region, origin="field"))
    reactions += [flux for own in network.variables for flux in _fluxes(own, network)]
    if pools := [own for own in network.species if own.well_mixed]:
        reactions = [_through_totals(reaction, pools, volume) for reaction in reactions]
    return replace(
        network,
        species=tuple(_without_fluxes(own, network) for own in network.species),
        fields=tuple(_without_fluxes(own, network) for own in network.fields),
        reactions=tuple(reactions),
    )


def totalled_species(network: Network) -> list[str]:
    """Those whose total a law, a rule or an event's new value reads."""
    formulas = [formula for own in network.reactions for formula in (own.factor, own.mean_field)]
    formulas += [formula for event in network.events for formula in (event.parameters | event.species).values()]
    formulas += [formula for terms in find_hop_terms(network).values() for formula in terms.formulas]
    read = set().union(*(formula.free_symbols for formula in formulas))
    return [own.name for own in network.species if total_of(own.name) in read]
