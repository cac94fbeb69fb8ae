"""The keys of a model file and the shapes of their values. `hybridrd schema` prints this as JSON Schema.

Every scalar arrives as text. Keys that are required are optional here, and the resolver asks for them, so that one
missing key does not hide the other faults of a file.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator
from pydantic_core import core_schema

_ANY_CASE = BeforeValidator(lambda word: word.lower() if isinstance(word, str) else word)
BoundaryWord = Annotated[Literal["reflecting", "periodic", "absorbing", "outflow"], _ANY_CASE]
SIDES_WITH_VALUES = ("fixed", "flux", "leak")
_SCALAR = {"type": ["number", "string"]}
_WORD = {"enum": ["reflecting", "periodic", "absorbing", "outflow"]}
SECTIONS_OF_ENTRIES = ("species", "fields", "data")  # in which each name has a map of its own
NAMING_SECTIONS = ("parameters", "definitions", *SECTIONS_OF_ENTRIES)
_SECTIONS = {*NAMING_SECTIONS, "units", "domain", "reactions", "simulation", "events", "observables", "expect"}
_DIFFUSION = "Diffusion coefficient; may read position, t, densities, fields and totals."
_TAXIS = "By species or field, a coefficient. The velocity is that times its gradient; species stand for densities."


@dataclass(frozen=True, eq=False)
class _Shorthand:
    """A short form of a value: how to write it out in full, and its JSON Schema."""

    expand: Callable[[Any], Any]
    short_form: dict[str, Any]

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> Any:
        return core_schema.no_info_before_validator_function(self.expand, handler(source))

    def __get_pydantic_json_schema__(self, schema: Any, handler: Any) -> Any:
        return {"anyOf": [self.short_form, handler(schema)]}


def _under(key: str, short_form: dict[str, Any]) -> _Shorthand:
    return _Shorthand(lambda value: {key: value} if isinstance(value, str) else value, short_form)


def _for_all_sides(value: Any) -> Any:
    one_kind = isinstance(value, str) or (isinstance(value, dict) and value and set(value) <= {*SIDES_WITH_VALUES})
    return {"all": value} if one_kind else value


def _hidden(default: Any = None) -> Any:
    """The key under which a shorthand is stored; `structure` refuses it in a file."""
    return Field(default, json_schema_extra={"hidden": True})


def _key(description: str, default: Any = None) -> Any:
    return Field(default, description=description)


Formula = Annotated[str, _Shorthand(lambda value: value, {"type": "number"})]
Formulas = Annotated[list[Formula], _Shorthand(lambda value: [value] if isinstance(value, str) else value, _SCALAR)]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _drop_blanks(cls, data: Any) -> Any:
        if data is None or data == "":
            return {}
        if not isinstance(data, dict):
            return data
        blank = {key for key, value in data.items() if value is None or (value == "" and key in _SECTIONS)}
        return {key: value for key, value in data.items() if key not in blank or key not in cls.model_fields}


class Side(Section):
    """A boundary that takes a value."""

    kind: BoundaryWord | None = _hidden()
    fixed: Formula | None = _key("The outermost layer of boxes is held at this count; may depend on t.")
    flux: Formula | None = _key("Particles enter at this rate per unit area and time; may depend on t.")
    leak: Formula | None = _key("The flux out is this times the density at the wall.")


AnySide = Annotated[Side, _under("kind", _WORD)]


class Sides(Section):
    """Boundaries by axis or by side. A side wins over its axis."""

    all: AnySide | None = _hidden()
    x: AnySide | None = _key("Both ends of the x axis.")
    y: AnySide | None = _key("Both ends of the y axis.")
    z: AnySide | None = _key("Both ends of the z axis.")
    x_min: AnySide | None = _key("The side at x = 0.")
    x_max: AnySide | None = _key("The side at the largest x.")
    y_min: AnySide | None = _key("The side at y = 0.")
    y_max: AnySide | None = _key("The side at the largest y.")
    z_min: AnySide | None = _key("The side at z = 0.")
    z_max: AnySide | None = _key("The side at the largest z.")


Boundaries = Annotated[Sides, _Shorthand(_for_all_sides, {"anyOf": [_WORD, {"$comment": "Side"}]})]


class Mask(Section):
    """A mask that is read from a file."""

    condition: str | None = _hidden()
    file: str | None = _key("A .npy file, a text table of 0 and 1, or a PNG in which white is inside.")


class Domain(Section):
    """The lattice of boxes."""

    shape: Formulas | None = _key("Boxes along x, y and z: one to three axes.")
    spacing: Formulas = _key("Side of a box: one value, or one for each axis.", ["1"])
    boundary: Boundaries | None = _key("One kind for all sides, or a map by axis or side. Default: reflecting.")
    mask: Annotated[Mask, _under("condition", {"type": "string"})] | None = _key(
        "The boxes that exist: a condition on position, or {file: ...}."
    )


class Initial(Section):
    """The initial state: one of count, density, values, file and total."""

    count: Formula | None = _key("Particles in each box; may depend on position.")
    density: Formula | None = _key("Particles per unit volume; may depend on position.")
    values: list[Any] | None = _key("Particles in each box, as nested lists indexed [x][y][z].")
    file: str | None = _key("A .npy file or a text table of counts, relative to the model file.")
    total: Formula | None = _key("Particles in all, scattered at random.")
    where: Formula | None = _key("A condition on position. The other boxes start empty.")
    distribution: Annotated[Literal["poisson"], _ANY_CASE] | None = _key(
        "Draw each count from a Poisson distribution with that mean."
    )


class Species(Section):
    """One kind of particle."""

    diffusion: Formula = _key(_DIFFUSION, "0")
    threshold: Formula = _key("Particles per box from which the mean field takes over: 0 always, .inf never.", "25")
    initial: Annotated[Initial, _under("count", _SCALAR)] | None = _key("Particles per box at t = 0. Default: none.")
    boundary: Boundaries | None = _key("Overrides the domain's boundary on the sides that it names.")
    drift: Formulas | None = _key("Velocity, one value for each axis; may depend on position.")
    taxis: dict[str, Formula] | None = _key(_TAXIS)
    hop: Formula | None = _key(
        "Rate of one particle to one neighbour, in place of diffusion, drift and taxis. "
        "Species stand for counts in the box that is left, and to(...) reads the box that is entered."
    )
    constant: bool = _key("If true, reactions read this species but never change it.", False)
    region: Formula | None = _key("A condition on position. The species lives only where it holds.")
    well_mixed: bool = _key(
        "If true, it has one count for the whole domain or its region; each box sees a share.", False
    )


class FieldInitial(Section):
    """The initial state of a field: a formula, nested lists or a file."""

    value: Formula | None = _hidden()
    values: list[Any] | None = _key("The value in each box, as nested lists indexed [x][y][z].")
    file: str | None = _key("A .npy file, a text table or a grey PNG, relative to the model file.")


class RealField(Section):
    """A real quantity of either sign, which is never rounded and has no noise of its own."""

    rate: Formula = _key("Its time derivative, transport aside; species stand for densities.", "0")
    initial: Annotated[FieldInitial, _under("value", _SCALAR)] | None = _key("Its value at t = 0. Default: 0.")
    diffusion: Formula = _key(_DIFFUSION, "0")
    drift: Formulas | None = _key("Velocity, one value for each axis; may depend on position.")
    taxis: dict[str, Formula] | None = _key(_TAXIS)
    boundary: Boundaries | None = _key("Overrides the domain's boundary on the sides that it names.")
    region: Formula | None = _key("A condition on position. The field is 0 elsewhere.")


class Data(Section):
    """Measured values: one for each box, or a series over time."""

    file: str | None = _key("A text table, a .npy file or a PNG, relative to the model file.")
    over: Annotated[Literal["time"], _ANY_CASE] | None = _key("Makes it a series: two columns, time and value.")
    interpolation: Annotated[Literal["linear", "step"], _ANY_CASE] | None = _key("Of a series. Default: linear.")
    time_unit: Literal["s", "min", "h", "d"] | None = _key(
        "The model's unit of time, for dates. Default: that of units."
    )


class Reaction(Section):
    """An equation with one of rate, rate_law and propensity. With <->, each takes [forward, backward]."""

    name: Formula | None = _key("Free text, used in messages and equations.")
    equation: str | None = _key("Such as '2 A + B -> C', 'A <-> B' or '0 -> A'.")
    rate: Formulas | None = _key("Mass-action constant. 2 A -> ... fires at rate*A*(A-1)/volume, with no factor 1/2.")
    rate_law: Formulas | None = _key("Events per unit volume and time; species stand for densities.")
    propensity: Formulas | None = _key("Events per box and unit time; species stand for counts.")
    mean_field: Formulas | None = _key("Replaces the derived mean-field term; species stand for densities.")


class Event(Section):
    """A change at a given time, at regular times, or whenever a condition turns true."""

    at: Formula | None = _key("The time, or the first of them.")
    when: Formula | None = _key("A condition on t and total(S). The event acts each time that it turns true.")
    every: Formula | None = _key("The time between repeats.")
    until: Formula | None = _key("The last time at which it may repeat. Default: the end.")
    set: dict[str, Formula] | None = _key("New values of parameters, or of species and fields in every box.")


class Simulation(Section):
    """Defaults of a run."""

    t_end: Formula | None = _key("End time.")
    save_every: Formula | None = _key("Time between samples. Default: t_end / 100.")
    times: Formulas | None = _key("The times of the samples, in place of save_every. The last is the default t_end.")
    method: Literal["hybrid", "ssa", "leap", "pde"] = _key(
        "hybrid, ssa (exact), leap (nearly exact) or pde (mean field).", "hybrid"
    )
    runs: Formula = _key("Size of the ensemble.", "1")
    seed: Formula | None = _key("Seed of the random numbers. If left out, one is drawn, printed and stored.")
    stop_when: Formula | None = _key("A condition on t and total(S) that ends a run.")
    min_region: Formula = _key("Side of the smallest mean-field cube, in boxes.", "5")
    interface_reactions: Literal["stochastic", "deterministic"] = _key(
        "How reactions run in the mean-field boxes next to a stochastic one.", "stochastic"
    )
    noise: bool = _key("If true, the mean-field domain of hybrid keeps its fluctuations.", False)
    exact_if_cheaper: bool = _key("If true, hybrid runs single events alone while the mean field saves no work.", True)
    tolerance: Formula | None = _key("Relative local error of the time stepping.")
    max_step: Formula | None = _key("Longest time step.")


class Units(Section):
    """The units in which the model is computed. With them, a value may be a number and a unit, such as 250 nm."""

    length: str | None = _key("Such as nm, um or mm. A model without a domain may leave it out.")
    time: str | None = _key("Such as s, min, h or d.")
    volume: Formula | None = _key("Without a domain: the volume of the one box, such as 1 fL.")
    cross_section: Formula | None = _key("With one axis: the area across it, such as 1 um^2.")
    thickness: Formula | None = _key("With two axes: the extent along the third, such as 1 um.")
    other: Formulas | None = _key("Units that are not of length, time or amount, such as [mV, ng/mL].")


class ModelFile(Section):
    """A stochastic reaction-diffusion model for hybridrd."""

    name: Formula | None = _key("Default: the file's stem.")
    description: Formula = _key("Free text.", "")
    units: Units | None = _key("The units of length and time. Without them, numbers carry no units.")
    parameters: dict[str, Formula] = _key(
        "Numbers, numbers with a unit, or expressions of other parameters, in any order.", {}
    )
    definitions: dict[str, Formula] = _key("Named formulas. Each may read what the place of its use may read.", {})
    data: dict[str, Annotated[Data, _under("file", {"type": "string"})]] = _key("Measured values, by name.", {})
    domain: Domain | None = _key("The lattice. Leave it out for one well-mixed box of volume 1.")
    species: dict[str, Annotated[Species, _Shorthand(lambda value: value, {"type": "null"})]] = _key(
        "The species, by name.", {}
    )
    fields: dict[str, Annotated[RealField, _Shorthand(lambda value: value, {"type": "null"})]] = _key(
        "Real quantities such as a nutrient, a drug or a voltage, by name.", {}
    )
    reactions: list[Reaction] = _key("The reactions.", [])
    events: list[Event] = _key("Changes at given times, or when a condition turns true.", [])
    observables: dict[str, Formula] = _key("Expressions of counts and position, summed over boxes at each sample.", {})
    simulation: Simulation | None = _key("Defaults of a run.")
    expect: dict[str, Formula] = _key("Reaction terms, in densities, that 'hybridrd check' holds the model to.", {})


def json_schema() -> dict[str, Any]:
    schema = _for_editors(ModelFile.model_json_schema())
    sections = schema["$defs"]
    for name, required in {
        "Domain": ["shape"],
        "Mask": ["file"],
        "Reaction": ["equation"],
        "Event": ["set"],
        "Data": ["file"],
        "Units": ["time"],
    }.items():
        sections[name]["required"] = required
    for name, choices in {
        "Reaction": ["rate", "rate_law", "propensity"],
        "Initial": ["count", "density", "values", "file", "total"],
        "Side": list(SIDES_WITH_VALUES),
        "Event": ["at", "when"],
        "FieldInitial": ["values", "file"],
    }.items():
        sections[name]["oneOf"] = [{"required": [key]} for key in choices]
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "hybridrd model",
        **schema,
        "anyOf": [{"required": ["species"]}, {"required": ["fields"]}],
    }


def _for_editors(schema: Any) -> Any:
    """Drop the hidden keys, and the titles and empty defaults that pydantic adds."""
    if isinstance(schema, list):
        return [_for_editors(entry) for entry in schema]
    if not isinstance(schema, dict):
        return schema
    if schema == {"$comment": "Side"}:
        return {"$ref": "#/$defs/Side"}
    return {
        key: _for_editors(value)
        for key, value in schema.items()
        if key != "title" and value is not None and not (isinstance(value, dict) and value.get("hidden"))
    }
