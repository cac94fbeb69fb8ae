"""Plans the functions that only look at a run: `stop_when` and the observables."""

from dataclasses import dataclass

from hybridrd_spec.codegen.formulas import Formulas, Reads


@dataclass(frozen=True)
class StopPlan:
    code: str
    range: str
    reads: Reads


@dataclass(frozen=True)
class ObservablesPlan:
    codes: list[str]
    reads: Reads


def plan_stop(formulas: Formulas) -> StopPlan | None:
    if formulas.network.simulation.stop_when is None:
        return None
    condition = formulas.coefficients.hoist(formulas.network.simulation.stop_when, "stop")
    return StopPlan(formulas.printer(condition), formulas.state_ranges(condition), formulas.reads_in([condition]))


def plan_observables(formulas: Formulas) -> ObservablesPlan | None:
    hoisted = [formulas.coefficients.hoist(formula, name) for name, formula in formulas.network.observables.items()]
    return ObservablesPlan([formulas.printer(own) for own in hoisted], formulas.reads_in(hoisted)) if hoisted else None
