"""The size and dimension of each unit, from Pint. They are kept on disk, since Pint takes half a second to start."""

import hashlib
import json
from fractions import Fraction
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from hybridrd_spec.engine.cache import read_cached, write_cached
from hybridrd_spec.spec.units import vocabulary

LENGTH, TIME = "[length]", "[time]"
_AMOUNT = "[substance]"


class Measure(NamedTuple):
    """In SI units and particles. A number of particles is a pure number."""

    size: Fraction
    exponents: dict[str, Fraction]  # by Pint's name of the base dimension


def measure_of(unit: vocabulary.Unit) -> Measure:
    size, exponents = _table()[unit.pint_name]
    return Measure(Fraction(size), {base: Fraction(exponent) for base, exponent in exponents.items()})


@cache
def _table() -> dict[str, tuple[str, dict[str, str]]]:
    sources = b"".join(Path(file).read_bytes() for file in (__file__, vocabulary.__file__))
    name = f"{_checksum(sources).decode()}.json"
    checksum, _, content = (read_cached("units", name) or b"").partition(b"\n")
    if checksum != _checksum(content):
        content = json.dumps(_ask_pint()).encode()
        write_cached("units", name, _checksum(content) + b"\n" + content)
    return json.loads(content)


def _checksum(content: bytes) -> bytes:
    return hashlib.sha256(content).hexdigest().encode()


def _ask_pint() -> dict[str, tuple[str, dict[str, str]]]:
    import pint

    # With fractions, 250 nm is exactly a quarter of a micrometre.
    registry: Any = pint.UnitRegistry(non_int_type=Fraction)
    moles_per_particle = Fraction(registry.Quantity(Fraction(1), vocabulary.PARTICLE).to("mole").magnitude)
    table = {}
    for name in {unit.pint_name for unit in vocabulary.UNITS.values()}:
        in_si = registry.Quantity(Fraction(1), name).to_base_units()
        exponents = {base: Fraction(exponent) for base, exponent in in_si.dimensionality.items()}
        size = Fraction(in_si.magnitude) / moles_per_particle ** int(exponents.pop(_AMOUNT, 0))
        table[name] = str(size), {base: str(exponent) for base, exponent in exponents.items()}
    return table
