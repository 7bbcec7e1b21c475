"""LaTeX's ways to write a condition: a value in cases becomes piecewise(...), and an interval a chain."""

from itertools import dropwhile, pairwise

from symepi.readers.tokens import Token, depths

_IF = ("if", "for", "when", "while", "where")
_OTHERWISE = ("otherwise", "else", "elsewhere")
_HINT = "Write each row as: value & condition \\\\. The last may be: value & \\text{otherwise}."
_ENDS, _STARTS = ("NAME", "NUMBER", "CLOSE", "SCRIPT", "PRIME"), ("NAME", "NUMBER", "OPEN", "FRACTION")
_REACH = 200  # tokens of an interval, or of the value in a first row


def with_cases(tokens: list[Token]) -> list[Token]:
    """The alignment marks go too: one that stands between two values may part two equations."""
    tokens, result, at, after_equals = _with_intervals(tokens), list[Token](), 0, False
    while at < len(tokens):
        token, at = tokens[at], at + 1
        if after_equals and token.text.startswith("\\begin") and _is_value(result, tokens[at : at + _REACH]):
            braced = _without_breaks(result)[-1].text == "{" and result[-1].written != "{"
            if not braced and "cases" not in token.text:
                raise token.error("unsupported", "of LaTeX's blocks, only cases can stand within a formula")
            rows, at = _rows(tokens, at)
            del result[len(result) - braced :]
            _without_breaks(result).extend(_piecewise(token, rows))
        elif token.kind == "TAB":
            if after_equals and result[-1].kind in _ENDS and any(t.kind in _STARTS for t in tokens[at : at + 1]):
                result.append(token.made("BREAK", "&"))
        else:
            after_equals = token.text == "=" or (after_equals and token.kind != "END")
            result.append(token)
    return result


def _without_breaks(tokens: list[Token]) -> list[Token]:
    """The same list, less the breaks at its end."""
    while tokens[-1].kind == "BREAK":
        tokens.pop()
    return tokens


def _is_value(before: list[Token], after: list[Token]) -> bool:
    """Whether a block holds a value, and not further equations: an operator precedes it, or a case opens it."""
    last = next(token for token in reversed(before) if token.kind != "BREAK" and token.text != "{")
    value, condition = _cells(_trimmed([token for token in after if not token.written.isspace()]))
    is_case = condition and all(token.kind not in ("RELATION", "ARROW") for token in [*value, condition[0]])
    return last.kind in ("RELATION", "SIGN", "TIMES") or bool(is_case)


def _rows(tokens: list[Token], start: int) -> tuple[list[list[Token]], int]:
    """The rows of the block that begins before `start`, and the position after its end."""
    rows: list[list[Token]] = [[]]
    for at in range(start, len(tokens)):
        token = tokens[at]
        if token.text.startswith("\\end"):
            return [row for row in map(_trimmed, rows) if row], at + 1
        if token.text.startswith("\\begin"):
            raise token.error("unsupported", "cases cannot stand within cases", "Give the inner value a name.")
        if token.text.startswith(("\\\\", "\\cr")):
            rows.append([])
        elif not token.written.isspace():
            rows[-1].append(token)
    raise tokens[start - 1].error("syntax", "this block has no \\end")


def _is_gap(token: Token) -> bool:
    return token.kind in ("TAB", "COMMA", "COLON", "END", "BREAK") or token.text.lower() in _IF


def _trimmed(tokens: list[Token]) -> list[Token]:
    return [*dropwhile(_is_gap, [*dropwhile(_is_gap, tokens[::-1])][::-1])]


def _piecewise(begin: Token, rows: list[list[Token]]) -> list[Token]:
    if len(rows) < 2:
        raise begin.error("syntax", "a value in cases needs two rows or more", _HINT)
    result = [begin.made("NAME", "piecewise")]
    for row in rows:
        value, condition = _cells(row)
        is_rest = [token.text.lower() for token in condition] in [[word] for word in _OTHERWISE]
        if not value or not condition or (is_rest and row is not rows[-1]):
            raise row[0].error("syntax", "this row is not a value and its condition", _HINT)
        for cell in [value] if is_rest else [value, condition]:
            result += [begin.made("COMMA", ","), cell[0].made("OPEN", "("), *cell, cell[-1].made("CLOSE", ")")]
    result[1] = begin.made("OPEN", "(")
    return [*result, begin.made("CLOSE", ")")]


def _cells(row: list[Token]) -> tuple[list[Token], list[Token]]:
    ends = (at for at, depth in enumerate(depths(row)) if not depth and _ends_value(row[at]))
    end = next(ends, len(row))
    return row[:end], [token for token in _trimmed(row[end:]) if token.kind not in ("TAB", "BREAK")]


def _ends_value(token: Token) -> bool:
    return _is_gap(token) or token.text.lower() in _OTHERWISE


def _with_intervals(tokens: list[Token]) -> list[Token]:
    """t \\in [a, b) is a <= t < b."""
    result, at = list[Token](), 0
    while at < len(tokens):
        token, at = tokens[at], at + 1
        if token.kind != "IN":
            result.append(token)
            continue
        if [after.text for after in tokens[at : at + 1]] == ["{"]:  # the range of an index
            result.append(token.made("RELATION", "="))
            continue
        interval = tokens[at : at + _REACH]
        levels = list(depths(interval))
        last = levels.index(0) if 0 in levels else 0
        commas = [k for k in range(last) if interval[k].kind == "COMMA" and levels[k] == 1]
        if [t.text for t in result[-3:]] == [*"(t)"]:  # u(t) ∈ [0, 1]
            del result[-3:]
        scripts = [result.pop() for _ in result[-1:] if result[-1].kind == "SCRIPT"]
        if len(commas) != 1 or not _ends_in_lone_name(result):
            raise token.error("syntax", f"{token.written} needs a name before it and an interval after it")
        low, high = (interval[a + 1 : b] for a, b in pairwise([0, *commas, last]))
        above, below = (token.made("RELATION", "<=" if interval[k].text in "[]" else "<") for k in (0, last))
        before = [] if [t.text for t in low] == ["-", "∞"] else [*low, above]
        after = [] if [t.text for t in high] in (["∞"], ["+", "∞"]) else [below, *high]
        result[-1:], at = [*before, result[-1], *scripts, *after], at + last + 1
    return result


def _ends_in_lone_name(tokens: list[Token]) -> bool:
    """Not 2t or a + t, to a part of which alone the interval would be put."""
    before = tokens[-2:-1]
    is_first = not before or _is_gap(before[0]) or before[0].kind in ("AND", "OR") or before[0].text in ("(", "with")
    return bool(tokens) and tokens[-1].kind == "NAME" and is_first
