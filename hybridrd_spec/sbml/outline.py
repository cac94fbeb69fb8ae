"""A first pass over the XML, for what libSBML would crash on, ignore or misread."""

import re
from xml.parsers import expat

from hybridrd_spec.sbml.findings import Findings, Inexpressible
from hybridrd_spec.spec.diagnostics import quoted

PRESENTATION_PACKAGES = ("layout", "render", "groups")
_SUPPORTED_PACKAGES = (*PRESENTATION_PACKAGES, "comp")
_DEPTH = 200  # libSBML recurses in C++, where a full stack is a crash
_PACKAGE = re.compile(r"http://www\.sbml\.org/sbml/level3/version\d+/(\w+)/version\d+")
_MATHML = "http://www.w3.org/1998/Math/MathML"
_WHOLE, _REAL = "[+-]?[0-9]+", r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?"
_NUMBERS = {"real": _REAL, "integer": _WHOLE, "e-notation": f"{_REAL} {_WHOLE}", "rational": f"{_WHOLE} {_WHOLE}"}


class Outline:
    def __init__(self, findings: Findings, within: str) -> None:
        """`within` starts the place of each refusal."""
        self._findings, self._within = findings, within
        self.sources: list[str] = []  # the files from which it takes submodels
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
            if (package and package[1] not in _SUPPORTED_PACKAGES) or (not package and uri in required):
                place = f"{self._within}package '{package[1] if package else uri}'"
                self._findings.refuse(place, "only SBML core and comp are supported")
        if name == "externalModelDefinition":
            self.sources += [value for key, value in attributes.items() if key.rpartition(" ")[2] == "source"]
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
                self._findings.refuse(f"{self._within}line {self._parser.CurrentLineNumber}", cause)

    def _doctype(self, *_: object) -> None:
        raise Inexpressible("it has a DOCTYPE, which SBML does not use; remove it")


def _demands(key: str, value: str) -> bool:
    return key.endswith(" required") and value.strip() in ("true", "1")
