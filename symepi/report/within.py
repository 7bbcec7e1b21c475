"""The section on a box of values."""

from collections.abc import Iterator, Sequence
from typing import Any

import sympy as sp

from symepi.report.analysis.context import NOT_ESTABLISHED, PROVED, Context, names
from symepi.report.document import Badge, Block, Bullets, Heading, Inline, Math, Paragraph, Table, assignments, listing
from symepi.results.bifurcations import Range
from symepi.results.within import BoxVerdict, Question, Within

_FAILS_IN_PART = Badge("fails in part", "bad")
_MOST_RANGES_IN_A_LINE, _MOST_VALUES_IN_A_LINE = 3, 4


def data(result: Within) -> dict[str, Any]:
    return {"within": result}


def _wordings(result: Within, context: Context) -> dict[Question, tuple[Inline, Inline]]:
    """Each statement, and what is proved where it fails."""
    R0, name = context.derivation.R0_symbol, "endemic" if context.model.infected else "interior"
    is_full = len(result.support) == len(context.derivation.states)
    which: Inline = " with every state positive" if is_full else [" with just ", names(result.support), " positive"]
    point: Inline = [f"{name} equilibrium", [] if result.is_only_face else which]
    return {
        "R0_above_1": (Math(R0, ">", 1), Math(R0, "<=", 1)),
        "disease_free_stable": (
            "the disease-free equilibrium is linearly stable",
            "the disease-free equilibrium is not linearly stable",
        ),
        "exists": (["an ", point, " exists"], ["no ", point, " exists"]),
        "at_most_one": (["there is at most one ", point], ["there is more than one ", point]),
        "stable": (["each ", point, " is locally stable"], ["an ", point, " is unstable"]),
    }


def _verdicts(result: Within, context: Context) -> Iterator[tuple[BoxVerdict, tuple[Inline, Inline]]]:
    """Where there is no equilibrium, the statements on it say nothing."""
    is_absent = result.exists is not None and result.exists.status == "fails"
    for question, words in _wordings(result, context).items():
        if (verdict := getattr(result, question)) and not (is_absent and question in ("at_most_one", "stable")):
            yield verdict, words


def _ranges(ranges: Sequence[Range]) -> list[Inline]:
    return listing(Math(_number(span.low), "<=", span.parameter, "<=", _number(span.high)) for span in ranges)


def _number(value: sp.Expr) -> Any:
    return float(value) if value.q in (2, 4) and abs(value) < 1000 else value


def _box(result: Within) -> Inline:
    box = result.box
    if box.percent is not None:
        return ["within ", _number(box.percent), "% of the given values"]
    return ["for ", _ranges(box.ranges)] if len(box.ranges) <= _MOST_RANGES_IN_A_LINE else "in the box of values"


def _shrunken(result: Within, verdict: BoxVerdict) -> Inline:
    assert verdict.shrunken
    if result.box.percent is not None and all(_is_even(span, result) for span in result.box.ranges):
        return ["within ", _number(result.box.percent * verdict.shrunken.scale), "% of the given values"]
    return ["in the box shrunk towards its centre to ", _number(100 * verdict.shrunken.scale), "% of its width"]


def _is_even(span: Range, result: Within) -> bool:
    """An assumption may have cut it on one side."""
    return bool(span.low + span.high == 2 * result.box.centre[span.parameter])


def _percent(share: float) -> str:
    """Never rounded to nothing or to all."""
    if 0 < share < 0.0005 or 0.9995 < share < 1:
        return "under 0.1%" if share < 0.5 else "over 99.9%"
    return f"{round(100 * share, 1):g}%"


def _line(result: Within, verdict: BoxVerdict, words: tuple[Inline, Inline]) -> list[Inline]:
    if verdict.status in ("holds", "fails"):
        return [PROVED, " Throughout, ", words[verdict.status == "fails"], "."]
    # Where it is known only to fail, it is the opposite that was nearly proved.
    side = verdict.status == "mixed" or not verdict.fails_at
    parts: list[Inline] = (
        [_FAILS_IN_PART, " That "] if verdict.status == "mixed" else [NOT_ESTABLISHED, " That throughout, "]
    )
    parts += [words[not side], "."]
    if len(result.box.ranges) == 1:
        for boxes, holds in ((verdict.holds_on, side), (verdict.fails_on, not side)):
            rising = listing(map(_ranges, sorted(boxes, key=lambda ranges: ranges[0].low)), " and for ")
            parts += [f" It {'holds' if holds else 'fails'} for ", rising, "."] if boxes else []
    elif verdict.shrunken:
        verb = "hold" if verdict.shrunken.holds == side else "fail"
        parts += [f" It is proved to {verb} ", _shrunken(result, verdict), "."]
    is_placed = len(result.box.ranges) == 1 and verdict.fails_on
    if side and verdict.fails_at and not is_placed and len(verdict.fails_at) <= _MOST_VALUES_IN_A_LINE:
        parts += [" It fails at ", assignments(verdict.fails_at), "."]
    return parts


