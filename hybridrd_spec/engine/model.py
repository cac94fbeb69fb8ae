"""The contract: all that a generated module supplies to the engine."""

import base64
import sys
import zlib
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from types import ModuleType
from typing import Any, Literal, NamedTuple, TypeVar

import numpy as np

from hybridrd_spec.engine.kernel_model import KernelModel
from hybridrd_spec.engine.units import Converter

_Value = TypeVar("_Value")
Formula = Callable[..., Any]  # takes and gives numbers or NumPy arrays


def unpack_table(kind: str, shape: tuple[int, ...], text: str) -> np.ndarray:
    return np.frombuffer(zlib.decompress(base64.b64decode(text)), kind).reshape(shape)


@dataclass(frozen=True, eq=False)
class About:
    """What a result keeps of its model. It holds no code, so it pickles anywhere."""

    name: str
    version: str  # of hybridrd
    text: str
    species: tuple[str, ...]
    observables: tuple[str, ...]
    axes: tuple[str, ...]
    tables: Mapping[str, np.ndarray]  # each of the lattice's shape, or a series: rows of a time and a value
    fields: tuple[str, ...] = ()
    set_parameters: tuple[str, ...] = ()  # those that interventions set
    series: tuple[tuple[str, bool], ...] = ()  # the key of each in `tables`, and whether it goes in steps
    units: Mapping[str, Any] | None = None  # of `length` and `time`; by name, of `parameters`, `fields`, `observables`

    @property
    def variables(self) -> tuple[str, ...]:
        """To the engine, a field is a species that is always mean field and may be negative."""
        return self.species + self.fields


class Side(NamedTuple):
    kind: Literal["reflecting", "periodic", "absorbing", "outflow", "fixed", "flux", "leak"]
    value: Formula | None = None  # the held count, the flux or the leak, as a function of position
    law: int = 0  # for a held count that changes in time: minus its channel in `KernelModel.law`


@dataclass(frozen=True)
class Rule:
    """Hop rates that read the state or the time. `KernelModel` has their formulas."""

    reads: tuple[str, ...] = ()
    totals: tuple[int, ...] = ()  # the species whose totals it reads
    is_fitted: bool = False  # it gives D and taxis, and not the rate itself
    has_taxis: bool = False
    is_timed: bool = False  # or it reads a total
    reads_position: bool = False
    can_fill: bool = False  # it reads the species' own count in the box that a hop enters


@dataclass(frozen=True)
class Species:
    """Formulas are functions of position."""

    threshold: float
    initial: Formula | None = None
    where: Formula | None = None
    total: float | None = None
    poisson: bool = False
    region: Formula | None = None
    is_pool: bool = False  # well mixed
    may_cancel: bool = False  # it is a field whose rate may be mere round-off near zero
    may_regrow: bool = False  # it is a field whose own value may add to its rate
    diffusion: Formula = lambda *_: 0.0
    drift: tuple[Formula, ...] = ()
    rule: Rule | None = None  # in place of `diffusion`
    has_box_diffusion: bool = False  # it reads data, and so is known in boxes and not at faces
    has_box_drift: bool = False
    sides: tuple[Side, ...] = ()  # x_min, x_max, y_min, ...

    def has_side(self, *kinds: str) -> bool:
        return any(side.kind in kinds for side in self.sides)


@dataclass(frozen=True)
class Law:
    """A rate that reads counts or the time. `KernelModel` has the same formula for compiling."""

    formula: Formula  # of time, position, all species and the totals of `Structure.totalled`
    reads: tuple[str, ...] = ()
    totals: tuple[int, ...] = ()  # the species whose totals it reads
    factors: tuple[str, ...] = ()  # those of them that it is a multiple of
    is_timed: bool = False  # or it reads a total, which also changes without an event in the box
    mixes_time: bool = False  # with the state, inside one comparison or function
    is_irregular: bool = False  # it does not simply rise with the counts
    sign: float | Formula = 1.0  # a coefficient that has its sign, if it has one


