"""Lays an imported model out as YAML that a person would have written."""

import json
import re
import textwrap
from collections.abc import Mapping
from dataclasses import dataclass, field

import sympy as sp

from hybridrd_spec.sbml.events import Firing
from hybridrd_spec.sbml.mathml_reader import TIME
from hybridrd_spec.sbml.reactions import Direction
from hybridrd_spec.sbml.symbols import VOLUME, T, unused
from hybridrd_spec.spec.equation import spell
from hybridrd_spec.symbolic.printer import Printer

_WIDTH = 116
_PLAIN = re.compile(r"-?[\w.(][\w .+*/^()<>=-]*(?<! )")
_YAML_WORDS = ("null", "true", "false", "yes", "no", "on", "off")
_HELD = {"constant": "true", "threshold": "0"}  # so that hybrid runs neither round it nor slow down for it
_PI = sp.Rational("3.14159265358979323846")
_SPACE = """\
# Species are SBML amounts, counted as particles. Without a domain, this is the SBML model in one box of volume 1.
# With one, each unit of volume holds one copy of it. To add space, give the species a 'diffusion', and write:
# domain: {shape: [100], spacing: 1}"""


@dataclass
class Draft:
    """A translated model. In its expressions a species stands for its amount in one copy of the SBML system."""

    name: str
    description: str
    parameters: dict[str, sp.Expr] = field(default_factory=dict)
    species: dict[str, sp.Expr] = field(default_factory=dict)
    held: set[str] = field(default_factory=set)
    reactions: dict[str, list[Direction]] = field(default_factory=dict)
    events: list[Firing] = field(default_factory=list)
    observables: dict[str, sp.Expr] = field(default_factory=dict)
    remarks: dict[str, str] = field(default_factory=dict)  # by name
    fractional: bool = False

    def renamed(self) -> dict[str, str]:
        """An id `t` has to make way if the model also reads the time."""
        declared = {*self.parameters, *self.species}
        formulas = [
            *self.observables.values(),
            *(value for event in self.events for value in event.values.values()),
            *(law for ways in self.reactions.values() for way in ways for law in (way.rate_law, way.mean_field) if law),
        ]
        clash = "t" in declared and any(formula.has(T) for formula in formulas)
        return {"t": unused("t", declared | self.observables.keys())} if clash else {}


def _prose(text: str) -> str:
    return " ".join("".join(c if c.isprintable() else " " for c in text).split())


def _scalar(text: str) -> str:
    plain = _PLAIN.fullmatch(text) and text.lower() not in _YAML_WORDS
    return text if plain else json.dumps(text, ensure_ascii=False)


def _flow(entries: Mapping[str, str]) -> str:
    return "{" + ", ".join(f"{key}: {value}" for key, value in entries.items()) + "}"


def _item(entries: Mapping[str, str], remark: str) -> str:
    comment = f"  # {remark}" if remark else ""
    if len(line := f"  - {_flow(entries)}{comment}") <= _WIDTH:
        return line
    first, *rest = (f"{key}: {value}" for key, value in entries.items())
    return "\n    ".join([f"  - {first}{comment}", *rest])


