"""The whole model in SymPy terms: what the code generator, the printers and the SBML export read.

A declared name is a plain `sympy.Symbol` of that name, without assumptions. Numbers are exact rationals.
Expressions hold only these nodes: Symbol, Rational, pi, E, oo, Add, Mul, Pow, exp, log, Abs, Min, Max, floor,
ceiling, sin, cos, tan, tanh, binomial (only where k is not a literal), and Piecewise ending in a `True` branch.
Conditions hold true, false, the six relations, And, Or, Not and ITE.
"""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

from sympy import Basic, Expr, Symbol
from sympy.logic.boolalg import Boolean

from hybridrd_spec.spec.model import BoundaryKind, Data, ModelUnits

if TYPE_CHECKING:
    import numpy as np


def total_of(species: str) -> Symbol:
    """No declared name has brackets."""
    return Symbol(f"total({species})")


def entered(name: str) -> Symbol:
    """In a `hop` rule: a species, a field, a coordinate or a name of data, in the box that the hop enters."""
    return Symbol(f"to({name})")


def boxes_of(species: str) -> Symbol:
    """The number of boxes that share a well-mixed species."""
    return Symbol(f"boxes({species})")


@dataclass(frozen=True)
class Builtins:
    """Symbols of the built-in names. One that the model has declared for itself gets an unused name here."""

    t: Symbol
    position: tuple[Symbol, ...]  # one for each axis
    spacing: tuple[Symbol, ...]  # one for each axis
    volume: Symbol


@dataclass(frozen=True)
class Boundary:
    kind: BoundaryKind
    value: Expr | None = None  # the held count, the flux or the leak; it may read position, and the first two the time


@dataclass(frozen=True)
class Initial:
    """Particles per box: `count` (a density is already multiplied by the volume), `table` or `total`."""

    count: Expr | None = None  # parameters, spacings, volume and position
    table: str | None = None  # key in `Network.tables`
    total: Expr | None = None
    where: Boolean | None = None
    poisson: bool = False


@dataclass(frozen=True)
class Species:
    """Or a field. That stands for its value in every formula."""

    name: str
    diffusion: Expr  # may read position, the time, densities, fields and totals
    drift: tuple[Expr, ...]  # empty, or one for each axis; may read position
    threshold: Expr
    initial: Initial
    boundaries: tuple[tuple[Boundary, Boundary], ...]  # (min side, max side) of each axis, defaults applied
    constant: bool
    region: Boolean | None
    well_mixed: bool  # in a box, it stands for that box's share
    rate: Expr | None  # of a field, and None for a species; species stand for densities
    # By the species or field whose gradient it climbs: the coefficient, which may read what `diffusion` may.
    taxis: dict[str, Expr] = field(default_factory=dict)
    # Replaces the other three. It may read the same, and what `entered` names; species stand for counts.
    hop: Expr | None = None


@dataclass(frozen=True)
class Reaction:
    """One direction of one reaction. Its propensity is `factor` times the falling factorials."""

    name: str  # unique, free text
    equation: str  # in a standard spelling, such as "2 A + B -> C"
    reactants: dict[str, int]
    products: dict[str, int]
    change: dict[str, int]  # net change; leaves out zeros and constant species
    factorials: dict[str, int]  # N: m stands for N(N-1)...(N-m+1), m >= 1, however the author spelled it
    factor: Expr  # the rest of the propensity; species stand for counts
    mean_field: Expr  # contribution to r_s per unit of net change; species stand for densities
    where: Boolean | None = None  # the boxes in which all its reactants and products may live
    origin: Literal["reaction", "field", "side"] = "reaction"  # the generator writes the other two as reactions


@dataclass(frozen=True)
class Event:
    """All right-hand sides are read before any is assigned."""

    # Of the initial parameters.
    at: Expr | None
    every: Expr | None
    until: Expr | None

    when: Boolean | None  # as `stop_when`
    parameters: dict[str, Expr]  # may read parameters, t and totals; without a domain, also species and fields
    species: dict[str, Expr]  # new count or field in each box; may also read position and the state of that box


@dataclass(frozen=True)
class Simulation:
    """Defaults of a run. Each expression reads parameters alone."""

    t_end: Expr | None
    save_every: Expr | None
    times: tuple[Expr, ...] | None
    method: str
    runs: Expr
    seed: Expr | None
    stop_when: Boolean | None  # reads t and parameters; a species stands for its total
    min_region: Expr
    interface_reactions: str
    noise: bool
    exact_if_cheaper: bool
    tolerance: Expr | None
    max_step: Expr | None


@dataclass(frozen=True)
class Network:
    name: str
    description: str
    builtins: Builtins
    parameters: dict[str, Expr]  # each after those that it reads
    definitions: dict[str, Basic]  # for printing; every other expression has them written out
    shape: tuple[Expr, ...]  # empty for one well-mixed box
    spacing: tuple[Expr, ...]
    mask: Boolean | str | None  # a condition on position, or a key in `tables`
    species: tuple[Species, ...]
    fields: tuple[Species, ...]
    data: dict[str, Data]  # each is a symbol, which stands where position or the time may
    reactions: tuple[Reaction, ...]
    events: tuple[Event, ...]  # in the file's order
    observables: dict[str, Expr]  # species stand for counts; may read position and t
    simulation: Simulation
    tables: "dict[str, np.ndarray]"  # by file name, or by a label for `values`
    units: ModelUnits | None = None  # for printing; every formula is in these units already

    @property
    def variables(self) -> tuple[Species, ...]:
        return self.species + self.fields

    def has_rule(self, own: Species) -> bool:
        """Whether it moves by `hop`, by `taxis`, or by a diffusion that reads the state or the time."""
        state = {symbol for other in self.variables for symbol in (Symbol(other.name), total_of(other.name))}
        is_changing = not own.diffusion.free_symbols.isdisjoint(state | self.timed_symbols)
        return own.hop is not None or bool(own.taxis) or is_changing

    @property
    def set_parameters(self) -> tuple[str, ...]:
        """Those that events set."""
        named = {name for event in self.events for name in event.parameters}
        return tuple(name for name in self.parameters if name in named)

    @property
    def spatial_symbols(self) -> frozenset[Symbol]:
        """Those that differ from box to box, and never change."""
        measured = (Symbol(name) for name, own in self.data.items() if not own.is_series)
        return frozenset((*self.builtins.position, *measured))

    @property
    def varying_symbols(self) -> frozenset[Symbol]:
        """All that can differ from box to box. A pool does so only at the edge of its region."""
        state = (Symbol(own.name) for own in self.variables if not own.well_mixed or own.region is not None)
        return self.spatial_symbols.union(state)

    @property
    def timed_symbols(self) -> frozenset[Symbol]:
        return frozenset((self.builtins.t, *(Symbol(name) for name, own in self.data.items() if own.is_series)))
