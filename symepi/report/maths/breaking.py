"""Breaking a formula into lines. Neither TeX nor a browser does it for displayed mathematics."""

from collections.abc import Callable, Iterator

from symepi.report.maths import boxes
from symepi.report.maths.boxes import Box, BoxRow, Fenced, Fraction, Glyph, Grid, Operator, Radical, Script

Measure = Callable[[Box], float]

_HALF = BoxRow((Glyph("number", "1"), Operator("/"), Glyph("number", "2")))
_COSTS = {"or": 0, "and": 1, boxes.SPACE: 2, "+": 4, "-": 4, "+-": 4, "/": 5, boxes.TIMES: 6, boxes.CROSS: 6}
_COSTS |= dict.fromkeys(boxes.RELATIONS, 3)
_COST_OF_DEPTH = 7
_LETTERS = dict.fromkeys("ijlt", 0.42) | dict.fromkeys("IJ", 0.6) | dict.fromkeys("mwNHKX", 0.92) | {"M": 1.1, "W": 1.1}
_GAPS = {boxes.TIMES: 0.06, boxes.SPACE: 0.3, "/": 0.5, "->": 1.6}


def typeset_width(box: Box) -> float:
    """The width in ems in Computer Modern, erring on the wide side."""
    match box:
        case Glyph("number", text):
            return 0.5 * len(text)
        case Glyph("name", text):
            return sum(_LETTERS.get(c, 0.83 if c.isupper() else 0.59) for c in text) + 0.15 * (len(text) > 1)
        case Glyph("upright" | "words", text):
            return text_width(text) + 0.15
        case Glyph(kind, text):
            return 0.4 if kind == "bracket" or text == "," else 0.8
        case Operator(sign):
            return _GAPS.get(sign, text_width(sign) + 1 if sign in boxes.CONNECTIVES else 1.3)
        case BoxRow(items):
            return sum(map(typeset_width, items))
        case Fraction(above, below):
            return max(typeset_width(above), typeset_width(below)) + 0.3
        case Script(base, below, above):
            return typeset_width(base) + 0.05 + 0.8 * max(typeset_width(part) for part in (below, above) if part)
        case Radical(inner):
            return typeset_width(inner) + 1.1
        case Fenced(inner):
            return typeset_width(inner) + (1.9 if boxes.is_tall(inner) else 0.8)
    return sum(max(map(typeset_width, column)) + 1 for column in zip(*box.rows, strict=True)) + 1.2


def text_width(text: str) -> float:
    """The width of upright text, in ems."""
    return sum(0.34 if c in " .,:;ijlft()" else 0.8 if c.isupper() or c in "mw" else 0.53 for c in text)


def lines(box: Box, limit: float, measure: Measure) -> list[Box]:
    """The formula in lines no wider than `limit`. Each but the first starts with the operator at which it broke."""
    if measure(box) <= limit:
        return [box]
    chunks: list[tuple[int, list[Box]]] = [(0, [])]
    for depth, piece in _pieces(box, 0, limit - 2 * measure(Operator("+")), measure):
        if isinstance(piece, Operator) and chunks[-1][1]:
            chunks.append((_COSTS.get(piece.sign, 0) + _COST_OF_DEPTH * depth, []))
        chunks[-1][1].append(piece)
    costs, widths = [cost for cost, _ in chunks], [sum(map(measure, pieces)) for _, pieces in chunks]
    found: list[Box] = []
    start = 0
    while start < len(chunks):
        end = _line_end(costs, widths, start, limit - measure(Operator(boxes.CROSS)))
        items = [piece for _, pieces in chunks[start:end] for piece in pieces]
        found.append(
            BoxRow(tuple([Operator(boxes.CROSS), *items[1:]] if items[:1] == [Operator(boxes.TIMES)] else items))
        )
        start = end
    return found


def _line_end(costs: list[int], widths: list[float], start: int, limit: float) -> int:
    """The chunk before which the line breaks: the loosest joint that leaves the line reasonably full."""
    used, choices = widths[start], []
    for end in range(start + 1, len(widths)):
        choices.append((costs[end] + 30 * max(0.0, 0.5 - used / limit), -end))
        used += widths[end]
        if used > limit:
            return -min(choices)[1]
    return len(widths)


def _pieces(box: Box, depth: int, limit: float, measure: Measure) -> Iterator[tuple[int, Box]]:
    """The box as a run of pieces that each fit, with the number of brackets that are open at each."""
    if isinstance(box, BoxRow):
        for item in box.items:
            yield from _pieces(item, depth, limit, measure)
    elif isinstance(box, Operator | Grid) or measure(box) <= (limit / 2 if isinstance(box, Fenced) else limit):
        yield depth, box
    elif isinstance(box, Fenced):
        yield depth, _bracket(box, 0)
        yield from _pieces(box.inner, depth + 1, limit, measure)
        yield depth, _bracket(box, 1)
    elif isinstance(box, Script) and isinstance(box.base, Fenced) and box.above and measure(box.above) < limit / 2:
        yield depth, _bracket(box.base, 0)
        yield from _pieces(box.base.inner, depth + 1, limit, measure)
        yield depth, Script(_bracket(box.base, 1), box.below, box.above)
    elif (opened := _opened(box, limit, measure)) is box:
        yield depth, box
    else:
        yield from _pieces(opened, depth, limit, measure)


def _opened(box: Box, limit: float, measure: Measure) -> Box:
    """The same thing in a form that can break, if there is one."""
    match box:
        case Fraction(above, below):
            return boxes.slashed(above, below)
        case Radical(inner):
            return Script(Fenced(inner), above=_HALF)
        case Script(base, below, above) if above and (isinstance(base, Fenced) or measure(above) > limit / 2):
            return BoxRow((Script(base, below) if below else base, Glyph("sign", "^"), Fenced(above)))
        case Glyph("number", text) if len(text) > 36:
            groups: list[Box] = [Glyph("number", text[i : i + 10]) for i in range(0, len(text), 10)]
            return boxes.joined(groups, Operator(boxes.SPACE))
        case Glyph("words", text) if len(text.split()) > 1:
            return boxes.joined([Glyph("words", word) for word in text.split()], Operator(boxes.SPACE))
    return box


def _bracket(box: Fenced, side: int) -> Glyph:
    return Glyph("tall bracket" if boxes.is_tall(box.inner) else "bracket", box.pair[side])