class Layout(Printer):
    def __init__(self, draft: Draft) -> None:
        super().__init__(draft.species)
        self._draft = draft
        self._names = {TIME: "t", VOLUME.name: "volume", **draft.renamed()}
        declared = {*draft.parameters, *draft.species}
        self._hidden = {
            key: value for name, key, value in (("pi", sp.pi, _PI), ("volume", VOLUME, sp.S.One)) if name in declared
        }

    def name(self, name: str) -> str:
        return self._names.get(name, name)

    def _formula(self, expression: sp.Expr) -> str:
        return _scalar(self.show(expression.xreplace(self._hidden)))

    def _in_box(self, amount: sp.Expr) -> str:
        """From an amount per unit volume, in densities, to one per box, in counts."""
        densities = {s: s / VOLUME for s in amount.free_symbols if s.name in self._draft.species}
        whole, by_terms = amount.xreplace(densities), sp.Add.make_args(amount.xreplace(densities))
        forms = (sp.Add(*(VOLUME * term for term in by_terms)), VOLUME * whole)
        return self._formula(min(forms, key=lambda form: form.count(VOLUME)))

    def _remark(self, name: str) -> str:
        return _prose(self._draft.remarks.get(name, ""))[:80]

    def _section(self, title: str, values: Mapping[str, str]) -> list[str]:
        lines = {name: f"  {_scalar(self.name(name))}: {value}" for name, value in values.items()}
        width = max((len(line) for name, line in lines.items() if self._remark(name) and len(line) < 60), default=0)
        rows = [f"{line:{width}}  # {self._remark(n)}" if self._remark(n) else line for n, line in lines.items()]
        return [f"{title}:", *rows] if rows else []

    def _species(self, name: str) -> str:
        amount = self._draft.species[name]
        entries = {"initial": _flow({"density": self._formula(amount)}) if amount != 0 else "0"}
        return _flow(entries | (_HELD if name in self._draft.held else {}))

    def _equation(self, way: Direction) -> str:
        return spell(*({self.name(name): n for name, n in side.items()} for side in (way.reactants, way.products)))

    def _reaction(self, name: str, ways: list[Direction]) -> list[str]:
        mirrored = len(ways) == 2 and (ways[0].reactants, ways[0].products) == (ways[1].products, ways[1].reactants)
        if mirrored and all(way.mean_field is None for way in ways):
            key = "rate_law" if any(way.rate is None for way in ways) else "rate"
            laws = ", ".join(self._formula(getattr(way, key)) for way in ways)
            entries = {
                "name": _scalar(name),
                "equation": self._equation(ways[0]).replace("->", "<->"),
                key: f"[{laws}]",
            }
            return [_item(entries, self._remark(name))]
        items = []
        for way, suffix in zip(ways, (" (forward)", " (backward)") if len(ways) == 2 else ("",), strict=True):
            key = "rate_law" if way.rate is None else "rate"
            entries = {"name": _scalar(name + suffix), "equation": self._equation(way)}
            entries[key] = self._formula(getattr(way, key))
            if way.mean_field is not None:
                entries["mean_field"] = self._formula(way.mean_field)
            literal = "as SBML reads the law; without mean_field, N(N-1) becomes N^2" * (way.mean_field == way.rate_law)
            items.append(_item(entries, literal or self._remark(name)))
        return items

    def _event(self, event: Firing) -> str:
        moment = event.moment
        time = self.show(moment.time.xreplace(self._hidden))
        # The solver moves an event onto a sample that it misses by 1e-13 or less.
        if moment.just_after and not moment.value:
            time = f"{time} + 1e-30"
        elif moment.just_after:
            time = f"{time if moment.time.is_Atom else f'({time})'}*(1 + 1e-12)"
        values = {
            _scalar(self.name(name)): self._in_box(value) if name in self._draft.species else self._formula(value)
            for name, value in event.values.items()
        }
        remark = event.label + ", just after that time" * moment.just_after
        return _item({"at": _scalar(time), "set": _flow(values)}, remark)

    def text(self, source: str, notes: list[str]) -> str:
        draft = self._draft
        heading = [f"# Imported from {_prose(source)}.", _SPACE]
        heading += [
            textwrap.fill(f"Note: {note}.", _WIDTH, initial_indent="# ", subsequent_indent="#   ") for note in notes
        ]
        heading.append(f"name: {_scalar(_prose(draft.name) or 'model')}")
        if (description := _prose(draft.description)) not in ("", draft.name):
            heading.append(f"description: {_scalar(description)}")
        reactions = [item for name, ways in draft.reactions.items() for item in self._reaction(name, ways)]
        blocks = [
            heading,
            self._section("parameters", {name: self._formula(value) for name, value in draft.parameters.items()}),
            self._section("species", {name: self._species(name) for name in draft.species}),
            ["reactions:", *reactions] if reactions else [],
            ["events:", *map(self._event, draft.events)] if draft.events else [],
            self._section("observables", {name: self._in_box(value) for name, value in draft.observables.items()}),
            ["simulation: {method: pde}  # some initial amounts are not whole numbers"] if draft.fractional else [],
        ]
        return "".join("\n".join(block) + "\n\n" for block in blocks if block)
