"""Plans the functions that only look at a run: `stop_when`, the triggers, switches in totals, and observables."""

import math
from dataclasses import dataclass
from itertools import combinations

import sympy
from sympy import Basic

from hybridrd_spec.codegen.formulas import Formulas, Reads
from hybridrd_spec.codegen.printer import ordered


@dataclass(frozen=True)
class StopPlan:
    code: str
    range: str
    reads: Reads
    triggers: list[str]
    trigger_reads: Reads


@dataclass(frozen=True)
class SwitchesPlan:
    code: str
    reads: Reads


@dataclass(frozen=True)
class ObservablesPlan:
    codes: list[str]
    reads: Reads


def _range_of_any(spans: list[str]) -> str:
    """By halves, since Python allows only 200 levels of brackets."""
    half = len(spans) // 2
    return f"range_max({_range_of_any(spans[:half])}, {_range_of_any(spans[half:])})" if half else spans[0]


def plan_stop(formulas: Formulas) -> StopPlan | None:
    """A step also ends where the condition of a trigger turns, either way."""
    network, hoist = formulas.network, formulas.coefficients.hoist
    triggers = [hoist(event.when, "when") for event in network.events if event.when is not None]
    stops = [] if network.simulation.stop_when is None else [hoist(network.simulation.stop_when, "stop")]
    if not (triggers or stops):
        return None
    printer, ranges = formulas.printer, formulas.state_ranges
    codes = [f"(({printer(own)}) != bool(_run.agenda.holds[{number}]))" for number, own in enumerate(triggers)]
    spans = [f"range_turned({ranges(own)}, _run.agenda.holds[{number}])" for number, own in enumerate(triggers)]
    return StopPlan(
        code=" | ".join([*codes, *(f"({printer(own)})" if codes else printer(own) for own in stops)]),
        range=_range_of_any([*spans, *map(ranges, stops)]),
        reads=formulas.reads_in([*triggers, *stops]),
        triggers=[printer(own) for own in triggers],
        trigger_reads=formulas.reads_in(triggers),
    )


def plan_observables(formulas: Formulas) -> ObservablesPlan | None:
    hoisted = [formulas.coefficients.hoist(formula, name) for name, formula in formulas.network.observables.items()]
    return ObservablesPlan([formulas.printer(own) for own in hoisted], formulas.reads_in(hoisted)) if hoisted else None


def _turning_points(node: Basic) -> list[Basic]:
    if node.is_Relational or isinstance(node, sympy.floor | sympy.ceiling):
        return [node]
    if isinstance(node, sympy.Min | sympy.Max):
        return [first > second for first, second in combinations(node.args, 2)]
    return [node.args[0] > 0] if isinstance(node, sympy.Abs) else []


def plan_total_switches(formulas: Formulas) -> SwitchesPlan | None:
    """Those of the mean field that are the same in all boxes."""
    in_box = formulas.all_species.union(formulas.coefficients.local)
    rates = [*(own.mean_field_rest for own in formulas.channels), *formulas.movements]
    nodes = (node for rate in rates for node in sympy.preorder_traversal(rate))
    points = {point for node in nodes if node.free_symbols & formulas.totals.keys() for point in _turning_points(node)}
    shared = ordered(
        own for own in points if own.free_symbols & formulas.totals.keys() and in_box.isdisjoint(own.free_symbols)
    )
    # The roots of different primes add up to different sums.
    terms = [
        f"{math.sqrt(sympy.prime(number)):.12f} * ({formulas.printer(own)})" for number, own in enumerate(shared, 1)
    ]
    return SwitchesPlan(" + ".join(terms), formulas.reads_in(shared)) if shared else None
