"""Boxes as MathML Core, which browsers typeset with no script and no network."""

from html import escape

from symepi.report.maths import boxes
from symepi.report.maths.boxes import Box, BoxRow, Fenced, Fraction, Glyph, Operator, Radical, Script
from symepi.text import printable

_SIGNS = {"!=": "≠", "<=": "≤", ">=": "≥", "~": "≈", "->": "→", "+-": "±", "-": "−", "*": "∗"}
_ACCENTS = {"bar": "¯", "hat": "ˆ", "tilde": "˜"}
_TIGHT = 'lspace="0" rspace="0"'
_GAP = '<mspace width="0.17em"></mspace>'


def mathml(box: Box, large: bool = False) -> str:
    """A `math` element. `large` keeps fractions at the size of the text."""
    style = ' displaystyle="true"' if large else ""
    return f"<math{style}>{_element(box)}</math>"


def _element(box: Box) -> str:
    match box:
        case Glyph(accent="prime"):
            return f"<msup>{_atom(box)}<mo {_TIGHT}>′</mo></msup>"
        case Glyph(accent=accent) if accent:
            return f'<mover accent="true">{_atom(box)}<mo stretchy="false">{_ACCENTS[accent]}</mo></mover>'
        case Glyph():
            return _atom(box)
        case Operator(sign):
            return _operator(sign)
        case BoxRow(items):
            parts = (_GAP * boxes.needs_gap(items, i) + _element(item) for i, item in enumerate(items))
            return f"<mrow>{''.join(parts)}</mrow>"
        case Fraction(above, below):
            return f"<mfrac>{_element(above)}{_element(below)}</mfrac>"
        case Script(base, below, above):
            tag = "msubsup" if below and above else "msub" if below else "msup"
            return f"<{tag}>{''.join(_element(part) for part in (base, below, above) if part)}</{tag}>"
        case Radical(inner):
            return f"<msqrt>{_element(inner)}</msqrt>"
        case Fenced(inner, pair):
            left, right = (f'<mo stretchy="{str(boxes.is_tall(inner)).lower()}" {_TIGHT}>{c}</mo>' for c in pair)
            return f"<mrow>{left}{_element(inner)}{right}</mrow>"
    rows = "".join(f"<mtr>{''.join(f'<mtd>{_element(cell)}</mtd>' for cell in row)}</mtr>" for row in box.rows)
    return f'<mrow><mo>(</mo><mtable displaystyle="true">{rows}</mtable><mo>)</mo></mrow>'


def _operator(sign: str) -> str:
    if sign in boxes.CONNECTIVES:
        return f'<mo lspace="0.5em" rspace="0.5em">{sign}</mo>'
    if sign == boxes.SPACE:
        return '<mspace width="0.3em"></mspace>'
    if sign in (boxes.TIMES, "/"):
        return f"<mo {_TIGHT}>{'/' if sign == '/' else '&#x2062;'}</mo>"
    return f'<mo form="infix">{escape(_SIGNS.get(sign, sign))}</mo>'


def _atom(atom: Glyph) -> str:
    text = escape(printable(atom.text))
    match atom.kind:
        case "name" if len(atom.text) > 1:
            return f'<mi style="font-style:italic">{text}</mi>'
        case "name" if text.isascii() or not text.isupper():
            return f"<mi>{text}</mi>"
        case "name" | "upright":
            return f'<mi mathvariant="normal">{text}</mi>'
        case "number":
            return f"<mn>{text}</mn>"
        case "words":
            return f"<mtext>{text.replace(' ', '&#xa0;')}</mtext>"
        case "tall bracket":
            return f'<mo stretchy="true" symmetric="true" minsize="2.2em" maxsize="2.2em" {_TIGHT}>{text}</mo>'
    return f'<mo stretchy="false" {_TIGHT}>{_SIGNS.get(atom.text, text)}</mo>'
