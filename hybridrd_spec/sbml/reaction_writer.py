"""From our reactions to SBML's, whose one law is the propensity."""

from typing import Any

import sympy as sp

from hybridrd_spec.sbml.annotation import write_mean_field
from hybridrd_spec.sbml.findings import Findings
from hybridrd_spec.sbml.ids import Ids, identify
from hybridrd_spec.sbml.laws import falling_factorial, vanishes_below
from hybridrd_spec.sbml.mathml_writer import MathWriter
from hybridrd_spec.sbml.one_box import in_counts
from hybridrd_spec.spec import Model
from hybridrd_spec.spec.diagnostics import listing, quoted
from hybridrd_spec.symbolic.network import Network, Reaction
from hybridrd_spec.symbolic.printer import Printer


class _IdPrinter(Printer):
    def __init__(self, ids: Ids) -> None:
        super().__init__()
        self._ids = ids

    def name(self, name: str) -> str:
        return self._ids.get(name, name)


class ReactionWriter:
    def __init__(
        self, sbml: Any, model: Model, network: Network, ids: Ids, math: MathWriter, findings: Findings
    ) -> None:
        self._sbml, self._model, self._network = sbml, model, network
        self._ids, self._math, self._findings = ids, math, findings

    def add(self, number: int, reaction: Reaction) -> None:
        element = self._sbml.createReaction()
        wanted = f"reaction_{number}" if "->" in reaction.name else reaction.name
        identify(element, self._ids.new(wanted), reaction.name)
        element.setReversible(False)
        for side, create in ((reaction.reactants, element.createReactant), (reaction.products, element.createProduct)):
            for name, count in side.items():
                reference = create()
                reference.setSpecies(self._ids[name])
                reference.setStoichiometry(count)
                reference.setConstant(True)
        law = self._law(reaction)
        read = {symbol.name for symbol in law.free_symbols} & self._model.species.keys()
        for name in sorted(read - {*reaction.reactants, *reaction.products}):
            element.createModifier().setSpecies(self._ids[name])
        element.createKineticLaw().setMath(self._math(law))
        self._annotate(element, reaction, law)

    def _law(self, reaction: Reaction) -> sp.Expr:
        factorials = (falling_factorial(sp.Symbol(name), order) for name, order in reaction.factorials.items())
        law, needs, unguarded = sp.Mul(reaction.factor, *factorials), [], []
        for name, count in reaction.reactants.items():
            if vanishes_below(law, name, count, lambda e: e.is_Symbol and self._model.values.get(e.name, 0) > 0):
                continue
            if reaction.change.get(name) == -count:
                unguarded.append(f"{count} of {quoted(name)}")
            else:
                # SBML would not wait for a reactant that the reaction gives back.
                needs.append(sp.Symbol(name) >= count)
        if unguarded:
            self._findings.note(
                f"the law of {quoted(reaction.name)} is not zero with fewer than {listing(unguarded)}; "
                "another simulator may let that count turn negative"
            )
        return sp.Piecewise((law, sp.And(*needs)), (0, True))

    def _annotate(self, element: Any, reaction: Reaction, law: sp.Expr) -> None:
        term = self._network.builtins.volume * in_counts(reaction.mean_field, self._network)
        term, law = self._math.written_out(term), self._math.written_out(law)
        self._math(term)  # refuses a term that reads what the file lacks
        if term != law and sp.expand_mul(term - law) != 0:
            formula = _IdPrinter(self._ids).show(term)
            write_mean_field(element, formula)
            self._findings.note(
                f"the kinetic law of {quoted(reaction.name)} is its propensity; its mean-field rate, {formula}, "
                "is kept in an annotation, which other tools ignore"
            )
