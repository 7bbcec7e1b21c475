"""Bringing right-hand sides to one notation, with what the left-hand sides tell: S(t) is S, and in print rS is r*S."""

import re
from collections.abc import Collection, Iterable, Iterator

from symepi.model.names import CAPITALS, GREEK, factors
from symepi.readers.statements import Statement
from symepi.readers.tokens import Token, partners
from symepi.readers.usage import NEXT, SPELLINGS, in_pieces, is_typeset

WIENER = re.compile(r"dW\w*|dB(_?\d+|_\w+)?")
_WORDS = {*GREEK, *CAPITALS, *SPELLINGS, "true", "false", "where", "with"}


class Spelling:
    """β₁ and \\beta_1 may be beta1 or beta_1. They follow the spelling that the file has elsewhere."""

    def __init__(self, names: Iterable[str]) -> None:
        self.plain = set(names)
        self.usual = {self._key(name): name for name in sorted(self.plain)}

    @staticmethod
    def _key(name: str) -> str:
        return re.sub(r"_(?=\d)", "", name)

    def __call__(self, name: str) -> str:
        return name if name in self.plain else self.usual.setdefault(self._key(name), name)


class Notation:
    """`given` are the names that the file lists outside its equations; `latex` says that the text is LaTeX."""

    def __init__(self, found: list[Statement], given: Collection[str], latex: bool, remarks: list[str]) -> None:
        self.given, self.latex, self.remarks = given, latex, remarks
        names = [token for statement in found for token in statement.body if token.kind == "NAME"]
        self.typeset = latex or any(map(is_typeset, names))
        self.spelling = Spelling([*given, *(token.text for token in names if token.written == token.text)])
        self.indices = {s.index or "t" for s in found if s.kind in ("ode", "map")} or {"t"}
        self.steps, self.raised = any(s.kind == "map" for s in found), any(s.raised for s in found)
        for statement in found:
            self._name_head(statement)
        self.states = {n for s in found if s.kind not in ("definition", "initial") for n in (s.name, s.target) if n}
        self.functions = {str(s.name) for s in found if s.arguments}
        self.varying = self.states | {str(s.name) for s in found if s.kind == "definition"} - self.functions
        timed = [f"{name}_{index}{shift}" for name in self.varying for index in self.indices for shift in ("", "+1")]
        self.known = {*given, *self.varying, *self.functions, *timed, *_WORDS}
        self.split: dict[str, str] = {}

    def _name_head(self, statement: Statement) -> None:
        name = statement.name
        if statement.kind == "definition" and name:
            if len(statement.arguments) == 1 and statement.arguments[0] in self.indices:
                statement.arguments = ()
            if name.startswith("d") and name[1:].isidentifier() and self._has_differential(statement.body):
                statement.kind, name = "sde", name[1:].removesuffix("_t")
            elif self.steps:
                name = re.sub(rf"_[{''.join(self.indices)}]$", "", name) if name not in self.given else name
        if name:
            statement.name = name if name in statement.first.source.text and not self.latex else self.spelling(name)
            self.spelling.plain.add(statement.name)
            self.spelling.usual.setdefault(re.sub(r"_(?=\d)", "", statement.name), statement.name)
        statement.target = statement.target and self.spelling(statement.target)

    def _has_differential(self, body: list[Token]) -> bool:
        parts = [p for t in body for p in (in_pieces(t) if self.typeset and t.pieces else [t])]
        return any(token.text == "dt" or token.text.startswith("dW") for token in _differentials(parts, ()))

    def clean(self, statement: Statement) -> list[Token]:
        tokens = [part for token in statement.body for part in self._factors(token, statement)]
        tokens = list(_step_size(tokens))
        for token, after in zip(tokens, tokens[1:], strict=False):  # 2E-3I, where E is a state
            letter = re.fullmatch(r"[\d.]+([eE])[-+]\d+", token.text)
            if letter and letter[1] in self.states and after.kind == "NAME" and after.offset == token.end:
                raise token.error(
                    "ambiguous", f"{token.text} may be a number or hold the state {letter[1]}", "Add a *."
                )
        if statement.kind == "sde":
            tokens = list(_differentials(tokens, self.states))
        return list(self._without_time(tokens, statement.kind == "sde"))

    def _factors(self, token: Token, statement: Statement) -> list[Token]:
        if token.kind != "NAME":
            return [token]
        name = self.spelling(token.text) if self.latex or token.written != token.text else token.text
        differential = statement.kind == "sde" and (name == "dt" or WIENER.fullmatch(name))
        if name in self.known or name in statement.arguments or differential or len(token.pieces) < 2:
            return [token.made("NAME", name)]
        if self.typeset:
            parts = [part.made("NAME", self.spelling(part.text)) for part in in_pieces(token, self.known)]
            with_state = any(part.text in self.states or part.text[:-2] in self.states for part in parts)
            if self.latex or is_typeset(token) or (with_state and (len(parts) < 3 or not name.islower())):
                if not is_typeset(token):
                    self.split[token.written] = "*".join(part.text for part in parts)
                return parts
        timed = re.fullmatch(rf"(.+)_[{''.join(self.indices)}](\+1)?", name) if self.steps else None
        if timed and (state := next((s for s in sorted(self.states) if timed[1].endswith(s)), None)) and not timed[2]:
            self.remarks.append(f"{name} is read as one parameter. For a product, put a space or * before {state}.")
        if product := factors(name, self.states):
            hint = f"Write {'*'.join(product)}. If {name} is a parameter, give it a value or another name."
            raise token.error(
                "ambiguous", f"{name} may be the product of {' and '.join(product)}, or a parameter", hint
            )
        return [token.made("NAME", name)]

    def _without_time(self, tokens: list[Token], stochastic: bool) -> Iterator[Token]:
        closing, at = partners(tokens), 0
        while at < len(tokens):
            token, at = tokens[at], at + 1
            if token.kind != "NAME":
                yield token
                continue
            name, when = token.text, ""
            noise = stochastic and bool(WIENER.fullmatch(name))
            if match := re.fullmatch(r"(.+)_([a-z](?:[-+]\d+)?)", name):
                own = match[1] in self.varying and name not in self.varying and name not in self.given
                if (noise or own) and match[2][0] in self.indices and (self.steps or stochastic):
                    name, when = match[1], match[2]
            if (name in self.varying or noise) and not when:
                when, at = self._argument(tokens, at, closing)
            yield token.made("NAME", self._at_time(token, name, when))

    def _argument(self, tokens: list[Token], at: int, closing: dict[int, int]) -> tuple[str, int]:
        """The time at which a state is taken, as in S(t), S[n] or S^{n+1}, and the position after it."""
        start = at + (self.raised and at + 1 < len(tokens) and tokens[at].kind == "POWER")
        if start > at and tokens[start].text in self.indices:
            return tokens[start].text, start + 1
        if start not in closing or (tokens[start].text == "{" and start == at):
            return "", at
        inside = [token.text for token in tokens[start + 1 : closing[start]] if token.kind not in ("OPEN", "CLOSE")]
        if inside == ["0"] or (inside and inside[0] in self.indices and inside[1:2] in ([], ["+"], ["-"])):
            return "".join(inside), closing[start] + 1
        return "", at

    def _at_time(self, token: Token, name: str, when: str) -> str:
        if not when or when in self.indices:
            return name
        if self.steps and when[1:] == "+1" and name in self.states:
            return name + NEXT
        if when == "0":
            raise token.error("unsupported", f"{name}(0) cannot stand in an equation", f"Use a parameter: {name}0.")
        hint = f"A map gives S[n+1] from values at n. For a product, write {name}*({when})."
        raise token.error("unsupported", f"{name} is taken at the time {when}, but delays are not supported", hint)


def _merged(tokens: list[Token], first: str, joins: "re.Pattern[str]", glue: str) -> Iterator[Token]:
    at = 0
    while at < len(tokens):
        token, after = tokens[at], tokens[at + 1] if at + 1 < len(tokens) else None
        joined = token.text == first and after and after.kind == "NAME" and joins.fullmatch(after.text)
        yield token.made("NAME", first + glue + after.text) if joined and after else token
        at += 2 if joined else 1


def _step_size(tokens: list[Token]) -> Iterator[Token]:
    """Δt is one parameter, not Delta times the time."""
    return _merged(tokens, "Delta", re.compile("t"), "_")


def _differentials(tokens: list[Token], states: Collection[str]) -> Iterator[Token]:
    """The d of dt or dW may have been set apart, as in \\mathrm{d}t."""
    letters = "".join(letter for letter in "WB" if not any(state.startswith(letter) for state in states))
    return _merged(tokens, "d", re.compile(rf"t|[{letters}#](_?\w*)"), "")
