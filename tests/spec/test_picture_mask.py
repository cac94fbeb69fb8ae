"""Masks from PNG files of every depth and colour type. The files are put together here, byte by byte."""

import io
import struct
import zlib

import numpy as np
import pytest
from PIL import Image, ImageDraw

from hybridrd_spec.spec.diagnostics import TextError
from hybridrd_spec.spec.picture_mask import read_picture_mask

GREY, COLOUR, PALETTE, GREY_ALPHA, COLOUR_ALPHA = 0, 2, 3, 4, 6
TOP = 65535
SIGNATURE = b"\x89PNG\r\n\x1a\n"


def chunk(name, data):
    return struct.pack(">I", len(data)) + name + data + struct.pack(">I", zlib.crc32(name + data))


def png(row, kind=GREY, depth=8, transparent=None, palette=None):
    """A picture of one row."""
    bits = "".join(f"{sample:0{depth}b}" for sample in np.ravel(row))
    samples = np.packbits([int(bit) for bit in bits]).tobytes()
    chunks = [chunk(b"IHDR", struct.pack(">IIBBBBB", len(row), 1, depth, kind, 0, 0, 0))]
    if palette:
        chunks.append(chunk(b"PLTE", bytes(palette)))
    if transparent is not None:
        chunks.append(chunk(b"tRNS", np.array(transparent, "u1" if palette else ">u2").tobytes()))
    stream = zlib.compress(b"\0" + samples)
    chunks += [chunk(b"IDAT", stream[:3]), chunk(b"IDAT", stream[3:]), chunk(b"IEND", b"")]
    return SIGNATURE + b"".join(chunks)


def saved(image, **options):
    image.save(file := io.BytesIO(), "PNG", **options)
    return file.getvalue()


def read(data):
    return read_picture_mask(data, Image.open(io.BytesIO(data)).size, "")


ONLY_THE_MIDDLE = {
    "0 and 1": png([0, 1, 0]),
    "0 and 1 in 16 bits": png([0, 1, 0], depth=16),
    "0 and 1 in 16-bit colour": png([[0] * 3, [1] * 3, [0] * 3], COLOUR, 16),
    "nearly black and nearly white": png([20, 240, 20]),
    "the darkest blue": png([[0, 0, 0], [0, 0, 1], [0, 0, 0]], COLOUR),
    "transparent white in 16 bits": png([TOP, 60000, 0], depth=16, transparent=TOP),
    "transparent grey in 8 bits": png([200, 255, 0], transparent=200),
    "transparent grey in 2 bits": png([2, 3, 0], depth=2, transparent=2),
    "transparent 16-bit colour": png([[TOP, TOP, TOP - 1], [TOP] * 3, [0] * 3], COLOUR, 16, [TOP, TOP, TOP - 1]),
    "16-bit grey with opacity": png([[TOP, 0], [1, TOP], [0, TOP]], GREY_ALPHA, 16),
    "16-bit colour with opacity": png([[TOP, 9, 9, 0], [TOP] * 4, [0, 0, 0, TOP]], COLOUR_ALPHA, 16),
    "a palette": png([0, 1, 2], PALETTE, 2, [0, 255, 255], [255] * 6 + [0] * 3),
}


@pytest.mark.parametrize("data", ONLY_THE_MIDDLE.values(), ids=ONLY_THE_MIDDLE)
def test_black_and_transparent_are_outside(data):
    assert read(data).ravel().tolist() == [False, True, False]


UNCLEAR = {
    "(0, 1, 255)": png([0, 1, 255]),
    "(0, 128, 255)": png([0] * 9 + [128] + [255] * 9),
    "(0, 200, 255)": png([0, 200, 255]),
    "(1, 2)": png([1, 2, 1]),
    "(128, 255)": png([128, 255]),
    "(0, 1, 65535)": png([[0] * 3, [1] * 3, [TOP] * 3], COLOUR, 16),
    "(0, (255, 0, 0), 255)": png([[0, 0, 0], [255, 0, 0], [255] * 3], COLOUR),
    "2 colours": png([[255, 0, 0], [0, 255, 0]], COLOUR),
    "11 colours (0, 1, 2, 3, 4, ...)": png(np.repeat([*range(8), 253, 254, 255], 4)),
}


@pytest.mark.parametrize(("colours", "data"), UNCLEAR.items(), ids=UNCLEAR)
def test_labels_and_colours_are_refused(colours, data):
    with pytest.raises(TextError, match="not black and white") as caught:
        read(data)
    assert colours in caught.value.message


def test_a_smoothed_outline_is_read_unless_a_region_has_another_shade():
    drawing = Image.new("L", (320, 320))
    ImageDraw.Draw(drawing).ellipse((80, 80, 239, 239), fill=255)
    disc = drawing.resize((40, 40), Image.Resampling.LANCZOS)
    inside, radius = read(saved(disc)), np.hypot(*(np.indices((40, 40)) - 19.5))
    assert inside[radius < 9.8].all() and not inside[radius > 10.2].any()
    disc.paste(40, (0, 0, 3, 3))
    with pytest.raises(TextError, match="not black and white"):
        read(saved(disc))


def test_an_interlaced_picture_in_16_bit_colour():
    # In a row of three, the passes of Adam7 take the pixels 0, 2 and 1.
    passes = b"".join(b"\0" + struct.pack(">3H", level, level, level) for level in (0, 1, 0))
    header = chunk(b"IHDR", struct.pack(">IIBBBBB", 3, 1, 16, COLOUR, 0, 0, 1))
    data = SIGNATURE + header + chunk(b"IDAT", zlib.compress(passes)) + chunk(b"IEND", b"")
    assert read(data).ravel().tolist() == [False, False, True]


def test_an_animation_is_refused():
    with pytest.raises(TextError, match="animation"):
        read(saved(Image.new("L", (2, 2), 255), save_all=True, append_images=[Image.new("L", (2, 2))]))
