"""SBML has one law for a reaction, and we have two. Our mean-field term travels in an annotation."""

import hashlib
from typing import Any
from xml.sax.saxutils import quoteattr

import libsbml

_NAMESPACE = "urn:hybridrd:sbml:1"


def _fingerprint(reaction: Any) -> str:
    formula = libsbml.formulaToL3String(reaction.getKineticLaw().getMath())
    # How libSBML groups a sum or a product changes on the way through a file.
    return hashlib.sha256("".join(c for c in formula if c not in "() ").encode()).hexdigest()[:16]


def write_mean_field(reaction: Any, formula: str) -> None:
    attributes = f'xmlns:hybridrd="{_NAMESPACE}" formula={quoteattr(formula)} law="{_fingerprint(reaction)}"'
    reaction.setAnnotation(f"<annotation><hybridrd:meanField {attributes}/></annotation>")


def read_mean_field(reaction: Any) -> tuple[str, bool] | None:
    """The formula, and whether the kinetic law is still the one that it was written for."""
    annotation = reaction.getAnnotation()
    for child in map(annotation.getChild, range(annotation.getNumChildren())) if annotation else ():
        if child.getURI() == _NAMESPACE and child.getName() == "meanField":
            return child.getAttrValue("formula"), child.getAttrValue("law") == _fingerprint(reaction)
    return None
