"""The stages of reading a model, in order."""

import os
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import yaml

from hybridrd_spec._resources import MODELS
from hybridrd_spec.spec import limits
from hybridrd_spec.spec.decoding import as_windows_text, decode, has_undecoded, read_limited, with_undecoded_marked
from hybridrd_spec.spec.diagnostics import ModelError, Place, Report, Source, TextError, printable
from hybridrd_spec.spec.document import read_document
from hybridrd_spec.spec.from_python import dump_model
from hybridrd_spec.spec.model import Model
from hybridrd_spec.spec.resolve import Resolver
from hybridrd_spec.spec.structure import check_structure
from hybridrd_spec.spec.tables import Tables
from hybridrd_spec.spec.units.applying import with_units
from hybridrd_spec.spec.values import check_values


def load_model(source: str | os.PathLike[str] | Mapping[str, Any]) -> Model:
    """Read and check a model, from the path of a YAML file or from a dict with the same keys.

    Raises `ModelError`, whose message lists every fault with its place.
    """
    if isinstance(source, Mapping):
        text, arrays = dump_model(source)
        return _build(Source("<dict>", text), "model", Tables(Path(), arrays))
    if not isinstance(source, str | os.PathLike):
        raise ModelError(f"error: a model is the path of a YAML file or a dict, not a {type(source).__name__}")
    path = Path(source)
    label = as_windows_text(str(path))
    try:
        text = decode(read_limited(path, limits.FILE_BYTES))
    except TextError as fault:
        fix = "give the path of a file; for YAML text, use yaml.safe_load first" if "\n" in label else fault.fix
        fix = fix or _hint_at_bundled(path)
        message = f"error: cannot read the model {printable(label[:300])}: {fault.message}"
        raise ModelError(message + (f"\n  = help: {fix}" if fix else "")) from None
    return _build(_with_legacy_comments(label, text), as_windows_text(path.stem), Tables(path.parent, {}))


def parse_model(text: str, *, name: str = "model", tables: Mapping[str, Any] | None = None) -> Model:
    """Rebuild a model from its `text` and `tables` without reading any file. `name` is used if the text has none."""
    return _build(Source(name, text), name, Tables(None, tables or {}))


def _hint_at_bundled(path: Path) -> str:
    """How to get the model, if a missing file has the name of a bundled one."""
    name = path.name.removesuffix(".yaml")
    file = f"{name}.yaml"
    if os.path.lexists(path) or not os.path.isfile(MODELS / file):
        return ""
    if os.path.lexists(file):  # `new` would refuse to overwrite it
        return f"did you mean {file}?"
    return f"'{name}' is a bundled model. Copy it here with: hybridrd new {file} --from {name}"


def _build(source: Source, default_name: str, tables: Tables) -> Model:
    report = Report(source)
    file, damaged = check_structure(read_document(report), report)
    resolver = Resolver(file, damaged, report, tables)
    model = resolver.model(default_name)
    check_values(model, report)
    if resolver.units:
        model = with_units(model, resolver.units, report)
    if report:
        raise report.failure()
    return model


def _with_legacy_comments(label: str, text: str) -> Source:
    """A legacy code page is harmless in comments. Anywhere else its characters would be a guess."""
    if not has_undecoded(text):
        return Source(label, text)
    report = Report(Source(label, as_windows_text(text)))
    marked = with_undecoded_marked(text)
    with suppress(yaml.YAMLError):  # explained when the text is read
        for token in yaml.scan(marked):
            start = token.start_mark
            if (offset := marked.find("\ufffd", start.index, token.end_mark.index)) >= 0:
                line = start.line + marked.count("\n", start.index, offset)
                message = "the file is not in UTF-8, and this character differs between code pages"
                report.at(Place(line, offset - marked.rfind("\n", 0, offset) - 1), message, "save the file as UTF-8")
    if report:
        raise report.failure()
    return report.source
