"""Whether a superscript is a power or a label, judged by all that the text does with it."""

import re
from collections.abc import Collection, Iterable
from typing import NamedTuple

from symepi.errors import InputError
from symepi.model.names import CAPITALS, GREEK
from symepi.readers.tokens import Token

_EXPONENTS = {*"kmnpqr", *GREEK}  # the letters that authors choose for powers
_RATES = ("beta", "gamma", "mu", "lambda", "Lambda")  # a power of one would have the wrong unit
_WORDS = re.compile(r"max|min|eff|tot(al)?|in|out|crit|thr?|obs|new|old|init|ext|int|vac|inf|rec|a?sym|opt|ref|env")


class Superscript(NamedTuple):
    """`base` is the letter below it, and is empty for a bracket or a number. `end` is the position after it."""

    base: str
    mark: str
    token: Token  # of the base
    end: int
    is_bracketed: bool  # ^{(1)}
    is_upright: bool  # ^{\mathrm{h}}
    is_noise: bool  # dW^1

    @property
    def stem(self) -> str:
        return stem_of(self.base)


def stem_of(name: str) -> str:
    return name.partition("_")[0]


class SuperscriptContext(NamedTuple):
    """What the text tells apart from its superscripts."""

    states: set[str]
    varying: set[str]  # the stems of states, and of names that are defined by a formula
    valued: Collection[str]  # the names that have a value or a definition
    level: set[str]  # the names that stand on the line, with no superscript
    indices: set[str]
    is_map: bool


