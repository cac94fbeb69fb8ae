"""The contract: all that a generated module supplies to the engine."""

import base64
import sys
import zlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from types import ModuleType
from typing import Any, Literal, NamedTuple

import numpy as np

from hybridrd_spec.engine.kernel_model import KernelModel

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
    tables: Mapping[str, np.ndarray]  # each of the lattice's shape


class Side(NamedTuple):
    kind: Literal["reflecting", "periodic", "absorbing", "fixed", "flux"]
    value: Formula | None = None  # the held count or the flux, as a function of position


@dataclass(frozen=True)
class Species:
    """Formulas are functions of position."""

    threshold: float
    initial: Formula | None = None
    where: Formula | None = None
    total: float | None = None
    poisson: bool = False
    diffusion: Formula = lambda *_: 0.0
    drift: tuple[Formula, ...] = ()
    sides: tuple[Side, ...] = ()  # x_min, x_max, y_min, ...


@dataclass(frozen=True)
class Reaction:
    """Formulas are functions of time, position and the species."""

    name: str
    change: dict[str, int]
    propensity: Formula  # of counts
    mean_field: Formula  # of densities


@dataclass(frozen=True)
class Intervention:
    """An entry of the model file's `events`. In the engine, an event is always a single hop or reaction."""

    reads: tuple[str, ...]  # keys of `Definition.constants`, whose values each formula takes first
    at: Formula
    parameters: dict[str, Formula]  # and then the time
    species: dict[str, Formula]  # and then the time, position and counts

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


class Coefficient(NamedTuple):
    """An entry of `Definition.coefficients`, or of its local ones."""

    number: int
    is_local: bool = False


class Need(NamedTuple):
    """What the reactions need of one species."""

    species: int
    particles: int  # the most that one of them takes
    partners: tuple[int, ...]  # their other species


@dataclass(frozen=True, kw_only=True)
class Structure:
    """Facts about the network that hold at any parameters. Species go by number.

    A channel is a reaction that changes something, or the inflow of a species through its sides.
    """

    rate_constants: tuple[tuple[str, Coefficient], ...] = ()  # by reaction: those that have the sign of its rate
    inflows: tuple[int, ...] = ()  # the species of the channels that follow the reactions
    # By species: its highest power, and at least 1, in a reaction that it shares with another; 0 if there is none.
    orders_read: tuple[float, ...]
    watched: tuple[int, ...] = ()  # species that a propensity reads which may rise when a count falls
    needs: tuple[Need, ...] = ()
    has_count_switches: bool = False  # a mean-field rate jumps with a count
    is_spontaneous: bool = False  # anything can happen in an empty box
    rates_read_position: bool = False


@dataclass(frozen=True, eq=False, kw_only=True)
class Model:
    """A generated module keeps its model under the name `_MODEL`."""

    about: About
    define: Callable[[Mapping[str, float]], Definition]  # takes the parameters that differ from the model's own
    interventions: tuple[Intervention, ...] = ()
    structure: Structure
    kernels: KernelModel
    loaded: dict[Any, Any] = field(default_factory=dict, repr=False)  # the machine code that it has needed so far

    @cached_property
    def parameters(self) -> dict[str, float]:
        return self.define({}).parameters

    def __reduce__(self) -> str | tuple[Any, ...]:
        # A module from a file is imported by its name. One that `compile_model` made travels as its source.
        module = sys.modules[self.define.__module__]
        return "_MODEL" if type(module) is ModuleType else (getattr, (module, "_MODEL"))
