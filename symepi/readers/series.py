"""A series from lists or from a CSV file, for Python and for a model file's [series.NAME]."""

import os
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from itertools import pairwise
from typing import TypeAlias

import sympy as sp

from symepi.errors import InputError, Place
from symepi.model.inputs import Names, exact, listed
from symepi.model.limits import MAX_SERIES, too_large
from symepi.model.series import Series, numeral
from symepi.readers.cells import date_readings
from symepi.readers.spreadsheet import Sheet, read_sheet

DAYS = {"day": sp.S.One, "week": sp.Integer(7), "month": sp.Rational(1461, 48), "year": sp.Rational(1461, 4)}
TIME_HEADING = re.compile(r"(t|(time|date|day|week|month|year)s?)$", re.I)
Time: TypeAlias = sp.Expr | datetime


@dataclass(frozen=True)
class _Point:
    time: Time  # for equal steps, first the number of the step
    value: sp.Expr | None  # None for a gap
    place: Place | None = None


def series(
    values: Iterable[object] | str | os.PathLike[str],
    times: Iterable[object] | str | int | None = None,
    *,
    every: object = None,
    interpolate: str = "step",
    column: str | int | None = None,
    origin: object = None,
    unit: str = "day",
    decimal: str | None = None,
    day_first: bool | None = None,
) -> Series:
    """A rate that changes in time, for a model's option `series={beta: ...}`.

    `values` is a list, with a list of `times`, or with `every` for equal steps from the model's start. Or it is the
    path of a CSV file, of which `column` and `times` name or number two columns, where there is a choice.
    Each value holds until the next time, unless `interpolate` is "linear". The first and the last hold outside.
    Dates are counted in the `unit` from `origin`, the date of the model's start. `decimal` and `day_first` say how
    numbers and dates are written, where the file leaves a doubt.
    """
    for key, choice, known in (("interpolate", interpolate, ("step", "linear")), ("unit", unit, tuple(DAYS))):
        if choice not in known:
            raise InputError("bad-value", f"{key} is {choice!r}, not one of {', '.join(known)}", about=key)
    if decimal not in (None, ".", ","):
        raise InputError("bad-value", f'decimal is {decimal!r}, not "." or ","', about="decimal")
    if every is not None and times is not None:
        raise InputError("duplicate", "a series has `times` or `every`, not both", about="every")
    remarks: list[str] = []
    if isinstance(values, str | os.PathLike):
        sheet = read_sheet(values, remarks)
        clock = None if every is not None else _time_column(sheet, times)
        points = _from_sheet(sheet, clock, _value_column(sheet, column, clock), decimal, day_first)
    elif column is not None or (times is None and every is None):
        hint = "Write times = [0, 7, 14], or every = 7. A `column` is for a file."
        raise InputError("missing-key", "a list of values needs `times` or `every`, and no `column`", hint)
    else:
        points = _from_lists(listed(values), None if times is None else listed(times), day_first)
    if len(points) > MAX_SERIES:
        raise too_large(f"a series has more than {MAX_SERIES:,} values")
    dated = any(isinstance(point.time, datetime) for point in points)
    if every is not None:
        step = _step(every)
        points = [replace(point, time=point.time * step) for point in points]
    points = _in_order(_without_gaps(points, remarks))
    if dated:
        points = _counted(points, origin, unit, remarks)
    elif origin is not None:
        raise InputError("bad-value", "the series has an `origin`, but its times are not dates", about="origin")
    found_times, found_values = tuple(p.time for p in points), tuple(p.value for p in points)
    return Series(found_times, found_values, interpolate == "linear", dated or every is not None, tuple(remarks))


def _time_column(sheet: Sheet, wanted: object) -> int:
    if isinstance(wanted, str | int):
        return sheet.column(wanted)
    if wanted is not None:
        raise InputError("wrong-type", "with a file, `times` is the name or number of a column", about="times")
    if len(sheet.columns) < 2:
        raise InputError("missing-key", "the file has one column of numbers, and no times", "Give `every`, such as 7.")
    first = sheet.columns[0]
    likely = [k for k in sheet.columns if sheet.holds_dates(k) or TIME_HEADING.match(sheet.name(k))]
    if len(likely) > 1 and first not in likely:
        hint = f"Choose with `times` among {', '.join(map(sheet.name, likely[:30]))}."
        raise InputError("ambiguous", "several columns may hold the times", hint)
    if likely:
        return likely[0]
    if first == 0 and sheet.headings and not any(row[0] for row in sheet.headings):
        hint = "It may only count the rows. Name the column of times in `times`, or write times = 1."
        raise InputError("ambiguous", "the first column has no heading", hint, sheet.headings[0].place)
    return first


