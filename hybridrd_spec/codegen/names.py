"""Python identifiers for the model's names."""

import keyword
import unicodedata
from collections.abc import Iterable

from sympy import Symbol

from hybridrd_spec.engine import toolkit

# Generated functions that use the model's names start their own with an underscore, and need only these beside.
_RESERVED = frozenset(("math", "abs", "bool", "float", "max", "min", "range", *vars(toolkit), *keyword.kwlist))


def _as_identifier(text: str) -> str:
    # Python reads identifiers in NFKC form, so that, say, both code points for mu would be one variable.
    letters = "".join(c if f"a{c}".isidentifier() else "_" for c in unicodedata.normalize("NFKC", text))
    letters = unicodedata.normalize("NFKC", letters.lstrip("_"))
    return letters if letters.isidentifier() else unicodedata.normalize("NFKC", f"v{letters}")


class Names:
    """Keeps each name as it is where Python allows, and never gives two symbols the same one."""

    def __init__(self, symbols: Iterable[Symbol]) -> None:
        symbols = list(symbols)
        self._identifiers = {
            symbol: symbol.name
            for symbol in symbols
            if _as_identifier(symbol.name) == symbol.name and symbol.name not in _RESERVED
        }
        self._taken = {*_RESERVED, *(symbol.name for symbol in symbols)}
        for symbol in symbols:
            if symbol not in self._identifiers:
                self._identifiers[symbol] = self._unused(symbol.name)

    def __getitem__(self, symbol: Symbol) -> str:
        return self._identifiers[symbol]

    def fresh(self, hint: str) -> Symbol:
        """A new symbol for the generator's own use."""
        symbol = Symbol(self._unused(hint))
        self._identifiers[symbol] = symbol.name
        return symbol

    def _unused(self, hint: str) -> str:
        stem = _as_identifier(hint)[:40].rstrip("_")
        name, number = (f"{stem}_" if stem in self._taken else stem), 1
        while name in self._taken:
            number += 1
            name = f"{stem}_{number}"
        self._taken.add(name)
        return name
