"""A table in a CSV file or a workbook, as people save it: any usual separator and decimal mark, titles, gaps, dates.

What has two readings is settled by the rest of the table, or by the caller, or else is an error that names the cell.
"""

import csv
import os
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from fractions import Fraction
from itertools import pairwise, takewhile
from typing import TypeVar

from symepi.errors import InputError, Place, suggestion
from symepi.readers.cells import date_readings, is_datum, is_gap, is_word, number_readings, tidy
from symepi.readers.decoding import read_text, with_plain_lines
from symepi.readers.workbook import is_workbook, read_workbook

Style = TypeVar("Style")
Value = TypeVar("Value")
_SEPARATORS = "\t;|,"  # the comma comes last, since it may be a decimal mark beside any other
_SAMPLE = 200  # rows from which the layout is told
_SUMMARY = re.compile(r"(grand )?(total|sum|mean|average)s?:?", re.I)


@dataclass(frozen=True)
class Row:
    cells: tuple[str, ...]  # without the empty ones at the end
    place: Place

    def __getitem__(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]


@dataclass(frozen=True)
class Sheet:
    """The rows of data, and the rows that head them, the nearest first."""

    rows: Sequence[Row]
    headings: Sequence[Row]
    separator: str
    columns: Sequence[int]  # those that hold numbers or dates

    def name(self, column: int) -> str:
        names = [row[column] for row in self.headings if row[column] and row[column][0] not in "(["]  # not a unit
        return names[0] if names else str(column + 1)

    def column(self, wanted: str | int) -> int:
        """The position of the column with that heading, or with that number counted from 1."""
        for spelt in (str, _loosely) if isinstance(wanted, str) else ():
            for row in self.headings:
                found = [k for k, heading in enumerate(row.cells) if spelt(heading) == spelt(str(wanted))]
                if len(found) > 1:
                    hint = "Give the column's number in place of its name."
                    raise InputError("duplicate", f"two columns are called {wanted}", hint, row.place)
                if found:
                    return found[0]
        width = max(len(row.cells) for row in (*self.headings, *self.rows))
        if isinstance(wanted, int) and 1 <= wanted <= width:
            return wanted - 1
        names = [self.name(k) for k in range(width)]
        hint = suggestion(str(wanted), names) or f"The columns are {', '.join(names[:30])}."
        raise InputError("unknown-name", f"there is no column {wanted}", hint, (self.headings or self.rows)[0].place)

    def holds_dates(self, column: int) -> bool:
        return bool(date_readings(next((row[column] for row in self.rows if is_datum(row[column])), "")))

    def numbers(self, column: int, decimal: str | None = None) -> list[Fraction | None]:
        """None stands for a gap."""
        readings = self._readings(column, number_readings, "a number")
        if decimal is None:
            others = (number_readings(row[k]) for row in self.rows[:_SAMPLE] for k in self.columns)
            decimal = _only_style(readings) or _only_style(others)
        # Those who write 0,5 separate with semicolons, or else put each such number in quotes.
        if decimal is None and self.separator != ";" and not any("," in row[column] for row in self.rows):
            decimal = "."
        return self._settled(column, readings, decimal, 'Say which mark is meant: decimal = "." or decimal = ",".')

    def dates(self, column: int, day_first: bool | None = None) -> list[datetime | None]:
        readings = self._readings(column, date_readings, "a date")
        order = _only_style(readings) if day_first is None else day_first
        return self._settled(column, readings, order, "Write it as 2020-03-01, or say day_first = true or false.")

    def error(self, row: Row, column: int, what: str, hint: str | None = None, code: str = "bad-data") -> InputError:
        cell = f"{row[column]!r:.60}" if row[column] else "the cell"
        return InputError(code, f"in the column {self.name(column)}, {cell} {what}", hint, row.place)

    def _readings(self, column: int, read: Callable[[str], dict[Style, Value]], what: str) -> list[dict[Style, Value]]:
        found = [read(row[column]) for row in self.rows]
        for row, readings in zip(self.rows, found, strict=True):
            if not readings and not is_gap(row[column]):
                raise self.error(row, column, f"is not {what}", "Mend it, or leave it empty for a gap.")
        return found

    def _settled(
        self, column: int, found: Sequence[Mapping[Style, Value]], style: Style | None, hint: str
    ) -> list[Value | None]:
        values: list[Value | None] = []
        for row, readings in zip(self.rows, found, strict=True):
            meanings = {value for key, value in readings.items() if style in (None, key)}
            if readings and not meanings:
                raise self.error(row, column, "is written in another way than the rest", "Write all alike.")
            if len(meanings) > 1:
                raise self.error(row, column, "has two readings", hint, "ambiguous")
            values.append(meanings.pop() if meanings else None)
        return values


