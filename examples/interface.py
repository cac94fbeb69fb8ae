"""Redraw the interface in docs/method.md from a run of the bundled `fisher`: python examples/interface.py [FILE]"""

import argparse
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import hybridrd_spec

ROOT = Path(__file__).resolve().parents[1]
THRESHOLD, TIME = 25, 20
BOXES_BEHIND, BOXES_AHEAD = 5, 8  # of the interface box
MEAN_FIELD, STOCHASTIC, INTERFACE, INK = "#2b6ca3", "#f0a030", "#d1361f", "#222222"
DOT_OFFSETS = np.array([0, -0.24, 0.24])  # of the particles in one row, from the centre of their box
ARROW_HEIGHT, CAPTION_HEIGHT = -7, -17  # in particles, below the bars


def tip_of_front() -> np.ndarray:
    """The counts around the last mean-field box."""
    simulator = hybridrd_spec.compile_model(ROOT / "models" / "fisher.yaml")
    result = simulator.simulate(t_end=TIME, threshold=THRESHOLD, seed=1, exact_if_cheaper=False)
    interface = np.flatnonzero(result.mean_field[0, -1, 0])[-1]
    return result["N"][0, -1, interface - BOXES_BEHIND : interface + BOXES_AHEAD + 1]


def draw_counts(axes: Axes, counts: np.ndarray) -> None:
    smooth, whole = counts[: BOXES_BEHIND + 1], counts[BOXES_BEHIND + 1 :]
    bars = axes.bar(range(len(smooth)), smooth, color=MEAN_FIELD)
    bars[-1].set(edgecolor=INTERFACE, linewidth=2.5)
    axes.bar_label(bars, fmt="%.1f", padding=3)
    for box, count in enumerate(whole.astype(int), start=len(smooth)):
        rows, columns = np.divmod(np.arange(count), len(DOT_OFFSETS))
        axes.scatter(box + DOT_OFFSETS[columns], len(DOT_OFFSETS) * (rows + 0.6), s=24, color=STOCHASTIC)
        axes.text(box, count + 4, count, ha="center")
    axes.plot([-0.5, len(counts) - 0.5], [THRESHOLD] * 2, color=INK, linestyle="--", linewidth=0.9)
    axes.text(len(counts) - 0.5, THRESHOLD + 2, f"threshold Θ = {THRESHOLD}", ha="right")


def draw_faces(axes: Axes, boxes: int) -> None:
    for box in range(boxes - 1):
        is_smooth = box < BOXES_BEHIND
        style = {"arrowstyle": "simple", "color": MEAN_FIELD} if is_smooth else {"arrowstyle": "<->", "color": INK}
        axes.annotate("", (box + 0.9, ARROW_HEIGHT), (box + 0.1, ARROW_HEIGHT), arrowprops=style)
    axes.text(BOXES_BEHIND / 2, CAPTION_HEIGHT, "a smooth flow", ha="center", color=MEAN_FIELD)
    axes.text(BOXES_BEHIND + BOXES_AHEAD / 2, CAPTION_HEIGHT, "single hops, both ways", ha="center")


def draw_names(axes: Axes, counts: np.ndarray) -> None:
    top, interface = counts.max(), counts[BOXES_BEHIND]
    axes.text(-0.4, top + 12, "Mean-field boxes: real counts", color=MEAN_FIELD, weight="bold")
    axes.text(BOXES_BEHIND + 2, THRESHOLD + 16, "Stochastic boxes: whole particles", color="#a86400", weight="bold")
    axes.annotate(
        "Interface box: a real count,\nwhich trades whole particles with its neighbour",
        (BOXES_BEHIND, interface + 9),
        (BOXES_BEHIND + 0.4, top - 8),
        color=INTERFACE,
        weight="bold",
        arrowprops={"arrowstyle": "->", "color": INTERFACE, "relpos": (0, 0)},
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("picture", nargs="?", type=Path, default=ROOT / "docs" / "img" / "interface.png")
    picture = parser.parse_args().picture
    counts = tip_of_front()
    figure = Figure(figsize=(9, 3.8), layout="constrained")
    axes = figure.add_subplot(xlim=(-0.6, len(counts) - 0.4), ylim=(CAPTION_HEIGHT - 3, counts.max() + 20))
    axes.set_axis_off()
    draw_counts(axes, counts)
    draw_faces(axes, len(counts))
    draw_names(axes, counts)
    figure.savefig(picture, dpi=100)


if __name__ == "__main__":
    main()
