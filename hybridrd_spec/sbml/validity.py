"""libSBML's checks of a document, but for those whose breach leaves its meaning clear."""

import re
from typing import Any

import libsbml

from hybridrd_spec.sbml.findings import Findings
from hybridrd_spec.sbml.outline import PRESENTATION_PACKAGES

_IRRELEVANT_CHECKS = (
    libsbml.LIBSBML_CAT_UNITS_CONSISTENCY,
    libsbml.LIBSBML_CAT_SBO_CONSISTENCY,
    libsbml.LIBSBML_CAT_MODELING_PRACTICE,
    libsbml.LIBSBML_CAT_OVERDETERMINED_MODEL,
)
# Breaking these leaves the meaning clear: the rules on annotations and on notes, a local parameter that hides a
# reactant, and useValuesFromTriggerTime without a delay.
_HARMLESS_RULES = {*range(10401, 10405), *range(10801, 10806), 21173, 21206}
# SBML never converts a unit, so a fault in one changes no value.
_RULES_ON_UNITS = {
    *(10220, 10221, 10302, 10311, 10313, 20207, 20224, 20233, 20502, 20518, 20608, 20615, 20616, 20701, 20702),
    *(21125, 21126, 21204, 99127, 99128, 99130, 99206, 99303),
    *range(10501, 10600),
    *range(20216, 20222),
    *range(20401, 20422),
    *range(20507, 20514),
    *(20602, 20603, 20605, 20606, 20607),
}
_UNIT_ATTRIBUTES = ("", "Substance", "SpatialSize", "Time", "Volume", "Area", "Length", "Extent")
_LAYOUT_IN_LEVEL_2 = re.compile(rf"The L3 package '({'|'.join(PRESENTATION_PACKAGES)})\w*' cannot be used")


def check_consistency(document: Any, findings: Findings) -> None:
    for category in _IRRELEVANT_CHECKS:
        document.setConsistencyChecks(category, False)
    document.getErrorLog().clearLog()  # errors in prose would keep the checks from running
    document.checkConsistency()
    refuse_logged_errors(document, findings)


def check_without_units(document: Any, findings: Findings) -> None:
    """libSBML ends its checks at the first kind that fails, so a fault in a unit could hide a real one."""
    check_consistency(document, findings)
    if any(error.getErrorId() in _RULES_ON_UNITS for error in _errors(document)):
        bare = document.clone()
        _remove_units(bare.getModel())
        check_consistency(bare, findings)


def refuse_logged_errors(document: Any, findings: Findings) -> None:
    for error in _errors(document):
        if not _is_harmless(error):
            # The message quotes the rule, then its place in the specification, then what broke it here.
            detail = re.split(r"Reference:.*\n", error.getMessage())[-1].strip()
            cause = " ".join(f"{error.getShortMessage()}. {detail.lstrip('.[')}".split())
            findings.refuse(f"line {error.getLine()}", f"invalid SBML: {cause[:400]}")
    findings.stop_if_refused()


def _errors(document: Any) -> list[Any]:
    logged = map(document.getError, range(document.getNumErrors()))
    return [error for error in logged if error.isError() or error.isFatal()]


def _is_harmless(error: Any) -> bool:
    return (
        error.getPackage() in PRESENTATION_PACKAGES
        or error.getErrorId() in _HARMLESS_RULES | _RULES_ON_UNITS
        or bool(_LAYOUT_IN_LEVEL_2.search(error.getMessage()))
    )


def _remove_units(model: Any) -> None:
    model.getListOfUnitDefinitions().clear()
    for element in (model, *model.getListOfAllElements()):
        for attribute in _UNIT_ATTRIBUTES:
            if unset := getattr(element, f"unset{attribute}Units", None):
                unset()
        pending = [element.getMath()] if hasattr(element, "isSetMath") and element.isSetMath() else []
        while pending:
            node = pending.pop()
            node.unsetUnits()
            pending += map(node.getChild, range(node.getNumChildren()))