class SuperscriptVerdicts:
    """`shown` are the superscripts that stand on a left side, and so are labels for certain."""

    def __init__(self, every: list[Superscript], shown: list[Superscript], context: SuperscriptContext) -> None:
        self.context = context
        self.labels = {script.mark for script in shown if not script.mark.isdigit()}
        # Where the states are V^1 and V^2, there is no V of which V^k could be a power.
        self.labelled = {script.base for script in shown} - context.states - {*context.valued}
        self.labels |= {script.mark for script in every if script.base in self.labelled} & context.indices
        self.labels |= context.indices if self.labels & context.indices else set()
        self.uses, self.marks = dict[str, list[Superscript]](), dict[str, set[str]]()
        for script in every:
            self.uses.setdefault(script.mark, []).append(script)
            self.marks.setdefault(script.stem, set()).add(script.mark)
        # Nobody writes a first power. So beta^1 is a label, and then beta^2 is one too.
        firsts = [
            s for s in self.uses.get("1", ()) if self._is_constant(s) and (_is_latex(s) or s.base not in context.level)
        ]
        self.numbered = {script.stem for script in (*firsts, *shown) if script.mark == "1" and not script.is_bracketed}
        self.on_the_left = {(script.stem, script.mark) for script in shown}
        self.brackets_shown = any(script.is_bracketed or script.mark.startswith("(") for script in shown)
        self.letters: dict[str, bool] = {}

    def is_label(self, script: Superscript) -> bool:
        mark = script.mark
        if script.is_noise or "_" in mark or mark in self.labels or (not mark.isdigit() and {*mark} <= self.labels):
            return True
        if script.base in self.labelled and (not mark.isdigit() or script.stem in self.numbered):
            return script.stem in self.context.varying or script.base not in self.context.level
        if script.base == "t" or mark == "t":
            return False
        if mark.strip("()").isdigit():
            return self._is_numbering(script)
        if mark[0].isdigit():  # beta^{1h} is a label, and x^{2n} a power
            return self._is_constant(script) and any(re.match(r"1\D", other) for other in self.marks[script.stem])
        if script.is_bracketed and self._is_constant(script):
            return mark not in self.context.states
        if mark in self.context.states:
            return _is_latex(script) and self._is_compartment(script)
        if mark in self.context.valued or not _is_latex(script):
            return False
        if (script.is_upright or _WORDS.fullmatch(mark)) and mark not in self.context.level:
            kinds = {self._is_constant(use) for use in self.uses[mark]}
            return len(kinds) == 1 or bool(_WORDS.fullmatch(mark))  # not the n of K^n + I^n
        if mark not in self.letters:
            self.letters[mark] = self._is_tag(mark)
        return self._is_constant(script) and self.letters[mark]

    def _is_constant(self, script: Superscript) -> bool:
        """A parameter whose name the file does not fix by giving it a value."""
        return bool(script.base) and script.stem not in self.context.varying and script.base not in self.context.valued

    def _is_numbering(self, script: Superscript) -> bool:
        mark, siblings = script.mark, self.marks[script.stem]
        if mark.startswith("("):  # x^(2) in plain text
            return self.brackets_shown or ("(1)" in siblings and self._is_constant(script))
        if mark == "0":
            return (
                self._is_constant(script) or ("1" not in siblings and _is_latex(script)) or script.stem in self.numbered
            )
        if script.is_bracketed:
            if script.stem in self.context.varying and not self.brackets_shown and script.base in self.context.states:
                raise _doubt(script)
            return True
        if not self._is_constant(script):
            return script.stem in self.numbered and (script.stem, mark) in self.on_the_left
        pairs = [other for other in siblings if re.fullmatch("[1-9]{2}", other)]
        if script.stem in self.numbered or (_is_latex(script) and mark in pairs and (self.numbered or len(pairs) > 1)):
            return True
        if script.base not in self.context.level and any(mark in self.marks[stem] for stem in self.numbered):
            raise _doubt(script)
        return False

    def _is_compartment(self, script: Superscript) -> bool:
        """The S of mu^S. Reed and Frost's q^I is a power."""
        is_rate = script.stem in _RATES or (script.stem in GREEK and not self.context.is_map)
        several = any(len(self.marks[use.stem] & self.context.states) > 1 for use in self.uses[script.mark][:50])
        return self._is_constant(script) and (is_rate or (several and not self.context.is_map))

    def _is_tag(self, mark: str) -> bool:
        """Whether letters that stand above parameters tell them apart, as the h of beta^h does."""
        uses, context = [use for use in self.uses[mark] if not use.is_bracketed] or self.uses[mark], self.context
        if not all(map(self._is_constant, uses)):
            return False
        stems = {use.stem for use in uses}
        if mark in context.indices or {*mark} <= context.indices:
            if len(mark) > 1 or any(stem in _RATES or stem[0].isupper() for stem in stems):
                return True
            if stems & {*GREEK}:
                raise _doubt(uses[0])
            return False
        tags = {tag for state in context.states for tag in state.split("_")[1:]}
        if mark in tags or (mark not in GREEK and {*mark} <= tags):
            return True
        is_one_of_several = all(sum(len(m) == 1 and m.isalpha() for m in self.marks[stem]) > 1 for stem in stems)
        if stems <= {*_RATES} and len(mark) == 1 and (mark not in _EXPONENTS or is_one_of_several):
            return True
        if mark in context.level or (mark not in GREEK and {*mark} <= context.level):
            return False
        if any(len(self.marks[stem]) > 1 and _has_tag(self.marks[stem]) for stem in stems):
            return True
        if mark in _EXPONENTS or (len(mark) == 2 and {*mark} <= _EXPONENTS) or re.fullmatch(r"[kmnpqr]\d", mark):
            return False
        if (
            len(mark) == 1
            and mark.islower()
            and not any(stem in (*GREEK, *CAPITALS) or stem.isupper() for stem in stems)
        ):
            raise _doubt(uses[0])
        return True


def _has_tag(marks: Iterable[str]) -> bool:
    return any(mark.isalpha() and mark not in _EXPONENTS for mark in marks)


def _is_latex(script: Superscript) -> bool:
    return script.token.source.is_latex


def _doubt(script: Superscript) -> InputError:
    base, mark = script.base, script.mark
    hint = f"Write {base}_{mark} for a label, or ({base})^{mark} for a power."
    return script.token.error("ambiguous", f"the {mark} above {base} may be a label or a power", hint)
