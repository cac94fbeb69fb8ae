"""Each reaction as the kernels see it: in counts, with its coefficients taken out."""

from collections.abc import Mapping
from dataclasses import dataclass

import sympy
from sympy import Basic, Expr, Symbol

from hybridrd_spec.codegen.coefficients import Coefficients
from hybridrd_spec.codegen.printer import Printer
from hybridrd_spec.symbolic.network import Network, Reaction

_EDGED = (sympy.Min, sympy.Max, sympy.floor, sympy.ceiling, sympy.exp, sympy.tanh)
_TURNING = (sympy.Abs, sympy.sin, sympy.cos, sympy.tan)


@dataclass(frozen=True)
class Channel:
    reaction: Reaction
    rate: Symbol  # a name for its mean-field rate
    scale: Symbol
    rest: Expr  # propensity = scale * rest * falling factorials
    mean_field_scale: Symbol
    mean_field_rest: Expr  # firings per box and time = mean_field_scale * mean_field_rest
    involved: tuple[Symbol, ...]  # the species that it reads or changes
    rises_with_counts: bool

    @property
    def label(self) -> str:
        return label(self.reaction)

    @property
    def propensity_reads(self) -> set[Symbol]:
        factorials = map(Symbol, self.reaction.factorials)
        return {self.scale, *self.rest.free_symbols, *least_counts(self.reaction), *factorials}


def label(reaction: Reaction) -> str:
    """One line that is safe in a comment, whatever the reaction is called."""
    text = reaction.equation if reaction.name == reaction.equation else f"{reaction.name} ({reaction.equation})"
    # A comment that began with the user's words could be taken for a directive.
    return "reaction " + "".join(c if c.isprintable() and c != "#" else " " for c in text[:100])


def is_monomial(expression: Expr, species: frozenset[Symbol]) -> bool:
    powers = (factor.as_base_exp() for factor in sympy.Mul.make_args(expression))
    return expression == 1 or all(base in species and power.is_Rational and power > 0 for base, power in powers)


def may_be_pulse(expression: Expr, species: frozenset[Symbol]) -> bool:
    """Whether it can rise and fall again within a narrow range of counts. That takes two edges, or a turning point."""
    edges = 0
    for node in sympy.preorder_traversal(expression):
        if node.is_Atom or node.free_symbols.isdisjoint(species):
            continue
        is_squared_difference = node.is_Pow and node.exp.is_even and is_difference(node.base)
        if is_squared_difference or isinstance(node, _TURNING):
            edges += 2
        elif node.is_Relational or isinstance(node, _EDGED):
            edges += 1
    return edges >= 2


def is_difference(node: Basic) -> bool:
    return node.is_Add and any(term.could_extract_minus_sign() for term in node.args)


def least_counts(reaction: Reaction) -> dict[Symbol, int]:
    """The counts below which the propensity is zero."""
    needed = dict(reaction.reactants)
    for name, order in reaction.factorials.items():
        if order > 1:
            needed[name] = max(order, needed.get(name, 0))
    return {Symbol(name): count for name, count in needed.items()}


def propensity_code(
    printer: Printer,
    reaction: Reaction,
    factor: str,
    gate: str = "",
    rename: Mapping[Symbol, Symbol] | None = None,
    steps: Mapping[str, str] | None = None,
) -> str:
    """`factor` times the falling factorials, where the reactants are whole and `gate` is 1 rather than 0.

    `steps` says by how much a species' factorial falls from one term to the next, if not by 1.
    """

    def name(symbol: Symbol) -> str:
        return printer(rename[symbol] if rename else symbol)

    terms = [factor] if factor != "1.0" else []
    for species, order in reaction.factorials.items():
        count = name(Symbol(species))
        step = f" * {steps[species]}" if steps else ""
        terms += [count, *(f"({count} - {taken}.0{step})" for taken in range(1, order))]
    tests = [f"{name(species)} >= {count}.0" for species, count in least_counts(reaction).items()]
    if gate:
        tests[:1] = [f"{gate} * {tests[0]}" if tests else f"{gate} > 0.0"]
    joined = " & ".join(f"({test})" for test in tests) if len(tests) > 1 else "".join(tests)
    return printer.where(joined, " * ".join(terms) or "1.0")


def build_channels(network: Network, coefficients: Coefficients) -> list[Channel]:
    order = {Symbol(species.name): index for index, species in enumerate(network.species)}
    species, volume = frozenset(order), network.builtins.volume
    channels = []
    for number, reaction in enumerate(network.reactions, 1):
        if not reaction.change:
            continue
        rate = coefficients.names.fresh(reaction.name if reaction.name.isidentifier() else f"reaction_{number}")
        scale, rest = coefficients.split_rate(reaction.factor, rate.name)
        densities = {symbol: symbol / volume for symbol in reaction.mean_field.free_symbols & species}
        mean_field = coefficients.split_rate(volume * reaction.mean_field.xreplace(densities), f"{rate.name}_mean")
        read = (rest.free_symbols | mean_field[1].free_symbols) & species
        involved = read | {Symbol(name) for name in (*reaction.reactants, *reaction.factorials, *reaction.change)}
        counted = sympy.Mul(*(factor for factor in sympy.Mul.make_args(rest) if factor.free_symbols & species))
        involved_in_order = tuple(sorted(involved, key=order.__getitem__))
        channels.append(
            Channel(reaction, rate, scale, rest, *mean_field, involved_in_order, is_monomial(counted, species))
        )
    return channels
