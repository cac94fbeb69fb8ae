"""SBML has one law for a reaction, and we have two. Our mean-field term travels in an annotation."""

import hashlib
from collections.abc import Iterator
from enum import Enum, auto
from typing import Any
from xml.sax.saxutils import quoteattr

import libsbml

_NAMESPACE = "urn:hybridrd:sbml:1"
_DIGEST_LENGTH = 16
_WITH_GROUPING = "tree-"  # starts a fingerprint that sees brackets; older files have one that does not
# How libSBML nests these changes on the way through a file, and does not change their value.
_ASSOCIATIVE = (libsbml.AST_PLUS, libsbml.AST_TIMES, libsbml.AST_LOGICAL_AND, libsbml.AST_LOGICAL_OR)


class Law(Enum):
    """What has become of a kinetic law since its mean-field term was written."""

    UNCHANGED = auto()
    EDITED = auto()
    SAME_BUT_FOR_BRACKETS = auto()


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:_DIGEST_LENGTH]


def _operands(node: Any) -> Iterator[Any]:
    for child in map(node.getChild, range(node.getNumChildren())):
        if child.getType() == node.getType() and node.getType() in _ASSOCIATIVE:
            yield from _operands(child)
        else:
            yield child


def _tree_text(node: Any) -> str:
    if not node.getNumChildren():
        return libsbml.formulaToL3String(node)
    return f"{node.getName() or node.getOperatorName()}({','.join(map(_tree_text, _operands(node)))})"


def _fingerprint(reaction: Any) -> str:
    return _WITH_GROUPING + _digest(_tree_text(reaction.getKineticLaw().getMath()))


def text_without_brackets(reaction: Any) -> str:
    return "".join(c for c in libsbml.formulaToL3String(reaction.getKineticLaw().getMath()) if c not in "() ")


def _fate(reaction: Any, fingerprint: str) -> Law:
    if reaction.getKineticLaw().getNumParameters():  # none is exported, and one would hide a name that the term reads
        return Law.EDITED
    if fingerprint == _fingerprint(reaction):
        return Law.UNCHANGED
    return Law.SAME_BUT_FOR_BRACKETS if fingerprint == _digest(text_without_brackets(reaction)) else Law.EDITED


def write_mean_field(reaction: Any, formula: str) -> None:
    attributes = f'xmlns:hybridrd="{_NAMESPACE}" formula={quoteattr(formula)} law="{_fingerprint(reaction)}"'
    reaction.setAnnotation(f"<annotation><hybridrd:meanField {attributes}/></annotation>")


def read_mean_field(reaction: Any) -> tuple[str, Law] | None:
    """The formula, and what has become of the kinetic law that it was written for."""
    annotation = reaction.getAnnotation()
    for child in map(annotation.getChild, range(annotation.getNumChildren())) if annotation else ():
        if child.getURI() == _NAMESPACE and child.getName() == "meanField":
            return child.getAttrValue("formula"), _fate(reaction, child.getAttrValue("law"))
    return None
