import sympy as sp
from hybridrd_spec.symbolic.build import build_network


class MeanField:
    def __init__(self, network):
        self.reaction_terms = {
            s.name: sp.Add(*(r.change.get(s.name, 0) * r.mean_field for r in network.reactions))
            for s in network.species
        }


def derive_mean_field(model):
    return MeanField(build_network(model))
