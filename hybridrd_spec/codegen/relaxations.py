"""Plans how fast the reactions of a small network disturb each count, and how fast they undo that."""

from dataclasses import dataclass

from sympy import Expr, Symbol

from hybridrd_spec.codegen.channels import is_monomial
from hybridrd_spec.codegen.formulas import Formulas, Reads


@dataclass(frozen=True)
class Share:
    """What one reaction adds for one species."""

    species: int
    code: str
    flags: str


@dataclass(frozen=True)
class RelaxationsPlan:
    derivatives: list[Share]
    flows: list[Share]
    noises: list[tuple[str, str]]  # a variable, and the count whose noise it holds
    reads: Reads


def plan_relaxations(formulas: Formulas) -> RelaxationsPlan:
    printer, names = formulas.printer, formulas.names
    used: set[Symbol] = set()
    noises: dict[Symbol, Symbol] = {}
    derivatives, flows = [], []

    def secant(formula: Expr, species: Symbol) -> str:
        if species not in noises:
            noises[species] = names.fresh(f"{names[species]}_noise")
        above, below = (
            printer.factor(formula.xreplace({species: species + sign * noises[species]})) for sign in (1, -1)
        )
        return f"({above} - {below}) / (2.0 * {names[noises[species]]})"

    for channel in formulas.channels:
        rate = channel.mean_law
        for name, change in channel.reaction.change.items():
            species, formula = Symbol(name), change * rate
            number = formulas.species.index(species)
            # A reaction of one species alone never fires singly on a bulk count.
            if len(channel.involved) > 1:
                used |= formula.free_symbols
                flows.append(Share(number, printer(formula), formulas.common_flags(channel, used)))
            if species not in rate.free_symbols:
                continue
            if is_monomial(channel.mean_field_rest, formulas.all_species):
                formula *= rate.as_powers_dict()[species] / species
                code = printer(formula)
            else:
                code = secant(formula, species)
            used |= formula.free_symbols
            derivatives.append(Share(number, code, formulas.common_flags(channel, used)))
    return RelaxationsPlan(
        derivatives, flows, [(names[noise], names[own]) for own, noise in noises.items()], formulas.reads(used)
    )
