"""The mean-field equations, as `derive_mean_field` returns them."""

from functools import cached_property

import sympy as sp

from hybridrd_spec.spec import Model
from hybridrd_spec.symbolic.build import build_network
from hybridrd_spec.symbolic.conservation import find_conservation
from hybridrd_spec.symbolic.latex import LatexStyle
from hybridrd_spec.symbolic.network import Network
from hybridrd_spec.symbolic.outline import Outline
from hybridrd_spec.symbolic.terms import reaction_terms
from hybridrd_spec.symbolic.text import TextStyle


class MeanField:
    """The mean-field equations of a model. Each name is a plain SymPy symbol, and a species stands for its density."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self.reaction_terms: dict[str, sp.Expr] = reaction_terms(network)

    @cached_property
    def conservation_laws(self) -> list[sp.Expr]:
        """A basis of the sums of species whose total over the lattice no reaction, boundary or event changes."""
        return list(find_conservation(self._network).laws)

    def __repr__(self) -> str:
        return "\n".join(Outline(self._network, TextStyle).equations(inline=True))

    def _repr_latex_(self) -> str:
        return "\n\n".join(Outline(self._network, LatexStyle).equations(inline=True))


def derive_mean_field(model: Model) -> MeanField:
    """Derive the mean-field equations of a model that `load_model` returned."""
    if not isinstance(model, Model):
        raise TypeError(f"derive_mean_field takes the result of load_model, not a {type(model).__name__}")
    return MeanField(build_network(model))
