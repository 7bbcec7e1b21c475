"""Boxes as TeX, in the part of it that pdflatex with amsmath, MathJax and KaTeX all read."""

import re
import unicodedata

from symepi.report.maths import boxes
from symepi.report.maths.boxes import Box, BoxRow, Fenced, Fraction, Glyph, Operator, Radical, Script
from symepi.report.maths.names import GREEK
from symepi.text import printable

_LETTERS = {letter: f"\\{name}" for name, letter in GREEK.items()}
_SIGNS = {"!=": r"\ne", "<=": r"\le", ">=": r"\ge", "~": r"\approx", "->": r"\to", "+-": r"\pm", boxes.CROSS: r"\times"}
_MARKS = {"*": r"\ast", "∞": r"\infty", "^": r"\mathbin{\wedge}"}
_MATH_IN_TEXT = _LETTERS | {"≤": r"\le", "≥": r"\ge", "≠": r"\ne", "≈": r"\approx", "→": r"\to", "∞": r"\infty"}
_MATH_IN_TEXT |= {"<": "<", ">": ">", "|": "|", "−": "-", "±": r"\pm", "×": r"\times", "·": r"\cdot"}
_MATH_IN_TEXT |= {chr(0x2080 + digit): f"_{digit}" for digit in range(10)}
_ESCAPES = {c: f"\\{c}" for c in "#$%&_{}"} | {c: f"\\ensuremath{{{tex}}}" for c, tex in _MATH_IN_TEXT.items()}
_ESCAPES |= {"\\": r"\textbackslash{}", "^": r"\textasciicircum{}", "~": r"\textasciitilde{}", "`": r"\`{}"}
_ESCAPES |= {c: f"{{{c}}}" for c in "[]*"}  # after the end of a row they would be read as its options
_ESCAPES |= {'"': "''", "–": "--", "—": "---", "‘": "`", "’": "'", "“": "``", "”": "''"}
_ESCAPES |= {"\xa0": "~", "…": r"\dots{}", "°": r"\ensuremath{^\circ}"} | {c: c for c in "ßæÆøØœŒłŁ§"}
_ACCENTS = dict(
    zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327", "`'^~=u.\"rHvc", strict=True)
)


def escape(text: str) -> str:
    """Text as LaTeX. A character that pdflatex has no glyph for is shown by its code point."""
    return "".join(map(_escaped, unicodedata.normalize("NFC", printable(text))))


def _escaped(character: str) -> str:
    if character in _ESCAPES or character.isascii():
        return _ESCAPES.get(character, character)
    letter, *marks = list(unicodedata.normalize("NFD", character))
    if letter.isascii() and letter.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{letter}}}"
    return f"{{[}}U+{ord(character):04X}{{]}}"


def tex(box: Box) -> str:
    """The formula, without the marks that open and close mathematics."""
    starts_with_operator = isinstance(box, BoxRow) and isinstance(box.items[0], Operator)
    return re.sub(r" +", " ", "{}" * starts_with_operator + _tex(box)).strip()


def _tex(box: Box) -> str:
    match box:
        case Glyph(accent="prime"):
            return f"{{{_atom(box)}'}}"
        case Glyph(accent=accent):
            return f"\\{accent}{{{_atom(box)}}}" if accent else _atom(box)
        case Operator(sign) if sign in boxes.CONNECTIVES:
            return f" \\text{{ {sign} }} "
        case Operator(sign):
            return {boxes.TIMES: " ", boxes.SPACE: r"\, ", "/": "/"}.get(sign, f" {_SIGNS.get(sign, sign)} ")
        case BoxRow(items):
            return _concatenated([r"\, " if boxes.needs_gap(items, i) else _tex(item) for i, item in enumerate(items)])
        case Fraction(above, below):
            return f"\\frac{{{_tex(above)}}}{{{_tex(below)}}}"
        case Script(base, below, above):
            return _tex(base) + "".join(f"{sign}{{{_tex(s)}}}" for sign, s in (("_", below), ("^", above)) if s)
        case Radical(inner):
            return f"\\sqrt{{{_tex(inner)}}}"
        case Fenced(inner, pair):
            left, right = pair if pair == "()" else (r"\lvert ", r"\rvert ")
            return f"\\left{left}{_tex(inner)}\\right{right}" if boxes.is_tall(inner) else f"{left}{_tex(inner)}{right}"
    cells = [[(r"\displaystyle " if boxes.is_tall(cell) else "") + _tex(cell) for cell in row] for row in box.rows]
    end = r" \\[2.2ex] " if boxes.is_tall(BoxRow(tuple(cell for row in box.rows for cell in row))) else r" \\ "
    return f"\\begin{{pmatrix}} {end.join(map(' & '.join, cells))} \\end{{pmatrix}}"


def _concatenated(parts: list[str]) -> str:
    """The parts in a row, with a space wherever a letter would run into the name of a command."""
    pairs = zip(["", *parts], parts, strict=False)
    return "".join(" " * bool(b[:1].isalpha() and re.search(r"\\[A-Za-z]+$", a[-20:])) + b for a, b in pairs)


def _atom(atom: Glyph) -> str:
    kind, text = atom.kind, atom.text
    if kind in ("number", "sign", "bracket"):
        return _MARKS.get(text, text.replace("|", r"\vert "))
    if kind == "tall bracket":
        return {"(": r"\biggl(", ")": r"\biggr)", "|": r"\bigg\vert "}[text]
    if kind == "name" and text in _LETTERS:
        return _LETTERS[text]
    if kind == "words" or not re.fullmatch(r"[A-Za-z0-9]+", text):
        return f"\\{'textit' if kind == 'name' else 'text'}{{{escape(text)}}}"
    if kind == "name":
        return text if len(text) == 1 else f"\\mathit{{{text}}}"
    return f"\\{text}" if text in ("exp", "log", "sin", "cos", "min", "max", "det") else f"\\mathrm{{{text}}}"
