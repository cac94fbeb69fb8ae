"""A series over time is read as it was meant, or refused with the cause."""

import numpy as np
import pandas
import pytest
from authoring import examples
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from hybridrd_spec.spec import limits
from hybridrd_spec.spec.diagnostics import TextError
from hybridrd_spec.spec.series_table import as_series, read_series
from hybridrd_spec.spec.tables import Tables

PATH = ("data", "inflow", "file")
SERIES = [[0, 12.5], [0.5, -3], [2, 1500]]


def load(folder, name="s.csv", time_unit=None, stored=None):
    tables = Tables(folder, stored or {})
    return tables.arrays[tables.load_series(name, PATH, time_unit=time_unit)]


def read(folder, text, time_unit=None, encoding="utf-8"):
    (folder / "s.csv").write_bytes(text.encode(encoding))
    return load(folder, time_unit=time_unit).tolist()


@pytest.mark.parametrize(
    "text",
    [
        "0,12.5\n0.5,-3\n2,1500",
        "0 12.5\n.5\t-3\n  2   1.5e3\n",
        "0, 12.5\n0.5, -3\n2, 1500",
        "0,\t12.5\n0.5,\t-3\n2,\t1500",
        "0 12,5\n0,5 -3\n2 1500",
        "time,value\r\n0,12.5\r\n\r\n0.5,–3\r\n2,1500\r\n,\r\n",
        "sep=;\nZeit;Zufluss;\nh;µl/h;\n0;12,5;\n0,5;-3;\n2;1.500;",
        "t\tv\n0\t12,5\n0,5\t-3\n2\t1\xa0500",
        '"t","v"\n"0","12.5"\n"0.5","-3"\n"2","1,500"',
        't,v\n0,"12,5"\n"0,5",-3\n2,1500',
        "2024 inflow, run 3\nDate,2024-01-05\nSamples,3\n\ntime,flow\nh,1/s\n0,12.5\n0.5,-3\n2,1500",
        "Date,2024-01-05\nx,flow\n0,12.5\n0.5,-3\n2,1500",
        "Inflow\n0,12.5\n0.5,-3\n2,1500",
        "# inflow time series\n0 12.5\n0.5 -3\n2 1500",
        "Inflow, time course, run A\nx,y\n0,12.5\n0.5,-3\n2,1500",
        "time,37\n0,12.5\n0.5,-3\n2,1500",
        "x,cells per day\n0,12.5\n0.5,-3\n2,1500",
        "x,T\n0,12.5\n0.5,-3\n2,1500",
        "day,doubling time\n0,12.5\n0.5,-3\n2,1500",
        "# time (h) flow (l/h)\n0 12.5  # start\n# 1 7\n0.5 -3\n2 1500",
        ",time,value\n0,0,12.5\n1,0.5,-3\n2,2,1500",
        ",time,value\n4,0,12.5\n7,0.5,-3\n9,2,1500",
        ",0,1\n0,0,12.5\n1,0.5,-3\n2,2,1500",
        "#,time,value\n1,0,12.5\n2,0.5,-3\n3,2,1500",
        ",time,value\n,h,mM\n0,0,12.5\n1,0.5,-3\n2,2,1500",
        '"";"x";"y"\n"1";0;12,5\n"2";0,5;-3\n"3";2;1500',
        '"time" "value"\n"1" 0 12.5\n"2" 0.5 -3\n"3" 2 1500',
        "time,value,note\n0,12.5,\n0.5,-3,2nd dose\n2,1500,fine",
        "0 12.5 pump on\n0.5 -3\n2 1500 after 2 tries",
        "time,value\n0,12.5\n0.5,-3\n2,1500\nTotal,1509.5\nMeasured on the old pump",
        ";;\n;time;value\n;0;12,5\n;0,5;-3\n;2;1500",
        "```\n| t | v |\n|---|---|\n| 0 | 12.5 |\n| 0.5 | -3 |\n| 2 | 1500 |\n```",
    ],
)
def test_series_as_people_save_them(tmp_path, text):
    for encoding in ("utf-8-sig", "utf-16", "cp1252"):
        assert read(tmp_path, text, encoding=encoding) == SERIES


def test_whole_numbers_and_single_rows(tmp_path):
    assert read(tmp_path, "0,1\n1,5\n2,7") == [[0, 1], [1, 5], [2, 7]]
    assert read(tmp_path, "-2,5") == [[-2, 5]]
    assert read(tmp_path, "01/02/2020,5") == [[0, 5]]


