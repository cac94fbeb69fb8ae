"""Where a picture goes: checked before the work, and written whole or not at all."""

import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from hybridrd_spec._errors import UsageError
from hybridrd_spec.engine.files import replacing
from hybridrd_spec.studies.study import check_output

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SUFFIXES = (".png", ".pdf", ".svg", ".jpg", ".jpeg", ".gif")
_FRAME_MILLISECONDS = 80
_DOTS_PER_INCH = 200


def is_animation(path: Path | None) -> bool:
    return path is not None and path.suffix.lower() == ".gif"


def check_picture(path: Path, can_animate: bool) -> None:
    if path.suffix.lower() not in _SUFFIXES:
        raise UsageError(f"cannot write {path}: a picture's name ends in .png, .pdf, .svg, .jpg or .gif")
    if is_animation(path) and not can_animate:
        raise UsageError(
            f"cannot write {path}: an animation shows the profile or field of one ensemble, "
            "so it takes a lattice and counts per box (--save full or summary). Use .png."
        )
    check_output(path)
    try:
        tempfile.TemporaryFile(dir=path.parent).close()
    except OSError as error:
        raise UsageError(f"cannot write {path}: {error.strerror}") from None


def default_picture(result: Path) -> Path:
    """Nobody asked for this name, so it replaces only an earlier plot, and never a mask or a photograph."""
    path = Path(f"{result.stem}.png")
    if path.is_file() and not _is_plot(path):
        raise UsageError(f"{path} was not drawn by hybridrd, so it is left alone. Name the picture with -o.")
    return path


def _is_plot(path: Path) -> bool:
    from PIL import Image

    try:
        with Image.open(path) as picture:
            software, (dots, _) = picture.info.get("Software", ""), picture.info.get("dpi", (0, 0))
    except (OSError, ValueError, Image.DecompressionBombError):
        return False
    return software.startswith("Matplotlib") and round(dots) == _DOTS_PER_INCH


def save(figure: "Figure", path: Path) -> None:
    with replacing(path) as scratch:
        figure.savefig(scratch, dpi=_DOTS_PER_INCH)


def save_animation(figure: "Figure", show: Callable[[int], None], samples: list[int], path: Path) -> None:
    """`show` brings the inside and the titles of the figure's panels to a sample."""
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from PIL import Image

    def moving() -> list[Any]:
        parts = [part for axes in figure.axes if axes.axison for part in axes.get_children() if part is not axes.patch]
        return sorted((part for part in parts if not isinstance(part, Axis | Axes)), key=lambda part: part.zorder)

    canvas, images = FigureCanvasAgg(figure), []
    show(samples[-1])
    canvas.draw()
    figure.set_layout_engine("none")
    # Labels take most of the time to draw, so they are drawn once, as a backdrop.
    visible = [part for part in moving() if part.get_visible()]
    for part in visible:
        part.set_visible(False)
    canvas.draw()
    backdrop = canvas.copy_from_bbox(figure.bbox)
    for part in visible:
        part.set_visible(True)
    for sample in samples:
        show(sample)
        canvas.restore_region(backdrop)
        for part in moving():
            figure.draw_artist(part)
        image = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
        images.append(image.quantize(method=Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE))
    durations = [_FRAME_MILLISECONDS] * (len(images) - 1) + [1000]
    with replacing(path) as scratch:
        images[0].save(scratch, save_all=True, append_images=images[1:], duration=durations, loop=0)
