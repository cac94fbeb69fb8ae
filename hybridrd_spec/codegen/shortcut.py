"""Plans the propensities of a small network as one function, for the engine's shortcuts."""

from dataclasses import dataclass

from sympy import Symbol

from hybridrd_spec.codegen.channels import Channel, least_counts
from hybridrd_spec.codegen.formulas import Formulas, Reads
from hybridrd_spec.codegen.laws import law_code
from hybridrd_spec.engine.kernel_model import KernelModel
from hybridrd_spec.engine.network.layout import MOST_IN_ONE_GROUP


@dataclass(frozen=True)
class Propensity:
    label: str
    name: str
    code: str
    may_be_bad: bool  # negative


@dataclass(frozen=True)
class ChoicePlan:
    rates: list[Propensity]
    reads: Reads


def plan_choice(formulas: Formulas, features: KernelModel) -> ChoicePlan | None:
    channels = formulas.channels
    is_irregular = not all(channel.rises_with_counts for channel in channels)
    is_special = features.has_timed_rates or features.has_timed_stop or features.has_inflow
    # On a lattice, every event that an irregular propensity reads needs the general kernel anyway.
    if (
        is_special
        or max(len(channels), features.species_count) > MOST_IN_ONE_GROUP
        or (features.has_lattice and is_irregular)
    ):
        return None
    rates = [
        Propensity(own.label, formulas.names[own.rate], _propensity(formulas, own), not own.rises_with_counts)
        for own in channels
    ]
    counted = {Symbol(name) for own in channels for name in own.reaction.factorials | least_counts(own.reaction)}
    return ChoicePlan(rates, formulas.reads(counted.union(*(own.law.free_symbols for own in channels))))


def _propensity(formulas: Formulas, channel: Channel) -> str:
    terms = [f"({law_code(formulas, channel)})" if channel.has_law else formulas.printer(channel.law)]
    for species, order in channel.reaction.factorials.items():
        count = formulas.names[Symbol(species)]
        terms += [count, *(f"({count} - {taken}.0)" for taken in range(1, order))]
    tests = [f"{formulas.names[Symbol(name)]} >= {least}.0" for name, least in least_counts(channel.reaction).items()]
    joined = " & ".join(f"({test})" for test in tests) if len(tests) > 1 else "".join(tests)
    return formulas.printer.where(joined, " * ".join(terms))
