"""What a translated model says of itself: its method, the comments beside its names, and the last notes."""

from hybridrd_spec.sbml.draft import Draft
from hybridrd_spec.sbml.fields import why_not_particles
from hybridrd_spec.sbml.symbols import Symbols
from hybridrd_spec.spec.diagnostics import quoted


def add_remarks(draft: Draft, symbols: Symbols) -> None:
    findings = symbols.findings
    _add_comments(draft, symbols)
    _choose_method(draft, symbols)
    for old, new in draft.renamed().items():
        findings.note(f"{quoted(old)} is renamed {quoted(new)}, because the model also reads the time")
    if symbols.model.getNumConstraints():
        findings.note("constraints are left out: they change no value, but nothing here checks them")
    if "volume" in draft.declared:
        findings.note("the id 'volume' hides the volume of a box, so events, observables and N - 1 take that as 1")


def _add_comments(draft: Draft, symbols: Symbols) -> None:
    for element in (*symbols.model.getListOfParameters(), *symbols.species.values(), *symbols.reactions.values()):
        if element.getName() != element.getId():
            draft.remarks[element.getId()] = element.getName()
    draft.remarks |= dict.fromkeys(symbols.compartments, "size of a compartment")
    draft.remarks |= {symbol.name: f"particles in {scale.words}" for scale, symbol in symbols.scales.items()}
    for reaction, names in symbols.locals.items():
        draft.remarks |= {node.name: f"local to {reaction}" for node in names.values()}
    if len(symbols.compartments) > 1:
        for name, species in symbols.species.items():
            draft.remarks[name] = f"{draft.remarks.get(name, '')} in {species.getCompartment()}"


def _choose_method(draft: Draft, symbols: Symbols) -> None:
    amounts = {name: float(symbols.value(amount)) for name, amount in draft.species.items()}
    fractional = {name for name, amount in amounts.items() if not amount.is_integer()}
    if fractional & draft.held and symbols.counting.in_particles:
        symbols.findings.note("ssa rounds amounts at random in each run, those of constant species too")
    draft.why_pde = why_not_particles(symbols) or "there are no particles" * (not draft.species)
    if symbols.counting.scales and (present := {name: amount for name, amount in amounts.items() if amount}):
        least, most = (pick(present, key=present.__getitem__) for pick in (min, max))
        start = f"{quoted(most)} starts with {present[most]:.4g} particles"
        if least != most:
            start += f", which is the most; the fewest, 0 aside, are {present[least]:.4g} of {quoted(least)}"
        symbols.findings.note(start)
