"""Turns the entries of `reactions` into one-way reactions with unique names."""

from dataclasses import replace

from hybridrd_spec.spec import schema
from hybridrd_spec.spec.diagnostics import KeyPath, TextError, listing, quoted, suggestion
from hybridrd_spec.spec.equation import Equation, parse_equation, spell
from hybridrd_spec.spec.model import Expression, LawKind, Reaction
from hybridrd_spec.spec.scope import Reads, Scope

_LAWS: tuple[LawKind, ...] = ("rate", "rate_law", "propensity")


def read_reactions(entries: list[schema.Reaction], scope: Scope, damaged: set[KeyPath]) -> tuple[Reaction, ...]:
    reactions: list[Reaction] = []
    named: dict[str, KeyPath] = {}
    for index, entry in enumerate(entries):
        path: KeyPath = ("reactions", index)
        if entry.name and (first := named.setdefault(entry.name, path)) != path:
            place, earlier = (scope.report.source.locate((*where, "name")) for where in (path, first))
            scope.report.at(place, f"the reaction name {quoted(entry.name)} is given twice", "rename one", earlier)
        reactions += _directions(entry, path, scope, complete=path not in damaged)
    taken = {reaction.name for reaction in reactions}
    copies: dict[str, int] = {}
    for index, reaction in enumerate(reactions):
        name = reaction.name
        while name in taken and reaction.name in copies:
            copies[reaction.name] += 1
            name = f"{reaction.name} ({copies[reaction.name]})"
        copies.setdefault(reaction.name, 1)
        taken.add(name)
        reactions[index] = replace(reaction, name=name)
    return tuple(reactions)


def _directions(entry: schema.Reaction, path: KeyPath, scope: Scope, complete: bool) -> list[Reaction]:
    equation = _equation(entry, path, scope, complete)
    kinds = [kind for kind in _LAWS if getattr(entry, kind) is not None]
    if len(kinds) > 1:
        message = f"a reaction has one law, but this one has {listing(map(quoted, kinds), 'and')}"
        scope.report.add((*path, kinds[1]), message, "keep one of them", key=True)
    elif not kinds and complete:
        fix = "add 'rate' (mass action), 'rate_law' (in densities) or 'propensity' (in counts)"
        scope.report.add(path, "this reaction has no rate", fix)
    laws = _per_direction(entry, kinds[0], equation, path, scope) if kinds else []
    terms = _per_direction(entry, "mean_field", equation, path, scope) if entry.mean_field is not None else []
    if equation is None:
        return []
    sides = [(equation.reactants, equation.products), (equation.products, equation.reactants)]
    reactions = []
    for way, (law, (taken, made)) in enumerate(zip(laws, sides, strict=False)):
        suffix = (" (forward)", " (backward)")[way] if equation.reversible else ""
        name = entry.name + suffix if entry.name else spell(taken, made)
        reactions.append(Reaction(name, path, taken, made, kinds[0], law, terms[way] if terms else None))
    return reactions


def _equation(entry: schema.Reaction, path: KeyPath, scope: Scope, complete: bool) -> Equation | None:
    if entry.equation is None:
        if complete:
            scope.report.add(path, "this reaction has no equation", "add one, such as 'equation: A + B -> C'")
        return None
    path = (*path, "equation")
    try:
        equation = parse_equation(entry.equation, scope.spellings)
    except TextError as fault:
        scope.report.add_fault(path, fault)
        return None
    for name, span in equation.spans.items():
        if name in scope.parameters and name not in scope.species:
            fix = "declare it under 'species', with 'constant: true' if it never changes"
            scope.report.add(path, f"{quoted(name)} is a parameter, not a species", fix, span=span)
        elif name in scope.fields and name not in scope.species:
            fix = f"a reaction's law may read it; put what reactions do to it into the 'rate' of {name}"
            scope.report.add(path, f"{quoted(name)} is a field, not a species", fix, span=span)
        elif name not in scope.species and scope.complete:
            fix = suggestion(name, scope.species, "declare it under 'species', or write 0 for nothing")
            scope.report.add(path, f"unknown species {quoted(name)}", fix, span=span)
    return equation


def _per_direction(
    entry: schema.Reaction, key: str, equation: Equation | None, path: KeyPath, scope: Scope
) -> list[Expression]:
    reads = Reads.POSITION | Reads.TIME | Reads.FIELDS if key == "rate" else Reads.IN_LAW
    values = [scope.read(text, (*path, key, way), quoted(key), reads) for way, text in enumerate(getattr(entry, key))]
    if equation is None:
        return values
    if len(values) == 1 + equation.reversible:
        if key != "rate" or sum(equation.reactants.values()) == sum(equation.products.values()):
            scope.check_alike(values, (*path, key))
        return values
    if equation.reversible:
        message, fix = f"a reaction with <-> takes two values of {quoted(key)}", f"write '{key}: [forward, backward]'"
    else:
        message, fix = f"a reaction with -> takes one value of {quoted(key)}", "write <-> for both directions"
    if len(values) > 1:
        fix += "; decimals take a point, not a comma"
    scope.report.add((*path, key), f"{message}, not {len(values)}", fix)
    return []
