"""A model's sizes, features and structure, in the engine's own types."""

import sympy
from sympy import Symbol

from hybridrd_spec.codegen.channels import Channel, is_monomial, least_counts
from hybridrd_spec.codegen.formulas import Formulas
from hybridrd_spec.codegen.variants import has_count_switch
from hybridrd_spec.engine.kernel_model import KernelModel
from hybridrd_spec.engine.model import Coefficient, Need, Structure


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
        channel_count=len(channels) + len(formulas.inflows),
        observable_count=len(network.observables),
        highest_order=max((order for c in channels for order in least_counts(c.reaction).values()), default=1),
        pulsed_species=tuple(load.number for load in formulas.reads_in(formulas.possible_pulses).counts),
        has_periodic="periodic" in kinds,
        has_absorbing="absorbing" in kinds,
        has_held="fixed" in kinds,
        has_inflow="flux" in kinds,
        has_uneven_hops=bool(network.shape) and is_uneven,
        has_timed_rates=any(c.reaction.factor.has(time) or c.reaction.mean_field.has(time) for c in channels),
        has_irregular_rates=not all(channel.rises_with_counts for channel in channels),
        has_timed_stop=stop_when is not None and stop_when.has(time),
    )


def _order_read(channels: list[Channel], species: Symbol) -> float:
    orders = [0.0]
    for channel in channels:
        if species in channel.involved and len(channel.involved) > 1:
            power = channel.mean_field_rest.as_powers_dict().get(species, 1)
            orders.append(max(float(power), 1.0) if sympy.sympify(power).is_number else 1.0)
    return max(orders)


def find_structure(formulas: Formulas) -> Structure:
    """Call it last, when all coefficients are known."""
    network, channels, coefficients = formulas.network, formulas.channels, formulas.coefficients
    places = {symbol: Coefficient(number) for number, symbol in enumerate(coefficients.uniform)}
    places |= {symbol: Coefficient(number, is_local=True) for number, symbol in enumerate(coefficients.local)}

    def numbers_of(chosen: set[Symbol]) -> tuple[int, ...]:
        return tuple(number for number, species in enumerate(formulas.species) if species in chosen)

    rate_constants = (
        (channel.reaction.name, places[scale])
        for channel in channels
        for scale, rest in ((channel.scale, channel.rest), (channel.mean_field_scale, channel.mean_field_rest))
        if is_monomial(rest, formulas.all_species)
    )
    particles: dict[Symbol, int] = {}
    partners: dict[Symbol, set[Symbol]] = {}
    for channel in channels:
        for species, count in least_counts(channel.reaction).items():
            particles[species] = max(particles.get(species, 0), count)
            partners.setdefault(species, set()).update(channel.involved)
    has_source = any(not channel.reaction.reactants and not channel.reaction.factorials for channel in channels)
    forms = [form for reaction in network.reactions for form in (reaction.factor, reaction.mean_field)]
    return Structure(
        rate_constants=tuple(dict.fromkeys(rate_constants)),
        inflows=tuple(formulas.inflows),
        orders_read=tuple(_order_read(channels, species) for species in formulas.species),
        watched=numbers_of({symbol for c in channels if not c.rises_with_counts for symbol in c.propensity_reads}),
        needs=tuple(
            Need(formulas.species.index(own), particles[own], numbers_of(partners[own] - {own})) for own in particles
        ),
        has_count_switches=any(has_count_switch(channel.mean_field_rest, formulas.all_species) for channel in channels),
        is_spontaneous=has_source or bool(formulas.inflows),
        rates_read_position=any(form.has(*network.builtins.position) for form in forms),
    )
