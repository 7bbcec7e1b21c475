"""What it means when two things stand side by side: a call, a product, or something ambiguous."""

import difflib
import re
from collections.abc import Collection, Sequence

from symepi.model.inputs import DERIVED
from symepi.model.names import GREEK
from symepi.readers.tokens import Token, outermost, partners

FUNCTIONS = ("exp", "log", "sqrt", "abs", "min", "max", "sin", "cos", "piecewise", "endemic", *DERIVED)
SPELLINGS = {"ln": "log"} | {form: name for name in FUNCTIONS for form in (name, name.capitalize(), name.upper())}
UNSUPPORTED = {
    *("asin", "acos", "atan", "arcsin", "arccos", "arctan", "cot", "sec", "csc", "erf", "floor", "ceil", "round"),
    *("sign", "sgn", "mod", "pow", "heaviside", "ifelse", "sum", "prod", "int", "diff", "delay", "log2", "log_2"),
    *("log_10", "rand", "random", "factorial", "step", "pulse", "logit", "expit", "sigmoid"),
}
UNITS = re.compile(r"(?i)per|(hour|hr|day|week|wk|month|year|yr|person|individual|human)s?|people|assumed|fitted")
STEP_WORDS = ("heaviside", "heavisidetheta", "unitstep", "step")
EULER = "exp(1)"  # the e of e^x; no user's name can be spelt so
NEXT, RATE = "[n+1]", "'"  # these end the names that stand for a state's next value, and for its derivative
_NO_SPACE = re.compile(r"(?: ?(?:\\!)? ?\\(?:left|[bB]igg?l?) ?)?")
_ENDS, _STARTS = ("NAME", "NUMBER", "CLOSE"), ("NAME", "NUMBER", "OPEN", "FUNCTION", "MATRIX")


def is_typeset(token: Token) -> bool:
    """Whether a name has a Greek letter or LaTeX in it, as in βSI, so that its letters are factors."""
    return len(token.pieces) > 1 and any(
        len(piece.partition("_")[0].rstrip("0123456789")) > 1 for piece in token.pieces
    )


def touches(token: Token, bracket: Token) -> bool:
    """Whether the bracket follows with no space, as an argument does."""
    return bool(_NO_SPACE.fullmatch(token.source.text, token.end, max(token.end, bracket.offset)))


def in_pieces(token: Token, known: Collection[str] = ()) -> list[Token]:
    """A run of letters as its factors, with letters that spell a known name kept together."""
    result, pieces = [], list(token.pieces)
    while pieces:
        length = max(k for k in range(1, len(pieces) + 1) if k == 1 or "".join(pieces[:k]) in known)
        result.append(token.made("NAME", "".join(pieces[:length])))
        del pieces[:length]
    return result


def with_operators(tokens: Sequence[Token], functions: Collection[str], matrices: Collection[str]) -> list[Token]:
    """The tokens for the grammar: calls are marked, and a BESIDE stands in each product that has no sign."""
    tokens = [part for token in tokens for part in (in_pieces(token) if is_typeset(token) else [token])]
    closing, result = partners(tokens), list[Token]()
    for k, token in enumerate(tokens):
        if token.kind == "NAME" and k + 1 < len(tokens):
            token = _marked(tokens, k, closing, functions, matrices)
        if result and result[-1].kind in _ENDS and token.kind in _STARTS:
            _check_product(result, token)
            result.append(token.made("BESIDE", "*"))
        result.append(token)
    return result


def _marked(
    tokens: Sequence[Token], k: int, closing: dict[int, int], functions: Collection[str], matrices: Collection[str]
) -> Token:
    token, after = tokens[k : k + 2]
    name = token.text
    if after.kind == "OPEN":
        if name in matrices and after.text == "[":
            return token.made("MATRIX", name)
        if name in functions or name in SPELLINGS:
            return token.made("FUNCTION", name if name in functions else SPELLINGS[name])
        if after.text != "{" or token.text.lower() in UNSUPPORTED:
            _check_not_a_call(token, after, list(outermost(tokens, k + 2, closing[k + 1], closing)))
    elif name in SPELLINGS and (after.kind in _STARTS or (after.kind == "POWER" and name in ("sin", "cos", "log"))):
        raise token.error("syntax", f"{name} needs its argument in brackets, right after it", f"Write {name}(...).")
    elif name == "e" and after.kind == "POWER" and k + 2 < len(tokens) and tokens[k + 2].kind != "NUMBER":
        return token.made("NAME", EULER)
    return token


def _check_not_a_call(token: Token, bracket: Token, inside: list[Token]) -> None:
    """mu(1 - p) is a product, but f(I), g(S, I) and erf(x + 1) are calls of functions that are not known."""
    name, touching = token.text, touches(token, bracket)
    near = difflib.get_close_matches(name, FUNCTIONS, 1, 0.8) if touching and name not in GREEK else []
    listed = any(part.kind == "COMMA" for part in inside)
    if near or listed or name.lower() in UNSUPPORTED:
        hint = f"Did you mean {near[0]}?" if near else f"The functions are {', '.join(FUNCTIONS)}."
        decimals = any(a.kind == b.kind == "NUMBER" for a, b in zip(inside, inside[2:], strict=False)) and listed
        hint = "Write decimals with a point: 0.5." if decimals else f"{hint} For a product, write {name}*(...)."
        raise token.error("unknown-function", f"there is no function {name}", hint)
    if len(inside) == 1 and inside[0].kind != "OPEN" and (touching or inside[0].text == "t"):
        argument = inside[0].text
        hint = f"Define the function on a line {name}({argument}) = ..., or write {name}*{argument} for a product."
        raise token.error("ambiguous", f"{name}({argument}) may be a function or a product", hint)


def _check_product(before: list[Token], token: Token) -> None:
    last = before[-1]
    if token.kind == "NUMBER" and last.text != "}":
        hint = "Write a number without spaces, and a * before it in a product."
        raise token.error("syntax", f"an operator is missing between '{last.text}' and '{token.text}'", hint)
    recent = [t.kind if t.text not in ("e", EULER) else "e" for t in before[-4:]]
    if re.search(r"(POWER SIGN NAME|e POWER (SIGN )?(NUMBER|NAME))$", " ".join(recent)):
        raise token.error("ambiguous", "it is not clear where the exponent ends", "Put it in brackets: e^(-m*t).")
