"""Equations, sums and products over an index, written out for each of its values."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import product

from symepi.model.limits import MAX_TOKENS
from symepi.readers.equations.heads import head_of, spelt
from symepi.readers.equations.ranges import Binding, IndexRange, index_letters, shifted
from symepi.readers.equations.runs import Run, left_side
from symepi.readers.equations.subscripts import Subscripts
from symepi.readers.tokens import Token, partners

_ENDS_TERM = ("SIGN", "RELATION", "ARROW", "COMMA", "COLON", "CLOSE", "AND", "OR")


class IndexedEquations:
    """`open` are the ranges that were not written out. Only the steps of a map, or time, may have such a one."""

    def __init__(self, found: list[Run], ranges: list[IndexRange], sums: list[IndexRange]) -> None:
        self.sums = {limits.at: limits for limits in sums}
        ranges = _without_steps(found, ranges)
        every = [*ranges, *sums]
        ends = {end for stated in every for end in stated.ends}
        self.runs, self.ends, self.unequal = _sorted_out(found, index_letters(every), ends)
        self.open = [stated for stated in ranges if stated.is_open(self.ends)]
        self.ranges = [stated for stated in ranges if not stated.is_open(self.ends)]
        self.letters = index_letters(self.ranges)
        numbers = [*self.ends.values(), *(item for stated in every for item in stated.items if item.isdigit())]
        glue = "_" * any(len(number) > 1 for number in numbers)
        self.names = Subscripts(self.letters | index_letters(sums), {*self.ends}, glue)
        self.spent, self.is_cut_short = 0, False

    def written_out(self, remarks: list[str]) -> list[Run]:
        if not self.ranges and not self.sums:
            return self.runs
        result = []
        for run, after in zip(self.runs, [*self.runs[1:], None], strict=False):
            free = self._free(run)
            values = [self._range(letter, run, after).values(self.ends) for letter in free]
            for chosen in product(*values):
                binding = self.ends | dict(zip(free, chosen, strict=True))
                line = list(self._tokens(run, binding))
                is_idle = len(free) > 1 and re.match(r"(\w+)(?:--?>|→)\1:", spelt(line[:4]))  # S_i -> S_j with i = j
                if not is_idle and all(binding.get(a, a) != binding.get(b, b) for a, b in self.unequal):
                    result.append(line)
        remarks += self.names.doubts([token for run in result for token in run])
        remarks += ["A product reaches to the last factor that holds its index, and no further."] * self.is_cut_short
        return result

    def _free(self, run: Run) -> list[str]:
        """The letters that the run has outside their sums. One that only sums have elsewhere must be on its left."""
        inside, free = dict[str, int](), dict[str, Token]()
        closing = partners(run)
        for at, token in enumerate(run):
            used = self.names.letters_of(token)
            if stated := self.sums.get(token):
                if any(inside.get(letter, 0) > at for letter in stated.letters):
                    raise token.error("ambiguous", "this sum stands within one over the same letter", "Add brackets.")
                used = stated.ends | {*(stated.but or "")[:1]}
                inside |= dict.fromkeys(stated.letters, _end_of_term(run, at + 1, closing))
            free |= {letter: token for letter in sorted(used) if inside.get(letter, 0) <= at and letter not in free}
        left = left_side(run)
        known = self.letters | {letter for letter in free.keys() & self.names.letters if free[letter] in left}
        for letter in sorted(free.keys() & inside.keys() - known):
            hint = "A sum reaches to the next + or -. Put brackets around all that it should hold."
            raise free[letter].error("ambiguous", f"the index {letter} stands outside its sum", hint)
        return [letter for letter in free if letter in known]

    def _range(self, letter: str, run: Run, after: Run | None) -> IndexRange:
        """A letter with no range runs as its sums do. With several, it has the one that follows the equation."""
        stated = [r for r in self.ranges if letter in r.letters]
        own = stated or [self._with_items(limits) for limits in self.sums.values() if letter in limits.letters]
        if len({r.items for r in own}) > 1:
            own = [r for r in stated if run[0].offset < r.at.offset and (not after or r.at.offset < after[0].offset)]
        if not own:
            hint = "Write its range after each equation."
            raise run[0].error("ambiguous", f"the index {letter} has several ranges, and none follows this line", hint)
        return own[0]

    def _tokens(self, run: Run, binding: Binding) -> Iterator[Token]:
        closing, at = partners(run), 0
        self._spend(run[0], len(run))
        while at < len(run):
            token, at = run[at], at + 1
            if token.kind != "SUM":
                parts = list(self.names.bound(token, binding))
                is_argument = len(parts) == 3 and parts[1].kind == "NUMBER" and run[at - 2].kind == "OPEN"
                yield from parts[1:2] if is_argument else parts  # beta[i] is to be doubted as beta[1] is
                continue
            end = _end_of_term(run, at, closing)
            if end == at:
                raise token.error("syntax", "this sum has no term", "Put braces around its limits, as in ^{n-1}.")
            opening, closing_brace = token.made("OPEN", "{"), token.made("CLOSE", "}")
            if token.text == "∏":
                end = self._end_of_factors(run, at, end, closing, token)
            yield from (opening, token.made("NUMBER", "1" if token.text == "∏" else "0"))
            for inner in self._bindings(self.sums[token], binding):
                term = self._tokens(run[at:end], inner)
                if token.text == "∏":
                    yield from (token.made("TIMES", "*"), opening, *term, closing_brace)
                else:
                    yield from (token.made("SIGN", "+"), *term)
            yield closing_brace
            at = end

    def _end_of_factors(self, run: Run, start: int, end: int, closing: dict[int, int], sign: Token) -> int:
        """A product reaches to the last factor that holds its index: S and I stand outside ∏(1 - u_j) S I."""
        letters, at, last = {*self.sums[sign].letters}, start, end
        while at < end and run[at].kind != "SUM":
            after = closing.get(at, at) + 1
            is_attached = at == last and (run[at].kind == "POWER" or run[at - 1].kind == "POWER")
            is_time = at == last and re.fullmatch(r"\([tnk]\)", spelt(run[at:after]))
            if is_attached or is_time or any(self.names.letters_of(token) & letters for token in run[at:after]):
                last = after
            at = after
        if at < end:
            return end
        tail = run[last - 1].pieces[-1:] if run[last - 1].source.is_latex else ()
        is_glued = any(
            not self.names.letters_of(sign._replace(kind="NAME", text=p, pieces=(p,))) & letters for p in tail
        )
        is_plain = (
            last < end and run[last - 1].kind == "NAME" and run[last].text != "*" and not run[last].text[0].isupper()
        )
        if (is_glued and len(run[last - 1].pieces) > 1) or is_plain or (last < end and run[last].text == "/"):
            raise sign.error("ambiguous", "it is not clear how far this product reaches", "Put brackets around it.")
        self.is_cut_short |= last < end
        return last

    def _bindings(self, limits: IndexRange, binding: Binding) -> Iterator[Binding]:
        values = self._with_items(limits).values(binding)
        for chosen in product(values, repeat=len(limits.letters)):
            inner = {**binding, **dict(zip(limits.letters, chosen, strict=True))}
            self._spend(limits.at, 1)
            if limits.but and limits.but[0].isalpha() and limits.but[0] not in (*inner, *values):
                raise limits.at.error("syntax", f"the index {limits.but[0]} has no range here")
            if not limits.but or chosen[0] != shifted(limits.but, inner, limits.at):
                yield inner

    def _with_items(self, limits: IndexRange) -> IndexRange:
        """A sum without limits runs as the equations do, unless these leave out their first, as in i = 2, ..., n."""
        if limits.items:
            return limits
        ranges = [stated for stated in self.ranges if limits.letters[0] in stated.letters] or self.ranges
        if len({stated.items for stated in ranges}) != 1 or re.match("[2-9]", ranges[0].items[0]):
            raise limits.at.error("ambiguous", "it is not clear how far this sum runs", "Write \\sum_{j=1}^{n}.")
        return replace(limits, items=ranges[0].items)

    def _spend(self, at: Token, tokens: int) -> None:
        self.spent += tokens
        if self.spent > MAX_TOKENS:
            raise at.error("too-large", "with its indices written out, the text is too long")


def _without_steps(found: list[Run], ranges: list[IndexRange]) -> list[IndexRange]:
    """That a map holds for n = 0, 1, ... goes without saying."""
    heads = [head_of(left_side(run)) for run in found] if ranges else []
    steps = {"t", *(head.index for head in heads if head and head.kind == "map")}
    return [stated for stated in ranges if not steps.issuperset(stated.letters)]


def _sorted_out(
    found: list[Run], letters: set[str], ends: set[str]
) -> tuple[list[Run], dict[str, str], list[tuple[str, str]]]:
    """The runs that are equations, the numbers from lines such as n = 3, and the pairs from those such as i != j."""
    rest, numbers, unequal = list[Run](), dict[str, str](), list[tuple[str, str]]()
    for run in found:
        left, sign, right = [token.text for token in run] if len(run) == 3 else ("", "", "")
        if sign == "=" and left in ends - letters - {*numbers} and re.fullmatch("[0-9]{1,9}", right):
            numbers[left] = str(int(right))
        elif sign == "!=" and {left, right} <= letters:
            unequal.append((left, right))
        else:
            rest.append(run)
    return rest, numbers, unequal


def _end_of_term(run: Run, start: int, closing: dict[int, int]) -> int:
    at = start
    while at < len(run):
        is_unary = run[at].kind == "SIGN" and run[at - 1].kind in ("TIMES", "POWER")
        if run[at].kind in _ENDS_TERM and not is_unary:
            break
        at = closing.get(at, at) + 1
    return at
