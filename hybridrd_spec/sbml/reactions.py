"""From an SBML reaction, whose law is a net rate of either sign, to directions that fire whole particles."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

import sympy as sp

from hybridrd_spec.sbml.annotation import Law, read_mean_field, text_without_brackets
from hybridrd_spec.sbml.findings import Inexpressible
from hybridrd_spec.sbml.laws import falling_factorial, is_leading_order, vanishes_below, without_factorials
from hybridrd_spec.sbml.mathml_reader import PI, TIME, literal
from hybridrd_spec.sbml.signs import Signs
from hybridrd_spec.sbml.symbols import VOLUME, Symbols
from hybridrd_spec.spec import limits
from hybridrd_spec.spec.diagnostics import quoted
from hybridrd_spec.spec.expressions import parse_expression

Side = dict[str, int]


@dataclass(frozen=True)
class Direction:
    reactants: Side
    products: Side
    rate_law: sp.Expr
    rate: sp.Expr | None  # if the law is mass action
    mean_field: sp.Expr | None  # if it is not the one that follows from `rate`, or else from `rate_law`


class Reactions:
    def __init__(self, model: Any, symbols: Symbols, signs: Signs) -> None:
        self._model, self._symbols, self._signs = model, symbols, signs

    def directions(self, name: str) -> list[Direction]:
        """Empty if the reaction changes nothing."""
        symbols, reaction = self._symbols, self._symbols.reactions[name]
        if reaction.isSetFast() and reaction.getFast():
            raise Inexpressible("a fast reaction is an equilibrium, not a rate; give it a large rate instead")
        taken, made = self._sides(reaction)
        if taken == made:
            return []
        law = symbols.now(name)
        sign = self._signs.of(law)
        if (mean_field := self._annotated_mean_field(reaction, law)) is not None:
            return [self._direction(name, taken, made, law, mean_field=mean_field)]
        if sign == 1:
            return [self._direction(name, taken, made, law)]
        if sign == -1:
            return [self._direction(name, made, taken, -law)]
        # Opposing terms are two streams of events only if the file says so, and if each stops without its reactants.
        terms = self._signs.split(law) if reaction.getReversible() else None
        if terms and not self._unguarded(terms[0], taken, made) and not self._unguarded(terms[1], made, taken):
            return [self._direction(name, taken, made, terms[0]), self._direction(name, made, taken, terms[1])]
        return [
            self._direction(name, taken, made, law, clamped=True),
            self._direction(name, made, taken, -law, clamped=True),
        ]

    def _sides(self, reaction: Any) -> tuple[Side, Side]:
        sides: tuple[Counter[str], Counter[str]] = (Counter(), Counter())
        for side, references in enumerate((reaction.getListOfReactants(), reaction.getListOfProducts())):
            for reference in references:
                if not self._symbols.is_held(name := reference.getSpecies()):
                    count = self._stoichiometry(reference, reaction.getId())
                    sides[side if count > 0 else 1 - side][name] += abs(count)
        whole: tuple[Side, Side] = ({}, {})
        for name in {**sides[0], **sides[1]}:
            counts = [sides[0][name], sides[1][name]]
            if not all(map(_is_whole, counts)):
                counts = [count - min(counts) for count in counts]
            if not all(map(_is_whole, counts)):
                scaled = ", with its conversion factor," * bool(self._conversion_factor(name))
                raise Inexpressible(
                    f"the stoichiometry of {quoted(name)}{scaled} is not a whole number ({float(max(counts)):.15g}), "
                    "and a reaction moves whole particles"
                )
            if max(counts) > limits.PRODUCT_COEFFICIENT or counts[0] > limits.REACTION_ORDER:
                raise Inexpressible(f"the stoichiometry of {quoted(name)} is too large ({float(max(counts)):g})")
            for counted, count in zip(whole, counts, strict=True):
                if round(count):
                    counted[name] = int(round(count))
        return whole

    def _conversion_factor(self, species: str) -> str:
        return self._symbols.species[species].getConversionFactor() or self._model.getConversionFactor()

    def _stoichiometry(self, reference: Any, reaction: str) -> Any:
        symbols, name, species = self._symbols, reference.getId(), reference.getSpecies()
        if reference.isSetStoichiometryMath() and reference.getStoichiometryMath().isSetMath():
            count = symbols.read(reference.getStoichiometryMath().getMath())
        elif name in symbols.references and (
            name in symbols.rules or name in symbols.starts or name in symbols.set_by_events
        ):
            count = symbols.now(name)
        elif self._model.getLevel() == 2 or reference.isSetStoichiometry():
            count = symbols.expression(literal(reference.getStoichiometry())) / reference.getDenominator()
        else:
            raise Inexpressible(f"the stoichiometry of {quoted(species)} is not given")
        if factor := self._conversion_factor(species):
            count *= symbols.now(factor)
        return symbols.folded(count, f"the stoichiometry of {quoted(species)} in {quoted(reaction)}")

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
            for species, count in self._sides(reaction)[0].items()
        )

    def _vanishes(self, law: sp.Expr, species: str, count: int) -> bool:
        symbols = self._symbols
        return vanishes_below(
            law, species, count, lambda e: not symbols.varying_behind(e) and (symbols.value(e) or 0) > 0
        )

    def _unguarded(self, law: sp.Expr, taken: Side, made: Side) -> list[str]:
        """The species that the law goes on consuming when they are gone."""
        return [name for name, count in taken.items() if count > made.get(name, 0) and not self._vanishes(law, name, 1)]

    def _direction(
        self, name: str, taken: Side, made: Side, law: sp.Expr, clamped: bool = False, mean_field: sp.Expr | None = None
    ) -> Direction:
        symbols = self._symbols
        if not clamped and (unguarded := self._unguarded(law, taken, made)):
            symbols.findings.note(
                f"the law of {quoted(name)} may go on when {quoted(unguarded[0])} is used up; SBML then lets "
                "the amount turn negative, whereas here single events stop and the mean field ends with an error"
            )
        # We wait for every reactant that is written, whereas SBML waits for nothing but its law.
        spare = {
            species: min(count, made[species])
            for species, count in taken.items()
            if species in made and not self._vanishes(law, species, count)
        }
        taken, made = (dict(Counter(side) - Counter(spare)) for side in (taken, made))
        if clamped:
            return Direction(taken, made, sp.Max(law, 0, evaluate=False), None, None)
        orders, rest = without_factorials(law, symbols.species)
        # The 1 of N - 1 is one particle, whatever the volume of a box.
        rate_law = sp.Mul(rest, *(falling_factorial(sp.Symbol(s), order, 1 / VOLUME) for s, order in orders.items()))
        if orders != taken or any(symbol.name in symbols.species for symbol in rest.free_symbols):
            return Direction(taken, made, rate_law, None, mean_field)
        leading = sp.Mul(rest, *(sp.Symbol(species) ** order for species, order in orders.items()))
        mean_field = rate_law if mean_field is None else mean_field
        return Direction(taken, made, rate_law, rest, None if mean_field == leading else mean_field)


def _is_whole(count: Any) -> bool:
    return bool(abs(count - round(count)) <= 1e-14 * count)
