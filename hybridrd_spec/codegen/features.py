"""A model's sizes, features and structure, in the engine's own types."""

import sympy

from hybridrd_spec.codegen.formulas import Formulas
from hybridrd_spec.codegen.variants import has_count_switch
from hybridrd_spec.engine.kernel_model import KernelModel
from hybridrd_spec.engine.model import Structure
from hybridrd_spec.engine.network.layout import MOST_IN_ONE_GROUP


def find_features(formulas: Formulas) -> KernelModel:
    """All but the functions, which the templates write."""
    network, channels = formulas.network, formulas.channels
    time, stop_when = network.builtins.t, network.simulation.stop_when
    kinds = {side.kind for species in network.species for sides in species.boundaries for side in sides}
    position = set(network.builtins.position)
    is_uneven = any(species.drift or position & species.diffusion.free_symbols for species in network.species)
    return KernelModel(
        species_count=len(network.species),
        dimensions=len(network.shape),
        observable_count=len(network.observables),
        pulsed_species=tuple(load.number for load in formulas.reads_in(formulas.possible_pulses).counts),
        has_periodic="periodic" in kinds,
        has_inflow="flux" in kinds,
        has_uneven_hops=bool(network.shape) and is_uneven,
        has_timed_rates=any(time in own.rest.free_symbols | own.mean_field_rest.free_symbols for own in channels),
        has_timed_stop=stop_when is not None and stop_when.has(time),
        has_irregular_rates=not all(channel.rises_with_counts for channel in channels),
        has_catalysts=any(channel.catalysts for channel in channels),
        is_unrolled=max(len(channels) + len(formulas.inflows), len(network.species)) <= MOST_IN_ONE_GROUP,
        lists_mass_action=any(channel.is_listed for channel in channels),
    )


def _orders_read(formulas: Formulas) -> tuple[float, ...]:
    orders = dict.fromkeys(formulas.species, 0.0)
    for channel in formulas.channels:
        powers = channel.mean_field_rest.as_powers_dict()
        for species in channel.involved if len(channel.involved) > 1 else ():
            power = sympy.sympify(powers.get(species, 1))
            orders[species] = max(orders[species], 1.0, float(power) if power.is_number else 1.0)
    return tuple(orders.values())


def find_structure(formulas: Formulas) -> Structure:
    network = formulas.network
    laws = [channel.mean_field_rest for channel in formulas.channels if not channel.is_mass_action]
    read = set().union(*(own.factor.free_symbols | own.mean_field.free_symbols for own in network.reactions))
    return Structure(
        orders_read=_orders_read(formulas),
        has_count_switches=any(has_count_switch(law, formulas.all_species) for law in laws),
        rates_read_position=not read.isdisjoint(network.builtins.position),
    )
