"""Plans the functions that only look at a run: `stop_when` and the observables."""

from collections.abc import Mapping
from dataclasses import dataclass

from sympy import Basic

from hybridrd_spec.codegen.formulas import Formulas, Reads


@dataclass(frozen=True)
class ValuesPlan:
    codes: list[str]
    reads: Reads


def _plan_values(formulas: Formulas, by_name: Mapping[str, Basic]) -> ValuesPlan:
    hoisted = [formulas.coefficients.hoist(formula, name) for name, formula in by_name.items()]
    return ValuesPlan([formulas.printer(formula) for formula in hoisted], formulas.reads_in(hoisted))


def plan_stop(formulas: Formulas) -> ValuesPlan | None:
    condition = formulas.network.simulation.stop_when
    return None if condition is None else _plan_values(formulas, {"stop": condition})


def plan_observables(formulas: Formulas) -> ValuesPlan | None:
    observables = formulas.network.observables
    return _plan_values(formulas, observables) if observables else None
