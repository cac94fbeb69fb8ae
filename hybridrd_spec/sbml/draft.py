"""A translated model, before it is laid out as text."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import sympy as sp

from hybridrd_spec.sbml.inventory import unused
from hybridrd_spec.sbml.reactions import Direction
from hybridrd_spec.sbml.symbols import T


class Field(NamedTuple):
    initial: sp.Expr
    rate: sp.Expr


@dataclass(frozen=True)
class Cue:
    """When an entry of `events` acts."""

    at: sp.Expr | None = None
    every: sp.Expr | None = None
    when: Any = None


class Entry(NamedTuple):
    cue: Cue
    values: dict[str, sp.Expr]
    remark: str


@dataclass
class Draft:
    """In its expressions a species stands for its amount in one copy of the SBML system."""

    name: str
    description: str
    parameters: dict[str, sp.Expr] = field(default_factory=dict)
    definitions: dict[str, sp.Expr] = field(default_factory=dict)
    species: dict[str, sp.Expr] = field(default_factory=dict)
    held: set[str] = field(default_factory=set)
    fields: dict[str, Field] = field(default_factory=dict)
    reactions: dict[str, list[Direction]] = field(default_factory=dict)
    events: list[Entry] = field(default_factory=list)
    observables: dict[str, sp.Expr] = field(default_factory=dict)
    remarks: dict[str, str] = field(default_factory=dict)  # by name
    why_pde: str = ""  # empty if the default method suits it

    @property
    def declared(self) -> set[str]:
        return {*self.parameters, *self.definitions, *self.species, *self.fields}

    def formulas(self) -> Iterator[sp.Basic]:
        """All that are worked out during a run."""
        yield from (*self.definitions.values(), *self.observables.values())
        yield from (own.rate for own in self.fields.values())
        for entry in self.events:
            yield from entry.values.values()
            yield from [] if entry.cue.when is None else [entry.cue.when]
        for directions in self.reactions.values():
            yield from (law for way in directions for law in (way.rate_law, way.mean_field) if law is not None)

    def renamed(self) -> dict[str, str]:
        """An id `t` has to make way if the model also reads the time."""
        clash = "t" in self.declared and any(formula.has(T) for formula in self.formulas())
        return {"t": unused("t", self.declared | self.observables.keys())} if clash else {}