@pytest.mark.parametrize(
    "dates",
    [
        ("2020-02-28", "2020-03-01", "2020-03-13"),
        ("2020/2/28", "2020/3/1", "2020/3/13"),
        ("20200228", "20200301", "20200313"),
        ("28.02.2020", "1.3.2020", "13.03.2020"),
        ("28/02/2020", "01/03/2020", "13/03/2020"),
        ("28-02-2020", "01-03-2020", "13-03-2020"),
        ("2/28/2020", "3/1/2020", "3/13/2020"),
        ("2/28/20", "3/1/20", "3/13/20"),
        ("28-Feb-20", "1-Mar-20", "13-Mar-20"),
        ("28 February 2020", "1st March 2020", "13 MAR 2020"),
        ("Feb 28, 2020", "Mar. 1, 2020", "March 13, 2020"),
        ("Friday, February 28, 2020", "Sunday, March 1, 2020", "Friday, March 13, 2020"),
    ],
)
@pytest.mark.parametrize("delimiter", ",;\t ")
def test_dates_count_days_from_the_first(tmp_path, dates, delimiter):
    lines = [delimiter.join(row) for row in zip(("date", *dates), ("flow", "4", "-10", "2.5"), strict=True)]
    assert read(tmp_path, "\n".join(lines)) == [[0, 4], [2, -10], [14, 2.5]]


@pytest.mark.parametrize(
    ("text", "unit", "times"),
    [
        ("2020-12-31,1\n2021-01-02,2", "h", [0, 48]),
        ("2020-01,1\n2020-03,2", None, [0, 60]),
        ("Sept 2020,1\nOct 2020,2", None, [0, 30]),
        ("01.02.2020,1\n01.03.2020,2", None, [0, 29]),
        ("01/01/2020,1\n01/01/2021,2", None, [0, 366]),
        ("date (dd/mm/yyyy),v\n01/02/2020,1\n01/03/2020,2", None, [0, 29]),
        ("date,v\nmm/dd/yyyy,mM\n01/02/2020,1\n01/03/2020,2", None, [0, 1]),
        ("date (mm.dd.yyyy),v\n01.02.2020,1\n01.03.2020,2", None, [0, 1]),
        ("31-Dec-99,1\n1-Jan-00,2", None, [0, 1]),
        ("0,2020-12-31,1\n1,2021-01-02,2", None, [0, 2]),
        ("2020-12-31T23:00,1\n2021-01-01T00:30:00,2", "h", [0, 1.5]),
        ("2020-12-31 23:00 1\n2021-01-01 00:30 2", "min", [0, 90]),
        ("date;time;v\n31.12.2020;23:00;1\n31.12.2020;24:00;2", "h", [0, 1]),
        ("2020-12-31,1\n2020-12-31 06:00,2", "d", [0, 0.25]),
        ("2020-12-31T23:59:59.9Z,1\n2021-01-01T00:00:00.25Z,2", "s", [0, 0.35]),
        ("2021-03-28T01:30+01:00,1\n2021-03-28T03:30+02:00,2", "h", [0, 1]),
        ("2021-01-01 00:00 UTC,1\n2021-01-01 00:00 -0330,2", "h", [0, 3.5]),
        ("20201231T230000Z,1\n20210101T010000Z,2", "h", [0, 2]),
        ("12/31/2020 12:30 AM,1\n12/31/2020 12:30 PM,2", "h", [0, 12]),
        ("00:15:00,1\n25:30:00,2", "h", [0.25, 25.5]),
        ("-0:00:30;1\n0:00:01,5;2", "s", [-30, 1.5]),
        ("8:00 am,1\n1:30 pm,2", "h", [8, 13.5]),
        ("0 days 01:30:00,1\n1 days 00:00:00,2", "h", [1.5, 24]),
        ("time (hh:mm),v\n00:00,1\n01:30,2", "min", [0, 90]),
        ("time (mm:ss),v\n00:00,1\n01:30,2", "min", [0, 1.5]),
    ],
)
def test_times_in_the_unit_of_the_model(tmp_path, text, unit, times):
    assert read(tmp_path, text, unit) == [[times[0], 1], [times[1], 2]]


def test_dates_may_come_newest_first(tmp_path):
    assert read(tmp_path, "2021-01-04,7\n2021-01-02,6\n2021-01-01,5") == [[0, 5], [1, 6], [3, 7]]


def test_a_value_is_not_taken_for_a_time_zone(tmp_path):
    assert read(tmp_path, "2021-01-01,08:00,-10\n2021-01-01,09:00,-11", "h") == [[0, -10], [1, -11]]


def test_what_pandas_writes(tmp_path):
    moments = pandas.date_range("2021-03-27 12:00", periods=3, freq="12h", tz="UTC")
    for times in (moments, moments.tz_localize(None), moments - moments[0]):
        frame = pandas.DataFrame({"when": times, "flow": [1.5, -2, 3]})
        texts = [frame.to_csv(), frame.to_csv(index=False, sep=";", decimal=","), frame.to_string()]
        for text in (*texts, frame.set_index("when").to_csv()):
            assert read(tmp_path, text, "h") == [[0, 1.5], [12, -2], [24, 3]]


