import numpy as np
import pytest
import sympy as sp
from authoring import error_of, examples, network_of
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from hybridrd_spec.spec import ModelError, load_model, parse_model
from hybridrd_spec.spec.diagnostics import TextError
from hybridrd_spec.spec.text_table import read_text_table
from hybridrd_spec.symbolic import build_network

COUNTS = [[0, 12.5, 3], [1500, 2, 0.25]]


def load(folder, name, shape, mask=False):
    use = (
        f", mask: {{file: {name}}}}}\nspecies: {{A: }}"
        if mask
        else f"}}\nspecies: {{A: {{initial: {{file: {name}}}}}}}"
    )
    (folder / "m.yaml").write_text(f"domain: {{shape: {list(shape)}{use}")
    return load_model(folder / "m.yaml").tables[name]


@pytest.mark.parametrize(
    "text",
    [
        "0 12.5 3\n1500 2 0.25",
        "0,12.5,3\r\n1.5e3,2,.25\r\n,,\r\n\r\n",
        "0;12,5;3\n1500;2;0,25\n;;\n",
        "sep=;\n0;12,5;3;\n1.500;2;0,25;",
        "0\t12,5\t3\n1\xa0500\t2\t0,25",
        "0 12,5 3\n1500 2 0,25",
        '"0","12.5","3"\n"1,500","2","0.25"',
        '0,"12,5",3\n1500,2,"0,25"',
        "Counts, day 3\n\nleft;mid;right\n0;12,5;3\n1500;2;0,25",
        "2024 counts\n0 12.5 3  # first row\n1500 2 0.25",
        ",0,1,2\n0,0,12.5,3\n1,1500,2,0.25",
        "0,1,2\n0,12.5,3\n1500,2,0.25",
        "row,a,b,c\nnorth,0,12.5,3\nsouth,1500,2,0.25",
        "a,b,c,note\n0,12.5,3,checked\n1500,2,0.25,fine",
        "| a | b | c |\n|---|---|---|\n| 0 | 12.5 | 3 |\n| 1500 | 2 | 0.25 |",
    ],
)
def test_tables_as_people_save_them(tmp_path, text):
    for encoding in ("utf-8-sig", "utf-16", "cp1252"):
        (tmp_path / "c.csv").write_bytes(text.encode(encoding))
        assert load(tmp_path, "c.csv", (2, 3)).tolist() == COUNTS


@pytest.mark.parametrize("text", ["1 2.5 3", "1\n2.5\n3", "n\n1\n2,5\n3", "1;2,5;3", "box,count\n0,1\n1,2.5\n2,3"])
def test_one_axis_is_a_row_or_a_column(text):
    assert read_text_table(text, (3,), False).tolist() == [1, 2.5, 3]


def test_row_numbers_may_have_a_point_and_counts_may_rise_like_them():
    assert read_text_table("box,count\n0.0,4\n1.0,5", (2,), False).tolist() == [4, 5]
    assert read_text_table("count\n1\n2\n3", (3,), False).tolist() == [1, 2, 3]


def test_three_axes_have_a_row_for_each_x_and_y():
    assert read_text_table("1 2\n3 4\n\n5 6\n7 8", (2, 2, 2), False).tolist() == [[[1, 2], [3, 4]], [[5, 6], [7, 8]]]


@pytest.mark.parametrize(
    ("text", "shape", "cause"),
    [
        ("1;1,500\n2;3", (2, 2), "decimals or thousands"),
        ("1;1.500\n2;3", (2, 2), "decimals or thousands"),
        ("0,5\n1,5\n2,5", (3,), "two columns or one decimal"),
        ("1;0,5\n2;0.5", (2, 2), "mixes"),
        ("1,2\n3", (2, 2), "line 2 has 1 values"),
        ("1,2,3\n3,,4", (2, 3), "line 2, column 2: the cell is empty"),
        ("1,NaN\n3,4", (2, 2), "line 1, column 2: 'NaN'"),
        ("1,2\n#DIV/0!,4", (2, 2), "line 2, column 1: '#DIV/0!'"),
        ("1 2\n3 −4", (2, 2), "line 2, column 2: '-4' is negative"),
        ("1 2\n3 4\n5 6", (2, 3), "transpose"),
        ("7\n1\n2\n3", (3,), "4 x 1"),
        ("box,count\n0,\n1,\n2,", (3,), "only the numbers of the boxes"),
        ("box,count\n0,NaN\n1,5\n2,5", (3,), "line 2, column 2: 'NaN'"),
        ("a,b\n", (2, 2), "no numbers"),
    ],
)
def test_unclear_tables_are_refused(tmp_path, text, shape, cause):
    (tmp_path / "c.csv").write_text(text, encoding="utf-8")
    with pytest.raises(ModelError, match=cause):
        load(tmp_path, "c.csv", shape)


