"""Holds a document to the schema, and explains each misfit."""

from collections.abc import Mapping
from typing import Any, get_args

from pydantic import ValidationError

from hybridrd_spec.engine.spelling import nearest
from hybridrd_spec.spec import limits, schema
from hybridrd_spec.spec.diagnostics import KeyPath, Report, listing, quoted, suggestion

_LIMITS = {
    "species": limits.SPECIES,
    "fields": limits.SPECIES,
    "data": limits.DEFINITIONS,
    "parameters": limits.PARAMETERS,
    "definitions": limits.DEFINITIONS,
    "reactions": limits.REACTIONS,
    "events": limits.EVENTS,
}
_HOMES: dict[str, type[schema.Section]] = {
    "at the top level": schema.ModelFile,
    "under 'simulation'": schema.Simulation,
    "under 'domain'": schema.Domain,
    "under a species": schema.Species,
    "under 'initial'": schema.Initial,
    "under 'units'": schema.Units,
}
_KINDS_OF_SIDE = "write reflecting, periodic, absorbing, outflow, {fixed: count}, {flux: rate} or {leak: speed}"
_EXAMPLES = {
    "parameters": "write 'name: value' on each line, without a dash",
    "definitions": "write 'name: formula' on each line, without a dash",
    "species": "write 'N: {diffusion: 1, initial: 10}' on each line, without a dash",
    "fields": "write 'drug: {initial: 1, rate: -drug}' on each line, without a dash",
    "data": "write 'tissue: {file: tissue.png}' or 'inflow: {file: inflow.csv, over: time}' on each line",
    "reactions": "write '- {equation: A -> B, rate: k}' on each line, with the dash",
    "events": "write '- {at: 5, set: {k: 0}}' on each line, with the dash",
    "units": "write, for example, 'units: {length: um, time: s}'",
    "domain": "write, for example, 'domain: {shape: [100], spacing: 0.5}'",
    "initial": "write a number, or a map such as {values: [1, 2, 3]}",
    "boundary": "write one kind, or a map such as {x_min: absorbing, x_max: {fixed: 10}}",
    "mask": "write a condition on position, or {file: mask.png}",
    "values": "write nested lists, such as [[1, 2], [3, 4]]",
    "taxis": "write 'taxis: {c: chi}', with a coefficient for each species or field whose gradient is climbed",
    "set": "write 'set: {name: value}'",
    "observables": "write 'name: expression' on each line, without a dash",
    "simulation": "write, for example, 'simulation: {t_end: 10}'",
    **dict.fromkeys(
        (key for key in schema.Sides.model_fields if key != "all"),
        _KINDS_OF_SIDE,
    ),
}
_TEXTS = ("name", "description", "equation", "file")
_LISTED_VALUES = {
    **dict.fromkeys(("shape", "spacing", "drift"), "a list with one for each axis"),
    "times": "a list of rising times",
    **dict.fromkeys(("rate", "rate_law", "propensity", "mean_field"), "[forward, backward] for a reaction with <->"),
}


def check_structure(data: Any, report: Report) -> tuple[schema.ModelFile, set[KeyPath]]:
    """Return what fits the schema, and the paths of the maps that lost an entry which did not."""
    if not isinstance(data, dict):
        fix = "a model has keys such as 'species:' and 'reactions:'; 'hybridrd new FILE' writes one to start from"
        if str(data).startswith("<"):
            fix = "to read SBML, run 'hybridrd import FILE.xml -o MODEL.yaml'"
        report.add((), "this is not a model", fix)
        raise report.failure()
    for key, limit in _LIMITS.items():
        if isinstance(data.get(key), dict | list) and len(data[key]) > limit:
            report.add((key,), f"{len(data[key]):,} {key} are more than the limit of {limit:,}", key=True)
            raise report.failure()
    damaged: set[KeyPath] = set()
    faults: list[Mapping[str, Any]] = list(_hidden_keys(data, schema.ModelFile, ()))
    while True:
        for fault in faults:
            _explain(fault, report)
        for fault, (found, holder) in [(fault, _target(data, fault["loc"])) for fault in faults]:
            _remove(found, holder, fault)
            damaged.update((found, found[:-1]))
        try:
            return schema.ModelFile.model_validate(data), damaged
        except ValidationError as error:
            faults = list(error.errors(include_url=False))


def _section_in(annotation: Any) -> type[schema.Section] | None:
    if isinstance(annotation, type) and issubclass(annotation, schema.Section):
        return annotation
    return next(filter(None, map(_section_in, get_args(annotation))), None)


def _public_keys(section: type[schema.Section]) -> list[str]:
    return [key for key, field in section.model_fields.items() if not field.json_schema_extra]


def _hidden_keys(data: Any, section: type[schema.Section], path: KeyPath) -> list[Mapping[str, Any]]:
    """The schema's own keys for shorthands are unknown keys like any other when a file spells them."""
    faults: list[Mapping[str, Any]] = []
    for key, value in data.items() if isinstance(data, dict) else ():
        field = section.model_fields.get(key)
        if field and field.json_schema_extra:
            faults.append({"type": "extra_forbidden", "loc": (*path, key), "input": value})
        elif field and isinstance(value, dict) and (inner := _section_in(field.annotation)):
            entries = {(key,): value}
            if key in schema.SECTIONS_OF_ENTRIES:
                entries = {(key, name): entry for name, entry in value.items()}
            for steps, entry in entries.items():
                faults += _hidden_keys(entry, inner, (*path, *steps))
    return faults


