"""The driver of code generation: plan the model's part of a module, then let the templates lay it out."""

import re
from dataclasses import dataclass, fields
from functools import cache
from typing import Any

import jinja2
from sympy import Symbol

from hybridrd_spec._resources import TEMPLATES
from hybridrd_spec._version import __version__
from hybridrd_spec.codegen.definition import DefinitionPlan, plan_definition
from hybridrd_spec.codegen.features import find_features, find_structure
from hybridrd_spec.codegen.formulas import Formulas
from hybridrd_spec.codegen.laws import LawsPlan, plan_law_ranges, plan_laws, plan_mean_laws
from hybridrd_spec.codegen.lowering import lowered, totalled_species
from hybridrd_spec.codegen.mean_field import CoursesPlan, SweepPlan, plan_courses, plan_pulses, plan_slopes
from hybridrd_spec.codegen.names import Names
from hybridrd_spec.codegen.observing import (
    ObservablesPlan,
    StopPlan,
    SwitchesPlan,
    plan_observables,
    plan_stop,
    plan_total_switches,
)
from hybridrd_spec.codegen.propensities import BoundPlan, ChoicePlan, plan_bound, plan_choice
from hybridrd_spec.codegen.relaxations import RelaxationsPlan, plan_relaxations
from hybridrd_spec.codegen.rules import RuleCase, plan_rules
from hybridrd_spec.engine.kernel_model import KernelModel
from hybridrd_spec.engine.model import Structure
from hybridrd_spec.spec import Model
from hybridrd_spec.spec.model import AXES
from hybridrd_spec.symbolic import build_network, equations_text
from hybridrd_spec.symbolic.network import Network, boxes_of, total_of


@dataclass(frozen=True)
class AboutPlan:
    name: str
    description: str
    version: str
    equations: list[str]
    text_lines: list[str]
    species: tuple[str, ...]
    fields: tuple[str, ...]
    observables: tuple[str, ...]
    set_parameters: tuple[str, ...]
    series: tuple[tuple[str, bool], ...]
    axes: tuple[str, ...]
    units: dict[str, Any] | None


@dataclass(frozen=True)
class ModulePlan:
    """Each field is a variable of the templates."""

    about: AboutPlan
    time: str  # the name of the variable
    features: KernelModel
    choice: ChoicePlan | None
    leaping: ChoicePlan | None
    bound: BoundPlan | None
    relaxations: RelaxationsPlan | None
    laws: LawsPlan
    law_ranges: LawsPlan
    mean_laws: LawsPlan
    rules: list[RuleCase]
    slopes: list[SweepPlan]
    courses: list[CoursesPlan]
    pulses: CoursesPlan | None
    stop: StopPlan | None
    total_switches: SwitchesPlan | None
    observables: ObservablesPlan | None
    definition: DefinitionPlan
    structure: Structure

    @property
    def functions(self) -> list[str]:
        """Those of `KernelModel` that the model has."""
        plans = {
            "choose": self.choice,
            "rates_in_box": self.leaping,
            "bound": self.bound,
            "add_relaxations": self.relaxations,
            "law": self.laws.cases,
            "law_range": self.law_ranges.cases,
            "mean_law": self.mean_laws.cases,
            "hop_terms": self.rules,
            "hop_ranges": self.rules,
            "add_reactions": self.slopes,
            **{group.name: group for group in self.courses},
            "count_pulses": self.pulses,
            "stops": self.stop,
            "stop_range": self.stop,
            "total_switches": self.total_switches,
            "triggers": self.stop and self.stop.triggers,
            "add_observables": self.observables,
        }
        return [name for name, plan in plans.items() if plan]


def _symbols(network: Network) -> list[Symbol]:
    builtins = network.builtins
    declared = [*(own.name for own in network.variables), *network.parameters, *network.data]
    derived = [
        *map(total_of, totalled_species(network)),
        *(boxes_of(own.name) for own in network.species if own.well_mixed),
    ]
    return [*map(Symbol, declared), *derived, builtins.t, *builtins.position, *builtins.spacing, builtins.volume]


def _docstring_lines(text: str) -> list[str]:
    """Any text, made safe to stand indented inside a docstring."""
    escaped = text.replace("\\", "\\\\").replace('"', '\\"').replace("\t", " ")
    return [
        "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in f"    {line}").rstrip()
        for line in escaped.rstrip().split("\n")
    ]


def _plan_about(model: Model, network: Network) -> AboutPlan:
    return AboutPlan(
        name=network.name,
        description=network.description,
        version=__version__,
        equations=_docstring_lines(equations_text(network)),
        text_lines=re.findall(r"[^\n]*\n|[^\n]+", model.text),
        species=tuple(species.name for species in network.species),
        fields=tuple(field.name for field in network.fields),
        observables=tuple(network.observables),
        set_parameters=network.set_parameters,
        series=tuple((own.table, own.is_stepped) for own in network.data.values() if own.is_series),
        axes=tuple(AXES[: len(network.shape)]),
        units=model.units.labels if model.units else None,
    )


def _plan_module(model: Model) -> ModulePlan:
    network = build_network(model)
    for_engine = lowered(network)
    formulas = Formulas(for_engine, Names(_symbols(for_engine)))
    features = find_features(formulas)
    can_leap_unrolled = (
        features.is_unrolled and formulas.channels and not (features.has_timed_rates or formulas.hop_terms)
    )
    return ModulePlan(
        about=_plan_about(model, network),
        time=formulas.names[formulas.time],
        features=features,
        choice=plan_choice(formulas) if features.is_unrolled else None,
        leaping=plan_choice(formulas, is_alone=True) if can_leap_unrolled else None,
        bound=plan_bound(formulas) if features.is_unrolled else None,
        relaxations=plan_relaxations(formulas) if features.is_unrolled else None,
        laws=plan_laws(formulas),
        law_ranges=plan_law_ranges(formulas),
        mean_laws=plan_mean_laws(formulas),
        rules=plan_rules(formulas),
        slopes=plan_slopes(formulas),
        courses=plan_courses(formulas),
        pulses=plan_pulses(formulas),
        stop=plan_stop(formulas),
        total_switches=plan_total_switches(formulas),
        observables=plan_observables(formulas),
        definition=plan_definition(formulas),
        structure=find_structure(formulas),
    )


def _changed_fields(value: Any) -> list[tuple[str, Any]]:
    """The fields of a dataclass that differ from their defaults."""
    return [(own.name, getattr(value, own.name)) for own in fields(value) if getattr(value, own.name) != own.default]


@cache
def _module_template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(TEMPLATES),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
        auto_reload=False,
    )
    environment.filters |= {"repr": repr, "changed_fields": _changed_fields}
    return environment.get_template("module.py.j2")


def render_module(model: Model) -> str:
    """A module that imports the engine from this package."""
    plan = _plan_module(model)
    return _module_template().render(vars(plan), functions=plan.functions)
