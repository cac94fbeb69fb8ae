"""A model's sizes, features and structure, in the engine's own types."""

import sympy

from hybridrd_spec.codegen.formulas import Formulas
from hybridrd_spec.codegen.hop_terms import at_face, most_gates
from hybridrd_spec.codegen.pulses import has_edge, may_be_pulse
from hybridrd_spec.codegen.variants import has_count_switch
from hybridrd_spec.engine.kernel_model import KernelModel
from hybridrd_spec.engine.model import Structure
from hybridrd_spec.engine.network.layout import MOST_IN_ONE_GROUP
from hybridrd_spec.symbolic.network import Network, entered


def _state_at_face(formulas: Formulas) -> frozenset[sympy.Symbol]:
    return formulas.state.union(entered(own.name) for own in formulas.species)


def _may_be_window(term: sympy.Expr, formulas: Formulas) -> bool:
    """The horizon sees to those in the time alone."""
    state = _state_at_face(formulas)
    places = formulas.network.spatial_symbols
    is_local = any(term.has(own, entered(own.name), at_face(own)) for own in places)
    return may_be_pulse(term, state | formulas.clock if is_local else state)


def _numbers_read(formulas: Formulas, rates: list[sympy.Expr]) -> tuple[int, ...]:
    reads = formulas.reads_in(rates)
    return tuple(sorted({load.number for load in (*reads.counts, *reads.totals)}))


def find_features(formulas: Formulas) -> KernelModel:
    """All but the functions, which the templates write."""
    network, channels = formulas.network, formulas.channels
    conditions = [network.simulation.stop_when, *(event.when for event in network.events)]
    kinds = {side.kind for own in network.variables for sides in own.boundaries for side in sides}
    is_uneven = any(own.drift or network.spatial_symbols & own.diffusion.free_symbols for own in network.variables)
    laws = [law for own in channels for law in (own.rest, own.mean_field_rest)]
    smooth_rates = [*(own.mean_field_rest for own in channels), *formulas.movements]
    laws += formulas.movements
    rules = formulas.hop_terms.values()
    has_sums = any(own.well_mixed for own in network.species) or bool(formulas.reads_in(laws).totals)
    is_plain = not (has_sums or network.fields or formulas.moving_sides)
    return KernelModel(
        species_count=len(network.variables),
        dimensions=len(network.shape),
        observable_count=len(network.observables),
        pulsed_species=_numbers_read(formulas, formulas.pulses),
        narrow_pulse_count=len(formulas.narrow_pulses),
        broad_pulse_count=len(formulas.broad_pulses),
        has_clocked_pulses=any(map(formulas.mixes_time, formulas.narrow_pulses)),
        has_periodic="periodic" in kinds,
        has_inflow="flux" in kinds,
        has_uneven_hops=bool(network.shape) and (is_uneven or "leak" in kinds or bool(formulas.hop_terms)),
        has_timed_rates=has_sums or bool(formulas.moving_sides) or any(map(formulas.is_timed, laws)),
        has_timed_stop=any(own is not None and formulas.is_timed(own) for own in conditions),
        has_series=bool(formulas.series),
        has_sums=has_sums,
        has_fields=bool(network.fields),
        has_fitted_rules=any(terms.diffusion for terms in rules),
        gate_count=most_gates(formulas.hop_terms),
        has_rule_windows=any(_may_be_window(own, formulas) for terms in rules for own in terms.formulas),
        has_edged_laws=any(has_edge(own.mean_field_rest, formulas.state, with_parameters=False) for own in channels),
        has_edged_rules=any(
            has_edge(own, _state_at_face(formulas), with_parameters=True) for terms in rules for own in terms.formulas
        ),
        has_moving_sides=bool(formulas.moving_sides),
        has_irregular_rates=not all(channel.rises_with_counts for channel in channels),
        has_count_switches=any(has_count_switch(own, formulas.state) for own in smooth_rates),
        has_catalysts=any(channel.catalysts for channel in channels),
        is_unrolled=is_plain and max(len(channels) + len(formulas.inflows), len(network.species)) <= MOST_IN_ONE_GROUP,
        lists_mass_action=any(channel.is_listed for channel in channels),
    )


def _orders_read(formulas: Formulas) -> tuple[float, ...]:
    orders = dict.fromkeys(formulas.species, 0.0)
    for channel in formulas.channels:
        powers = channel.mean_field_rest.as_powers_dict()
        for species in channel.involved if len(channel.involved) > 1 else ():
            power = sympy.sympify(powers.get(species, 1))
            orders[species] = max(orders[species], 1.0, float(power) if power.is_number else 1.0)
    for name, terms in formulas.hop_terms.items():
        for species in formulas.species:
            if species.name != name and terms.free_symbols & {species, entered(species.name)}:
                orders[species] = max(orders[species], 1.0)
    return tuple(orders.values())


def _thresholds_read(network: Network) -> tuple[str, ...]:
    """The parameters that events set and that a threshold reads, directly or not."""
    read = set().union(*(own.threshold.free_symbols for own in network.species))
    for name, value in reversed(network.parameters.items()):
        if sympy.Symbol(name) in read:
            read |= value.free_symbols
    return tuple(name for name in network.set_parameters if sympy.Symbol(name) in read)


def find_structure(formulas: Formulas) -> Structure:
    network = formulas.network
    public = [own for own in network.reactions if own.origin != "side"]
    read = set().union(*(own.factor.free_symbols | own.mean_field.free_symbols for own in public))
    is_confined = any(own.where is not None for own in public)
    return Structure(
        orders_read=_orders_read(formulas),
        rates_read_position=is_confined or not read.isdisjoint(network.spatial_symbols),
        totalled=tuple(formulas.totals.values()),
        thresholds_read=_thresholds_read(network),
    )