def _section_at(path: KeyPath) -> type[schema.Section]:
    section: type[schema.Section] = schema.ModelFile
    for index, step in enumerate(path):
        if isinstance(step, str) and not (index == 1 and path[0] in schema.SECTIONS_OF_ENTRIES):
            section = _section_in(section.model_fields[step].annotation) or section
    return section


def _explain(fault: Mapping[str, Any], report: Report) -> None:
    path, kind, given = fault["loc"], fault["type"], fault["input"]
    key = next((step for step in reversed(path) if isinstance(step, str) and step not in ("all", "kind")), path[-1])
    subject = f"each entry of {quoted(key)}" if isinstance(path[-1], int) else quoted(key)
    if kind == "extra_forbidden":
        report.add(path, f"unknown key {quoted(path[-1])}", _fix_for_key(path, given), key=True)
    elif given in ("", None):
        report.add(path, f"{quoted(key)} has no value", "give it one, or remove it")
    elif kind == "literal_error":
        choices = fault["ctx"]["expected"]
        fix = f"write {choices}"
        if path[-1] == "kind":
            fix = _KINDS_OF_SIDE
        if isinstance(given, str):
            fix = suggestion(given, choices.split("'")[1::2], fix)
        report.add(path, f"{quoted(given)} is not a choice for {quoted(key)}", fix)
    elif kind.startswith("bool"):
        report.add(path, f"{quoted(key)} must be true or false")
    elif kind == "string_type":
        found = "a list" if isinstance(given, list) else "a map"
        report.add(path, f"{subject} takes one value, not {found}", _fix_for_value(path, key))
    elif kind == "list_type" and key in _LISTED_VALUES:
        report.add(path, f"{subject} takes one value or a list of them, not a map", _fix_for_value(path, key))
    elif len(path) == 2 and path[0] in ("species", "fields") and isinstance(given, str):
        fix = f"if that is its value at the start, write {quoted(f'{key}: {{initial: {given}}}')}"
        report.add(path, f"{subject} must be a map of keys and values", fix)
    else:
        wanted = "a list" if kind == "list_type" else "a map of keys and values"
        example = path[0] if len(path) == 2 and path[0] in schema.SECTIONS_OF_ENTRIES else key
        report.add(path, f"{subject} must be {wanted}", _EXAMPLES.get(example, "write 'key: value' for each entry"))


def _fix_for_value(path: KeyPath, key: str | int) -> str:
    if path[0] == "units":
        return _EXAMPLES["units"]
    if path[0] == "parameters":
        return "write one number or expression, such as 0.5 or 2*k; to try several values, use 'hybridrd sweep'"
    is_named_by_user = path[0] in ("observables", "definitions") or (path[0] == "events" and "set" in path)
    is_named_by_user |= path[0] in ("species", "fields") and path[2:3] == ("taxis",)
    if not is_named_by_user and key in _TEXTS:
        return "put text in quotes if it holds ': ' or starts with a bracket"
    fix = "write a number or an expression, such as 0.5 or 2*k"
    if not is_named_by_user and key in _LISTED_VALUES:
        return f"{fix}, or {_LISTED_VALUES[str(key)]}"
    return f"{fix}; only round brackets group"


def _fix_for_key(path: KeyPath, given: Any) -> str:
    word, known = str(path[-1]), _public_keys(_section_at(path[:-1]))
    if ":" in word:
        return f"put a space after the colon: {quoted(word.replace(':', ': ', 1))}"
    if path[0] == "fields" and path[2:] == ("hop",):
        return "'hop' is for species, since a field has no particles; move it by 'diffusion', 'drift' and 'taxis'"
    if path[0] == "fields" and len(path) > 2 and word in {*_public_keys(schema.Species), *_public_keys(schema.Initial)}:
        return f"{quoted(word)} is for species; the keys here are {listing(known, 'and')}"
    if path[0] == "reactions" and word in ("region", "where"):
        return "to confine a reaction, multiply its rate by the condition, as in 'rate: k*(x < 5)'"
    if path[0] == "units":
        return suggestion(word, known, f"the keys here are {listing(known, 'and')}; amounts are always particles")
    for home, section in _HOMES.items():
        if word in _public_keys(section):
            return f"{quoted(word)} belongs {home}; check the indentation"
    if match := nearest(word, known):
        return f"did you mean {quoted(match)}?"
    if given == "":
        return "if this is the rest of the value before it, put that value in quotes: YAML splits it at the comma"
    return f"the keys here are {listing(known, 'and')}"


def _target(data: dict[str, Any], path: KeyPath) -> tuple[KeyPath, Any]:
    """The entry that has to go for a misfit at `path`, and what holds it. Steps added by a shorthand are skipped."""
    value: Any = data
    target: tuple[KeyPath, Any] = ((), data)
    for index, step in enumerate(path):
        whole_entry = index == 1 and isinstance(value, list)
        if whole_entry or (isinstance(value, dict) and step in value):
            target, value = (path[: index + 1], value), value[step]
        elif step != "all":
            break
    return target


def _remove(found: KeyPath, holder: Any, fault: Mapping[str, Any]) -> None:
    """Take a misfit out, so that the rest can be checked. A misspelt section of names is mended instead."""
    key = found[-1]
    if isinstance(holder, list):
        holder[int(key)] = {}
        return
    value = holder.pop(key, None)
    if fault["type"] == "extra_forbidden":
        match = nearest(str(key), _public_keys(schema.ModelFile)) if len(found) == 1 else None
        if match in (*schema.NAMING_SECTIONS, "domain", "units"):
            holder.setdefault(match, value)
    elif len(found) == 2 and found[0] in schema.NAMING_SECTIONS:
        holder[key] = {} if found[0] in schema.SECTIONS_OF_ENTRIES else "1"  # the name stays declared
