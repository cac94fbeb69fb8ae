"""The equations as a LaTeX document. It is pure ASCII and needs only amsmath, so pdflatex takes any name."""

import re
import unicodedata

import sympy as sp

from hybridrd_spec.spec.tokens import folded
from hybridrd_spec.symbolic.network import Network
from hybridrd_spec.symbolic.outline import Outline
from hybridrd_spec.symbolic.printer import ATOM, POWER, PRODUCT, Piece
from hybridrd_spec.symbolic.style import Style

_GREEK_NAMES = """alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho varsigma sigma tau
upsilon phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega""".split()  # noqa: SIM905
_GREEK = dict(zip("αβγδεζηθικλμνξπρςστυφχψωΓΔΘΛΞΠΣΥΦΨΩ", _GREEK_NAMES, strict=True))
_SYMBOLS = (
    {letter: rf"\{name}" for letter, name in _GREEK.items()}
    | dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο<>|−", "ABEZHIKMNOPTXo<>|-", strict=True))
    | {"\\": r"\backslash", "{": r"\{", "}": r"\}", "~": r"\sim", "²": "{}^2", "³": "{}^3", "°": r"{}^\circ"}
    | {"→": r"\to", "⇌": r"\rightleftharpoons", "×": r"\times", "·": r"\cdot", "±": r"\pm", "∅": r"\emptyset"}
    | {"≤": r"\le", "≥": r"\ge", "≈": r"\approx", "∞": r"\infty"}
)
_ESCAPES = (
    {character: "\\" + character for character in "#%&_"}
    | {"$": r"\ensuremath{\$}", "^": r"\^{}", '"': "''", "`": "{`}", "[": "{[}", "]": "{]}", "-": "{-}"}
    | {"–": "--", "—": "---", "‘": "{`}", "’": "'", "“": "``", "”": "''"}
    | {"ß": r"\ss{}", "ø": r"\o{}", "Ø": r"\O{}", "æ": r"\ae{}", "Æ": r"\AE{}", "ł": r"\l{}", "Ł": r"\L{}"}
)
_ACCENTS = dict(
    zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327", "`'^~=u.\"rHvc", strict=True)
)
_OPERATORS = {"<=": r"\le", ">=": r"\ge", "==": "=", "!=": r"\ne", "and": r"\land", "or": r"\lor", "not": r"\lnot"}
_ENCLOSED = {
    "sqrt": r"\sqrt{%s}",
    "abs": r"\left|%s\right|",
    "floor": r"\left\lfloor %s\right\rfloor",
    "ceil": r"\left\lceil %s\right\rceil",
}
# Brackets around a long sum have a fixed size, since TeX breaks no line between \left and \right.
_NOTATION = {
    "term": "r_{%s}",
    "rate": r"\frac{\partial %s}{\partial %s}",
    "laplacian": r"\nabla^2 %s",
    "div": r"\nabla\cdot\biggl(%s\biggr)",
    "grad": r"\nabla %s",
    "partial": r"\partial_{%s}\biggl(%s\biggr)",
    "slope": r"\partial_{%s} %s",
    "neighbours": r"\sum_{\text{neighbours}}\biggl(%s\biggr)",
    "mean": r"\left\langle %s\right\rangle_{\text{boxes}}",
    "arrow": r"%s \to %s",
}
_PREAMBLE = r"""\documentclass{article}
\usepackage{amsmath}
\setlength{\parindent}{0pt}
\setlength{\parskip}{3pt}
\setlength{\lineskip}{3pt}
\newcommand{\entry}{\par\hangindent=4em}
\newcommand{\detail}{\entry\hspace*{2em}}
\begin{document}
\raggedright"""


def _escape(character: str) -> str:
    if character in _ESCAPES:
        return _ESCAPES[character]
    if symbol := _SYMBOLS.get(character) or _SYMBOLS.get(folded(character)):
        return rf"\ensuremath{{{symbol}}}"
    if character.isspace():
        return " "
    if character.isascii() and character.isprintable():
        return character
    letter, *marks = list(unicodedata.normalize("NFD", character))
    if letter.isascii() and letter.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return rf"\{_ACCENTS[marks[0]]}{{{letter}}}"
    return f"{{[U+{ord(character):04X}]}}"


def _word(text: str) -> str:
    if text in _GREEK_NAMES or text in _GREEK:
        return rf"\{_GREEK.get(text, text)}"
    if text.isascii() and (text.isdigit() or (len(text) == 1 and text.isalpha())):
        return text
    if text.isascii():
        return r"\mathit{" + text.replace("_", r"\_") + "}"
    return r"\textit{" + "".join(map(_escape, text)) + "}"


class LatexStyle(Style):
    def prose(self, text: str) -> str:
        return "".join(map(_escape, unicodedata.normalize("NFC", text)))

    def math(self, formula: str) -> str:
        return rf"$\displaystyle {formula}$"

    def template(self, kind: str, *parts: str) -> str:
        is_axis_first = kind in ("partial", "slope")
        return _NOTATION[kind] % (parts[::-1] if is_axis_first else parts)

    def operand(self, formula: sp.Expr) -> str:
        return self.within(formula, ATOM)

    def name(self, name: str) -> str:
        name = folded(name)
        parts = re.fullmatch(r"([^_]+)_([^_].*)", name) or re.fullmatch(r"(\D+)([0-9]+)", name)
        return f"{{{_word(parts[1])}_{{{_word(parts[2])}}}}}" if parts else f"{{{_word(name)}}}"

    def number(self, decimal: str) -> Piece:
        digits, _, exponent = decimal.partition("e")
        if not exponent:
            return digits, ATOM
        return (f"10^{{{exponent}}}", POWER) if digits == "1" else (rf"{digits}\times 10^{{{exponent}}}", PRODUCT)

    def constant(self, constant: sp.Expr) -> str:
        return r"\pi" if constant is sp.pi else r"\infty"

    def operator(self, word: str) -> str:
        return _OPERATORS.get(word, word)

    def bracket(self, text: str) -> str:
        return rf"\left({text}\right)"

    def times(self, factors: list[Piece]) -> Piece:
        if len(factors) == 1:
            return factors[0]
        first, *others = (self._bound(factor, PRODUCT) for factor in factors)
        return first + "".join((r" \cdot " if text[0].isdigit() else r"\,") + text for text in others), PRODUCT

    def quotient(self, above: list[Piece], under: list[Piece]) -> Piece:
        return rf"\frac{{{self.times(above)[0]}}}{{{self.times(under)[0]}}}", PRODUCT

    def power(self, base: sp.Expr, exponent: sp.Expr) -> Piece:
        return f"{self.within(base, ATOM)}^{{{self.show(exponent)}}}", POWER

    def call(self, function: str, args: list[sp.Basic]) -> Piece:
        shown = [self.show(arg) for arg in args]
        if function in _ENCLOSED:
            return _ENCLOSED[function] % shown[0], ATOM
        if function == "binomial":
            return rf"\binom{{{shown[0]}}}{{{shown[1]}}}", ATOM
        return rf"\operatorname{{{function}}}{self.bracket(', '.join(shown))}", POWER

    def cases(self, branches: list[tuple[sp.Basic, ...]]) -> Piece:
        rows = [rf"{self.show(value)} & \text{{if }} {self.show(condition)}" for value, condition in branches[:-1]]
        rows.append(rf"{self.show(branches[-1][0])} & \text{{otherwise}}")
        return r"\left\{\begin{array}{ll}" + r" \\ ".join(rows) + r"\end{array}\right\}", ATOM


def equations_latex(network: Network) -> str:
    outline = Outline(network, LatexStyle)
    prose = outline.style.prose
    lines = [rf"\section*{{{prose(network.name)}}}", prose(network.description)]
    for title, entries in outline.sections():
        lines += ["", rf"\subsection*{{{title}}}"]
        for line, details in entries:
            lines += [rf"\entry\relax {line}", *(rf"\detail {detail}" for detail in details)]
    # TeX cannot read a line of any length, and takes a line break for a space.
    body = (re.sub(r"(.{100}\S*) +(?=\S)", r"\1\n", line) for line in lines)
    return "\n".join([_PREAMBLE, *body, r"\end{document}", ""])
