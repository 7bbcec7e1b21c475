"""The part of LaTeX in which equations are typeset."""

import re

from symepi.readers.tokens import Token, partners

IGNORED = "|".join(
    [
        r"\\left\s*\\(?:\{|lbrace)(?=(?:\s|\{|\\,)*\\begin)",  # the brace in front of a system
        r"\\(?:left|right)\s*\.",
        r"\\(?:label|tag\*?)\s*\{[^{}]*\}",
        r"\\(?:left|right|[bB]igg?[lr]?|displaystyle|textstyle|nonumber|notag|rm|it)(?![A-Za-z])",
        r"\\[,;:!\ ]|\\(?=\n)|&",
    ]
)
ROW_END = (
    r"\\\\\*?(?:\[-?[\d.]+\s*[a-z]{2}\])?|\\begin\s*\{(?:array|alignat\*?|alignedat)\}\s*\{[^{}]*\}"
    r"|\\(?:begin|end)\s*\{[A-Za-z]+\*?\}|\$+|\\[\[\]()]"
)
_WORDS = ("exp", "ln", "log", "min", "max", "sin", "cos", "tan", "sinh", "cosh", "tanh", "ell")
COMMANDS = {
    **{word: ("NAME", word) for word in _WORDS},
    **dict.fromkeys(("frac", "dfrac", "tfrac", "cfrac"), ("FRACTION", "frac")),
    **dict.fromkeys(("cdot", "times", "ast"), ("TIMES", "*")),
    **dict.fromkeys(("le", "leq", "leqslant"), ("RELATION", "<=")),
    **dict.fromkeys(("ge", "geq", "geqslant"), ("RELATION", ">=")),
    **dict.fromkeys(("ne", "neq"), ("RELATION", "!=")),
    **dict.fromkeys(("equiv", "coloneqq"), ("RELATION", "=")),
    **dict.fromkeys(("to", "rightarrow", "longrightarrow"), ("ARROW", "->")),
    **dict.fromkeys(("lvert", "rvert", "vert"), ("BAR", "|")),
    **dict.fromkeys(("emptyset", "varnothing"), ("NOTHING", "∅")),
    "sqrt": ("ROOT", "sqrt"),
    "div": ("TIMES", "/"),
    "partial": ("NAME", "d"),
    "approx": ("RELATION", "~"),
}


def is_latex(text: str) -> bool:
    return "\\" in text and bool(re.search(r"(?m)^[^#\n]*\\(?:[A-Za-z]{2}|\\)", text))


def rewritten(tokens: list[Token]) -> list[Token]:
    """Fractions and roots as ordinary quotients and calls."""
    for before, token in zip(tokens, tokens[1:], strict=False):
        if before.text == "=" and token.kind == "END" and "begin" in token.text:
            hint = "Write piecewise(value, condition, otherwise)."
            raise token.error("unsupported", "a right-hand side in cases cannot be read from LaTeX", hint)
    if not any(token.kind in ("FRACTION", "ROOT") for token in tokens):
        return tokens
    return _Rewriter(tokens).between(0, len(tokens))


class _Rewriter:
    def __init__(self, tokens: list[Token]) -> None:
        self.tokens, self.closing = list(tokens), partners(tokens)

    def between(self, at: int, end: int) -> list[Token]:
        result: list[Token] = []
        while at < end:
            token = self.tokens[at]
            at += 1
            opening, closing = token.made("OPEN", "{"), token.made("CLOSE", "}")
            if token.kind == "FRACTION":
                above, at = self.argument(token, at, end)
                below, at = self.argument(token, at, end)
                result += [opening, *above, token.made("TIMES", "/"), *below, closing]
            elif token.kind == "ROOT" and at < end and self.tokens[at].text == "[":
                degree, at = self.argument(token, at, end)
                radicand, at = self.argument(token, at, end)
                inverse = [opening, token.made("NUMBER", "1"), token.made("TIMES", "/"), *degree, closing]
                result += [opening, *radicand, token.made("POWER", "^"), *inverse, closing]
            elif token.kind == "ROOT":
                radicand, at = self.argument(token, at, end)
                result += [token.made("NAME", "sqrt"), *radicand]
            else:
                result.append(token)
        return result

    def argument(self, command: Token, at: int, end: int) -> tuple[list[Token], int]:
        """One argument in brackets, and the position after it. Without braces it is a single letter or digit."""
        while at < end and self.tokens[at].kind == "BREAK":
            at += 1
        if at == end or self.tokens[at].kind not in ("OPEN", "NAME", "NUMBER"):
            raise command.error("syntax", f"{command.written} lacks an argument")
        first = self.tokens[at]
        if first.kind == "OPEN":
            last = self.closing[at]
            return [first, *self.between(at + 1, last), self.tokens[last]], last + 1
        head, *rest = first.pieces or (list(first.text) if first.text.isdigit() else [first.text])
        if rest:
            self.tokens[at] = first._replace(text="".join(rest), pieces=tuple(rest))
        return [first.made("OPEN", "{"), first.made(first.kind, head), first.made("CLOSE", "}")], at + (not rest)
