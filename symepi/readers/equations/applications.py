"""A name before a bracket, where no line defines it as a function: u(t), H(t - T), or just the product mu(1 - p)."""

import re
from collections.abc import Collection, Iterator
from typing import NamedTuple

from symepi.errors import InputError
from symepi.readers.equations.heads import spelt
from symepi.readers.indicators import one_where
from symepi.readers.latex import FONT
from symepi.readers.tokens import Token, outermost, partners
from symepi.readers.usage import SPELLINGS, STEP_WORDS, touches

_STEP = re.compile(r"(var)?theta|theta_H|(var)?Theta(_H)?|H(cal|scr|bb|bf)?|U(cal)?")
_OF_STATES = (*"fgFG", "Phi", "Psi")  # the letters that authors choose for functions
_OF_TIME = (*_OF_STATES, *"uUhHN", "Theta", "beta", "chi")
_THRESHOLD = re.compile(r".+_(c|cr|crit|th|thr|T|max)")


class KnownNames(NamedTuple):
    """What the left sides and the file's keys tell."""

    times: set[str]
    states: set[str]
    varying: set[str]
    functions: set[str]
    given: Collection[str]


class _Argument(NamedTuple):
    tokens: list[Token]
    signs: list[Token]  # outside inner brackets
    has_time: bool
    has_state: bool

    def is_moment(self, times: set[str]) -> bool:
        """Such as t - T or 2t, and not 1 + a*t or cos(t)."""
        words = [token.text for token in self.tokens]
        is_plain = self.has_time and len(words) > 1 and not {*words} & {*SPELLINGS, "^"}
        return is_plain and (not self.signs or words[0] in times)


