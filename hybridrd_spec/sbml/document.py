"""From a file to a valid libSBML document whose constructs are all of kinds that can be translated."""

import re
from pathlib import Path
from typing import Any
from xml.parsers import expat

import libsbml

from hybridrd_spec.sbml.findings import Findings, Inexpressible
from hybridrd_spec.spec.decoding import as_windows_text, decode, has_undecoded, read_limited
from hybridrd_spec.spec.diagnostics import TextError, quoted

_FILE_BYTES = 64 * 2**20
_DEPTH = 200  # libSBML recurses in C++, where a full stack is a crash
_DECLARATION = re.compile(r"\A(\s*)<\?xml\s[^>]*\?>")
_PACKAGE = re.compile(r"http://www\.sbml\.org/sbml/level3/version\d+/(\w+)/version\d+")
_MATHML = "http://www.w3.org/1998/Math/MathML"
_WHOLE, _REAL = "[+-]?[0-9]+", r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?"
_NUMBERS = {"real": _REAL, "integer": _WHOLE, "e-notation": f"{_REAL} {_WHOLE}", "rational": f"{_WHOLE} {_WHOLE}"}
_PRESENTATION_PACKAGES = ("layout", "render", "groups")
_IRRELEVANT_CHECKS = (
    libsbml.LIBSBML_CAT_UNITS_CONSISTENCY,
    libsbml.LIBSBML_CAT_SBO_CONSISTENCY,
    libsbml.LIBSBML_CAT_MODELING_PRACTICE,
    libsbml.LIBSBML_CAT_OVERDETERMINED_MODEL,
)
# Breaking these leaves the meaning clear: the rules on annotations and on notes, a local parameter that hides a
# reactant, and useValuesFromTriggerTime without a delay.
_HARMLESS_RULES = {*range(10401, 10405), *range(10801, 10806), 21173, 21206}


def read_document(path: Path, findings: Findings) -> Any:
    try:
        text = _xml_text(read_limited(path, _FILE_BYTES))
        _Outline(findings).check(text)
    except TextError as fault:
        findings.refuse("the file", fault.message + (f"; {fault.fix}" if fault.fix else ""))
    except Inexpressible as fault:
        findings.refuse("the file", str(fault))
    except expat.ExpatError as fault:
        findings.refuse(f"line {fault.lineno}", f"this is not well-formed XML: {expat.ErrorString(fault.code)}")
    findings.stop_if_refused()
    document = libsbml.readSBMLFromString(text)
    _refuse_invalid(document, findings)
    if document.getModel() is None:
        findings.refuse("the file", "it holds no model")
        findings.stop_if_refused()
    for category in _IRRELEVANT_CHECKS:
        document.setConsistencyChecks(category, False)
    document.getErrorLog().clearLog()  # errors in prose would keep the checks from running
    document.checkConsistency()
    _refuse_invalid(document, findings)
    return document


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


class _Outline:
    """A first pass, for what libSBML would crash on, ignore or misread."""

    def __init__(self, findings: Findings) -> None:
        self._findings = findings
        self._depth = 0
        self._number: list[str] | None = None  # the text of the <cn> that is open
        self._form = "real"
        self._parser = expat.ParserCreate(namespace_separator=" ")

    def check(self, text: str) -> None:
        parser = self._parser
        parser.StartElementHandler, parser.EndElementHandler = self._enter, self._leave
        parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = self._characters, self._doctype
        parser.Parse(text, True)

    def _enter(self, tag: str, attributes: dict[str, str]) -> None:
        self._depth += 1
        if self._depth > _DEPTH:
            raise Inexpressible(f"it is nested deeper than the limit of {_DEPTH} levels")
        namespace, _, name = tag.rpartition(" ")
        required = []
        if self._depth == 1:
            if name != "sbml":
                raise Inexpressible(f"it is not SBML: its root element is <{name[:40]}>")
            if attributes.get("level") == "1":
                raise Inexpressible("it is SBML Level 1; convert it to Level 2 or 3")
            required = [key.partition(" ")[0] for key, value in attributes.items() if _demands(key, value)]
        # A package counts if it is used, or if the root says that the model's meaning depends on it.
        for uri in (namespace, *required):
            package = _PACKAGE.fullmatch(uri)
            if (package and package[1] not in _PRESENTATION_PACKAGES) or (not package and uri in required):
                self._findings.refuse(f"package '{package[1] if package else uri}'", "only SBML core is supported")
        if tag == f"{_MATHML} cn":
            self._number = []
            self._form = attributes.get("type", "real") if attributes.get("base", "10") == "10" else "other base"
        elif name == "sep":
            self._characters(" ")

    def _characters(self, text: str) -> None:
        if self._number is not None:
            self._number.append(text)

    def _leave(self, tag: str) -> None:
        self._depth -= 1
        if tag == f"{_MATHML} cn":
            text, self._number = " ".join("".join(self._number or []).split()), None
            if not re.fullmatch(_NUMBERS.get(self._form, "(?!)"), text):  # libSBML reads 1,5 as 1
                cause = f"{quoted(text)} is not a decimal number of type {quoted(self._form)}"
                self._findings.refuse(f"line {self._parser.CurrentLineNumber}", cause)

    def _doctype(self, *_: object) -> None:
        raise Inexpressible("it has a DOCTYPE, which SBML does not use; remove it")


def _demands(key: str, value: str) -> bool:
    return key.endswith(" required") and value.strip() in ("true", "1")


def _refuse_invalid(document: Any, findings: Findings) -> None:
    for error in map(document.getError, range(document.getNumErrors())):
        harmless = error.getPackage() in _PRESENTATION_PACKAGES or error.getErrorId() in _HARMLESS_RULES
        if (error.isError() or error.isFatal()) and not harmless:
            # The message quotes the rule, then its place in the specification, then what broke it here.
            detail = re.split(r"Reference:.*\n", error.getMessage())[-1].strip()
            cause = " ".join(f"{error.getShortMessage()}. {detail.lstrip('.[')}".split())
            findings.refuse(f"line {error.getLine()}", f"invalid SBML: {cause[:400]}")
    findings.stop_if_refused()
