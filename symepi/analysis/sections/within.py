"""Proofs over a box of values: the whole box first, then points of it, shrunken boxes, and its parts."""

import heapq
import itertools
import math
import random
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any, Literal

import sympy as sp

from symepi.analysis.box_questions import Answers, BoxQuestions, Ranges, log_width
from symepi.analysis.context import ModelContext
from symepi.analysis.request import Options
from symepi.budget import Price, charge
from symepi.budget.meter import Attempt
from symepi.model.records import ByName
from symepi.results.bifurcations import Range
from symepi.results.within import Box, BoxVerdict, Question, ShrunkenBox, Within

_SCALES = [sp.Rational(k, 1000) for k in (875, 750, 625, 500, 375, 250, 150, 100, 50, 25, 10, 5)]
_POINT_WORK, _SHRINKING_WORK, _BISECTION_WORK = 2500, 9000, 5000
_FEW_RANGES = 8
_RANDOM_POINTS, _MOST_PARTS, _SMALLEST_SHARE, _SHOWN = 6, 600, 2.0**-11, 3


@dataclass
class _Record:
    """What is known so far of one question."""

    whole: bool | None = None
    parts: dict[bool, list[Ranges]] = field(default_factory=lambda: {True: [], False: []})
    points: dict[bool, Ranges] = field(default_factory=dict)
    shrunken: ShrunkenBox | None = None

    @property
    def is_mixed(self) -> bool:
        return all(self.parts[side] or side in self.points for side in (True, False))


def derive(context: ModelContext, options: Options) -> Iterator[Within]:
    assert options.within
    search = _Search(BoxQuestions(context, options.within), options.within)
    yield search.result("the proofs within the box")
    first = search.whole_box()
    for step, allowance in (
        (search.points(first), Attempt("points of the box", _POINT_WORK)),
        (search.shrunken_boxes(), Attempt("shrunken boxes", _SHRINKING_WORK)),
        (search.parts(first), Attempt("parts of the box", _BISECTION_WORK)),
    ):
        goes_on = True
        while goes_on:
            yield search.result("the search within the box")
            goes_on = False
            with allowance:
                goes_on = next(step, False)
    yield search.result()


