"""From an SBML reaction, whose law is a net rate of either sign, to directions that fire whole particles."""

from collections import Counter
from dataclasses import dataclass, replace
from typing import Any

import sympy as sp

from hybridrd_spec.sbml.annotation import Law, read_mean_field, text_without_brackets
from hybridrd_spec.sbml.laws import falling_factorial, is_leading_order, vanishes_below, without_factorials
from hybridrd_spec.sbml.mathml_reader import PI, TIME
from hybridrd_spec.sbml.signs import Signs
from hybridrd_spec.sbml.stoichiometry import Side, changed_species, events_per_extent, shares_of, whole_counts
from hybridrd_spec.sbml.symbols import VOLUME, Symbols
from hybridrd_spec.spec.diagnostics import quoted
from hybridrd_spec.spec.expressions import parse_expression


@dataclass(frozen=True)
class Direction:
    reactants: Side
    products: Side
    rate_law: sp.Expr
    rate: sp.Expr | None  # if the law is mass action
    mean_field: sp.Expr | None  # if it is not the one that follows from `rate`, or else from `rate_law`


class Reactions:
    def __init__(self, symbols: Symbols, signs: Signs) -> None:
        self._symbols, self._signs = symbols, signs

    def directions(self, name: str) -> list[Direction]:
        """Empty if the reaction changes fields alone, or nothing."""
        symbols, reaction = self._symbols, self._symbols.reactions[name]
        taken, made = self._sides(name)
        if taken == made:
            return []
        scale = events_per_extent(name, symbols)
        law = symbols.now(name) * scale
        as_written = symbols.expression(symbols.law(name), symbols.by_name) * scale
        sign = self._signs.of(law)
        if (mean_field := self._annotated_mean_field(reaction, symbols.now(name))) is not None:
            return [self._direction(taken, made, law, mean_field=mean_field * scale)]
        if sign == 1:
            return [_shortened(self._direction(taken, made, law), law, as_written)]
        if sign == -1:
            return [_shortened(self._direction(made, taken, -law), -law, -as_written)]
        # Opposing terms are two streams of events only if the file says so, and if each stops without its reactants.
        terms = self._signs.split(law) if reaction.getReversible() else None
        if terms and not self._unguarded(terms[0], taken, made) and not self._unguarded(terms[1], made, taken):
            return [self._direction(taken, made, terms[0]), self._direction(made, taken, terms[1])]
        return [self._net_stream(taken, made, law, as_written), self._net_stream(made, taken, -law, -as_written)]

    def mean_rate(self, name: str) -> sp.Expr:
        """What fields follow: the kinetic law, unless an export has left its mean-field term."""
        symbols = self._symbols
        term = self._annotated_mean_field(symbols.reactions[name], symbols.now(name))
        return symbols.expression(symbols.law(name), symbols.by_name) if term is None else term

    def _sides(self, reaction: str) -> tuple[Side, Side]:
        symbols, sides = self._symbols, (Side(), Side())
        for name in changed_species(reaction, symbols):
            if name in self._signs.species and (counts := whole_counts(name, reaction, symbols)):
                for side, count in zip(sides, counts, strict=True):
                    side.update({name: count} if count else {})
                for share in shares_of(name, reaction, symbols, symbols.now):
                    purpose = f"the stoichiometry of {quoted(name)} in {quoted(reaction)}"
                    symbols.note_folded(symbols.settled(share.count), purpose)
        return sides

    def _annotated_mean_field(self, reaction: Any, law: sp.Expr) -> sp.Expr | None:
        symbols, name = self._symbols, quoted(reaction.getId())
        if not (found := read_mean_field(reaction)):
            return None
        formula, fate = found
        if fate == Law.EDITED or (fate == Law.SAME_BUT_FOR_BRACKETS and self._lost_a_factorial(reaction, law)):
            symbols.findings.note(f"the law of {name} was edited after export, so its old mean-field term is not used")
            return None
        builtins = {
            key: value for key, value in (("t", TIME), ("pi", PI)) if key not in {*symbols.stated, *symbols.species}
        }
        term = symbols.expression(parse_expression(formula), lambda name: symbols.now(builtins.get(name, name)))
        if fate == Law.SAME_BUT_FOR_BRACKETS and not is_leading_order(term, law, symbols.species):
            symbols.findings.note(
                f"{name} keeps its mean-field term, {formula}, from an earlier release, whose files do not show "
                "whether brackets in the law were moved after export. If you moved any, delete its 'mean_field'"
            )
        return term

    def _lost_a_factorial(self, reaction: Any, law: sp.Expr) -> bool:
        """Whether the law reads as if it had a factor N - 1 for a reactant, but does not have it."""
        text = text_without_brackets(reaction)
        return any(
            count > 1 and f"*{species}-1" in text and not self._vanishes(law, species, count)
            for species, count in self._sides(reaction.getId())[0].items()
        )

    def _vanishes(self, law: sp.Expr, species: str, count: int) -> bool:
        return vanishes_below(law, species, count, self._signs.is_positive)

    def _unguarded(self, law: sp.Expr, taken: Side, made: Side) -> list[str]:
        """The species that the law goes on consuming when they are gone."""
        return [name for name, count in taken.items() if count > made.get(name, 0) and not self._vanishes(law, name, 1)]

    def _without_spares(self, taken: Side, made: Side, law: sp.Expr) -> tuple[Side, Side]:
        """We wait for every reactant that is written, whereas SBML waits for nothing but its law."""
        spare = Counter(
            {
                species: min(count, made[species])
                for species, count in taken.items()
                if species in made and not self._vanishes(law, species, count)
            }
        )
        return dict(Counter(taken) - spare), dict(Counter(made) - spare)

    def _net_stream(self, taken: Side, made: Side, law: sp.Expr, as_written: sp.Expr) -> Direction:
        return Direction(*self._without_spares(taken, made, law), sp.Max(as_written, 0, evaluate=False), None, None)

    def _direction(self, taken: Side, made: Side, law: sp.Expr, mean_field: sp.Expr | None = None) -> Direction:
        if mean_field is None and (converted := self._as_molecules(taken, made, law)):
            return converted
        taken, made = self._without_spares(taken, made, law)
        orders, rest = without_factorials(law, self._signs.species)
        rate_law = _times_factorials(rest, orders)
        if orders != taken or self._reads_species(rest):
            return Direction(taken, made, rate_law, None, mean_field)
        mean_field = rate_law if mean_field is None else mean_field
        return Direction(taken, made, rate_law, rest, None if mean_field == rest * _powers(orders) else mean_field)

    def _as_molecules(self, taken: Side, made: Side, law: sp.Expr) -> Direction | None:
        """Once moles are molecules, the law k A^2 of a pair means k A (A - 1), with the same mean field."""
        if not taken or not taken.keys() <= self._symbols.counting.scales.keys():
            return None
        rest = law / _powers(taken)
        if not self._reads_species(rest):
            return Direction(taken, made, law, rest, None)
        if max(taken.values()) == 1 or any(symbol.name in taken for symbol in rest.free_symbols):
            return None
        return Direction(taken, made, _times_factorials(rest, taken), None, law)

    def _reads_species(self, formula: sp.Expr) -> bool:
        return any(symbol.name in self._signs.species for symbol in formula.free_symbols)


def _times_factorials(rest: sp.Expr, orders: Side) -> sp.Expr:
    """The 1 of N - 1 is one particle, whatever the volume of a box."""
    return sp.Mul(rest, *(falling_factorial(sp.Symbol(name), order, 1 / VOLUME) for name, order in orders.items()))


def _powers(orders: Side) -> sp.Expr:
    return sp.Mul(*(sp.Symbol(species) ** order for species, order in orders.items()))


def _shortened(direction: Direction, law: sp.Expr, as_written: sp.Expr) -> Direction:
    """With the names of the rules that the law reads, in place of their formulas."""
    return (
        replace(direction, rate_law=as_written) if direction.rate is None and direction.rate_law == law else direction
    )
