"""Reads a mask from a PNG picture. One whose colours could stand for more than inside and outside is refused."""

import numpy as np

from hybridrd_spec.spec.diagnostics import TextError
from hybridrd_spec.spec.picture import BYTE_WHITE, WHITE, on_lattice, read_picture

_LUMINANCE = np.array([0.299, 0.587, 0.114])
_DARK, _MIDDLE, _LIGHT = 0.25, 0.5, 0.75
# Smoothing leaves many shades of grey, on few pixels, all near the edge. Labels are few shades, or lie far from it.
_FEWEST_EDGE_SHADES = 8
_EDGE_PIXELS = 3
_MOST_MIDDLING = 0.2
_COLOURS_SHOWN = 5


def read_picture_mask(data: bytes, size: tuple[int, int], lattice: str) -> np.ndarray:
    """Indexed [x, y], with y upward. `lattice` describes the shape that `size` stands for."""
    return on_lattice(_inside(read_picture(data, size, lattice).pixels))


def _inside(pixels: np.ndarray) -> np.ndarray:
    # As seen on black, so that transparent and black are one colour. Rounding up keeps all others from being black.
    seen = np.zeros_like(pixels)
    seen[..., :-1] = np.ceil(pixels[..., :-1] * (pixels[..., -1:] / WHITE))
    colours = np.unique(seen.view(np.uint64)).view(np.uint16).reshape(-1, 4)[:, :-1]
    if len(colours) <= 2 and not colours[0].any():
        return seen.max(axis=-1) > 0
    brightness = seen[..., :-1] @ _LUMINANCE / WHITE
    inside = brightness > _MIDDLE
    has_dark, has_light = brightness.min() < _DARK, brightness.max() > _LIGHT
    if len(colours) == 1 and (has_dark or has_light):
        return inside
    if has_dark and has_light and (len(colours) == 2 or _is_smoothed_outline(colours, brightness)):
        return inside
    raise TextError(
        f"the picture is not black and white: it has {_described(colours)}",
        "make all of the inside white and the outside black, or use a .npy file, in which all but 0 is inside",
    )


def _is_smoothed_outline(colours: np.ndarray, brightness: np.ndarray) -> bool:
    between = (brightness > brightness.min()) & (brightness < brightness.max())
    shades, inside = np.unique(brightness[between]), brightness > _MIDDLE
    return bool(
        len(shades) >= _FEWEST_EDGE_SHADES
        and shades[0] < _MIDDLE < shades[-1]
        and (colours == colours[:, :1]).all()
        and np.mean((brightness > _DARK) & (brightness < _LIGHT)) <= _MOST_MIDDLING
        and (_near(inside) & _near(~inside))[between].all()
    )


def _near(chosen: np.ndarray) -> np.ndarray:
    for axis in range(chosen.ndim):
        padding = [(_EDGE_PIXELS * (other == axis),) * 2 for other in range(chosen.ndim)]
        windows = np.lib.stride_tricks.sliding_window_view(np.pad(chosen, padding), 2 * _EDGE_PIXELS + 1, axis)
        chosen = np.asarray(windows.any(axis=-1))
    return chosen


def _described(colours: np.ndarray) -> str:
    step = WHITE // BYTE_WHITE
    shown = (colours if (colours % step).any() else colours // step)[:_COLOURS_SHOWN].tolist()
    names = [str(colour[0] if len(set(colour)) == 1 else tuple(colour)) for colour in shown]
    more = ", ..." if len(colours) > len(shown) else ""
    return f"{len(colours)} colour{'s' * (len(colours) > 1)} ({', '.join(names)}{more})"
