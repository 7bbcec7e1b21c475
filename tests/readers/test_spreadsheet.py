"""Tables as people save them. Each is read right, or refused at its cell."""

from datetime import datetime
from fractions import Fraction

import pytest

from symepi import InputError
from symepi.readers.spreadsheet import read_sheet

CLEAN = "day,beta\n0,0.18\n7,1250.5\n14,-0.2\n"
BETA = [Fraction(18, 100), Fraction(2501, 2), Fraction(-1, 5)]


@pytest.fixture
def sheet(tmp_path):
    def read(content, remarks=None):
        (tmp_path / "data.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_sheet(tmp_path / "data.csv", [] if remarks is None else remarks)

    return read


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
        CLEAN.replace(",", "\t").encode("utf-16"),
        CLEAN.replace(",", "   "),
        CLEAN.replace(",", " | "),
        "sep=;\nday;beta\n0;0,18\n7;1.250,5\n14;-0,2\n",
        'day,beta\n0,"0,18"\n7,"1\u00a0250,5"\n14,"−0,2"\n',
        'day,beta\n0,18%\n7,"1,250.5"\n14,-2E-01\n',
        "Rates, by week\n2020\nExported,2024-01-05\n\nDay,Beta (1/day),,\n0,0.18,,\n,,,\n7,1250.5,,\n14,-0.2,,\n",
        "# fitted\nday,beta\n(d),(1/d)\n0,0.18\n7,1250.5\n14,-0.2\nTotal,1250.48\n\nSource: our fit, 2021\n",
        'place,day,beta,note\nA,0,0.18,"one; two\nthree"\nA,7,1250.5\nA,14,-0.2,late\n',
    ],
)
def test_each_way_to_save_a_table_gives_the_same_numbers(sheet, content):
    table = sheet(content)
    assert [table.numbers(table.column(name)) for name in ("day", "beta")] == [[0, 7, 14], BETA]


def test_headings_may_be_missing_or_numbers(sheet):
    assert sheet("A title\n0,0.18\n7,1250.5\n14,-0.2").numbers(1) == BETA
    table = sheet("week,2019,2020\n1,5,6\n2,7,8\n")
    assert table.numbers(table.column("2020")) == [6, 8]


def test_one_column_with_decimal_commas_is_not_two(sheet):
    assert sheet("beta\n1,5\n2,25\n3\n").numbers(0) == [1.5, 2.25, 3]


def test_gaps_keep_their_rows_and_a_foot_is_remarked(sheet):
    remarks = []
    assert sheet("day,beta\n0,\n1,NA\n2,3\n3,-\nMean,3\n", remarks).numbers(1) == [None, None, 3, None]
    assert "from 6 on ('Mean')" in remarks[0]


def test_a_doubt_is_settled_by_other_cells_or_by_the_caller(sheet):
    assert sheet("a;b\n0,5;1.234\n1,5;2.345\n").numbers(1) == [1234, 2345]
    assert sheet("a;b\n1;1,234\n2;0,345\n").numbers(1) == [Fraction(1234, 1000), Fraction(345, 1000)]
    assert sheet("a;b\n1;1,234\n2;2,345\n").numbers(1, decimal=".") == [1234, 2345]
    assert sheet("a,b\n01/02/2020,1\n01/13/2020,2\n").dates(0)[0] == datetime(2020, 1, 2)
    assert sheet("a,b\n01/02/2020,1\n01/03/2020,2\n").dates(0, day_first=True)[0] == datetime(2020, 2, 1)


@pytest.mark.parametrize(
    "date",
    ["2020-03-02", "2020/3/2", "2.3.2020", "02.03.20", "2-Mar-20", "March 2nd, 2020", "2020-W10", "2.3.2020 12:00 AM"],
)
def test_dates(sheet, date):
    assert sheet(f"date;cases\n{date};1\n").dates(0) == [datetime(2020, 3, 2)]


@pytest.mark.parametrize(
    ("content", "line", "words"),
    [
        ("day,beta\n0,O.18\n7,0.2\n14,0.3\n", 2, "beta, 'O.18' is not a number"),
        ("day,beta\n0,0.1\n7,0.2\n14,#DIV/0!\n", 4, "'#DIV/0!' is not a number"),
        ("beta\n0.1x\n0.2\n0.3\n", 2, "'0.1x' is not a number"),
        ("beta\n0.1\n0.2\n0.3x\n", 4, "'0.3x' is not a number"),
        ("beta\n0.1\n\n0.3\n", 3, "empty"),
        ("day;beta\n0;1,234\n7;2,345\n", 2, "'1,234' has two readings"),
        ("day;beta\n0;0,5\n7;0.25\n14;0,75\n", 3, "'0.25' is written in another way"),
        ("day,beta\n0,0,18\n7,0,2\n", 2, "3 cells under 2 headings"),
        ('day,beta\n0,1\n7,"2\n14,3\n', 3, "never closed"),
        ("day,beta,beta\n0,1,2\n", 1, "two columns are called beta"),
        ("day,betta\n0,1\n", 1, "Did you mean betta"),
    ],
)
def test_what_is_unclear_is_refused_at_its_line(sheet, content, line, words):
    with pytest.raises(InputError) as caught:
        table = sheet(content)
        table.numbers(table.column("beta"))
    assert (caught.value.place.line, caught.value.place.file[-8:]) == (line, "data.csv")
    assert words in str(caught.value)
