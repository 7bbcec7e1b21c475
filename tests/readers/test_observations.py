import math
from datetime import date

import openpyxl
import pytest

from symepi import InputError
from symepi.readers.observations import DataLayout, read_observations

EXPECTED = [(0, 1.234), (7, None), (14, 30)]


def read(data, **layout):
    rows = read_observations(data, ["cases"], DataLayout(**layout), 0.0, [])
    return [(row.time, None if math.isnan(row.values[0]) else row.values[0]) for row in rows]


def written(folder, text):
    (folder / "data.csv").write_text(text, encoding="utf-8")
    return folder / "data.csv"


def workbook(folder, **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(folder / "data.xlsx")
    return folder / "data.xlsx"


@pytest.mark.parametrize(
    "text",
    [
        "day,cases\n0,1.234\n7,\n14,30\n",
        "\ufeffAn outbreak, 2020;\r\nday;cases\r\n0,0;1,234\r\n7,0;NA\r\n14,0;30\r\n",
        "date,deaths,Cases (n)\n2020-03-15,1,30\n2020-03-08,0,\n2020-03-01,0,1.234\n",
        "date\tcases\n01/03/2020\t1.234\n08/03/2020\t-\n15/03/2020\t30\nTotal\t31.234\n",
    ],
)
def test_files_as_they_are_saved(tmp_path, text):
    assert read(written(tmp_path, text)) == EXPECTED


def test_a_count_settles_a_mark_that_has_two_readings(tmp_path):
    assert read(written(tmp_path, 'day,cases\n1,950\n2,"1,234"\n'), counts=True) == [(1, 950), (2, 1234)]
    assert read(written(tmp_path, "day,cases\n1,950\n2,1.234\n"), counts=True) == [(1, 950), (2, 1.234)]
    with pytest.raises(InputError, match="two readings"):
        read(written(tmp_path, "day;cases\n1;950\n2;1,000\n"), counts=True)


def test_a_workbook_and_columns_from_python(tmp_path):
    rows = [[date(2020, 3, 1), 1.234], [date(2020, 3, 8), None], [date(2020, 3, 15), 30]]
    path = workbook(tmp_path, notes=[["From the ward's books"]], data=[["An outbreak"], [], ["date", "cases"], *rows])
    assert read(path) == EXPECTED
    columns = dict(zip(["date", "cases"], zip(*rows, strict=True), strict=True))
    assert read(columns) == read(pytest.importorskip("pandas").DataFrame(columns)) == EXPECTED
    assert [time for time, _ in read(path, origin="2020-02-23", unit="week")] == [1, 2, 3]


def test_what_a_workbook_leaves_in_doubt(tmp_path):
    table = [["day", "cases"], [1, 5], [2, 6]]
    path = workbook(tmp_path, north=table, south=[*table, [3, "=B2+B3"]])
    assert read(path, sheet="north") == [(1, 5), (2, 6)]
    with pytest.raises(InputError, match="several sheets hold numbers"):
        read(path)
    with pytest.raises(InputError, match="sheet south, line 4: in the column cases, 'a formula that was never"):
        read(path, sheet="south")
    with pytest.raises(InputError, match="written in another way"):
        read(workbook(tmp_path, data=[*table, [3, 1.234], [4, "0,5"], [5, "0,5"]]))


@pytest.mark.parametrize(
    ("text", "line", "message"),
    [
        ("day;cases\n1;1,234\n2;5\n", 2, "in the column cases, '1,234' has two readings"),
        ("date,cases\n01/02/2020,1\n01/03/2020,5\n", 2, "'01/02/2020' has two readings"),
        ("day,cases\n1,1\n2,<5\n3,7\n", 3, "'<5' is not a number"),
        ("week,cases\n51,1\n52,2\n1,3\n", 4, "must rise, but 1 follows 52"),
        ("day,cases\n1,1\n,2\n3,3\n", 3, "has a value, but no time"),
        ("day,cases\n-1,1\n1,2\n", 2, "before the model's start"),
        (",day,cases\n0,5,1\n1,10,2\n", 1, "may only count the rows"),
        ("week,beds,cases\nW1,5,1\nW2,10,2\n", 2, "the times may be in beds"),
        ("id,day,cases\n1,5,1\n2,10,2\n", 1, "the times may be in day"),
        ("cases,beds\n1,1\n2,2\n", 1, "both times and values"),
    ],
)
def test_a_doubt_names_the_line_and_the_cause(tmp_path, text, line, message):
    with pytest.raises(InputError, match=message) as caught:
        read(written(tmp_path, text))
    assert caught.value.place.line == line
