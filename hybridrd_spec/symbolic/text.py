from hybridrd_spec.symbolic.network import Network


def equations_text(network: Network) -> str:
    return "".join(f"{reaction.equation}: {reaction.mean_field}\n" for reaction in network.reactions)