class Applications:
    """`bodies` are all right-hand sides, with their products taken apart."""

    def __init__(self, bodies: list[list[Token]], names: KnownNames) -> None:
        self.names = names
        self.factors, self.timed = set[str](), set[str]()  # what also stands without a bracket, and what has (t)
        for body in bodies:
            for at, token in enumerate(body):
                following = [after.text for after in body[at + 1 : at + 4]]
                if token.kind == "NAME" and following[:1] not in (["("], ["["]):
                    self.factors.add(token.text)
                elif token.kind == "NAME" and following[2:] == [")"] and following[1] in names.times:
                    self.timed.add(token.text)
        self.notes: dict[str, str] = {}

    def resolved(self, tokens: list[Token]) -> Iterator[Token]:
        closing, at = partners(tokens), 0
        within = 0  # up to here the tokens stand in an exponent or in the argument of exp, cos or the like
        while at < len(tokens):
            token, at = tokens[at], at + 1
            if at in closing and (token.kind == "POWER" or token.text in {*SPELLINGS} - {"piecewise", "min", "max"}):
                within = max(within, closing[at])
            if token.kind != "NAME" or at not in closing or not self._is_open(token, tokens[at]):
                yield token
                continue
            argument, is_within = self._argument(tokens, at, closing), at < within
            if self._is_time(token, tokens[at], argument, is_within):
                yield token
            elif self._is_step(token, argument, is_within):
                yield from one_where(token, _at_least_zero(token, [*self.resolved(argument.tokens)], argument.signs))
            else:
                is_divisor = any(before.text == "/" for before in tokens[max(0, at - 3) : at])
                self._check_product(token, tokens[at], argument, is_within, is_divisor)
                yield token
                continue
            at = closing[at] + 1

    def _is_open(self, token: Token, bracket: Token) -> bool:
        """Whether the meaning of the bracket is yet to be found."""
        name = token.text
        is_word = name in SPELLINGS or name in self.names.functions or re.fullmatch(r"d[tWB]\w*", name)
        return not is_word and bracket.text in "([" and name not in self.names.times

    def _argument(self, tokens: list[Token], at: int, closing: dict[int, int]) -> _Argument:
        inside = tokens[at + 1 : closing[at]]
        signs = [token for token in outermost(tokens, at + 1, closing[at], closing) if token.kind in ("SIGN", "COMMA")]
        has_state = any(token.text in self.names.varying for token in inside)
        return _Argument(inside, signs, not has_state and any(t.text in self.names.times for t in inside), has_state)

    def _is_time(self, token: Token, bracket: Token, argument: _Argument, is_within: bool) -> bool:
        """An undefined u(t) is a parameter. The time of a state is left for later."""
        name, when = token.text, spelt(argument.tokens)
        if when not in self.names.times or name in self.names.varying or (name == "pi" and is_within):
            return False
        if (when != "t" and not touches(token, bracket)) or re.fullmatch(r"[A-Z]\w*_prime", name):  # S'(t)
            return False
        advice = f"For a function of time, add a line {name}({when}) = ..."
        if re.fullmatch(r"N(_?\w+)?", name):
            advice = f"If it is the total, add a line {name} = {' + '.join(self._members(name))}."
        elif re.fullmatch(r"(xi|eta|zeta|W)(_?\w)?", name):
            advice += " For white noise, write dS = (drift)*dt + (noise)*dW."
        self.notes[name] = f"{name}({when}) is not defined, and is read as a constant parameter {name}. {advice}"
        return True

    def _members(self, total: str) -> list[str]:
        """N_h is likely the sum of the states that end in h."""
        states = sorted(self.names.states, key=lambda state: ("SEIR".find(state[0]) % 5, state))
        members = [state for state in states if state.endswith(total[1:])]
        return members if 1 < len(members) < 9 else ["S", "I", "..."]

    def _is_step(self, token: Token, argument: _Argument, is_within: bool) -> bool:
        name, signs = token.text, [sign.text for sign in argument.signs]
        if name in self.names.varying or name in self.names.given or "," in signs:
            return False
        if name.lower() in STEP_WORDS:
            return True
        is_small = name in ("theta", "vartheta")  # more often a rate than Theta and H are
        if not _STEP.fullmatch(name) or (name[0] == "U" and not argument.is_moment(self.names.times)):
            return False
        if is_small and (is_within or name in self.factors or "-" not in signs):
            return False
        if len(argument.tokens) < 2 or argument.tokens[0].text == "1":  # H(1 - x)
            return False
        if argument.has_state:
            if "-" not in signs:
                return False
            if not self._has_threshold(argument, strictly=is_small):
                if name == "Theta" and name not in self.factors:
                    raise _doubt(token, argument, "a step function")
                return False
            if is_small:
                raise _doubt(token, argument, "a step function")
        elif not argument.has_time:
            return False
        if name in self.factors or (name[0] == "U" and name in self.timed):
            raise _doubt(token, argument, "a step function")
        self.notes[name] = f"{name}(x) is read as the step function: 1 for x >= 0, else 0. For a product, add a *."
        return True

    def _has_threshold(self, argument: _Argument, strictly: bool) -> bool:
        """As I - I_c has, and N - I has not."""
        constants = [t.text for t in argument.tokens if t.kind == "NAME" and t.text not in {*self.names.varying, "t"}]
        if strictly or any(map(_THRESHOLD.fullmatch, constants)):
            return any(map(_THRESHOLD.fullmatch, constants))
        minus = argument.tokens.index(next(sign for sign in argument.signs if sign.text == "-"))
        is_above = not any(token.text in self.names.varying for token in argument.tokens[minus:])
        return is_above or any(re.split(r"_|\d|bar|hat", name)[0] in self.names.varying for name in constants)

    def _check_product(
        self, token: Token, bracket: Token, argument: _Argument, is_within: bool, is_divisor: bool
    ) -> None:
        """Refuse what is as likely a function."""
        name, stem = token.text, token.text.partition("_")[0]
        if name in self.names.varying:
            is_other = argument.is_moment(self.names.times) and not argument.signs
            if (is_other or re.fullmatch(r"-\w+\+t", spelt(argument.tokens))) and touches(token, bracket):
                raise _doubt(token, argument, "its value at another time")
            return
        if token.written.startswith("\\operatorname") and name not in self.names.given:
            hint = f"Define it on a line {name}(x) = ..., or write {name}*(...) for a product."
            raise token.error("unknown-function", f"there is no function {name}", hint)
        looks_like_call = re.match(FONT, token.written) or (stem in ("h", "phi", "psi") and not argument.signs)
        is_only_applied = name not in self.factors and name not in self.names.given
        if argument.is_moment(self.names.times) and not is_within and touches(token, bracket):
            if name == "delta" and is_only_applied:
                hint = "Write a pulse as an event. For a product, write delta*(...)."
                raise token.error("unsupported", "Dirac's delta cannot stand in an equation", hint)
            if name in self.timed or (is_only_applied and stem in _OF_TIME):
                raise _doubt(token, argument, "a function")
            if is_only_applied:
                self._note_product(name)
        elif is_only_applied and argument.has_state and not argument.signs and stem in _OF_STATES:
            if token.source.is_latex or touches(token, bracket):
                raise _doubt(token, argument, "a function")
        elif is_only_applied and name == "Gamma" and is_divisor and "+" in (sign.text for sign in argument.signs):
            raise _doubt(token, argument, "Euler's function")
        elif is_only_applied and argument.has_state and looks_like_call and touches(token, bracket):
            self._note_product(name)

    def _note_product(self, name: str) -> None:
        self.notes[name] = f"{name}(...) is read as a product. For a function, add a line {name}(x) = ..."


def _at_least_zero(at: Token, inside: list[Token], signs: list[Token]) -> list[Token]:
    """a - b >= 0 is written a >= b."""
    relation = at.made("RELATION", ">=")
    if [sign.text for sign in signs] == ["-"] and inside[0] != signs[0]:
        return [relation if token == signs[0] else token for token in inside]
    return [*inside, relation, at.made("NUMBER", "0")]


def _doubt(token: Token, argument: _Argument, reading: str) -> InputError:
    name, inside = token.text, spelt(argument.tokens)[:40]
    way = "Write a step as piecewise(1, x >= 0, 0)" if "step" in reading else f"Define a function as {name}(x) = ..."
    hint = "Delays are written I(t - tau)." if "time" in reading else way.removesuffix(".") + "."
    return token.error(
        "ambiguous", f"{name}({inside}) may be {reading} or a product", f"{hint} For a product, add a *."
    )
