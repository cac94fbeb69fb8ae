"""Plans the functions that only look at a run: `stop_when`, the triggers and the observables."""

from dataclasses import dataclass
from functools import reduce

from hybridrd_spec.codegen.formulas import Formulas, Reads


@dataclass(frozen=True)
class StopPlan:
    code: str
    range: str
    reads: Reads
    triggers: list[str]
    trigger_reads: Reads


@dataclass(frozen=True)
class ObservablesPlan:
    codes: list[str]
    reads: Reads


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
        range=reduce(lambda left, right: f"range_max({left}, {right})", [*spans, *map(ranges, stops)]),
        reads=formulas.reads_in([*triggers, *stops]),
        triggers=[printer(own) for own in triggers],
        trigger_reads=formulas.reads_in(triggers),
    )


def plan_observables(formulas: Formulas) -> ObservablesPlan | None:
    hoisted = [formulas.coefficients.hoist(formula, name) for name, formula in formulas.network.observables.items()]
    return ObservablesPlan([formulas.printer(own) for own in hoisted], formulas.reads_in(hoisted)) if hoisted else None