@pytest.mark.parametrize(
    ("text", "unit", "cause"),
    [
        ("", None, "no row with a time and a value"),
        ("time,value\n", None, "no row with a time and a value"),
        ("1\n2\n3", None, "line 1, '1', has no value"),
        ("time,value\n0,\n1,", None, "line 2, '0', has no value"),
        ("flow\n0,5\n1,5", None, "two columns or one decimal"),
        ("time\tflow\n0,5\t\n1,5\t", None, "two columns or one decimal"),
        ("1 100,5\n2 200,5", None, "at the comma or at the space"),
        ("0,1,5\n1,2,5", None, "more than a time and one value"),
        ("time,value\n1,1,5\n2,2,5", None, "a comma cannot mark both"),
        ("time,a,b\n0,1,5\n1,2,5", None, "line 2, '0 | 1 | 5', has more than"),
        ("day,hour,b\n0,1,5\n1,2,5", None, "more than a time and one value"),
        ("t,a,note,b\n0,1,ok,5\n1,2,ok,5", None, "more than a time and one value"),
        ("t,a,flag,b\n0,1,ok,5\n1,2,ok,5", None, "more than a time and one value"),
        ("dose,day,b\n1,0,5\n2,3,6", None, "column 2 is headed 'day'"),
        ("time v\n1 1 000\n2 2 000", None, "more than a time and one value"),
        ("0 1.5 x 10^3\n1 2.5 x 10^4", None, "more than a time and one value"),
        ("t,v\nbaseline,<0.1\n1,2", None, "line 2, column 1: 'baseline'"),
        ("0,1,2\n5,6,7", None, "a row for each time"),
        (",flow\n0,5.5\n1,6.5", None, "only the numbers of the rows"),
        ("0,1\n0.5,5.0\n1.0,6.5", None, "the numbers of the columns"),
        ("flow,Time (h)\n1,0\n2,1", None, "column 2 is headed 'Time (h)'"),
        ("flow,TimeSec\n1,0\n2,1", None, "column 2 is headed 'TimeSec'"),
        ("flow,t [s],note\n1,0\n2,1", None, "column 2 is headed 't [s]'"),
        ("Date,2024-01-05\nflow,time\n1,0\n2,1", None, "column 2 is headed 'time'"),
        ("flow,time\nh,s\n1,0\n2,1", None, "column 2 is headed 'time'"),
        ("# flow t\n1 0\n2 1", None, "column 2 is headed 't'"),
        (",flow,time\n0,1,0\n1,2,1", None, "column 3 is headed 'time'"),
        ("1,2020-01-01\n2,2020-01-02", None, "put the times first"),
        ("t,v\n0,NA\n1,2", None, "line 2, column 2: 'NA' marks a missing value"),
        ("t,v\n0,\n1,2", None, "line 2, column 2: the cell is empty"),
        ("t,v\n,1\n1,2", None, "line 2, column 1: the cell is empty"),
        ("t,v\n0,1\n1,#DIV/0!", None, "line 3, column 2: '#DIV/0!'"),
        ("t,v\n0,1\n1,inf", None, "line 3, column 2: 'inf' is not a number"),
        ("t,v\n0,1\n1,1e999", None, "line 3, column 2: '1e999' is too large"),
        ("t,v\nstart,1\n1,2", None, "line 2, column 1: 'start'"),
        ("t,v\nday 0,1\n1,2", None, "line 2, column 1: 'day 0'"),
        ("t,v\n0,1\nend,2", None, "line 3, column 1: 'end'"),
        ("t,v\n0,1\nt,v\n1,2", None, "line 3, column 1: 't'"),
        ("0 5 mM\n1 300 µM", None, "line 2, column 3: 'µM' is not the unit"),
        ("0;1,500\n1;2", None, "decimals or thousands"),
        ("0;1.500\n1;2", None, "decimals or thousands"),
        ("30.12.2020\t1.500\n31.12.2020\t2", None, "decimals or thousands"),
        ("0,5;1.5\n1;2", None, "mixes decimal points and commas"),
        ("0,1\n1,2\n1,3", None, "line 3, column 1: '1' repeats '1' on line 2"),
        ("2,1\n1,2\n0,3", None, "line 2, column 1: '1' is out of order after '2'"),
        ("23:00:00,1\n01:00:00,2", "h", "pass midnight"),
        ("2020-01-01,1\n2020-01-03,2\n2020-01-02,3", None, "line 3, column 1: '2020-01-02' is out of order"),
        ("2020-01-01,1\n########,2\n2020-01-03,3", None, "line 2, '########,2', has ###"),
        ("01/02/2020,1\n01/03/2020,2", None, "day first or month first"),
        ("20/12/01,1\n20/12/02,2", None, "day first or year first"),
        ("13/01/2020,1\n01/14/2020,2", None, "line 2, column 1: '01/14/2020' is not a date in the calendar"),
        ("2021-02-28,1\n2021-02-29,2", None, "line 2, column 1: '2021-02-29' is not a date in the calendar"),
        ("01.12.2020,1\n1/13/2020,2", None, "is not a date like '01.12.2020' on line 1"),
        ("1-Jan-68,1\n1-Jan-70,2", None, "century"),
        ("Jan-20,1\nFeb-20,2", None, "line 1, column 1: 'Jan-20' is not a number, a date or a time"),
        ("date,v\n44195,1\n44196,2", None, "headed as dates"),
        ("date,v,notes\n44195,1\n44196,2", None, "headed as dates"),
        ("id,v,notes\n1,5\n2,6", None, "only the numbers of the rows"),
        ("drug level  time\n5 0\n6 1", None, "column 2 is headed 'time'"),
        ("20201231,1\n20210101,2", None, "could be a date or a number"),
        ("2020-01-01 08:00Z,1\n2020-01-01 09:00,2", "h", "has no time zone, but line 1 has one"),
        ("2020-01-01 25:00,1", "h", "time of day that does not exist"),
        ("00:00,1\n01:30,2", "h", "hours and minutes, or minutes and seconds"),
        ("00:00:00,1\n01:30:00,2", None, "add 'time_unit: h'"),
        ("2020-01-01 08:00,1", None, "add 'time_unit: h'"),
        ("0,1\n1,2", "h", "'time_unit' has no effect"),
        ("2020-01-01,1", "hours", "write s, min, h or d"),
    ],
)
def test_unclear_series_are_refused(tmp_path, text, unit, cause):
    with pytest.raises(TextError) as caught:
        read(tmp_path, text, unit)
    assert cause in f"{caught.value.message}; {caught.value.fix}"


