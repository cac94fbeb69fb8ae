"""Plans the functions that work out the terms of the rules, and their ranges."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import reduce

from sympy import Basic, Expr, S, Symbol

from hybridrd_spec.codegen.channels import is_polynomial
from hybridrd_spec.codegen.formulas import Formulas, Load, Reads
from hybridrd_spec.codegen.hop_terms import HopTerms, at_face, most_gates
from hybridrd_spec.codegen.laws import without_round_off
from hybridrd_spec.codegen.ranges import RangePrinter
from hybridrd_spec.codegen.variants import RampPrinter, has_count_switch
from hybridrd_spec.symbolic.network import entered


@dataclass(frozen=True)
class RuleCase:
    species: int
    label: str
    terms: tuple[str, str]
    ranges: tuple[str, ...]  # of the terms, and then of the gates
    reads: Reads  # in the box that is left
    counts_entered: list[Load]
    locals_entered: list[Load]
    at_face: list[Load]
    clamped: list[str]  # counts that it may not be defined for below zero


def plan_rules(formulas: Formulas) -> list[RuleCase]:
    planner = _Planner(formulas)
    return [planner.case(Symbol(name), terms) for name, terms in formulas.hop_terms.items()]


class _Planner:
    def __init__(self, formulas: Formulas) -> None:
        self._formulas, self._names = formulas, formulas.names
        network = formulas.network
        self._counts_entered = {own: self._names.fresh(f"to_{self._names[own]}") for own in formulas.species}
        self._locals_entered: dict[Symbol, Symbol] = {}
        self._from_box_entered = {entered(symbol.name): symbol for symbol in network.spatial_symbols}
        self._from_face = {at_face(x): x for x in network.builtins.position}
        self._state = formulas.state.union(self._counts_entered.values())
        peaks, ramp_sizes = self._in_both_boxes(formulas.peaks), self._in_both_boxes(formulas.ramp_sizes)
        self._ramps = RampPrinter(self._names, self._state, peaks, ramp_sizes)
        self._ramps.width = formulas.ramps.width
        self._ranges = RangePrinter(formulas.printer, self._state | formulas.clock, formulas.time)

    def _in_both_boxes(self, sizes: dict[Symbol, Symbol]) -> dict[Symbol, Symbol]:
        return sizes | {self._counts_entered[own]: size for own, size in sizes.items()}

    def _as_entered(self, symbol: Symbol) -> Symbol:
        if symbol not in self._locals_entered:
            self._locals_entered[symbol] = self._names.fresh(f"to_{symbol.name}")
        return self._locals_entered[symbol]

    def _hoist_elsewhere(self, node: Basic, hint: str) -> Basic:
        """Names the parts that only depend on the place of the face, or of the box entered."""
        formulas, read = self._formulas, node.free_symbols
        if read.isdisjoint(self._from_box_entered) and read.isdisjoint(self._from_face):
            return node
        is_steady = read.isdisjoint(self._state | formulas.clock | formulas.coefficients.position)
        if is_steady and (isinstance(node, Expr) or node.is_Relational):
            if read.isdisjoint(self._from_box_entered):
                return formulas.face_coefficients.hoist(node.xreplace(self._from_face), hint)
            if read.isdisjoint(self._from_face):
                hoisted = formulas.coefficients.hoist(node.xreplace(self._from_box_entered), hint)
                return hoisted.xreplace({symbol: self._as_entered(symbol) for symbol in hoisted.free_symbols})
        return node.func(*(self._hoist_elsewhere(part, hint) for part in node.args))

    def _hoist(self, formula: Expr, hint: str) -> Expr:
        named = formula.xreplace({entered(own.name): name for own, name in self._counts_entered.items()})
        named = self._hoist_elsewhere(named, hint)
        coefficients, elsewhere = self._formulas.coefficients, self._formulas.face_coefficients.local
        changing = coefficients.changing.union(self._state, self._locals_entered.values(), elsewhere)
        return replace(coefficients, changing=changing).hoist(named, hint)

    def _amount(self, formula: Expr) -> str:
        return without_round_off(self._ramps, formula)

    def case(self, species: Symbol, raw: HopTerms) -> RuleCase:
        formulas, hint = self._formulas, f"{self._names[species]}_hop"
        terms = HopTerms(
            rates=[self._hoist(own, hint) for own in raw.rates],
            diffusion=[self._hoist(own, hint) for own in raw.diffusion],
            taxis=[(self._hoist(factor, hint), self._hoist(step, hint)) for factor, step in raw.taxis],
        )
        gates = [self._hoist(own, hint) for own in raw.gates]
        gates += [S.Zero] * (most_gates(formulas.hop_terms) - len(gates))
        codes = _join(terms, self._amount, self._ramps, "harmonic_mean", "along_gradient", "({} + {})")
        ranges = _join(terms, self._ranges, self._ranges, "range_harmonic", "range_mul", "range_add({}, {})")
        used = terms.free_symbols.union(*(own.free_symbols for own in gates), formulas.sizes_in(" ".join(codes)))
        if any(has_count_switch(own, self._state) for own in terms.formulas):
            used.add(formulas.ramps.width)
        counted = [
            name for own in formulas.species if own in formulas.counted for name in (own, self._counts_entered[own])
        ]
        is_plain = all(is_polynomial(own, self._state) for own in terms.formulas)
        places = {symbol: number for number, symbol in enumerate(formulas.coefficients.local)}

        def loads(numbered: list[tuple[int, Symbol]]) -> list[Load]:
            return [Load(self._names[symbol], number) for number, symbol in numbered if symbol in used]

        return RuleCase(
            species=formulas.species.index(species),
            label=f"the hops of {self._names[species]}",
            terms=codes,
            ranges=(*ranges, *map(self._ranges, gates)),
            reads=formulas.reads(used),
            counts_entered=loads(list(enumerate(self._counts_entered.values()))),
            locals_entered=loads([(places[here], there) for here, there in self._locals_entered.items()]),
            at_face=loads(list(enumerate(formulas.face_coefficients.local))),
            clamped=[] if is_plain else [self._names[own] for own in counted if own in used],
        )


def _join(
    terms: HopTerms, amount: Callable[[Expr], str], signed: Callable[[Expr], str], mean: str, times: str, plus: str
) -> tuple[str, str]:
    """The code of the two terms, from printers and the spelling of three operations."""
    if terms.rates:
        return amount(terms.rates[0]), amount(terms.rates[1])
    sides = ", ".join(map(amount, terms.diffusion))
    pushes = [f"{times}({signed(factor)}, {signed(step)})" for factor, step in terms.taxis]
    return f"{mean}({sides})" if len(terms.diffusion) > 1 else sides, reduce(plus.format, pushes or [signed(S.Zero)])
