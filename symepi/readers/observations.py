"""The data of a fit: a column of times and columns of observed numbers, from a file or from Python."""

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import pairwise

from symepi.errors import InputError, Place, suggestion
from symepi.readers.cells import number_readings
from symepi.readers.series import DAYS, TIME_HEADING, read_time, shown_time
from symepi.readers.spreadsheet import Sheet, read_sheet


@dataclass(frozen=True)
class DataLayout:
    """What a table may leave open. The keys mean what those of a series do."""

    times: str | int | None = None
    origin: object = None
    unit: str = "day"
    decimal: str | None = None
    day_first: bool | None = None
    sheet: str | None = None
    counts: bool = False  # whether the values must be whole numbers


@dataclass(frozen=True)
class DataRow:
    time: float
    values: tuple[float, ...]  # NaN for a gap
    place: Place | None


@dataclass(frozen=True)
class _WrittenRow:
    time: float | datetime | None
    values: tuple[float, ...]
    place: Place | None = None


def read_observations(
    data: object, columns: Sequence[str], layout: DataLayout, start: float, remarks: list[str]
) -> list[DataRow]:
    """The rows, in the order of time. `data` is a path, or maps headings to columns as a DataFrame does."""
    if layout.unit not in DAYS:
        raise InputError("bad-value", f"unit is {layout.unit!r}, not one of {', '.join(DAYS)}")
    if layout.decimal not in (None, ".", ","):
        raise InputError("bad-value", f'decimal is {layout.decimal!r}, not "." or ","')
    if isinstance(data, str | os.PathLike):
        rows = _from_sheet(read_sheet(data, remarks, layout.sheet), columns, layout)
    elif hasattr(data, "items"):
        rows = _from_columns({str(heading): column for heading, column in data.items()}, columns, layout)
    else:
        raise InputError("wrong-type", "the data must be the path of a file, or map headings to columns")
    for row in rows:
        if row.time is None and not all(map(math.isnan, row.values)):
            raise InputError("bad-data", "this row has a value, but no time", place=row.place)
    timed = [row for row in rows if row.time is not None]
    if not timed:
        raise InputError("bad-data", "the data has no rows")
    counted = _counted(timed, layout, start, remarks)
    # The newest may come first. Nothing is sorted: weeks 51, 52, 1, 2 would be read wrong.
    if all(row.time > following.time for row, following in pairwise(counted)):
        timed, counted = timed[::-1], counted[::-1]
    for k, (earlier, following) in enumerate(pairwise(counted)):
        if not earlier.time < following.time:
            message = f"the times must rise, but {_shown(timed[k + 1].time)} follows {_shown(timed[k].time)}"
            raise InputError("bad-data", message, "Give one row for each time, in order.", following.place)
    if counted[0].time < start:
        hint = "Move the model's `start` or the origin of the dates, or remove the row."
        message = f"the time {_shown(timed[0].time)} is before the model's start"
        raise InputError("bad-data", message, hint, counted[0].place)
    return counted


def _from_sheet(sheet: Sheet, columns: Sequence[str], layout: DataLayout) -> list[_WrittenRow]:
    def position(name: str | int) -> int:
        is_heading = any(name in row.cells for row in sheet.headings)
        return sheet.column(int(name) if isinstance(name, str) and name.isdecimal() and not is_heading else name)

    def floats(column: int) -> list[float | None]:
        try:
            numbers = sheet.numbers(column, layout.decimal)
        except InputError as error:
            in_doubt = error.code == "ambiguous" and layout.counts and column != clock
            if not (mark := in_doubt and _mark_of_counts(sheet, column)):
                raise
            numbers = sheet.numbers(column, mark)
        return [None if number is None else float(number) for number in numbers]

    clock = _first_column(sheet) if layout.times is None else position(layout.times)
    positions = [position(name) for name in columns]
    if clock in positions:
        message, hint = f"the column {sheet.name(clock)} would be both times and values", "Name another with --times."
        raise InputError("bad-value", message, hint, (sheet.headings or sheet.rows)[0].place)
    times = sheet.dates(clock, layout.day_first) if sheet.holds_dates(clock) else floats(clock)
    values = zip(*([math.nan if x is None else x for x in floats(k)] for k in positions), strict=True)
    return [_WrittenRow(time, own, row.place) for time, own, row in zip(times, values, sheet.rows, strict=True)]


