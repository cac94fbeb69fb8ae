"""A number for each box, from tables, arrays and pictures."""

import numpy as np
import pytest
from PIL import Image

from hybridrd_spec.spec.diagnostics import TextError
from hybridrd_spec.spec.tables import Tables

PATH = ("data", "tissue", "file")
VALUES = [[-1500, 12.5, 0], [1e20, -2, 0.25]]
PIXELS = np.array([[0, 1, 2], [2, 2, 1]], np.uint8)
BY_BOX = [[2, 0], [2, 1], [1, 2]]
COLOURS = [0, 0, 0, 255, 0, 0, 0, 255, 0]


def load(folder, name, shape, stored=None):
    tables = Tables(folder, stored or {})
    values = tables.arrays[tables.load_box_values(name, PATH, shape)]
    assert (values.dtype, values.shape, values.flags.c_contiguous) == (float, shape, True)
    return values.tolist()


def load_picture(folder, image, shape=(3, 2), **options):
    image.save(folder / "p.png", **options)
    return load(folder, "p.png", shape)


def with_palette(palette):
    image = Image.fromarray(PIXELS)
    image.putpalette(palette)
    return image


@pytest.mark.parametrize(
    "text",
    [
        "-1500 12.5 0\n1e20 -2 0.25",
        "Height\na;b;c\n-1.500;12,5;0\n1E+20;−2;0,25",
        ',0,1,2\n0,"-1,500",12.5,0\n1,1e20,-2,.25',
    ],
)
def test_tables_hold_numbers_of_either_sign(tmp_path, text):
    (tmp_path / "v.csv").write_text(text, encoding="utf-16")
    assert load(tmp_path, "v.csv", (2, 3)) == VALUES


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1 2\n3 nan", "line 2, column 2: 'nan' is not a number"),
        ("1 2\n-inf 4", "line 2, column 1: '-inf' is not a number"),
        ("1 2\n3 -1e999", "line 2, column 2: '-1e999' is too large"),
        ("1;-1,500\n2;3", "decimals or thousands"),
        ("1 2 3\n4 5 6", "2 x 3 values"),
        (",x0,x1\ny0,1,2\ny1,3,-4", "labelled as y"),
    ],
)
def test_unclear_tables_are_refused(tmp_path, text, cause):
    (tmp_path / "v.csv").write_text(text)
    with pytest.raises(TextError, match=cause):
        load(tmp_path, "v.csv", (2, 2))


def test_arrays(tmp_path):
    np.save(tmp_path / "v.npy", np.asfortranarray(VALUES))
    assert load(tmp_path, "v.npy", (2, 3)) == VALUES
    assert load(None, "v", (2,), {"v": np.array([True, False])}) == [1, 0]
    with pytest.raises(TextError, match=r"\[1\] is inf"):
        load(None, "v", (2,), {"v": [0, np.inf]})
    with pytest.raises(TextError, match="not real numbers"):
        load(None, "v", (2,), {"v": [0, 1j]})


@pytest.mark.parametrize("mode", ["L", "LA", "RGB", "RGBA", "P"])
def test_grey_levels_with_x_to_the_right_and_y_upward(tmp_path, mode):
    assert load_picture(tmp_path, Image.fromarray(PIXELS * 100).convert(mode)) == [[200, 0], [200, 100], [100, 200]]


def test_levels_are_not_scaled(tmp_path):
    assert load_picture(tmp_path, Image.fromarray(np.array([[1, 256, 65535]], np.uint16)), (3,)) == [1, 256, 65535]
    assert load_picture(tmp_path, Image.fromarray(np.array([[True, False]])), (2,)) == [1, 0]


@pytest.mark.parametrize("options", [{}, {"bits": 8}, {"transparency": 0}])
def test_a_palette_of_colours_gives_labels(tmp_path, options):
    assert load_picture(tmp_path, with_palette(COLOURS), **options) == BY_BOX


@pytest.mark.parametrize("unused", [[], [255, 0, 0]])
def test_a_palette_of_greys_could_mean_labels_or_levels(tmp_path, unused):
    with pytest.raises(TextError, match="column 2, row 1 .* label in the palette, 1, or its grey level, 128"):
        load_picture(tmp_path, with_palette([0] * 3 + [128] * 3 + [255] * 3 + unused))


@pytest.mark.parametrize(
    ("pixel", "cause"),
    [((9, 9, 10, 255), "has a colour"), ((9, 9, 9, 254), "is partly transparent"), ((0, 0, 0, 0), "is transparent")],
)
def test_colour_and_transparency_are_refused(tmp_path, pixel, cause):
    image = Image.fromarray(PIXELS).convert("RGBA")
    image.putpixel((2, 1), pixel)
    with pytest.raises(TextError, match=f"column 3, row 2 from the top {cause}"):
        load_picture(tmp_path, image)


def test_wrong_pictures(tmp_path):
    image = Image.fromarray(PIXELS)
    with pytest.raises(TextError, match="3 wide and 2 high"):
        load_picture(tmp_path, image, (2, 3))
    with pytest.raises(TextError, match="three axes"):
        load_picture(tmp_path, image, (3, 2, 2))
    with pytest.raises(TextError, match="partly transparent"):
        load_picture(tmp_path, with_palette(COLOURS), transparency=bytes([255, 128, 255]))
    for name in ("p.tif", "p.jpg"):
        image.save(tmp_path / name)
        with pytest.raises(TextError, match="TIFF or JPEG"):
            load(tmp_path, name, (3, 2))


@pytest.mark.parametrize("data_first", [False, True])
def test_one_file_serves_in_every_way_and_is_found_again(tmp_path, data_first):
    def load_all(tables):
        def data():
            return [tables.load_box_values("f.txt", PATH, (2, 2)), tables.load_series("f.txt", PATH)]

        if data_first:
            data()
        keys = [tables.load("f.txt", PATH, (2, 2), mask) for mask in (False, True)] + data()
        return {key: tables.arrays[key].tolist() for key in keys}

    (tmp_path / "f.txt").write_text("0 4\n2 5")
    first = Tables(tmp_path, {})
    loaded, numbers = load_all(first), [[0, 4], [2, 5]]
    assert list(loaded.values()) == [numbers, [[False, True], [True, True]], numbers, numbers]
    assert first.files == {"f.txt": PATH}
    assert load_all(Tables(None, first.arrays)) == loaded


def test_grey_levels_are_found_again_beside_their_mask(tmp_path):
    Image.fromarray(np.array([[0, 200]], np.uint8)).save(tmp_path / "p.png")
    tables = Tables(tmp_path, {})
    tables.load("p.png", PATH, (2,), mask=True)
    tables.load_box_values("p.png", PATH, (2,))
    assert load(None, "p.png", (2,), tables.arrays) == [0, 200]
