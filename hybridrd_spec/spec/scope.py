"""The names of a model, and which of them each kind of value may read."""

import math
from collections.abc import Callable, Iterable
from enum import Flag, auto
from functools import partial
from itertools import islice

from hybridrd_spec.engine.spelling import nearest
from hybridrd_spec.spec import limits, schema
from hybridrd_spec.spec.definitions import in_order_of_use, too_long, written_out
from hybridrd_spec.spec.diagnostics import KeyPath, Report, TextError, quoted
from hybridrd_spec.spec.evaluate import evaluate
from hybridrd_spec.spec.expressions import FUNCTIONS, parse_expression
from hybridrd_spec.spec.model import AXES, SPACINGS, Expression
from hybridrd_spec.spec.tokens import folded, is_name
from hybridrd_spec.spec.tree import Node, number
from hybridrd_spec.spec.units.missing_size import with_real_volume
from hybridrd_spec.spec.units.reading import MIXED_LIST, QuantityReader, is_mixed
from hybridrd_spec.spec.units.system import UnitSystem

_INFINITY_WORDS = ("inf", "infinity")
_ONE_OF = {
    "parameters": "parameter",
    "species": "species",
    "fields": "field",
    "data": "name of data",
    "definitions": "definition",
}
A_PARAMETER = "a parameter"
A_HOP = "a hop rule"
THE_SHAPE = "the shape"
_A_DEFINITION = "a definition"
_AS_DEFINITION = "a parameter is one number; name a formula under 'definitions'"
_WHO_READS_TIME = (
    "reactions, fields, diffusion, taxis, 'fixed' and 'flux' sides and events read t; an event can change a parameter"
)
_AS_TAXIS = "a drift reads position alone; for a velocity along a gradient, write 'taxis: {{{}: coefficient}}'"
_WHO_READS_TOTALS = (
    "total(S) is for 'rate_law', 'propensity', a field's 'rate', 'diffusion', 'taxis', 'hop', events and 'stop_when'"
)
_WHO_READS_POSITION = (
    "position can be read by a rate, diffusion, drift, a boundary, a mask, a region or an initial count"
)


class Reads(Flag):
    """What a value may read beside parameters, pi, the spacings and the volume."""

    PARAMETERS = 0
    POSITION = auto()  # and data for each box
    TIME = auto()  # and data over time
    SPECIES = auto()
    FIELDS = auto()
    TOTALS = auto()
    INFINITY = auto()
    ENTERED = auto()  # the box that a hop enters, by to(...)
    ANYTHING_LOCAL = POSITION | TIME | SPECIES | FIELDS
    IN_LAW = ANYTHING_LOCAL | TOTALS
    IN_HOP = IN_LAW | ENTERED
    ANYTHING = IN_HOP | INFINITY


