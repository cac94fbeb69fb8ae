"""The units of a result, as summaries, tables and pictures show them. Without units, the words stay as they are."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from hybridrd_spec.studies.quantities import PARAMETERS, SPECIES, Kind


def with_unit(words: str, unit: str) -> str:
    return f"{words} ({unit})" if unit else words


@dataclass(frozen=True)
class UnitLabels:
    """Each unit is empty if it is not known."""

    units: Mapping[str, Any] | None

    def __bool__(self) -> bool:
        return self.units is not None

    def of(self, name: str, kind: Kind = PARAMETERS) -> str:
        if self.units is None or kind == SPECIES:
            return ""
        return self.units[f"{kind.label}s"].get(name, "")

    def of_axis(self, axis: str) -> str:
        """Of t, x, y or z."""
        return "" if self.units is None else self.units["time" if axis == "t" else "length"]

    def axis(self, axis: str) -> str:
        return with_unit(axis, self.of_axis(axis))

    def parameter(self, name: str) -> str:
        return with_unit(name, self.of(name))

    def along(self, axis: str, value: float, digits: int = 6) -> str:
        return f"{axis} = {value:.{digits}g} {self.of_axis(axis)}".rstrip()

    def setting(self, name: str, value: float) -> str:
        """A converted value has many digits, of which a picture needs few."""
        unit = self.of(name).removeprefix("1")  # as in 60 /min
        return f"{name} = {value:.6g} {unit}" if unit else f"{name} = {value:.12g}"
