"""Reads a mask from a PNG picture. One whose colours could stand for more than inside and outside is refused."""

import io
import struct
import warnings
from collections import defaultdict

import numpy as np
from PIL import Image

from hybridrd_spec.spec.diagnostics import TextError

_SIGNATURE_BYTES = 8
_CHUNK_START = struct.Struct(">I4s")  # length and name
_CHECKSUM_BYTES = 4
_HEADER = struct.Struct(">8xBB2xB")  # bit depth, colour type and interlacing
_GREY, _COLOUR, _GREY_ALPHA = 0, 2, 4  # colour types; the others are a palette, and colour with opacity
_WHITE, _BYTE_WHITE = 2**16 - 1, 2**8 - 1
_LUMINANCE = np.array([0.299, 0.587, 0.114])
_DARK, _MIDDLE, _LIGHT = 0.25, 0.5, 0.75
# Smoothing leaves many shades of grey, on few pixels, all near the edge. Labels are few shades, or lie far from it.
_FEWEST_EDGE_SHADES = 8
_EDGE_PIXELS = 3
_MOST_MIDDLING = 0.2
_COLOURS_SHOWN = 5


def read_picture_mask(data: bytes, size: tuple[int, int], lattice: str) -> np.ndarray:
    """Indexed [x, y], with y upward. `lattice` describes the shape that `size` stands for."""
    try:
        with warnings.catch_warnings(action="ignore"):
            image = Image.open(io.BytesIO(data), formats=["PNG"])
        if image.size != size:
            message = f"the picture is {image.width} wide and {image.height} high, but the lattice is {lattice}"
            raise TextError(message, "one pixel is one box, with x to the right and y upward")
        if getattr(image, "n_frames", 1) > 1:
            raise TextError("the picture is an animation", "save the frame that is the mask by itself")
        pixels = _pixels(image, _chunks(data))
    except TextError:
        raise
    except Exception as error:  # Pillow fails in many ways on a damaged file
        raise TextError(f"the picture cannot be read ({error})", "save it again as PNG") from None
    return _inside(pixels)[::-1].T


def _chunks(data: bytes) -> dict[bytes, bytearray]:
    chunks: dict[bytes, bytearray] = defaultdict(bytearray)
    position = _SIGNATURE_BYTES
    while position + _CHUNK_START.size <= len(data):
        length, name = _CHUNK_START.unpack_from(data, position)
        position += _CHUNK_START.size
        chunks[name] += data[position : position + length]
        position += length + _CHECKSUM_BYTES
    return chunks


def _pixels(image: Image.Image, chunks: dict[bytes, bytearray]) -> np.ndarray:
    """Red, green, blue and opacity in 16 bits. Pillow keeps 8, and at some depths misses the transparent colour."""
    depth, kind, interlaced = _HEADER.unpack(chunks[b"IHDR"])
    image.load()
    if depth == 16:
        samples = _deep_samples(image, kind, bytes(chunks[b"IDAT"]), interlaced)
    else:
        mode = {_GREY: "L", _COLOUR: "RGB"}.get(kind, "RGBA")
        samples = np.atleast_3d(np.asarray(image.convert(mode), np.uint16)) * (_WHITE // _BYTE_WHITE)
    pixels = np.full((image.height, image.width, 4), _WHITE, np.uint16)
    if kind in (_GREY, _COLOUR):
        pixels[..., :-1] = samples
        if chunks[b"tRNS"]:
            transparent = np.frombuffer(chunks[b"tRNS"], ">u2") * (_WHITE // (2**depth - 1))
            pixels[(samples == transparent).all(axis=-1), -1] = 0
    else:
        pixels[..., :-1], pixels[..., -1] = samples[..., :-1], samples[..., -1]
    return pixels


def _deep_samples(image: Image.Image, kind: int, compressed: bytes, interlaced: int) -> np.ndarray:
    def decoded(mode: str, layout: str) -> np.ndarray:
        return np.asarray(Image.frombytes(mode, image.size, compressed, "zip", layout, interlaced))

    if kind == _GREY:
        return np.atleast_3d(np.asarray(image, np.uint16))
    if kind == _GREY_ALPHA:
        return decoded("RGBA", "RGBA").view(">u2")  # four bytes to a pixel, taken as they are
    mode = "RGB" if kind == _COLOUR else "RGBA"
    return np.stack([decoded(mode, f"{mode};16{byte}") for byte in "BL"], axis=-1).view(">u2")[..., 0]


def _inside(pixels: np.ndarray) -> np.ndarray:
    # As seen on black, so that transparent and black are one colour. Rounding up keeps all others from being black.
    seen = np.zeros_like(pixels)
    seen[..., :-1] = np.ceil(pixels[..., :-1] * (pixels[..., -1:] / _WHITE))
    colours = np.unique(seen.view(np.uint64)).view(np.uint16).reshape(-1, 4)[:, :-1]
    if len(colours) <= 2 and not colours[0].any():
        return seen.max(axis=-1) > 0
    brightness = seen[..., :-1] @ _LUMINANCE / _WHITE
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
    step = _WHITE // _BYTE_WHITE
    shown = (colours if (colours % step).any() else colours // step)[:_COLOURS_SHOWN].tolist()
    names = [str(colour[0] if len(set(colour)) == 1 else tuple(colour)) for colour in shown]
    more = ", ..." if len(colours) > len(shown) else ""
    return f"{len(colours)} colour{'s' * (len(colours) > 1)} ({', '.join(names)}{more})"