def _mark_of_counts(sheet: Sheet, column: int) -> str | None:
    """1,234 has two readings, but only one of them is a count."""
    cells = [readings for row in sheet.rows if (readings := number_readings(row[column]))]
    marks = [mark for mark in ".," if all(mark in cell and cell[mark].denominator == 1 for cell in cells)]
    return marks[0] if len(marks) == 1 else None


def _first_column(sheet: Sheet) -> int:
    """The first of numbers or dates, unless there is a sign that it is not the one of times."""
    first, hint = sheet.columns[0], "Name or number the column of times with --times."
    if sheet.holds_dates(first):
        return first
    if sheet.headings and not any(row[first] for row in sheet.headings):
        message = "the first column has no heading, and may only count the rows"
        raise InputError("ambiguous", message, hint, sheet.headings[0].place)
    if any(row[k] for row in sheet.rows for k in range(first)):
        message = f"the first column is not one of numbers or dates, so the times may be in {sheet.name(first)}"
        raise InputError("ambiguous", message, hint, sheet.rows[0].place)
    likely = [k for k in sheet.columns if sheet.holds_dates(k) or TIME_HEADING.match(sheet.name(k))]
    if likely and first not in likely:
        message = f"the first column is {sheet.name(first)}, but the times may be in {sheet.name(likely[0])}"
        raise InputError("ambiguous", message, hint, (sheet.headings or sheet.rows)[0].place)
    return first


def _from_columns(table: Mapping[str, object], columns: Sequence[str], layout: DataLayout) -> list[_WrittenRow]:
    def cells(name: str) -> list[object]:
        if name not in table:
            raise InputError("unknown-name", f"there is no column {name}", suggestion(name, table))
        if isinstance(column := table[name], str) or not hasattr(column, "__iter__"):
            raise InputError("wrong-type", f"the column {name} is not a list")
        return list(column)

    clock = next(iter(table), "of times") if layout.times is None else str(layout.times)
    if clock in columns:
        hint = "Put the times first, or name them in `times`. A DataFrame's index becomes a column by reset_index()."
        raise InputError("bad-value", f"the column {clock} would be both times and values", hint)
    times = [t if isinstance(t, float) and math.isfinite(t) else read_time(t, layout.day_first) for t in cells(clock)]
    values = [[_number(cell, name) for cell in cells(name)] for name in columns]
    if any(len(column) != len(times) for column in values):
        raise InputError("bad-data", "the columns differ in length")
    rows = zip(times, zip(*values, strict=True), strict=True)
    return [_WrittenRow(time if isinstance(time, datetime) else float(time), own) for time, own in rows]


def _number(cell: object, column: str) -> float:
    if cell is None or str(cell) == "<NA>":  # pandas's own gap
        return math.nan
    if not hasattr(cell, "__float__") or math.isinf(number := float(cell)):
        raise InputError("bad-data", f"in the column {column}, {cell!r:.60} is not a number")
    return number


def _counted(rows: list[_WrittenRow], layout: DataLayout, start: float, remarks: list[str]) -> list[DataRow]:
    """With dates as values of t."""
    dates = [row.time for row in rows if isinstance(row.time, datetime)]
    if dates and len(dates) < len(rows):
        raise InputError("bad-data", "some times are dates, and some are numbers")
    if not dates and (layout.origin is not None or layout.unit != "day"):
        raise InputError("bad-value", "an origin or a unit is given, but the times are not dates")
    if dates:
        origin = min(dates) if layout.origin is None else read_time(layout.origin, layout.day_first)
        if not isinstance(origin, datetime):
            raise InputError("bad-value", f"the origin is {origin}, which is not a date such as 2020-03-01")
        which = "the first date, " * (layout.origin is None) + shown_time(origin)
        remarks.append(f"Dates are counted in {layout.unit}s, with the model's initial state at {which}.")
        seconds = 86400 * float(DAYS[layout.unit])
        elapsed = [(date - origin).total_seconds() / seconds for date in dates]
        rows = [replace(row, time=start + time) for row, time in zip(rows, elapsed, strict=True)]
    return [DataRow(row.time, row.values, row.place) for row in rows if isinstance(row.time, float)]


def _shown(time: float | datetime | None) -> str:
    return shown_time(time) if isinstance(time, datetime) else f"{time:.10g}"