class Scope:
    def __init__(self, report: Report, file: schema.ModelFile, axes: int, units: UnitSystem | None) -> None:
        self.report, self.units = report, units
        self.parameters, self.definitions = file.parameters, file.definitions
        self.species, self.fields, self.data = file.species, file.fields, file.data
        self.used_definitions: set[str] = set()
        self._formulas: dict[str, Node] = {}  # of the definitions without a fault, written out
        self.axes = axes
        self.complete = True  # false if a section of names was unreadable, so that unknown names mean nothing
        self.spellings: dict[str, str] = {}
        self._quantities = QuantityReader(units, self.spellings)
        homes: dict[str, KeyPath] = {}
        for section in _ONE_OF:
            for name in getattr(file, section):
                self.check_name((section, name))
                if first := homes.get(folded(name)):
                    both = f"both a {_ONE_OF[str(first[0])]} and a {_ONE_OF[section]}"
                    what = both if first[0] != section else "given twice, in look-alike letters"
                    place, earlier = (report.source.locate(path, key=True) for path in ((section, name), first))
                    report.at(place, f"{quoted(name)} is {what}", "rename one of them", earlier)
                homes[folded(name)] = (section, name)
                self.spellings[folded(name)] = name

    @property
    def overall(self) -> Reads:
        """What a value may read that belongs to no box."""
        reads = Reads.TIME | Reads.TOTALS
        return reads if self.axes else reads | Reads.SPECIES | Reads.FIELDS

    def declares(self, name: str) -> bool:
        return name in self.parameters or name in self.species or name in self.fields or name in self.data

    def has_gradient(self, name: str) -> bool:
        """Whether taxis can climb it."""
        return name in self.fields or (name in self.species and not self.species[name].well_mixed)

    def check_name(self, path: KeyPath) -> None:
        name = str(path[-1])
        if not is_name(name):
            fix = "a name has letters, digits and _, and does not start with a digit"
            if ":" in name:
                fix = "put a space after the colon"
            self.report.add(path, f"{quoted(name)} cannot be a name", fix, key=True)

    def read_definitions(self) -> dict[str, Expression]:
        """As they are written. This comes before any other value is read."""
        written = {}
        for name, text in self.definitions.items():
            path: KeyPath = ("definitions", name)
            node = self._checked(path, partial(self._parse, text, _A_DEFINITION, Reads.ANYTHING))
            written[name] = Expression(node or number(1), path, valid=node is not None)
        for name in in_order_of_use(written, self.report):
            node, path = written[name].node, written[name].path
            if written[name].valid and (whole := self._resolve(node, path, _A_DEFINITION, Reads.ANYTHING)):
                self._formulas[name] = whole
        return written

    def read(self, text: str, path: KeyPath, what: str, reads: Reads = Reads.PARAMETERS) -> Expression:
        """Parse and check one value. `what` names it in messages."""
        node = self._checked(path, partial(self._parse, text, what, reads))
        whole = node and self._resolve(node, path, what, reads)
        return Expression(whole or number(1), path, valid=whole is not None)

    def read_optional(self, text: str | None, path: KeyPath, what: str, reads: Reads) -> Expression | None:
        return None if text is None else self.read(text, path, what, reads)

    def read_each(
        self, texts: list[str], path: KeyPath, what: str, reads: Reads = Reads.PARAMETERS
    ) -> tuple[Expression, ...]:
        values = tuple(self.read(text, (*path, index), what, reads) for index, text in enumerate(texts))
        self.check_alike(values, path)
        return values

    def check_alike(self, values: Iterable[Expression], path: KeyPath) -> None:
        """For a list whose entries have one dimension."""
        if is_mixed([value.node for value in values if value.valid]):
            self.report.add(path, *MIXED_LIST)

    def report_length(self, path: KeyPath, length: int, fix: str) -> None:
        """For a list that should have one value for each axis."""
        given = f"{quoted(path[-1])} has {length} value{'s' * (length != 1)}"
        message = f"{given}, but the domain has {self.axes} {'axis' if self.axes == 1 else 'axes'}"
        self.report.add(path, message, fix + "; decimals take a point, not a comma" * (length > self.axes))

    def _parse(self, text: str, what: str, reads: Reads) -> Node:
        is_infinity = Reads.INFINITY in reads and text.lower() in _INFINITY_WORDS and folded(text) not in self.spellings
        # The shape counts boxes, so 20/h is a formula there.
        is_count_of_boxes = what == THE_SHAPE and "/" in text
        if not is_count_of_boxes and (quantity := self._quantities.read(text, partial(self._can_read, what, reads))):
            return quantity
        try:
            node = parse_expression(".inf" if is_infinity else text, self.spellings)
        except TextError as fault:
            raise self._quantities.explain(fault, text) from None
        if self.units and self.units.size and "volume" not in self.spellings:
            return with_real_volume(node, self.units.size)
        return node

    def _can_read(self, what: str, reads: Reads, name: str) -> bool:
        demand = self._demand(name, what, reads)
        return name in self.definitions or (demand is not None and demand[0] in reads)

    def _checked(self, path: KeyPath, work_out: Callable[[], Node]) -> Node | None:
        try:
            return work_out()
        except TextError as fault:
            self.report.add_fault(path, fault)
            return None

    def _resolve(self, node: Node, path: KeyPath, what: str, reads: Reads) -> Node | None:
        """With its definitions written out, or None if it has a fault."""
        self.used_definitions |= node.names & self.definitions.keys()
        faults = list(islice(self._faults(node, what, reads, set()), limits.ERRORS_SHOWN + 1))
        for fault in faults:
            if fault.message:
                self.report.add_fault(path, fault)
        return None if faults else self._checked(path, lambda: _within_limits(written_out(node, self._formulas)))

    def _definition_faults(self, use: Node, what: str, reads: Reads) -> Iterable[TextError]:
        if use.name not in self._formulas:
            yield TextError("")  # its own fault has been reported
            return
        for fault in self._faults(self._formulas[use.name], what, reads, set()):
            yield TextError(f"{fault.message}, as the definition {quoted(use.name)} does", fault.fix, use.span)

    def _faults(self, node: Node, what: str, reads: Reads, seen: set[str]) -> Iterable[TextError]:
        if node.op == "total":
            if fault := self._total_fault(node.args[0].name, what, reads):
                yield TextError(*fault, node.span)
            return
        if node.op == "to":
            if Reads.ENTERED in reads:
                # Names are looked at anew, since a definition that is fine outside may itself hold a `to`.
                yield from self._faults(node.args[0], what, reads & ~Reads.ENTERED, set())
            else:
                yield TextError(*self._entered_fault(what), node.span)
            return
        if node.op == "inf" and Reads.INFINITY not in reads:
            yield TextError(f"{what} cannot be infinite", "only a threshold can be .inf", node.span)
        if node.op == "name" and node.name not in seen:
            seen.add(node.name)
            if node.name in self.definitions and not self.declares(node.name):
                yield from self._definition_faults(node, what, reads)
            elif fault := self._name_fault(node.name, what, reads):
                yield TextError(*fault, node.span)
        for arg in node.args:
            yield from self._faults(arg, what, reads, seen)

    def _entered_fault(self, what: str) -> tuple[str, str]:
        if what in (A_HOP, _A_DEFINITION):
            fix = "a hop sees two boxes, and the outer to(...) already reads all inside it in the box entered"
            return f"{what} cannot use to(...) inside to(...)", fix
        fix = "to(...) reads the box that a particle enters, so it is only for a species' 'hop'"
        return f"{what} cannot use to(...)", fix + "; to multiply, write to*(...)" * ("to" in self.spellings)

    def _total_fault(self, name: str, what: str, reads: Reads) -> tuple[str, str] | None:
        if Reads.TOTALS not in reads:
            return f"{what} cannot read a total", _AS_DEFINITION if what == A_PARAMETER else _WHO_READS_TOTALS
        if name in self.fields:
            return f"total counts particles, and {quoted(name)} is a field", "an observable can add a field up"
        if name not in self.species:
            match = nearest(name, self.species)
            fix = f"did you mean total({match})?" if match else "write total(A) + total(B) for a sum"
            return "total takes the name of one species", fix
        return None

    def _demand(self, name: str, what: str, reads: Reads) -> tuple[Reads, str, str] | None:
        """What it takes to read a known name, and the fault and its fix where that is lacking."""
        if what == "drift" and self.has_gradient(name):
            kind = "species" if name in self.species else "field"
            return Reads.SPECIES, f"read the {kind} {quoted(name)}", _AS_TAXIS.format(name)
        if name in self.species:
            fix = f"write total({name})" if Reads.TOTALS in reads else "use a parameter"
            if what == "'rate'":
                fix = "'rate' is a mass-action constant; for a whole law, use 'propensity' or 'rate_law'"
            return Reads.SPECIES, f"read the species {quoted(name)}", fix
        if name in self.fields:
            fix = "a field has a value in each box; only a model without a domain can read it here"
            return Reads.FIELDS, f"read the field {quoted(name)}", fix if Reads.TOTALS in reads else "use a parameter"
        if name in self.data and self.data[name].over:
            return Reads.TIME, f"read {quoted(name)}, which changes over time", _WHO_READS_TIME
        if name in self.data:
            return Reads.POSITION, f"read {quoted(name)}, which has a value for each box", _WHO_READS_POSITION
        if name in self.parameters or name in ("pi", "volume", *SPACINGS[: self.axes]):
            return Reads.PARAMETERS, "", ""
        if name == "t":
            return Reads.TIME, "depend on the time t", _WHO_READS_TIME
        if name in AXES[: self.axes]:
            return Reads.POSITION, f"depend on the position {name}", _WHO_READS_POSITION
        return None

    def _name_fault(self, name: str, what: str, reads: Reads) -> tuple[str, str] | None:
        if demand := self._demand(name, what, reads):
            needed, deed, fix = demand
            return (
                None if needed in reads else (f"{what} cannot {deed}", _AS_DEFINITION if what == A_PARAMETER else fix)
            )
        if not self.complete:
            return "", ""
        if name in AXES + SPACINGS:
            cause = f"the domain has no {name[-1]} axis" if self.axes else "the model has no domain"
            return (
                f"unknown name {quoted(name)}: {cause}",
                "add the axis to 'domain: {shape: [...]}', or declare the name",
            )
        return f"unknown name {quoted(name)}", self._fix_for(name, reads) + self._quantities.hint_for(name)

    def _fix_for(self, name: str, reads: Reads) -> str:
        if name in FUNCTIONS:
            return f"call the function as {name}(...)"
        if name == "e":
            return "write exp(...) for a power of e, or declare it under 'parameters'"
        if name == "time":
            return "time is called t"
        if name.lower() in ("true", "false", "yes", "no", "on", "off") and not nearest(name, self.spellings):
            return "write 1 for true and 0 for false"
        for cut in range(1, min(len(name), 40)):
            if self.declares(name[:cut]) and self.declares(name[cut:]):
                return f"did you mean {name[:cut]}*{name[cut:]}?"
        if match := nearest(name, [*self.spellings.values(), "volume"]):
            return f"did you mean {quoted(match)}?"
        return "declare it under 'parameters'" + (" or 'species'" if Reads.SPECIES in reads else "")


def _within_limits(node: Node) -> Node:
    _check_literals(node)
    if _size(node) > limits.EXPRESSION_TERMS:
        raise too_long()
    return node


def _size(node: Node) -> int:
    if node.op == "binomial" and not node.args[1].names:
        return 1 + int(evaluate(node.args[1], {})) * (_size(node.args[0]) + 1)
    return sum(map(_size, node.args)) or 1


def _check_literals(node: Node) -> None:
    """Refuse parts without names that have no value, before SymPy tries to work them out exactly."""
    for arg in node.args:
        _check_literals(arg)
    if node.op == "binomial" and not node.args[1].names:
        k = evaluate(node.args[1], {})
        if not 0 <= k <= limits.REACTION_ORDER or k != int(k):
            raise TextError(f"binomial(N, k) needs a whole k from 0 to {limits.REACTION_ORDER}", "", node.span)
    if node.names or not node.args or any(part.op == "inf" for part in node.walk()):
        return
    if not math.isfinite(value := evaluate(node, {})):
        if node.op == "inv":
            raise TextError("division by zero", "", node.span)
        if math.isnan(value) or node.op == "log":
            raise TextError("this has no real value", "", node.span)
        raise TextError("this is too large: the limit on a number is about 1e308", "", node.span)