def _value_column(sheet: Sheet, wanted: str | int | None, clock: int | None) -> int:
    others = [k for k in sheet.columns if k != clock and not sheet.holds_dates(k)]
    if wanted is None and len(others) != 1:
        hint = f"Choose with `column` among {', '.join(map(sheet.name, others[:30]))}." if others else None
        raise InputError("missing-key", f"the file has {len(others)} columns that may hold the values", hint)
    if (found := others[0] if wanted is None else sheet.column(wanted)) == clock:
        hint = "Name the column of times in `times`, or give `every`."
        raise InputError("bad-value", f"the column {sheet.name(found)} would be both times and values", hint)
    return found


def _from_sheet(
    sheet: Sheet, clock: int | None, column: int, decimal: str | None, day_first: bool | None
) -> list[_Point]:
    def numbers(position: int) -> list[sp.Expr | None]:
        return [None if number is None else exact(number) for number in sheet.numbers(position, decimal)]

    times: Sequence[Time | None] = range(len(sheet.rows))
    if clock is not None:
        times = sheet.dates(clock, day_first) if sheet.holds_dates(clock) else numbers(clock)
    points = []
    for row, time, value in zip(sheet.rows, times, numbers(column), strict=True):
        if time is not None:
            points.append(_Point(time, value, row.place))
        elif clock is not None and value is not None:
            raise sheet.error(row, clock, "gives no time for the value beside it")
    return points


def _from_lists(values: list[object], times: list[object] | None, day_first: bool | None) -> list[_Point]:
    if times is not None and len(times) != len(values):
        raise InputError("bad-value", f"a series has {len(times)} times, but {len(values)} values", about="times")
    found = [read_time(time, day_first) for time in times] if times else range(len(values))
    if len({isinstance(time, datetime) for time in found}) > 1:
        raise InputError("bad-value", "some times of a series are dates, and some are numbers", about="times")
    names = Names()
    return [_Point(time, names.formula(value)) for time, value in zip(found, values, strict=True)]


def read_time(time: object, day_first: bool | None = None) -> Time:
    readings = {} if isinstance(time, sp.Basic) else date_readings(str(time))
    if dates := {date for order, date in readings.items() if day_first in (None, order)}:
        if len(dates) > 1:
            raise InputError("ambiguous", f"the date {time} has two readings", "Write it as 2020-03-01.")
        return dates.pop()
    if not (number := exact(time)).is_Rational:
        raise InputError("bad-value", f"a series has the time {number}, which is not a plain number or a date")
    return number


def _step(every: object) -> sp.Expr:
    if not ((step := exact(every)).is_Rational and step > 0):
        raise InputError("bad-value", f"every is {step}, not a number above 0", about="every")
    return step


def _without_gaps(points: list[_Point], remarks: list[str]) -> list[_Point]:
    if lines := [str(point.place.line) for point in points if point.value is None and point.place]:
        some = ", ".join(lines[:5]) + f" and {len(lines) - 5} more" * (len(lines) > 5)
        remarks.append(f"The gaps on these lines are passed over: {some}.")
    known = [point for point in points if point.value is not None]
    if len(known) < 2:
        raise InputError("bad-value", "a series needs two values or more")
    return known


def _in_order(points: list[_Point]) -> list[_Point]:
    """The newest may come first. Nothing is sorted: weeks 51, 52, 1, 2 would be read wrong."""
    if all(point.time > following.time for point, following in pairwise(points)):
        return points[::-1]
    for point, following in pairwise(points):
        if not point.time < following.time:
            earlier, later = (shown_time(time) for time in (point.time, following.time))
            message = f"the times of a series must rise, but {later} follows {earlier}"
            raise InputError("bad-data", message, "Give one row for each time, in order.", following.place, "times")
    return points


def _counted(points: list[_Point], origin: object, unit: str, remarks: list[str]) -> list[_Point]:
    """Without an origin, two series that begin on different days would be put side by side."""
    first, last = (shown_time(point.time) for point in (points[0], points[-1]))
    if origin is None or not isinstance(zero := read_time(origin), datetime):
        hint = f'Give the date at which the model starts, such as origin = "{first}".'
        raise InputError("missing-key", "the times of the series are dates, and it has no date as its `origin`", hint)
    remarks.append(f"The dates from {first} to {last} are counted in {unit}s since {shown_time(zero)}.")
    second, seconds_in_unit = timedelta(seconds=1), 86400 * DAYS[unit]
    return [replace(point, time=((point.time - zero) // second) / seconds_in_unit) for point in points]


def shown_time(time: Time) -> str:
    return str(time).removesuffix(" 00:00:00") if isinstance(time, datetime) else numeral(time)
