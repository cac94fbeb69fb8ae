"""The reaction terms r_s of the mean-field equations."""

import sympy as sp

from hybridrd_spec.symbolic.network import Network


def reaction_terms(network: Network) -> dict[str, sp.Expr]:
    terms: dict[str, list[sp.Expr]] = {species.name: [] for species in network.species}
    for reaction in network.reactions:
        for name, net in reaction.change.items():
            terms[name].append(net * reaction.mean_field)
    return {name: sp.Add(*parts) for name, parts in terms.items()}
