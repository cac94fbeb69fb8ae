"""Decodes a PNG picture that has one pixel for each box, at its full depth."""

import io
import struct
import warnings
from collections import defaultdict
from typing import NamedTuple

import numpy as np
from PIL import Image

from hybridrd_spec.spec.diagnostics import TextError

_SIGNATURE_BYTES = 8
_CHUNK_START = struct.Struct(">I4s")  # length and name
_CHECKSUM_BYTES = 4
_HEADER = struct.Struct(">8xBB2xB")  # bit depth, colour type and interlacing
_GREY, _COLOUR, _PALETTE, _GREY_ALPHA = 0, 2, 3, 4  # colour types; the other is colour with opacity
WHITE, BYTE_WHITE = 2**16 - 1, 2**8 - 1


class Picture(NamedTuple):
    """The arrays are indexed [row, column], from the top left."""

    pixels: np.ndarray  # red, green, blue and opacity, each up to WHITE
    labels: np.ndarray | None  # places in the palette, if there is one
    stored_white: int  # the level that stands for white in the file


def read_picture(data: bytes, size: tuple[int, int], lattice: str) -> Picture:
    """`lattice` describes the shape that `size` stands for."""
    try:
        with warnings.catch_warnings(action="ignore"):
            image = Image.open(io.BytesIO(data), formats=["PNG"])
        if image.size != size:
            message = f"the picture is {image.width} wide and {image.height} high, but the lattice is {lattice}"
            raise TextError(message, "one pixel is one box, with x to the right and y upward")
        if getattr(image, "n_frames", 1) > 1:
            raise TextError("the picture is an animation", "save one frame by itself")
        chunks = _chunks(data)
        pixels = _pixels(image, chunks)
        depth, kind, _ = _HEADER.unpack(chunks[b"IHDR"])
        if kind == _PALETTE:
            return Picture(pixels, np.asarray(image), BYTE_WHITE)
        return Picture(pixels, None, 2**depth - 1)
    except TextError:
        raise
    except Exception as error:  # Pillow fails in many ways on a damaged file
        raise TextError(f"the picture cannot be read ({error})", "save it again as PNG") from None


def on_lattice(by_pixel: np.ndarray) -> np.ndarray:
    """Indexed [x, y], with y upward."""
    return by_pixel[::-1].T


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
        samples = np.atleast_3d(np.asarray(image.convert(mode), np.uint16)) * (WHITE // BYTE_WHITE)
    pixels = np.full((image.height, image.width, 4), WHITE, np.uint16)
    if kind in (_GREY, _COLOUR):
        pixels[..., :-1] = samples
        if chunks[b"tRNS"]:
            transparent = np.frombuffer(chunks[b"tRNS"], ">u2") * (WHITE // (2**depth - 1))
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
