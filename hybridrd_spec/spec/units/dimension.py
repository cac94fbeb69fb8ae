"""A dimension, as powers of the model's own units."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest

_SAME_POWER = 1e-9  # a Hill coefficient may be any number
_RAISED = {"1": "", "2": "²", "3": "³"}


@dataclass(frozen=True, eq=False)
class Dimension:
    powers: tuple[float, ...] = ()  # of length, of time and of each unit under `other`; those left out are 0

    def __mul__(self, other: "Dimension") -> "Dimension":
        return Dimension(tuple(a + b for a, b in zip_longest(self.powers, other.powers, fillvalue=0.0)))

    def __truediv__(self, other: "Dimension") -> "Dimension":
        return self * other**-1

    def __pow__(self, exponent: float) -> "Dimension":
        return Dimension(tuple(power * exponent for power in self.powers))

    def matches(self, other: "Dimension") -> bool:
        return all(abs(power) < _SAME_POWER for power in (self / other).powers)

    @property
    def is_finite(self) -> bool:
        return all(map(math.isfinite, self.powers))

    @property
    def of_length(self) -> float:
        return self.powers[0] if self.powers else 0.0

    @property
    def is_of_length_alone(self) -> bool:
        return Dimension(self.powers[1:]).matches(PURE)

    def spelled(self, bases: Sequence[str]) -> str:
        """Such as µm²/s. It is empty for a pure number."""
        used = [(base, power) for base, power in zip(bases, self.powers, strict=False) if abs(power) >= _SAME_POWER]
        if len(used) == 1 and math.isclose(used[0][1], 1):
            return used[0][0]
        above = "·".join(_raised(base, power) for base, power in used if power > 0)
        below = [_raised(base, -power) for base, power in used if power < 0]
        if not below:
            return above
        return f"{above or 1}/{below[0] if len(below) == 1 else '(' + '·'.join(below) + ')'}"


def _raised(base: str, power: float) -> str:
    exponent = f"{power:.6g}"
    return (base if base.isalpha() else f"({base})") + _RAISED.get(exponent, f"^{exponent}")


PURE, LENGTH, TIME = Dimension(), Dimension((1,)), Dimension((0, 1))
