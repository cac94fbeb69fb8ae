"""Writes pictures and Markdown tables into a folder, and from there into a page of the manual."""

import io
import re
import shutil
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from ensembles import Estimate
from matplotlib.figure import Figure
from PIL import Image

BLUE, ORANGE, GREEN, PINK, GREY = "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#555555"


def cell(estimate: Estimate | None, decimals: int) -> str:
    return "" if estimate is None else estimate.text(decimals).replace("-", "−")


def panels(rows: int, columns: int, **sharing: Any) -> tuple[Figure, Any]:
    figure = Figure(figsize=(10.5, 2.4 * rows + 1), layout="constrained")
    grid = figure.subplots(rows, columns, **sharing)
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
    return figure, grid


def legend_below(figure: Figure, *sources: Any) -> None:
    entries: dict[str, Any] = {}
    for axes in sources:
        handles, labels = axes.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    figure.legend(entries.values(), entries.keys(), loc="outside lower center", ncols=len(entries), frameon=False)


class Report:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.texts: dict[str, str] = {}
        self.pictures: list[Path] = []

    def text(self, name: str, text: str) -> None:
        self.texts[name] = text
        (self.folder / f"{name}.md").write_text(text + "\n", "utf-8")

    def table(self, name: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
        lines = [header, ["---"] * len(header), *rows]
        self.text(name, "\n".join(f"| {' | '.join(line)} |" for line in lines))

    def picture(self, name: str, figure: Figure) -> None:
        path, drawn = self.folder / f"paper-{name}.png", io.BytesIO()
        figure.savefig(drawn, dpi=110)
        # A palette makes the file a third of the size.
        Image.open(drawn).convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE).save(path, optimize=True)
        self.pictures.append(path)

    def update(self, page: Path) -> None:
        """Replaces what stands between <!-- paper: NAME --> and <!-- end -->, and the pictures in img/."""

        def refreshed(block: re.Match[str]) -> str:
            name = block[1]
            return f"<!-- paper: {name} -->\n\n{self.texts[name]}\n\n<!-- end -->" if name in self.texts else block[0]

        text = re.sub(r"<!-- paper: ([\w-]+) -->.*?<!-- end -->", refreshed, page.read_text("utf-8"), flags=re.DOTALL)
        page.write_text(text, "utf-8")
        images = page.parent / "img"
        images.mkdir(exist_ok=True)
        if not images.samefile(self.folder):
            for picture in self.pictures:
                shutil.copy(picture, images)
