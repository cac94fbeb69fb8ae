"""Reads a number for each box from a PNG picture: its grey level, or its label in a palette."""

import numpy as np

from hybridrd_spec.spec.diagnostics import TextError
from hybridrd_spec.spec.picture import WHITE, on_lattice, read_picture


def read_picture_values(data: bytes, size: tuple[int, int], lattice: str) -> np.ndarray:
    """Indexed [x, y], with y upward. `lattice` describes the shape that `size` stands for."""
    pixels, labels, stored_white = read_picture(data, size, lattice)
    colours, opacity = pixels[..., :-1], pixels[..., -1]
    levels = colours[..., 0] // (WHITE // stored_white)
    is_coloured = (colours != colours[..., :1]).any(axis=-1)
    opaque_fix = "save the picture without transparency, or use a .npy file"
    _refuse_first((opacity > 0) & (opacity < WHITE), "is partly transparent", opaque_fix)
    if labels is None:
        _refuse_first(opacity == 0, "is transparent, so it has no grey level", opaque_fix)
        grey_fix = "save one channel as a grey picture, or the labels as a picture with a palette (indexed colour)"
        _refuse_first(is_coloured, "has a colour, which is not one number", grey_fix)
        return on_lattice(levels)
    # Programs that shrink files turn grey levels into a palette, and others show labels in grey.
    if not is_coloured[opacity > 0].any() and (differs := labels != levels).any():
        label, level = labels[differs][0], levels[differs][0]
        fault = f"could mean its label in the palette, {label}, or its grey level, {level}"
        _refuse_first(differs, fault, "save it as a grey picture without a palette, or give the labels colours")
    return on_lattice(labels)


def _refuse_first(wrong: np.ndarray, fault: str, fix: str) -> None:
    if wrong.any():
        row, column = np.unravel_index(wrong.argmax(), wrong.shape)
        raise TextError(f"the pixel in column {column + 1}, row {row + 1} from the top {fault}", fix)