def _loosely(heading: str) -> str:
    """Without its letter case, or a unit in brackets."""
    return re.sub(r"[(\[].*[)\]]$", "", tidy(heading)).strip().casefold()


def _only_style(found: Iterable[Mapping[Style, Value]]) -> Style | None:
    """The way of writing that most of the cells with a single reading have."""
    styles = [style for readings in found if len(readings) == 1 for style in readings]
    return max(dict.fromkeys(styles), key=styles.count) if styles else None


def read_sheet(path: str | os.PathLike[str], remarks: list[str], sheet: str | None = None) -> Sheet:
    """`sheet` picks one of a workbook's."""
    if is_workbook(path):
        rows, separator = _rows_of_workbook(path, sheet), "\t"
    elif sheet is not None:
        raise InputError("bad-option", "a sheet is named, but the file is not a workbook", place=Place(str(path)))
    else:
        lines = with_plain_lines(read_text(path, remarks)).split("\n")
        separator = _separator(lines)
        rows = _rows(lines, separator, str(path))
    columns = _data_columns(rows)
    if not columns:
        raise InputError("bad-data", "the file holds no column of numbers", place=Place(str(path)))
    headings, data = _split_at_headings(rows, columns)
    data = _without_foot(data, columns, remarks)
    _check_shape(headings, data)
    return Sheet([row for row in data if row.cells], headings, separator, columns)


def _separator(lines: list[str]) -> str:
    if stated := re.fullmatch(r'"?sep=(.)"?\s*', lines[0]):  # Excel's way to say so
        return stated[1]
    bare = [re.sub(r'"[^"]*"', "0", line) for line in lines[:_SAMPLE] if line.strip() and line[0] != "#"]
    body = [line for line in bare if re.search(r"\d", line)]
    body = [line for line in body if not re.search(r"[^\W\d]{2}", line)] or body
    for separator in _SEPARATORS:
        if 2 * sum(separator in line for line in body) > len(body) and not (separator == "," and _one_column(bare)):
            return separator
    aligned = [line for line in body if re.search(r"\S +\S", line) and not is_datum(tidy(line))]
    spaced = aligned or any(re.search(r"\d  +\d", line) for line in body)
    return " " if spaced else ";"


def _one_column(lines: list[str]) -> bool:
    """Numbers such as 0,5 under a heading with no comma."""
    top = list(takewhile(lambda line: not is_datum(tidy(line)), lines))
    rest = [tidy(line) for line in lines[len(top) :]]
    return bool(top and rest) and "," not in top[-1] and all(is_datum(cell) or is_gap(cell) for cell in rest)


def _rows(lines: list[str], separator: str, file: str) -> list[Row]:
    ready = (line.strip() + "\n" if separator == " " else line + "\n" for line in lines)
    reader = csv.reader(ready, delimiter=separator, skipinitialspace=True)
    rows, begin = [], 0
    try:
        for cells in reader:
            if reader.line_num == len(lines) and cells and cells[-1].endswith("\n"):
                raise csv.Error
            place, begin = Place(file, begin + 1, None, lines[begin]), reader.line_num
            if not re.match(r'# |##|#$|"?sep=', place.text or ""):
                rows.append(_row(cells, place))
    except csv.Error:
        place = Place(file, begin + 1, None, lines[begin])
        raise InputError("bad-data", "a quote is never closed, or a cell is very long", place=place) from None
    return rows


def _row(cells: list[str], place: Place) -> Row:
    texts = [tidy(cell) for cell in cells]
    while texts and not texts[-1]:
        texts.pop()
    return Row(tuple(texts), place)


