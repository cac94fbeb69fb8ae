"""A model that has passed every check: defaults applied, shorthands written out, expressions parsed."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

from hybridrd_spec.spec.diagnostics import KeyPath, Source
from hybridrd_spec.spec.tree import Node
from hybridrd_spec.spec.units.system import UnitSystem

if TYPE_CHECKING:
    import numpy as np

AXES = ("x", "y", "z")
SPACINGS = ("dx", "dy", "dz")
BoundaryKind = Literal["reflecting", "periodic", "absorbing", "outflow", "fixed", "flux", "leak"]
LawKind = Literal["rate", "rate_law", "propensity"]


@dataclass(frozen=True)
class Expression:
    node: Node
    path: KeyPath
    valid: bool = True  # false only while a file with errors is being read


@dataclass(frozen=True)
class Boundary:
    kind: BoundaryKind
    path: KeyPath = ()
    value: Expression | None = None


@dataclass(frozen=True)
class Initial:
    kind: Literal["count", "density", "total", "table", "cells"]
    amount: Expression | None = None  # for count, density and total
    table: str | None = None
    cells: dict[tuple[int, ...], Expression] = field(default_factory=dict)  # `values` that read parameters
    where: Expression | None = None
    poisson: bool = False


@dataclass(frozen=True)
class Species:
    """Or a field, whose counts are its values and whose threshold is 0."""

    name: str
    diffusion: Expression
    drift: tuple[Expression, ...]
    threshold: Expression
    initial: Initial
    boundaries: tuple[tuple[Boundary, Boundary], ...]
    constant: bool = False
    region: Expression | None = None
    well_mixed: bool = False
    rate: Expression | None = None  # of a field
    taxis: dict[str, Expression] = field(default_factory=dict)  # by the species or field whose gradient it climbs
    hop: Expression | None = None

    @property
    def movement(self) -> tuple[Expression, ...]:
        """Every formula that says how it moves."""
        return self.diffusion, *self.drift, *self.taxis.values(), *filter(None, [self.hop])


@dataclass(frozen=True)
class FirstDate:
    text: str  # as the file has it
    seconds: float  # from the start of the calendar


@dataclass(frozen=True)
class Data:
    table: str  # the key in `Model.tables`: an array of the lattice's shape, or rows of a time and a value
    is_series: bool
    is_stepped: bool
    start: FirstDate | None = None  # what t = 0 is, in a series of dates that was read from its file


@dataclass(frozen=True)
class Reaction:
    """One direction of one entry of `reactions`."""

    name: str
    path: KeyPath
    reactants: dict[str, int]
    products: dict[str, int]
    kind: LawKind
    law: Expression
    mean_field: Expression | None


@dataclass(frozen=True)
class Event:
    at: Expression | None
    when: Expression | None
    assignments: dict[str, Expression]
    every: Expression | None
    until: Expression | None


@dataclass(frozen=True)
class Simulation:
    method: str
    interface_reactions: str
    noise: bool
    exact_if_cheaper: bool
    stop_when: Expression | None
    times: tuple[Expression, ...]
    numbers: dict[str, Expression]  # by key; those without a default may be absent


@dataclass(frozen=True)
class ModelUnits:
    system: UnitSystem
    as_written: "Model"  # before its formulas were rewritten for a lattice of fewer than three axes
    # By name, the unit of each that is known to have one.
    parameters: dict[str, str]
    fields: dict[str, str]
    observables: dict[str, str]

    @property
    def labels(self) -> dict[str, Any]:
        """As results and `hybridrd equations` record them."""
        length = self.system.length and self.system.length.symbol
        by_name = {"parameters": self.parameters, "fields": self.fields, "observables": self.observables}
        return {"length": length, "time": self.system.time.symbol, **by_name}


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """A checked model. `name`, `description` and `text` are public; the other fields may change."""

    name: str
    description: str
    source: Source
    parameters: dict[str, Expression]  # each after those that it reads, also by way of the spacing
    definitions: dict[str, Expression]  # as written; every other expression has them written out
    used_definitions: set[str]
    shape: tuple[Expression, ...]
    spacing: tuple[Expression, ...]
    mask: Expression | str | None
    species: dict[str, Species]
    fields: dict[str, Species]
    data: dict[str, Data]
    reactions: tuple[Reaction, ...]
    events: tuple[Event, ...]
    observables: dict[str, Expression]
    simulation: Simulation
    expect: dict[str, Expression]
    values: dict[str, float]  # at t = 0, of each parameter and of each built-in constant that the model can read
    lattice: tuple[tuple[int, float], ...]  # boxes and spacing of each axis, at those values
    tables: "dict[str, np.ndarray]"
    files: dict[str, KeyPath]  # the data files that the model names, and where
    units: ModelUnits | None = None

    @property
    def variables(self) -> dict[str, Species]:
        return self.species | self.fields

    @property
    def declared_names(self) -> set[str]:
        return {*self.parameters, *self.definitions, *self.data, *self.species, *self.fields}

    def regions_of(self, reaction: Reaction) -> list[Expression]:
        """It runs only where all of these hold."""
        names = (name for name in (*reaction.reactants, *reaction.products) if name in self.species)
        return [region for name in names if (region := self.species[name].region)]

    @property
    def text(self) -> str:
        return self.source.text

    def __repr__(self) -> str:
        return f"<Model {self.name!r}: {len(self.species)} species, {len(self.reactions)} reactions>"
