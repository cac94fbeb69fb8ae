"""Which quantities cannot be species, whose counts are never negative and change by whole particles."""

from collections.abc import Iterator

import sympy as sp

from hybridrd_spec.sbml.events import Event
from hybridrd_spec.sbml.findings import some_of
from hybridrd_spec.sbml.laws import at_count
from hybridrd_spec.sbml.signs import Signs
from hybridrd_spec.sbml.stoichiometry import changed_species, net_change, whole_counts
from hybridrd_spec.sbml.symbols import Symbols
from hybridrd_spec.spec import limits
from hybridrd_spec.spec.diagnostics import quoted

_BY_RULE = "it has a rate rule"
_NOT_WHOLE = "a stoichiometry is not a small, constant whole number"
_NEGATIVE = "the amount may be negative"
_HUGE = "the amount is above 2^53"


def choose_fields(symbols: Symbols, events: list[Event], follows_negatives: bool) -> Signs:
    """The result holds the fields, and the signs that follow from them.

    Without `follows_negatives`, a species that a reaction or an event might make negative stays a species.
    """
    causes = dict.fromkeys(symbols.rate_rules, _BY_RULE)
    for name, cause in (*_by_stoichiometry(symbols), *_by_amount(symbols, events)):
        causes.setdefault(name, cause)
    symbols.findings.stop_if_refused()
    signs = Signs(symbols, events, frozenset(causes))
    # Particles stop when they are gone. An amount goes on, and one that may turn negative can drag others along.
    are_amounts = follows_negatives and bool(why_not_particles(symbols))
    while are_amounts and (doubted := _may_turn_negative(symbols, events, signs)):
        causes |= dict.fromkeys(doubted, _NEGATIVE)
        signs = Signs(symbols, events, frozenset(causes))
    if not are_amounts and (doubted := _may_turn_negative(symbols, events, signs)):
        symbols.findings.note(
            f"the file may go on taking {some_of(doubted)} when none is left; SBML then lets the amount turn "
            "negative, whereas here single events stop, and the mean field or an event ends the run with an error"
        )
    for cause in dict.fromkeys(causes.values()):
        if names := [name for name in symbols.species if causes.get(name) == cause]:
            which = f"{some_of(names)} {'becomes a field' if len(names) == 1 else 'become fields'}"
            symbols.findings.note(f"{which}, never rounded and without noise under any method: {cause}")
    return signs


def why_not_particles(symbols: Symbols) -> str:
    """Empty if the species stand for whole particles."""
    if not symbols.counting.in_particles:
        return "the amounts are not numbers of particles"
    free = (name for name in symbols.species if name not in symbols.rules and name not in symbols.rate_rules)
    are_whole = all(float(symbols.value(symbols.initial_amount(name))).is_integer() for name in free)
    return "" if are_whole or symbols.counting.is_asked_for else "some initial amounts are not whole numbers"


def _by_stoichiometry(symbols: Symbols) -> Iterator[tuple[str, str]]:
    for reaction in symbols.reactions:
        with symbols.findings.at(f"reaction {quoted(reaction)}"):
            for name in changed_species(reaction, symbols):
                if whole_counts(name, reaction, symbols) is None:
                    yield name, _NOT_WHOLE
                if net_change(name, reaction, symbols, symbols.now) != 0:
                    symbols.now(reaction)  # a fault in the law is named here


def _by_amount(symbols: Symbols, events: list[Event]) -> Iterator[tuple[str, str]]:
    for name in symbols.species:
        if name not in symbols.rules:
            amount = symbols.value(symbols.initial_amount(name))
            if amount < 0 or amount > limits.COUNT:
                yield name, _NEGATIVE if amount < 0 else _HUGE
    for event in events:
        for name, value in event.values.items():
            if name in symbols.species and not symbols.varying_behind(value) and (symbols.value(value) or 0) < 0:
                yield name, _NEGATIVE


def _may_turn_negative(symbols: Symbols, events: list[Event], signs: Signs) -> list[str]:
    def is_safe(name: str) -> bool:
        new_values = [event.values[name] for event in events if name in event.values]
        reactions = [] if symbols.is_held(name) else symbols.reactions_of[name]
        return all(signs.of(value) == 1 for value in new_values) and all(
            _spares(name, reaction, symbols, signs) for reaction in reactions
        )

    return [name for name in signs.species if not is_safe(name)]


def _spares(name: str, reaction: str, symbols: Symbols, signs: Signs) -> bool:
    """Whether the reaction plainly takes none of a species once that is gone."""
    taken, made = whole_counts(name, reaction, symbols) or (0, 0)
    if taken == made:
        return True
    gain = sp.sign(made - taken) * symbols.now(reaction)
    if signs.of(gain) == 1:
        return True
    when_gone = at_count(gain, name, 0, signs.is_positive)
    return when_gone is not None and signs.of(when_gone) == 1
