"""Each reaction as the kernels see it: in counts, with its coefficients taken out."""

from dataclasses import dataclass

import sympy
from sympy import Basic, Expr, Symbol

from hybridrd_spec.codegen.coefficients import Coefficients
from hybridrd_spec.symbolic.network import Network, Reaction

_MOST_COMPILED = 24  # reactions of mass action; more would take a second to compile, and run no faster than data


@dataclass(frozen=True)
class Channel:
    number: int
    reaction: Reaction
    rate: Symbol  # a name for its mean-field rate
    scale: Expr
    rest: Expr  # propensity = scale * rest * falling factorials
    mean_field_scale: Expr
    mean_field_rest: Expr  # firings per box and time = mean_field_scale * mean_field_rest
    involved: tuple[Symbol, ...]  # the species that it reads or changes
    rises_with_counts: bool
    is_mass_action: bool  # it has no law, and its mean field is the usual one
    is_listed: bool  # the engine works out its mean field from the data, and nothing is compiled for it
    keeps_law: bool  # its mean field differs from its propensity only by the powers in place of falling factorials
    is_confined: bool  # both scales are 0 in some boxes, where the rest need not even be defined
    is_field: bool  # it changes a field, and so has a mean field alone, of either sign

    @property
    def catalysts(self) -> tuple[Symbol, ...]:
        """The species that it reads and does not change."""
        return tuple(species for species in self.involved if species.name not in self.reaction.change)

    @property
    def law_in_powers(self) -> Expr:
        """The propensity, with powers in place of its falling factorials."""
        return self.law * _powers(self.reaction)

    @property
    def label(self) -> str:
        return label(self.reaction)

    @property
    def has_law(self) -> bool:
        return self.rest != 1

    @property
    def law(self) -> Expr:
        return self.scale * self.rest

    @property
    def mean_law(self) -> Expr:
        return self.mean_field_scale * self.mean_field_rest


def label(reaction: Reaction) -> str:
    """One line that is safe in a comment, whatever the reaction is called."""
    text = reaction.equation if reaction.name == reaction.equation else f"{reaction.name} ({reaction.equation})"
    # A comment that began with the user's words could be taken for a directive.
    return "reaction " * (reaction.origin == "reaction") + "".join(
        c if c.isprintable() and c != "#" else " " for c in text[:100]
    )


def is_monomial(expression: Expr, species: frozenset[Symbol]) -> bool:
    powers = (factor.as_base_exp() for factor in sympy.Mul.make_args(expression))
    return expression == 1 or all(base in species and power.is_Rational and power > 0 for base, power in powers)


def is_polynomial(formula: Expr, species: frozenset[Symbol]) -> bool:
    if formula.is_Atom or not formula.free_symbols & species:
        return True
    whole_power = formula.is_Pow and formula.exp.is_Integer and formula.exp > 0
    return (formula.is_Add or formula.is_Mul or whole_power) and all(is_polynomial(a, species) for a in formula.args)


def is_difference(node: Basic) -> bool:
    return node.is_Add and any(term.could_extract_minus_sign() for term in node.args)


def least_counts(reaction: Reaction) -> dict[str, int]:
    """The counts below which the propensity is zero."""
    needed = dict(reaction.reactants)
    for name, order in reaction.factorials.items():
        if order > 1:
            needed[name] = max(order, needed.get(name, 0))
    return needed


def _powers(reaction: Reaction) -> Expr:
    return sympy.Mul(*(Symbol(name) ** order for name, order in reaction.factorials.items()))


def _is_mass_action(reaction: Reaction, volume: Symbol, coefficients: Coefficients) -> bool:
    if not coefficients.is_steady(reaction.factor):
        return False
    return reaction.mean_field == reaction.factor * volume ** (sum(reaction.factorials.values()) - 1) * _powers(
        reaction
    )


def _confinement(reaction: Reaction, network: Network) -> Basic | None:
    """What is left of `where` for plain mass action, which is zero without its reactants anyway."""
    regions = [own.region for own in network.species if own.name in reaction.factorials and own.region is not None]
    left = set(sympy.And.make_args(reaction.where)).difference(*map(sympy.And.make_args, regions))
    return sympy.And(*left) if left else None


def build_channels(network: Network, coefficients: Coefficients) -> list[Channel]:
    order = {Symbol(own.name): index for index, own in enumerate(network.variables)}
    variables, species = frozenset(order), frozenset(Symbol(own.name) for own in network.species)
    reactions = {number: reaction for number, reaction in enumerate(network.reactions, 1) if reaction.change}
    of_fields = {number for number, own in reactions.items() if Symbol(next(iter(own.change))) not in species}
    volume = network.builtins.volume
    mass_action = {number for number, own in reactions.items() if _is_mass_action(own, volume, coefficients)}
    mass_action -= of_fields
    channels: list[Channel] = []
    for number, reaction in reactions.items():
        rate = coefficients.names.fresh(reaction.name if reaction.name.isidentifier() else f"reaction_{number}")
        is_listed, is_field = number in mass_action and len(mass_action) > _MOST_COMPILED, number in of_fields
        where = reaction.where
        if where is not None and number in mass_action and not coefficients.is_local(reaction.factor):
            where = _confinement(reaction, network)
        if is_field or (is_listed and where is None and not coefficients.is_local(reaction.factor)):
            scale, rest = reaction.factor, sympy.S.One
        else:
            scale, rest = coefficients.split_rate(reaction.factor, rate.name, where)
        if number in mass_action:
            mean_field, keeps_law = (scale, _powers(reaction)), True
        else:
            densities = {symbol: symbol / volume for symbol in reaction.mean_field.free_symbols & species}
            in_counts = (1 if is_field else volume) * reaction.mean_field.xreplace(densities)
            mean_field = coefficients.split_rate(in_counts, f"{rate.name}_mean", where)
            keeps_law = is_field or in_counts == reaction.factor * _powers(reaction)
        read = (rest.free_symbols | mean_field[1].free_symbols) & variables
        involved = read | {Symbol(name) for name in (*reaction.reactants, *reaction.factorials, *reaction.change)}
        in_order = tuple(sorted(involved, key=order.__getitem__))
        counted = sympy.Mul(*(factor for factor in sympy.Mul.make_args(rest) if factor.free_symbols & variables))
        is_confined = where is not None and number not in mass_action
        traits = is_monomial(counted, species), number in mass_action, is_listed, keeps_law, is_confined, is_field
        channels.append(Channel(len(channels), reaction, rate, scale, rest, *mean_field, in_order, *traits))
    return channels
