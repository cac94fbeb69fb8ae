"""The SBML ids of an exported model, which are ASCII and share one namespace."""

import re
import unicodedata
from collections.abc import Sequence
from typing import Any

from hybridrd_spec.sbml.inventory import unused

_NOT_XML = re.compile("[^\t\n\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")
_BUILT_INTO_ANNOTATIONS = ("t", "pi")  # a made-up id must not hide these from a mean-field term


def xml_text(text: str) -> str:
    return _NOT_XML.sub(" ", text)


def identify(element: Any, id_: str, name: str) -> None:
    element.setId(id_)
    if name != id_:
        # libSBML leaves an ampersand as it is if it looks like the start of an entity.
        element.setName(xml_text(name).replace("&", "&amp;"))


def _ascii_id(name: str) -> str:
    """λ becomes lambda, and é becomes e."""
    letters = []
    for character in unicodedata.normalize("NFKD", name):
        if greek := re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(character, "")):
            word = greek[2].lower().replace("lamda", "lambda")
            letters.append(word if greek[1] == "SMALL" else word.capitalize())
        elif not unicodedata.combining(character):
            letters.append(character)
    return re.sub(r"^(?=\d|$)", "_", "_".join(re.findall(r"\w+", "".join(letters), re.ASCII)))


class Ids(dict[str, str]):
    """By the name of the symbol that formulas use."""

    def __init__(self, names: Sequence[str], time: str) -> None:
        self._taken = {time, *_BUILT_INTO_ANNOTATIONS, *(name for name in names if name.isascii())}
        super().__init__({name: name if name.isascii() else self.new(name) for name in names})

    def new(self, name: str) -> str:
        found = unused(_ascii_id(name), self._taken)
        self._taken.add(found)
        return found