class _Search:
    """Each step is a generator that pauses with True whenever it has something new to send."""

    def __init__(self, questions: BoxQuestions, box: Box) -> None:
        self.questions, self.box, self.examined = questions, box, 0
        self.records = {question: _Record() for question in questions.open}
        self.outside: list[Ranges] = []  # the parts that are proved to break an assumption
        self.bounds = questions.R0_bounds(box.ranges) if "R0_above_1" in self.records else None
        self.centre = tuple(Range(p, value, value) for p, value in box.centre.items())

    @property
    def undecided(self) -> list[Question]:
        return [question for question, record in self.records.items() if record.whole is None]

    def _ask(self, ranges: Ranges, wanted: Sequence[Question]) -> Answers:
        charge(Price.STEP, len(ranges))
        self.examined += 1
        return self.questions.answers(ranges, wanted)

    def whole_box(self) -> Answers:
        answers = self._ask(self.box.ranges, self.undecided)
        for question, record in self.records.items():
            record.whole = answers.of.get(question)
        if answers.is_admissible is None:
            self.questions.remarks.append("These results are for the values in the box that meet the assumptions.")
        return answers

    def points(self, first: Answers) -> Iterator[bool]:
        """The centre, the corners towards which each doubt leans, and some others."""
        size, rng = len(self.centre), random.Random(0)
        directions = [sign * slopes for slopes in first.leanings.values() if slopes is not None for sign in (-1, 1)]
        directions += [[rng.choice((-1, 1)) for _ in range(size)] for _ in range(_RANDOM_POINTS)]
        for point in dict.fromkeys([self.centre, *map(self._corner, directions)]):
            if wanted := [question for question in self.undecided if not self.records[question].is_mixed]:
                answers = self._ask(point, wanted)
                for question in (q for q in wanted if answers.of.get(q) is not None):
                    self.records[question].points.setdefault(bool(answers.of[question]), point)
        yield True

    def _corner(self, direction: Any) -> Ranges:
        """A range that does not matter stays at the centre. The corner moves inwards if it is not admissible."""
        for reach in (sp.S.One, sp.Rational(99, 100), sp.S.Half):
            point = {}
            for span, lean in zip(self._scaled(reach), direction, strict=False):
                point[span.parameter] = (
                    span.high if lean > 1e-9 else span.low if lean < -1e-9 else self.box.centre[span.parameter]
                )
            if self.questions.is_admissible(point):
                return tuple(Range(p, value, value) for p, value in point.items())
        return self.centre

    def _scaled(self, scale: sp.Expr) -> Ranges:
        return tuple(
            Range(span.parameter, c + (span.low - c) * scale, c + (span.high - c) * scale)
            for span, c in zip(self.box.ranges, self.box.centre.values(), strict=True)
        )

    def shrunken_boxes(self) -> Iterator[bool]:
        """For each question, a search by halves among the scales. A box serves every question that it may settle."""
        at_centre = [q for q in self.undecided if self.centre in self.records[q].points.values()]
        spans = dict.fromkeys(at_centre, range(len(_SCALES))) if len(self.centre) > 1 else {}
        while spans := {question: span for question, span in spans.items() if span}:
            places = list(spans.values())[-1]
            place = places[(len(places) - 1) // 3]
            wanted = [question for question, span in spans.items() if place in span]
            answers = self._ask(ranges := self._scaled(_SCALES[place]), wanted)
            for question in wanted:
                if (answer := answers.of.get(question)) is None:
                    spans[question] = range(place + 1, spans[question].stop)
                else:
                    spans[question] = range(spans[question].start, place)
                    self.records[question].shrunken = ShrunkenBox(_SCALES[place], ranges, answer)
            yield True

    def parts(self, first: Answers) -> Iterator[bool]:
        """Bisection, of the largest part first, across the range that bears most on what is in doubt."""
        order = itertools.count()
        hopeful = [question for question in self.undecided if self._may_gain(self.records[question])]
        queue = [(-1.0, next(order), self.box.ranges, hopeful, first)] if hopeful else []
        for turn in range(_MOST_PARTS // 2):
            if not queue:
                return
            _, _, ranges, wanted, doubts = heapq.heappop(queue)
            if not (wanted := [question for question in wanted if self._is_worth_halving(ranges, question)]):
                continue
            for half in _halves(ranges, doubts.leanings.get(wanted[0])):
                answers = self._ask(half, wanted)
                if answers.is_admissible is False:
                    self.outside.append(half)
                    continue
                # A part may lie wholly outside the assumptions unnoticed, and then everything would hold on it.
                is_real = self.questions.is_admissible({span.parameter: (span.low + span.high) / 2 for span in half})
                left = [question for question in wanted if answers.of.get(question) is None or not is_real]
                for question in (question for question in wanted if question not in left):
                    self.records[question].parts[bool(answers.of[question])].append(half)
                if left:
                    heapq.heappush(queue, (-self._share(half), next(order), half, left, answers))
            if turn.bit_count() == 1:
                yield True

    def _is_worth_halving(self, ranges: Ranges, question: Question) -> bool:
        """A small part matters only if it is all that stands in the way of a proof for the whole box."""
        is_last_hope = len(ranges) > 1 and not self.records[question].is_mixed
        spans_decades = len(ranges) == 1 and 0 < 2 * ranges[0].low < ranges[0].high  # however small its share is
        return bool(spans_decades) or self._share(ranges) >= _SMALLEST_SHARE ** (1 + 2 * is_last_hope)

    def _may_gain(self, record: _Record) -> bool:
        """Among many ranges, halving a few narrows little. What cannot be decided at a point is not tried."""
        is_near = record.shrunken is not None and record.shrunken.scale >= _SCALES[1]
        return bool(record.points) and (len(self.centre) <= _FEW_RANGES or record.is_mixed or is_near)

    def _fills_box(self, parts: list[Ranges]) -> bool:
        """Exactly, since the part that is left may be too small for a float."""
        return bool(parts) and sum(map(_volume, [*parts, *self.outside])) == _volume(self.box.ranges)

    def _share(self, ranges: Ranges) -> float:
        pairs = zip(ranges, self.box.ranges, strict=True)
        return math.prod(float((a.high - a.low) / (b.high - b.low)) for a, b in pairs if a != b)

    def result(self, *unfinished: str) -> Within:
        face, states = self.questions.face, self.questions.system.states
        verdicts: dict[str, Any] = {question: self._verdict(record) for question, record in self.records.items()}
        return Within(
            self.box,
            support=tuple(states[i] for i in face.support) if face else states,
            is_only_face=self.questions.is_only_face,
            R0_bounds=self.bounds,
            boxes=self.examined,
            remarks=tuple(self.questions.remarks),
            unfinished=unfinished,
            **verdicts,
        )

    def _verdict(self, record: _Record) -> BoxVerdict:
        admissible = 1 - sum(map(self._share, self.outside))
        shares = {side: sum(map(self._share, parts)) / admissible for side, parts in record.parts.items()}
        merged = {side: sorted(_merged(parts), key=self._share, reverse=True) for side, parts in record.parts.items()}
        whole = next((side for side, parts in record.parts.items() if self._fills_box(parts)), record.whole)
        if whole is not None:
            return BoxVerdict("holds" if whole else "fails", float(whole), float(not whole), 0.0)
        if record.shrunken:
            shares[record.shrunken.holds] = max(shares[record.shrunken.holds], self._share(record.shrunken.ranges))
        holds_on, fails_on = (
            tuple(tuple(span for span in ranges if span not in self.box.ranges) for ranges in merged[side][:_SHOWN])
            for side in (True, False)
        )
        holds_at, fails_at = (
            ByName((span.parameter, span.low) for span in record.points[side]) if side in record.points else None
            for side in (True, False)
        )
        status: Literal["mixed", "undecided"] = "mixed" if record.is_mixed else "undecided"
        proved, left = (shares[True], shares[False]), max(1 - shares[True] - shares[False], 1e-16)
        return BoxVerdict(status, *proved, left, holds_on, fails_on, holds_at, fails_at, record.shrunken)


def _volume(ranges: Ranges) -> Fraction:
    return math.prod((Fraction(str(span.high - span.low)) for span in ranges), start=Fraction(1))


def _halves(ranges: Ranges, leanings: Any) -> list[Ranges]:
    """A range that the doubt does not lean on may still feed its error, so width counts a little by itself."""
    weights = [log_width(span) / 20 + (0 if leanings is None else abs(leanings[k])) for k, span in enumerate(ranges)]
    k = weights.index(max(weights))
    low, high = ranges[k].low, ranges[k].high
    unit = sp.Integer(10) ** (math.floor(math.log10(high - low)) - 1)
    middle = sp.S.Zero if low < 0 < high else sp.floor((low + high) / 2 / unit) * unit  # a short decimal
    if 0 < 1000 * low < high:
        middle = sp.Integer(10) ** round((math.log10(low) + math.log10(high)) / 2)
    return [
        (*ranges[:k], half, *ranges[k + 1 :])
        for half in (replace(ranges[k], high=middle), replace(ranges[k], low=middle))
    ]


def _merged(parts: Sequence[Ranges]) -> list[Ranges]:
    """With neighbours that differ in one range joined."""
    boxes = list(parts)
    for k in range(len(boxes[0]) if boxes else 0):
        rows: dict[Ranges, list[Range]] = {}
        for box in sorted(boxes, key=lambda box: float(box[k].low)):
            row = rows.setdefault((*box[:k], *box[k + 1 :]), [])
            if row and row[-1].high == box[k].low:
                row[-1] = replace(row[-1], high=box[k].high)
            else:
                row.append(box[k])
        boxes = [(*rest[:k], span, *rest[k:]) for rest, row in rows.items() for span in row]
    return boxes