def _rows_of_workbook(path: str | os.PathLike[str], wanted: str | None) -> list[Row]:
    sheets = {
        name: [
            _row(cells, Place(f"{path}, sheet {name}", k, None, " | ".join(cells))) for k, cells in enumerate(grid, 1)
        ]
        for name, grid in read_workbook(path).items()
    }
    if wanted is not None and wanted not in sheets:
        hint = suggestion(wanted, sheets) or f"The sheets are {', '.join(sheets)}."
        raise InputError("unknown-name", f"there is no sheet {wanted}", hint, Place(str(path)))
    filled = [wanted] if wanted is not None else [name for name, rows in sheets.items() if _data_columns(rows)]
    if len(filled) > 1:
        hint = f"Choose among {', '.join(filled[:30])}: with --sheet for a fit, or by saving one as CSV."
        raise InputError("ambiguous", "several sheets hold numbers", hint, Place(str(path)))
    return sheets[filled[0]] if filled else []


def _data_columns(rows: list[Row]) -> list[int]:
    """Those in which at least half of the cells are numbers or dates, in the rows that have any."""
    sample = [row for row in rows[:_SAMPLE] if any(map(is_datum, row.cells))]
    columns = []
    for k in range(max((len(row.cells) for row in sample), default=0)):
        cells = [row[k] for row in sample if not is_gap(row[k])]
        if cells and 2 * sum(map(is_datum, cells)) >= len(cells):
            columns.append(k)
    return columns


def _split_at_headings(rows: list[Row], columns: list[int]) -> tuple[list[Row], list[Row]]:
    """Titles are dropped. Every row below the headings is data, so that a slip in the first is not passed over."""
    several = min(2, len(columns))

    def is_data(row: Row) -> bool:
        return sum(is_datum(row[k]) for k in columns) >= several and not is_word(row[columns[0]])

    def is_heading(row: Row) -> bool:
        return len(row.filled) >= several and not any(map(is_datum, row.cells)) and any(map(is_word, row.cells))

    first = next((k for k, row in enumerate(rows) if is_data(row)), len(rows) - 1)
    above = range(first - 1, -1, -1)
    nearest = next((k for k in above if is_heading(rows[k])), None)
    if nearest is None:  # the headings may be numbers, such as years
        nearest = next((k for k in above if len(rows[k].filled) >= several and is_word(rows[k][columns[0]])), None)
    if nearest is None:
        return [], rows[next((k + 1 for k in above if not is_datum(rows[k][columns[0]])), 0) :]
    return [rows[nearest], *takewhile(is_heading, rows[:nearest][::-1])], rows[nearest + 1 :]


def _without_foot(rows: list[Row], columns: list[int], remarks: list[str]) -> list[Row]:
    """Notes and totals below the data."""

    def is_foot(row: Row) -> bool:
        if not row.cells or _SUMMARY.fullmatch(row.filled[0]):
            return True
        is_sentence = bool(re.search(r"[^\W\d][:.]? ", row.filled[0])) and is_word(row[columns[0]])
        return is_word(row.filled[0]) and (is_sentence or not any(is_datum(row[k]) for k in columns))

    foot = list(takewhile(is_foot, rows[::-1]))[::-1]
    if texts := [row for row in foot if row.cells]:
        remarks.append(f"The lines from {texts[0].place.line} on ({texts[0].filled[0]!r:.40}) are not read as data.")
    return rows[: len(rows) - len(foot)]


def _check_shape(headings: list[Row], rows: list[Row]) -> None:
    if not rows:
        raise InputError("bad-data", "the file holds no rows of data", place=headings[0].place if headings else None)
    width = max(len(row.cells) for row in headings or rows)
    for row in rows:
        if len(row.cells) > width:
            hint = "If a number has a decimal comma, put it in quotes, or separate the cells with semicolons."
            raise InputError("bad-data", f"this row has {len(row.cells)} cells under {width} headings", hint, row.place)
    if width == 1:  # here an empty line may be a gap, which would move all that follows
        for before, row in pairwise(rows):
            if before.cells and not row.cells:
                raise InputError("bad-data", "this line is empty", "Remove it, or write NA for a gap.", row.place)
