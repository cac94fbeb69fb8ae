"""From a file to a valid libSBML document of SBML core, with its submodels written out."""

import re
from pathlib import Path
from typing import Any, NamedTuple
from xml.parsers import expat

import libsbml

from hybridrd_spec.sbml.findings import Findings, Inexpressible
from hybridrd_spec.sbml.outline import Outline
from hybridrd_spec.sbml.validity import check_consistency, check_without_units, refuse_logged_errors
from hybridrd_spec.spec.decoding import as_windows_text, decode, has_undecoded, read_limited
from hybridrd_spec.spec.diagnostics import TextError, quoted

_FILE_BYTES = 64 * 2**20
_DECLARATION = re.compile(r"\A(\s*)<\?xml\s[^>]*\?>")
_ADDRESS = re.compile(r"[A-Za-z][\w+.-]+:")  # a drive has only one letter
_FLATTENING = {
    "flatten comp": True,
    "performValidation": False,  # ours is done already, and forgives faults in units
    "abortIfUnflattenable": "none",  # the outline has let only packages through that change no value
}


class Source(NamedTuple):
    document: Any  # owns the memory of its model
    had_submodels: bool


def read_document(path: Path, findings: Findings) -> Source:
    text = _checked_text(path, findings, "", {path.resolve()})
    findings.stop_if_refused()
    document = libsbml.readSBMLFromString(text)
    document.setLocationURI(f"file:{path.absolute().as_posix()}")
    refuse_logged_errors(document, findings)
    if document.getModel() is None:
        findings.refuse("the file", "it holds no model")
        findings.stop_if_refused()
    composition = document.getModel().getPlugin("comp")
    had_submodels = bool(composition and composition.getNumSubmodels())
    if had_submodels:
        check_consistency(document, findings)
        _flatten(document, findings)
    check_without_units(document, findings)
    return Source(document, had_submodels)


def _checked_text(path: Path, findings: Findings, within: str, seen: set[Path]) -> str:
    """The files of its submodels are checked too, since libSBML opens those by itself."""
    text, outline = "", Outline(findings, within)
    whole = within.removesuffix(", ") or "the file"
    try:
        text = _xml_text(read_limited(path, _FILE_BYTES))
        outline.check(text)
    except TextError as fault:
        findings.refuse(whole, fault.message + (f"; {fault.fix}" if fault.fix else ""))
    except Inexpressible as fault:
        findings.refuse(whole, str(fault))
    except expat.ExpatError as fault:
        cause = f"this is not well-formed XML: {expat.ErrorString(fault.code)}"
        findings.refuse(f"{within}line {fault.lineno}", cause)
    for source in outline.sources:
        place, name = f"the submodel file {quoted(source)}", re.sub("^file:(//)?", "", source)
        if _ADDRESS.match(name):
            findings.refuse(place, "nothing is downloaded; save it beside the model, and give its file name as source")
        elif (other := path.parent / name).resolve() not in seen:
            seen.add(other.resolve())
            _checked_text(other, findings, f"{place}, ", seen)
    return text


def _flatten(document: Any, findings: Findings) -> None:
    properties = libsbml.ConversionProperties()
    for key, value in _FLATTENING.items():
        properties.addOption(key, value)
    document.getErrorLog().clearLog()
    if document.convert(properties) != libsbml.LIBSBML_OPERATION_SUCCESS:
        refuse_logged_errors(document, findings)
        findings.refuse("package 'comp'", "libSBML cannot write its submodels out")
        findings.stop_if_refused()


def _xml_text(data: bytes) -> str:
    """libSBML takes UTF-8 alone. Ids and numbers are ASCII, so a guess at a code page can only touch prose."""
    text = decode(data)
    if not text.strip():
        raise Inexpressible("it is empty")
    if has_undecoded(text):
        declared = re.match(r"""\s*<\?xml[^>]*encoding=["']([\w-]+)""", text)
        try:
            text = data.decode(declared[1] if declared else "utf-8")
        except (LookupError, UnicodeError):
            text = as_windows_text(text)
    return '<?xml version="1.0" encoding="UTF-8"?>' + _DECLARATION.sub(r"\1", text)
