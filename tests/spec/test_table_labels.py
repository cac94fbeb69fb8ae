"""A table's labels either agree with where its numbers are put, or the table is refused."""

import numpy as np
import pandas
import pytest

from hybridrd_spec.spec.diagnostics import TextError
from hybridrd_spec.spec.text_table import read_text_table


def table(heading="", rows="", remarks=""):
    """The numbers 10 to 90 in three rows."""
    lines = ["10,20,30", "40,50,60", "70,80,90"]
    if rows:
        lines = [f"{label},{line}" for label, line in zip(rows.split(), lines, strict=True)]
    if remarks:
        lines = [f"{line},{label}" for label, line in zip(remarks.split(), lines, strict=True)]
    return "\n".join([heading, *lines])


@pytest.mark.parametrize(
    "text",
    [
        table(",y0,y1,y2", "x0 x1 x2"),
        table("x\\y,y=-0.5,y=0.5,y=1.5", "x=5e-1 x=1.5 x=2.5"),
        table("y8,y9,y10"),
        table("V1,V2,V3", "row-1 row-2 row-3"),
        table(",0,1,2", "0 1 2"),
        table("0-5,5-10,10-15"),
        table("# x runs down\n# y0 y1 y2"),
        table("# 9 1 5\n# made 2024 12 1"),
        table("day 3,Max 2,run 1\na,b,c"),
        table("a,b,c,note", remarks="ok2 fine1 ok0"),
        table(remarks="mM mM mM"),
    ],
)
def test_labels_that_agree(text):
    assert read_text_table(text, (3, 3), False).tolist() == [[10, 20, 30], [40, 50, 60], [70, 80, 90]]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (table(",x0,x1,x2", "y0 y1 y2"), "rows are labelled as y"),
        (table(rows="Y_1 Y_2 Y_3"), "rows are labelled as y"),
        (table(remarks="y0 y1 y2"), "rows are labelled as y"),
        (table("y\\x,a,b,c", "0 1 2"), "rows are labelled as y"),
        (table("y,a,b,c", "0 1 2"), "rows are labelled as y"),
        (table("x = 0.5 µm,x = 1.5 µm,x = 2.5 µm"), "columns are labelled as x"),
        (table("# x0 x1 x2"), "columns are labelled as x"),
        (table("x 0  x 1  x 2").replace(",", " "), "columns are labelled as x"),
        (table(",x,,\n,0,1,2", "0 1 2"), "columns are labelled as x"),
        (table("x0,x1,x2\nleft,mid,right"), "columns are labelled as x"),
        (table("y2,y1,y0"), "columns are not in rising order: 'y1' follows 'y2'"),
        (table("# y2,y1,y0"), "columns are not in rising order"),
        (table("# 2.5 1.5 0.5"), "columns are not in rising order"),
        (table(",2,1,0", "0 1 2"), "columns are not in rising order"),
        (table("y1,y10,y2"), "'y2' follows 'y10'"),
        (table("y0,y0,y1"), "'y0' follows 'y0'"),
        (table("y=1,y=0,y=-1"), "columns are not in rising order"),
        (table("C,B,A"), "columns are not in rising order"),
        (table(rows="x2 x1 x0"), "rows are not in rising order"),
        (table(rows="row1 row3 row2"), "rows are not in rising order"),
        (table(remarks="mM uM mM"), "line 3, column 4: 'uM' is not the unit of the values above"),
        (table(remarks="k k million"), "'k' seems to be a factor"),
        (table("x,y,count"), "a list of positions"),
        (",0,1\n0,5,6\n1,7,8\n2,9,9", "3 x 2 values"),
    ],
)
def test_labels_that_disagree(text, cause):
    with pytest.raises(TextError, match=cause):
        read_text_table(text, (3, 3), False)


@pytest.mark.parametrize("text", ["x2,x1,x0\n5,6,7", "box 2,5\nbox 1,6\nbox 0,7", "x=2,5;x=1,5;x=0,5\n5;6;7"])
def test_one_axis_in_falling_order(text):
    with pytest.raises(TextError, match="not in rising order"):
        read_text_table(text, (3,), False)


@pytest.mark.parametrize(
    ("labels", "cause"),
    [
        ("x0y0 x0y1 x1y0 x1y1", None),
        ("x0 x0 x1 x1", None),
        ("x0y0 x1y0 x0y1 x1y1", "not in rising order"),
        ("(0,0) (1,0) (0,1) (1,1)", "not in rising order"),
        ("y0x0 y0x1 y1x0 y1x1", "labelled as y and x"),
    ],
)
def test_three_axes(labels, cause):
    text = "\n".join(f"{label};{2 * row};{2 * row + 1}" for row, label in enumerate(labels.split()))
    if cause:
        with pytest.raises(TextError, match=cause):
            read_text_table(text, (2, 2, 2), False)
    else:
        assert read_text_table(text, (2, 2, 2), False).ravel().tolist() == list(range(8))


@pytest.mark.parametrize("write", ["to_csv", "to_string"])
@pytest.mark.parametrize("rows", ["x", "y"])
@pytest.mark.parametrize("falling", [None, "index", "columns"])
def test_pivot_tables_of_pandas(write, rows, falling):
    counts = 10 * np.arange(1, 10).reshape(3, 3)
    boxes = pandas.DataFrame([(x, y, counts[x, y]) for x, y in np.ndindex(3, 3)], columns=["x", "y", "n"])
    pivot = boxes.pivot(index=rows, columns="y" if rows == "x" else "x", values="n")
    text = getattr(pivot.sort_index(axis=falling, ascending=False) if falling else pivot, write)()
    if rows == "x" and not falling:
        assert read_text_table(text, (3, 3), False).tolist() == counts.tolist()
    else:
        with pytest.raises(TextError):
            read_text_table(text, (3, 3), False)