PIECES = [*'012,,;;.  \t\n\n\n"a-#|:/', "time", "date", "NA", "2020-01-01", "1/2/20", "Jan", "01:30:00", "(h)"]


@examples(500)
@given(st.lists(st.sampled_from(PIECES), max_size=16), st.sampled_from([None, "h"]))
def test_any_text_is_read_or_refused(pieces, unit):
    try:
        series = read_series("".join(pieces), unit).rows
    except TextError as fault:
        assert fault.message
    else:
        assert as_series(series).tolist() == series.tolist()


def test_npy_files(tmp_path):
    np.save(tmp_path / "s.npy", np.asfortranarray(SERIES).astype(">f4"))
    series = load(tmp_path, "s.npy")
    assert (series.tolist(), series.dtype, series.flags.c_contiguous) == (SERIES, float, True)
    with pytest.raises(TextError, match="no effect"):
        load(tmp_path, "s.npy", "h")
    for array, cause in [
        (np.zeros((2, 3)), r"shape \(2, 3\)"),
        (np.zeros((0, 2)), "at least one row"),
        (np.zeros(2), r"shape \(2,\)"),
        ([[0, 1], [1, np.nan]], r"\[1, 1\] is nan"),
        ([[1, 1], [0, 1]], r"\[1, 0\] is 0.0, after 1.0"),
        ([["0", "1"]], "not real numbers"),
    ]:
        np.save(tmp_path / "bad.npy", array)
        with pytest.raises(TextError, match=cause):
            load(tmp_path, "bad.npy")


def test_a_picture_is_no_series(tmp_path):
    Image.new("L", (2, 2)).save(tmp_path / "s.png")
    with pytest.raises(TextError, match="a picture cannot be a series"):
        load(tmp_path, "s.png")


def test_the_limit_on_rows(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "SERIES_ROWS", 2)
    with pytest.raises(TextError, match="limit of 2"):
        read(tmp_path, "0,1\n1,1\n2,1")
    with pytest.raises(TextError, match="limit of 2"):
        load(None, stored={"s.csv": SERIES})


def test_a_series_is_found_again_in_each_unit(tmp_path):
    (tmp_path / "s.csv").write_text("2020-01-01,1\n2020-01-02,2")
    tables = Tables(tmp_path, {})
    for unit in (None, "h", "min"):
        tables.load_series("s.csv", PATH, time_unit=unit)
    assert tables.files == {"s.csv": PATH}
    assert [load(None, "s.csv", unit, tables.arrays)[1, 0] for unit in (None, "h", "min")] == [1, 24, 1440]
    with pytest.raises(TextError, match="not stored"):
        load(None, "s.csv", "s", tables.arrays)


def test_an_array_from_a_dict():
    assert load(None, stored={"s.csv": SERIES}).tolist() == SERIES
    with pytest.raises(TextError, match="no effect"):
        load(None, time_unit="h", stored={"s.csv": SERIES})
