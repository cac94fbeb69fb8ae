"""How much of each species an SBML reaction takes and makes."""

from collections import Counter
from typing import TYPE_CHECKING, Any, NamedTuple

import sympy as sp

from hybridrd_spec.sbml.counting import SCALE_HINT
from hybridrd_spec.sbml.findings import Inexpressible, some_of
from hybridrd_spec.sbml.mathml_reader import literal
from hybridrd_spec.spec import limits
from hybridrd_spec.spec.diagnostics import quoted
from hybridrd_spec.symbolic.convert import Lookup

if TYPE_CHECKING:
    from hybridrd_spec.sbml.symbols import Symbols

Side = dict[str, int]
_ROUNDING = 1e-14


class Share(NamedTuple):
    """A species reference, with its conversion factor."""

    species: str
    is_product: bool
    count: sp.Expr


def changed_species(reaction: str, symbols: "Symbols") -> list[str]:
    element = symbols.reactions[reaction]
    names = (own.getSpecies() for own in (*element.getListOfReactants(), *element.getListOfProducts()))
    return [name for name in dict.fromkeys(names) if not symbols.is_held(name)]


def shares_of(species: str, reaction: str, symbols: "Symbols", lookup: Lookup) -> list[Share]:
    element, factor = symbols.reactions[reaction], _conversion_factor(species, symbols)
    return [
        Share(species, is_product, _count(reference, symbols, lookup) * (lookup(factor) if factor else 1))
        for is_product, references in ((False, element.getListOfReactants()), (True, element.getListOfProducts()))
        for reference in references
        if reference.getSpecies() == species
    ]


def net_change(species: str, reaction: str, symbols: "Symbols", lookup: Lookup) -> sp.Expr:
    """In the file's units: the amount changes at this times the kinetic law."""
    shares = shares_of(species, reaction, symbols, lookup)
    return sp.Add(*(share.count if share.is_product else -share.count for share in shares))


def events_per_extent(reaction: str, symbols: "Symbols") -> sp.Expr:
    """The single events in one unit of the kinetic law."""
    names, extent = changed_species(reaction, symbols), symbols.counting.extent
    scales = {symbols.scale_of(name) for name in names}
    if extent and any(_conversion_factor(name, symbols) for name in names):
        same = [symbol for scale, symbol in symbols.scales.items() if scale.particles == extent]
        return same[0] if same else symbols.expression(literal(extent))
    if len({symbols.value(scale) for scale in scales}) > 1:
        raise Inexpressible(
            f"it changes {some_of(names)}, which differ in their units, and the file has no conversion factors and "
            f"unit of extent that would say what one event is; {SCALE_HINT}"
        )
    return min(scales, key=str, default=sp.S.One)


def whole_counts(species: str, reaction: str, symbols: "Symbols") -> tuple[int, int] | None:
    """The particles that one event takes and makes, unless those are not whole, too many or not constant."""
    per_event = symbols.scale_of(species) / events_per_extent(reaction, symbols)
    sums: Counter[bool] = Counter()
    for share in shares_of(species, reaction, symbols, symbols.now):
        if not all(map(symbols.is_still, symbols.varying_behind(share.count))):
            return None
        formula = symbols.settled(share.count)
        if symbols.varying_behind(formula):
            return None
        if (count := symbols.value(formula * per_event)) is None or abs(count) == float("inf"):
            raise Inexpressible(f"the stoichiometry of {quoted(species)} has no finite value")
        sums[share.is_product == (count > 0)] += abs(count)
    counts = [sums[False], sums[True]]
    if not all(map(_is_whole, counts)):
        counts = [count - min(counts) for count in counts]
    if not all(map(_is_whole, counts)) or counts[0] > limits.REACTION_ORDER or counts[1] > limits.PRODUCT_COEFFICIENT:
        return None
    return int(round(counts[0])), int(round(counts[1]))


def _conversion_factor(species: str, symbols: "Symbols") -> str:
    return symbols.species[species].getConversionFactor() or symbols.model.getConversionFactor()


def _count(reference: Any, symbols: "Symbols", lookup: Lookup) -> sp.Expr:
    name = reference.getId()
    if reference.isSetStoichiometryMath() and reference.getStoichiometryMath().isSetMath():
        return symbols.read(reference.getStoichiometryMath().getMath(), lookup)
    setters = (symbols.rules, symbols.rate_rules, symbols.starts, symbols.set_by_events)
    if name in symbols.references and any(name in targets for targets in setters):
        return lookup(name)
    if symbols.model.getLevel() == 2 or reference.isSetStoichiometry():
        return symbols.expression(literal(reference.getStoichiometry())) / reference.getDenominator()
    raise Inexpressible(f"the stoichiometry of {quoted(reference.getSpecies())} is not given")


def _is_whole(count: Any) -> bool:
    return bool(abs(count - round(count)) <= _ROUNDING * count)
