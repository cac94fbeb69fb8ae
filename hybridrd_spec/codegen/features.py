"""Which parts of the generated module a model needs."""

from dataclasses import dataclass

from hybridrd_spec.symbolic.network import Network


@dataclass(frozen=True)
class Features:
    lattice: bool
    periodic: bool
    absorbing: bool
    held: bool
    inflow: bool
    mask: bool
    uneven_hops: bool  # hop rates differ between boxes or between opposite directions
    timed: bool  # a rate depends on the time
    stop: bool
    clocked: bool  # each trial needs its own time
    events: bool
    observables: bool
    random_start: bool
    tables: bool


def find_features(network: Network) -> Features:
    time, stop_when = network.builtins.t, network.simulation.stop_when
    kinds = {side.kind for species in network.species for sides in species.boundaries for side in sides}
    timed = any(r.factor.has(time) or r.mean_field.has(time) for r in network.reactions if r.change)
    position = set(network.builtins.position)
    return Features(
        lattice=bool(network.shape),
        periodic="periodic" in kinds,
        absorbing="absorbing" in kinds,
        held="fixed" in kinds,
        inflow="flux" in kinds,
        mask=network.mask is not None,
        uneven_hops=bool(network.shape)
        and any(species.drift or position & species.diffusion.free_symbols for species in network.species),
        timed=timed,
        stop=stop_when is not None,
        clocked=timed or (stop_when is not None and stop_when.has(time)),
        events=bool(network.events),
        observables=bool(network.observables),
        random_start=any(species.initial.poisson or species.initial.total is not None for species in network.species),
        tables=bool(network.tables),
    )
