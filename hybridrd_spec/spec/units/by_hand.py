"""Finds amounts that are converted twice: by `units`, and by Avogadro's number in a formula.

The check of dimensions cannot see this, because a bare number may have any dimension.
"""

from collections.abc import Mapping

from hybridrd_spec.spec.diagnostics import Report, quoted
from hybridrd_spec.spec.model import Expression, Model
from hybridrd_spec.spec.tree import Node
from hybridrd_spec.spec.units.inference import Finding
from hybridrd_spec.spec.units.system import AXES_OF_SPACE, UnitSystem

GIVEN_SCALE = "particles_per_unit"  # the parameter in which an SBML import keeps its --scale
_PARTICLES_IN_MOL_TO_FMOL = (6.022e23, 6.022e20, 6.022e17, 6.022e14, 6.022e11, 6.022e8)
_ROUNDING = 1e-3  # lets 6.02 and 6.023 pass too
_FIX = (
    "a value with a unit is converted to particles and the model's length already; "
    "write it as a bare number in the unit that this formula expects, or take the conversion out of the formula"
)


class HandConversions:
    def __init__(self, model: Model, system: UnitSystem, findings: Mapping[str, Finding]) -> None:
        self._factors: set[str] = set()
        for name, formula in model.parameters.items():
            if name == GIVEN_SCALE or self._converts(formula.node):
                self._factors.add(name)
        # The size stands in every `volume`, which rightly turns any density into a count.
        self._converted = {name for name in model.parameters if name != system.size and _holds_volume(findings[name])}

    def warn(self, formula: Expression, report: Report) -> None:
        if (names := formula.node.names & self._converted) and self._converts(formula.node):
            message = f"this seems to convert moles to particles by hand, but {quoted(min(names))} has a unit"
            report.add(formula.path, message, _FIX)

    def _converts(self, node: Node) -> bool:
        return not self._factors.isdisjoint(node.names) or any(map(_is_avogadro, node.walk()))


def _is_avogadro(node: Node) -> bool:
    if node.op != "number" or node.dimension is not None:
        return False
    return any(size * (1 - _ROUNDING) < node.value < size * (1 + _ROUNDING) for size in _PARTICLES_IN_MOL_TO_FMOL)


def _holds_volume(finding: Finding) -> bool:
    power = finding.dimension.of_length if finding.dimension and finding.has_unit else 0
    return power != 0 and power % AXES_OF_SPACE == 0
