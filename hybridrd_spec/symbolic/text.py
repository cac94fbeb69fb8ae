"""The equations as plain text, with formulas in the model's own language."""

from hybridrd_spec.spec.diagnostics import printable
from hybridrd_spec.symbolic.network import Network
from hybridrd_spec.symbolic.outline import Outline
from hybridrd_spec.symbolic.style import Style

_NOTATION = {
    "term": "r_{}",
    "rate": "d{}/d{}",
    "laplacian": "laplacian({})",
    "div": "div({})",
    "grad": "grad({})",
    "partial": "diff({}, {})",
    "slope": "diff({}, {})",
    "neighbours": "sum_over_neighbours({})",
    "mean": "mean_over_boxes({})",
    "arrow": "{} -> {}",
}


class TextStyle(Style):
    def prose(self, text: str) -> str:
        return printable(text)

    def math(self, formula: str) -> str:
        return formula

    def template(self, kind: str, *parts: str) -> str:
        return _NOTATION[kind].format(*parts)


def equations_text(network: Network) -> str:
    """The text of `hybridrd equations`. It holds the author's own words, so quote it before it goes into code."""
    lines = [printable(line).rstrip() for line in (network.name, *network.description.splitlines())]
    for title, entries in Outline(network, TextStyle).sections():
        lines += ["", title]
        for line, details in entries:
            lines += [f"  {line}", *(f"    {detail}" for detail in details)]
    return "\n".join(lines) + "\n"