@dataclass(frozen=True)
class Reaction:
    """Its propensity is the rate times a falling factorial of each species in `orders`: N (N - 1) for order 2."""

    name: str
    change: dict[str, int]
    orders: dict[str, int]
    rate: float | Formula | Law  # a formula is a function of position
    needs: dict[str, int] | None = None  # the counts below which it cannot fire, if those are not the orders
    mean_field: Law | None = None  # in densities, unless it is mass action
    origin: Literal["reaction", "field", "side"] = "reaction"  # it may stand for a field's rate, or for a flux

    @property
    def title(self) -> str:
        return f"reaction {self.name!r}" if self.origin == "reaction" else f"the {self.name}"

    @property
    def laws(self) -> list[Law]:
        return [law for law in (self.rate, self.mean_field) if isinstance(law, Law)]

    @property
    def least(self) -> dict[str, int]:
        return self.orders if self.needs is None else self.needs

    @property
    def involved(self) -> set[str]:
        """The species that it reads or changes."""
        return {*self.orders, *self.least, *self.change, *(name for law in self.laws for name in law.reads)}


@dataclass(frozen=True)
class Intervention:
    """An entry of the model file's `events`. In the engine, an event is always a single hop or reaction."""

    reads: tuple[str, ...]  # keys of `Definition.constants`, whose values each formula takes first
    parameters: dict[str, Formula]  # and then what a law takes
    species: dict[str, Formula]
    at: Formula | None = None  # without it, it is a trigger: `KernelModel.triggers` has its condition
    every: Formula | None = None
    until: Formula | None = None
    reads_state: bool = False  # in the new value of a parameter

    def constants_in(self, definition: "Definition") -> list[float]:
        return [definition.constants[name] for name in self.reads]


@dataclass(frozen=True, kw_only=True)
class Definition:
    """The model at one set of parameters."""

    parameters: dict[str, float]
    shape: tuple[float, ...]
    spacing: tuple[float, ...]
    volume: float
    mask: Formula | None = None
    species: tuple[Species, ...]
    reactions: tuple[Reaction, ...]
    constants: dict[str, float] = field(default_factory=dict)  # that interventions read
    simulation: dict[str, Any]
    # The parts of the kernels' formulas that stay the same during a run.
    coefficients: tuple[float, ...] = ()
    local_coefficients: tuple[Formula, ...] = ()  # functions of position
    face_coefficients: tuple[Formula, ...] = ()  # the same, for rules that take them at a face

    @property
    def changing_reactions(self) -> list[Reaction]:
        """The others never fire. These are the first channels, in their order."""
        return [reaction for reaction in self.reactions if reaction.change]


@dataclass(frozen=True, kw_only=True)
class Structure:
    """Facts about the network that take algebra to find."""

    # By species: its highest power, and at least 1, in a reaction or rule that it shares with another; else 0.
    orders_read: tuple[float, ...]
    rates_read_position: bool = False
    totalled: tuple[int, ...] = ()  # the species whose totals a law or an intervention reads
    thresholds_read: tuple[str, ...] = ()  # the parameters that they read, of those that interventions set


@dataclass(frozen=True, eq=False, kw_only=True)
class Model:
    """A generated module keeps its model under the name `_MODEL`."""

    about: About
    define: Callable[[Mapping[str, float]], Definition]  # takes the parameters that differ from the model's own
    interventions: tuple[Intervention, ...] = ()
    structure: Structure
    kernels: KernelModel
    loaded: dict[Any, Any] = field(default_factory=dict, repr=False)  # the machine code that it has needed so far
    worked_out: dict[Any, Any] = field(default_factory=dict, repr=False)
    converter: Converter = field(default_factory=Converter, repr=False)

    @cached_property
    def parameters(self) -> dict[str, float]:
        return self.define({}).parameters

    def remembered(self, key: Hashable, work_out: Callable[[], _Value]) -> _Value:
        """For what depends on no parameter, and would take longer than a short run."""
        if key not in self.worked_out:
            self.worked_out[key] = work_out()
        return self.worked_out[key]

    def __reduce__(self) -> str | tuple[Any, ...]:
        # A module from a file is imported by its name. One that `compile_model` made travels as its source.
        module = sys.modules[self.define.__module__]
        return "_MODEL" if type(module) is ModuleType else (getattr, (module, "_MODEL"))
