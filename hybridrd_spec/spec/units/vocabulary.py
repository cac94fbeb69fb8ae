"""The units that a model may name, by their names in Pint.

Pint would also read `Ms` as megaseconds, `c` as the speed of light and `cd` as candela, so only these get to it.
"""

from typing import NamedTuple

from hybridrd_spec.spec.diagnostics import TextError, listing, quoted
from hybridrd_spec.spec.tokens import folded

_PREFIXES = {
    "a": "atto",
    "f": "femto",
    "p": "pico",
    "n": "nano",
    "µ": "micro",
    "m": "milli",
    "c": "centi",
    "d": "deci",
    "k": "kilo",
}
PARTICLE = "particle"
_WORDS_FOR_A_PARTICLE = "particle molecule cell virion ion item individual"
KINDS_OF_SPACE_TIME_AND_AMOUNT = ("length", "volume", "time", "frequency", "amount", "molar")


class Unit(NamedTuple):
    symbol: str  # as results show it
    pint_name: str
    kind: str


class _Family(NamedTuple):
    unit: Unit
    prefixes: str = ""
    other_symbols: str = ""
    words: str = ""  # each also takes a plural s


_FAMILIES = (
    _Family(Unit("m", "meter", "length"), "pnµmcdk", words="meter metre"),
    _Family(Unit("µm", "micrometer", "length"), words="micron"),
    _Family(Unit("Å", "angstrom", "length"), words="angstrom"),
    _Family(Unit("L", "liter", "volume"), "afpnµmcd", "l", "liter litre"),
    _Family(Unit("s", "second", "time"), "pnµm", "sec", "second sec"),
    _Family(Unit("min", "minute", "time"), words="minute min"),
    _Family(Unit("h", "hour", "time"), words="hour hr"),
    _Family(Unit("d", "day", "time"), words="day"),
    _Family(Unit("week", "week", "time"), words="week wk"),
    _Family(Unit("year", "julian_year", "time"), words="year yr"),
    _Family(Unit("Hz", "hertz", "frequency"), "mk", words="hertz"),
    _Family(Unit("mol", "mole", "amount"), "afpnµm", words="mole"),
    _Family(Unit("M", "molar", "molar"), "afpnµm", words="molar"),
    _Family(Unit("particles", PARTICLE, "amount"), "", "copy copies", _WORDS_FOR_A_PARTICLE),
    _Family(Unit("g", "gram", "other"), "fpnµmk", words="gram"),
    _Family(Unit("V", "volt", "other"), "µm", words="volt"),
    _Family(Unit("A", "ampere", "other"), "fpnµm", words="ampere"),
    _Family(Unit("S", "siemens", "other"), "pnµm"),
    _Family(Unit("F", "farad", "other"), "fpnµ", words="farad"),
    _Family(Unit("K", "kelvin", "other"), words="kelvin"),
    _Family(Unit("N", "newton", "other"), "pnµm", words="newton"),
    _Family(Unit("J", "joule", "other"), "µmk", words="joule"),
    _Family(Unit("Pa", "pascal", "other"), "mk", words="pascal"),
    _Family(Unit("mmHg", "millimeter_Hg", "other")),
)
_NO_FIXED_LENGTH = "months differ in length; write days"
_HAS_AN_OFFSET = "its zero is not at zero, so it cannot be multiplied; write the temperature in K, or as a bare number"
_REFUSED = {
    **dict.fromkeys(("°C", "°F", "°", "degC", "degF", "celsius", "Celsius", "C"), _HAS_AN_OFFSET),
    **dict.fromkeys(("month", "months", "mo"), _NO_FIXED_LENGTH),
    **dict.fromkeys(("y", "a"), "write year"),
}
_OTHERWISE = "units include nm, um, mm, s, min, h, d, nM, uM, mol, molecules, cells, fL and mL; or write a bare number"


def _spellings(family: _Family) -> dict[str, Unit]:
    base = family.unit
    found: dict[str, Unit] = {}
    for prefix in ("", *family.prefixes):
        long_prefix = _PREFIXES.get(prefix, "")
        unit = Unit(prefix + base.symbol, long_prefix + base.pint_name, base.kind)
        for typed_prefix in {prefix, prefix.replace("µ", "u")}:
            found |= {typed_prefix + symbol: unit for symbol in (base.symbol, *family.other_symbols.split())}
        found |= {long_prefix + word + plural: unit for word in family.words.split() for plural in ("", "s")}
    return found


UNITS = {folded(spelling): unit for family in _FAMILIES for spelling, unit in _spellings(family).items()}


def is_common_unit(word: str) -> bool:
    """Not such as A, K and N, which are far more often names that the author forgot to declare."""
    unit = UNITS.get(folded(word))
    return unit is not None and unit.kind in KINDS_OF_SPACE_TIME_AND_AMOUNT


def unit_named(word: str) -> Unit:
    spelling = folded(word)
    if spelling not in UNITS:
        raise TextError(f"{quoted(word)} is not a unit that a model can use", _what_to_write(spelling))
    return UNITS[spelling]


def _what_to_write(spelling: str) -> str:
    if spelling in _REFUSED:
        return _REFUSED[spelling]
    for tail in ("s", "min", "h"):
        if is_common_unit(head := spelling.removesuffix(tail)):
            return f"for a product, put a space between the units, as in /({head} {tail}) or /{head}/{tail}"
    if alike := [known for known in UNITS if known.casefold() == spelling.casefold()]:
        return f"capitals matter: did you mean {listing(map(quoted, alike))}?"
    return _OTHERWISE
