"""The reaction terms r_s of the mean-field equations."""

import sympy as sp

from hybridrd_spec.symbolic.network import Network, Reaction, Species


def _conditions(region: sp.Basic | None) -> set[sp.Basic]:
    return set() if region is None else set(sp.And.make_args(region))


def _indicator(reaction: Reaction, changed: Species, species: dict[str, Species]) -> sp.Expr:
    """Of the boxes in which a reaction runs. A species' own region goes without saying, and so does a factor's."""
    left = _conditions(reaction.where) - _conditions(changed.region)
    for name in reaction.reactants if left else ():
        if sp.S(reaction.mean_field.as_powers_dict().get(sp.Symbol(name), 0)).is_positive:
            left -= _conditions(species[name].region)
    return sp.Piecewise((1, sp.And(*left)), (0, True))


def reaction_terms(network: Network) -> dict[str, sp.Expr]:
    """Of each species within its region, and then the rate of each field."""
    species = {own.name: own for own in network.species}
    terms: dict[str, list[sp.Expr]] = {name: [] for name in species}
    for reaction in network.reactions:
        for name, net in reaction.change.items():
            rate = net * reaction.mean_field
            terms[name].append(rate if reaction.where is None else rate * _indicator(reaction, species[name], species))
    return {name: sp.Add(*parts) for name, parts in terms.items()} | {own.name: own.rate for own in network.fields}