@examples(300)
@given(st.text('0123,;. \t\n"a-#|', max_size=16), st.sampled_from([(), (2,), (3,), (2, 2)]))
def test_any_table_is_read_or_refused(text, shape):
    try:
        table = read_text_table(text, shape, False)
    except TextError as fault:
        assert fault.message
    else:
        assert table.shape == shape
        assert (table >= 0).all()


def test_npy_files(tmp_path):
    np.save(tmp_path / "c.npy", np.asfortranarray(COUNTS).astype(">f4"))
    table = load(tmp_path, "c.npy", (2, 3))
    assert (table.tolist(), table.dtype, table.flags.c_contiguous) == (COUNTS, float, True)
    for array, cause in [
        (np.zeros((3, 2)), "transpose"),
        (np.full((2, 3), np.nan), r"\[0, 0\] is nan"),
        (np.full((2, 3), None), "not a readable array"),
        (np.full((2, 3), "1"), "not real numbers"),
    ]:
        np.save(tmp_path / "bad.npy", array)
        with pytest.raises(ModelError, match=cause):
            load(tmp_path, "bad.npy", (2, 3))
    with pytest.raises(ModelError, match="no such file"):
        load(tmp_path, "none.npy", (2, 3))


@pytest.mark.parametrize("mode", ["1", "L", "P", "RGB", "RGBA", "I;16"])
def test_a_picture_is_seen_with_x_to_the_right_and_y_upward(tmp_path, mode):
    Image.fromarray(np.array([[255, 0, 0], [255, 255, 0]], np.uint8)).convert(mode).save(tmp_path / "m.png")
    assert load(tmp_path, "m.png", (3, 2), mask=True).tolist() == [[True, True], [True, False], [False, False]]


def test_wrong_pictures(tmp_path):
    Image.fromarray(np.array([[90, 120, 150]] * 2, np.uint8)).save(tmp_path / "m.png")
    with pytest.raises(ModelError, match="not black and white"):
        load(tmp_path, "m.png", (3, 2), mask=True)
    with pytest.raises(ModelError, match="3 wide and 2 high"):
        load(tmp_path, "m.png", (2, 3), mask=True)
    (tmp_path / "m.png").write_bytes((tmp_path / "m.png").read_bytes()[:45])
    with pytest.raises(ModelError, match="cannot be read"):
        load(tmp_path, "m.png", (3, 2), mask=True)


def test_masks_as_text(tmp_path):
    (tmp_path / "m.csv").write_text("TRUE;FALSE\n0;1\n")
    assert load(tmp_path, "m.csv", (2, 2), mask=True).tolist() == [[True, False], [False, True]]
    (tmp_path / "m.csv").write_text("0 0\n0 0\n")
    with pytest.raises(ModelError, match="no box is inside"):
        load(tmp_path, "m.csv", (2, 2), mask=True)


def test_a_model_is_rebuilt_without_its_files(tmp_path):
    (tmp_path / "c.txt").write_text("0 4 5")
    (tmp_path / "m.yaml").write_text("domain: {shape: 3, mask: {file: c.txt}}\nspecies: {A: {initial: {file: c.txt}}}")
    model = load_model(tmp_path / "m.yaml")
    (tmp_path / "c.txt").unlink()
    network = build_network(parse_model(model.text, name="m", tables=model.tables))
    assert network.tables[network.mask].tolist() == [False, True, True]
    assert network.tables[network.species[0].initial.table].tolist() == [0, 4, 5]


def test_values():
    def model(values):
        return f"parameters: {{a: 2}}\ndomain: {{shape: [2, 2]}}\nspecies: {{A: {{initial: {{values: {values}}}}}}}"

    network = network_of(model("[[010, 1e3], [1/4, 0]]"))
    assert network.tables[network.species[0].initial.table].tolist() == [[10, 1000], [0.25, 0]]
    count = network_of(model("[[a, 0], [5, 2*a]]")).species[0].initial.count
    found = [count.subs({"x": i + 0.5, "y": j + 0.5, "dx": 1, "dy": 1}) for i in (0, 1) for j in (0, 1)]
    assert found == [sp.Symbol("a"), 0, 5, 2 * sp.Symbol("a")]
    assert "1 entries along y" in error_of(model("[[1, 2], [3]]"))
    assert "it is -3" in error_of(model("[[1, 2], [-3, 4]]"))