def headline(result: Within, context: Context) -> Iterator[Block]:
    if lines := [_line(result, verdict, words) for verdict, words in _verdicts(result, context)]:
        yield Paragraph(
            "By interval arithmetic",
            _of_drift(context),
            ", ",
            _box(result),
            ", as far as the assumptions allow" * bool(context.model.assume),
            ":",
        )
        yield Bullets(lines)


def _of_drift(context: Context) -> str:
    return " and without the noise" * context.model.traits.stochastic


def blocks(result: Within, context: Context) -> Iterator[Block]:
    yield Heading("Within a box of values")
    yield Paragraph(
        "These parameters vary together and independently, and any others keep their values. What is said to hold or "
        "to fail is proved by interval arithmetic",
        _of_drift(context),
        ".",
    )
    verdicts = list(_verdicts(result, context))
    points, letters = _points(verdicts, result)
    header: list[Inline] = ["Parameter", "From", "To", "Centre", *(f"Point {letter}" for letter in letters)]
    rows = [
        [s.parameter, *map(_number, (s.low, s.high, *(at[s.parameter] for at in points)))] for s in result.box.ranges
    ]
    yield Table(header, rows)
    if result.R0_bounds:
        low, high = result.R0_bounds
        yield Paragraph("Throughout the box, ", Math(low, "<=", context.derivation.R0_symbol, "<=", high), ".")
    if verdicts:
        shares = [[w[0], *map(_percent, (v.share_holds, v.share_fails, v.share_undecided))] for v, w in verdicts]
        yield Table(["Share of the box on which", "holds", "fails", "undecided"], shares)
    places = ["the centre", *(f"point {letter}" for letter in letters)]
    details = [
        _details(
            result, verdict, words, lambda at: places[points.index(dict(at))] if dict(at) in points else assignments(at)
        )
        for verdict, words in verdicts
        if verdict.status in ("mixed", "undecided") and not _is_told(result, verdict)
    ]
    if details := [line for line in details if line]:
        yield Bullets(details)
    yield from (Paragraph(context.sentence(remark)) for remark in result.remarks)


def _is_told(result: Within, verdict: BoxVerdict) -> bool:
    """Whether the first page has all its parts."""
    sides = ((verdict.holds_on, verdict.holds_at), (verdict.fails_on, verdict.fails_at))
    return len(result.box.ranges) == 1 and all(boxes or not at for boxes, at in sides)


def _points(verdicts: list[tuple[BoxVerdict, Any]], result: Within) -> tuple[list[dict[sp.Symbol, sp.Expr]], str]:
    """The centre, and the points that have too many values for a sentence, with a letter for each of these."""
    points = [dict(result.box.centre)]
    for verdict, _ in verdicts if len(result.box.ranges) > _MOST_VALUES_IN_A_LINE else ():
        if verdict.status == "mixed":
            points += [dict(at) for at in (verdict.fails_at, verdict.holds_at) if at and dict(at) not in points]
    return points, "ABCDEFGHIJ"[: len(points) - 1]


def _details(result: Within, verdict: BoxVerdict, words: tuple[Inline, Inline], place: Any) -> list[Inline]:
    sentences: list[Inline] = []
    for holds, at, boxes in ((True, verdict.holds_at, verdict.holds_on), (False, verdict.fails_at, verdict.fails_on)):
        where: list[Inline] = []
        if verdict.shrunken and verdict.shrunken.holds == holds:
            where.append(_shrunken(result, verdict))
        elif at and not boxes and (verdict.status == "mixed" or dict(at) == dict(result.box.centre)):
            where.append(["at ", place(at)])
        where += [["where ", _ranges(ranges)] for ranges in boxes[: 1 if len(result.box.ranges) > 1 else None]]
        if where:
            sentences.append(["It is proved that ", words[not holds], " ", listing(where, ", and also "), "."])
    return listing(sentences, " ", " ")
