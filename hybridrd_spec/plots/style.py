"""The look that all pictures share. The colours stay apart under the common kinds of colour blindness."""

import io
import math
import textwrap
from collections.abc import Mapping
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

MEAN_FIELD, STOCHASTIC, INTERFACE = "#2b6ca3", "#f0a030", "#d1361f"
FIELD = "#7b3294"
INK, FAINT, OUTSIDE = "#222222", "#777777", "#d9d9d9"
_SERIES = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#555555")

RC: Any = {
    "text.parse_math": False,  # a name with dollar signs in it is still a name
    "text.usetex": False,
    "axes.formatter.use_mathtext": False,
    "axes.formatter.useoffset": False,
    "font.size": 9,
    "axes.titlesize": 9.5,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.linewidth": 0.7,
    "xtick.major.width": 0.7,
    "ytick.major.width": 0.7,
    "lines.linewidth": 1.4,
    "legend.frameon": False,
    "figure.dpi": 100,
    "pdf.fonttype": 42,  # journals refuse the default, Type 3
    "agg.path.chunksize": 20_000,
}


class _Figure(Figure):
    """Shows in a notebook, although pyplot and its windows are never involved."""

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png")
        return image.getvalue()


def new_figure(title: str, width: float, height: float) -> Figure:
    figure = _Figure(figsize=(width, height), layout="constrained")
    figure.suptitle(textwrap.fill(title[:300], int(width * 11)), fontsize=10.5, fontweight="bold")
    return figure


def panels(title: str, count: int, width: float, height: float, most_columns: int = 3) -> tuple[Figure, list[Axes]]:
    """A grid of `count` panels, each of the given size in inches."""
    rows = math.ceil(count / most_columns)
    columns = math.ceil(count / rows)
    figure = new_figure(title, max(columns * width, 5.5), rows * height + 0.7)
    return figure, [figure.add_subplot(rows, columns, number + 1) for number in range(count)]


def legend(figure: Figure, entries: Mapping[str, Any]) -> None:
    if entries:
        # Matplotlib hides a label that starts with an underscore.
        labels = [f" {name}" if name.startswith("_") else name for name in entries]
        inches = sum(0.55 + 0.068 * len(label) for label in labels)
        columns = math.ceil(len(labels) / math.ceil(inches / figure.get_figwidth()))
        figure.legend(list(entries.values()), labels, loc="outside lower center", ncols=columns, columnspacing=1.4)


def colour(number: int) -> str:
    return _SERIES[number % len(_SERIES)]
