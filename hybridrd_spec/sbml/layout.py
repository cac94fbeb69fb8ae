"""Lays an imported model out as YAML that a person would have written."""

import json
import re
import textwrap
from collections.abc import Mapping

import sympy as sp

from hybridrd_spec.sbml.draft import Draft, Entry, Field
from hybridrd_spec.sbml.mathml_reader import TIME
from hybridrd_spec.sbml.reactions import Direction
from hybridrd_spec.sbml.symbols import VOLUME
from hybridrd_spec.spec.equation import spell
from hybridrd_spec.symbolic.printer import ATOM, RELATION, Piece, Printer

_WIDTH = 116
_MOST_CASES_IN_A_CHAIN = 30
_PLAIN = re.compile(r"-?[\w.(][\w .+*/^()<>=-]*(?<! )")
_YAML_WORDS = ("null", "true", "false", "yes", "no", "on", "off")
_HELD = {"constant": "true", "threshold": "0"}  # so that hybrid runs neither round it nor slow down for it
_PI = sp.Rational("3.14159265358979323846")
_SPACE = """\
# Species are amounts, not concentrations. Without a domain, this is the SBML model in one box of volume 1.
# With one, each unit of volume holds one copy of it. To add space, give the species a 'diffusion', and write:
# domain: {shape: [100], spacing: 1}
# Every number is in the SBML file's units. If you add 'units', name the file's unit of time there, and leave these
# numbers bare. A compartment's size is then its size in one cubic unit of length: 1e-15 litres in one µm³."""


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
        declared = draft.declared
        self._hidden = {
            key: value for name, key, value in (("pi", sp.pi, _PI), ("volume", VOLUME, sp.S.One)) if name in declared
        }

    def name(self, name: str) -> str:
        return self._names.get(name, name)

    def cases(self, branches: list[tuple[sp.Basic, ...]]) -> Piece:
        while isinstance(otherwise := branches[-1][0], sp.Piecewise):
            branches = [*branches[:-1], *map(tuple, otherwise.args)]
        return self._by_halves(branches)

    def _by_halves(self, branches: list[tuple[sp.Basic, ...]]) -> Piece:
        """A formula may nest only so deep, so a long list of cases is split."""
        if len(branches) <= _MOST_CASES_IN_A_CHAIN:
            return super().cases(branches)
        early, late = branches[: len(branches) // 2], branches[len(branches) // 2 :]
        is_early = " or ".join(self.within(condition, RELATION) for _, condition in early)
        return f"where({is_early}, {self._by_halves(early)[0]}, {self._by_halves(late)[0]})", ATOM

    def _formula(self, expression: sp.Basic) -> str:
        return _scalar(self.show(expression.xreplace(self._hidden)))

    def _in_counts(self, formula: sp.Expr) -> sp.Expr:
        return formula.xreplace({s: s / VOLUME for s in formula.free_symbols if s.name in self._draft.species})

    def _in_box(self, amount: sp.Expr) -> str:
        """From an amount per unit volume, in densities, to one per box, in counts."""
        whole = self._in_counts(amount)
        forms = (sp.Add(*(VOLUME * term for term in sp.Add.make_args(whole))), VOLUME * whole)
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

    def _field(self, field: Field) -> str:
        rate = {"rate": self._formula(field.rate)} if field.rate != 0 else {}
        return _flow({"initial": self._formula(field.initial)} | rate)

    def _equation(self, way: Direction) -> str:
        return spell(*({self.name(name): n for name, n in side.items()} for side in (way.reactants, way.products)))

    def _reaction(self, name: str, ways: list[Direction]) -> list[str]:
        mirrored = len(ways) == 2 and (ways[0].reactants, ways[0].products) == (ways[1].products, ways[1].reactants)
        key = "rate_law" if any(way.rate is None for way in ways) else "rate"
        # Only `rate` has the propensity A (A - 1) together with the mean field A^2.
        needs_rate = any(way.rate is not None and max(way.reactants.values(), default=0) > 1 for way in ways)
        if mirrored and all(way.mean_field is None for way in ways) and (key == "rate" or not needs_rate):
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

    def _new_value(self, name: str, value: sp.Expr) -> str:
        if name in self._draft.species:
            return self._in_box(value)
        return self._formula(self._in_counts(value))

    def _event(self, entry: Entry) -> str:
        # Even without a domain, the `volume` of `units` makes a count differ from the amount in one copy.
        given = {key: value for key, value in vars(entry.cue).items() if value is not None}
        cue = {key: self._formula(self._in_counts(value)) for key, value in given.items()}
        values = {_scalar(self.name(name)): self._new_value(name, value) for name, value in entry.values.items()}
        if len(changes := _flow(values)) > _WIDTH:
            changes = "".join(f"\n      {name}: {value}" for name, value in values.items())
        return _item(cue | {"set": changes}, entry.remark).replace(": \n", ":\n")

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
            self._section("definitions", {name: self._formula(value) for name, value in draft.definitions.items()}),
            self._section("species", {name: self._species(name) for name in draft.species}),
            self._section("fields", {name: self._field(field) for name, field in draft.fields.items()}),
            ["reactions:", *reactions] if reactions else [],
            ["events:", *map(self._event, draft.events)] if draft.events else [],
            self._section("observables", {name: self._in_box(value) for name, value in draft.observables.items()}),
            [f"simulation: {{method: pde}}  # {draft.why_pde}"] if draft.why_pde else [],
        ]
        return "".join("\n".join(block) + "\n\n" for block in blocks if block)
