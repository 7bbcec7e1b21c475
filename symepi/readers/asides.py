"""What stands in the row of an equation and is no factor of it: its number, or a remark in words.

Which of these a part is depends on its neighbours and on the gap before it. An aside gives way to text of the same
length, so that columns stay.
"""

import re
from collections import Counter
from collections.abc import Collection, Iterator
from itertools import takewhile
from typing import NamedTuple

from symepi.errors import InputError
from symepi.readers.latex import RELATION, TEXT
from symepi.readers.prose import blank, formulas_of, is_sentence, words_of
from symepi.readers.rows import CITED, LABEL, LINKING, RowPart, look_of, parts_of
from symepi.readers.tokens import Source
from symepi.readers.usage import UNITS

_CAPTION = re.compile(
    r"(?i)suscep|infect|recover|expos|remov|vaccin|immun|latent|quarant|isolat|hospital|sympto|treated|deaths|births"
    r"|dead\b|deceased|carrier|compartment|equation|class|population|individuals|humans|hosts|vectors|mosquito|cells"
)
_CONDITIONAL = re.compile(
    r"(?i)\b(?:if|when|unless|until|(?:after|before|from|since) (?:the )?(?:day|week|year|time|t\b|\$|\d))"
)
_ROMAN = ["i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x"]
_REACH = 30  # parts of a remark


class _Setting(NamedTuple):
    """What stands around a part, other asides left out."""

    before: RowPart
    after: RowPart
    follows_operator: bool  # on this row or at the end of the last
    ends_row: bool

    @property
    def starts_row(self) -> bool:
        return self.before.kind == "end" and not self.follows_operator


def without_asides(source: Source, text: str, given: Collection[str], remarks: list[str]) -> str:
    return _Asides(source, text, given).removed(remarks)


class _Asides:
    def __init__(self, source: Source, text: str, given: Collection[str]) -> None:
        self.source, self.text, self.parts = source, text, list(parts_of(text))
        self.kinds = [look_of(part) for part in self.parts]
        plain = (part.text for part, kind in zip(self.parts, self.kinds, strict=True) if not kind)
        self.names = {*given, *re.findall(r"\w+", " ".join(plain))}
        self.doubted: list[str] = []
        self.words = Counter(re.findall(r"\w+", text))
        last = (part for k, part in enumerate(self.parts) if self.kinds[k] == "number" and self._ends_row(k))
        self.numbers = {part.printed.strip(" .,()[]") for part in last}

    def removed(self, remarks: list[str]) -> str:
        result, words, has_numbers = list(self.text), list[str](), False
        for part, kind, instead in self._replacements():
            result[part.start : part.end] = instead
            if instead.strip(" ;"):
                continue
            result[part.start - len(part.gap) : part.start] = _without_leaders(part.gap)
            has_numbers |= kind == "number"
            words += words_of(part.printed) and [" ".join(part.printed.split())] if kind != "number" else []
        remarks += ["A number beside an equation was taken as the number of its equation."] * has_numbers
        remarks += [f"These words were passed over as remarks: {'; '.join(words[:8])}."] * bool(words)
        remarks += [f"{word} is read as a name. If it is a remark, remove it." for word in self.doubted[:8]]
        return "".join(result)

    def _replacements(self) -> Iterator[tuple[RowPart, str, str]]:
        """Each aside with its kind, and what is to stand in its place."""
        judges = {"number": self._number, "condition": self._condition, "word": self._word, "bare": self._bare}
        before = last = start = self.parts[0]  # the last is no end
        at = 0
        while (at := at + 1) < len(self.parts) - 1:
            part, kind, after = self.parts[at], self.kinds[at], self.parts[at + 1]
            instead: str | None = None
            is_open = last.kind != "end" and not last.is_value and last.text != "{"
            if kind in ("word", "phrase") and before.is_value and (end := self._end_of_mixed_remark(at)):
                part, kind, after = self._joined(at, end), "phrase", self.parts[end + 1]
                instead, at = self._mixed(part), end
            elif kind:
                instead = judges.get(kind, self._phrase)(part, _Setting(before, after, is_open, self._ends_row(at)))
            if kind and instead is not None:
                yield part, kind, instead
            if not kind or instead is None or instead.strip(" ;"):
                before, last = part, last if part.kind == "end" else part
            elif before.kind == "end" or "\n" in part.gap:
                before = start
                if after.text == ":":  # that of a heading
                    yield after, kind, " "
                    at += 1

    def _ends_row(self, at: int) -> bool:
        own = self.parts[at]
        for part, kind in zip(self.parts[at + 1 : at + 8], self.kinds[at + 1 : at + 8], strict=True):
            if part.starts_line or (
                own.is_set_apart and (part.text == "," or (part.is_set_apart and part.kind != "sign"))
            ):
                return True
            if part.kind != "stop" and part.text != "}" and kind not in ("number", "phrase"):
                return False
        return False

    def _end_of_mixed_remark(self, at: int) -> int:
        """The last part of a remark with symbols in it, as in \\text{rate of } S, or else 0."""
        first = self.parts[at]
        rest = list(takewhile(lambda part: not part.starts_line, self.parts[at + 1 : at + _REACH]))
        is_unfinished = (
            all(part.kind == "text" for part in rest)
            or first.printed.endswith(" ")
            or first.printed.count("(") > first.printed.count(")")
        )
        if (
            not is_unfinished
            or not rest
            or re.search(rf"{RELATION}|[-+]", " ".join(p.text for p in rest if p.kind != "text"))
        ):
            return 0
        is_link = all(word in LINKING for word in re.findall(r"\w+", first.printed))
        goes_on = any(
            kind == "phrase" and words_of(part.printed) for part, kind in zip(rest, self.kinds[at + 1 :], strict=False)
        )
        is_remark = goes_on if is_link else first.is_set_apart or "&" in first.gap
        return at + len(rest) if is_remark and self.parts[at + len(rest) + 1].starts_line else 0

    def _joined(self, first: int, last: int) -> RowPart:
        return self.parts[first]._replace(text=self.text[self.parts[first].start : self.parts[last].end])

    def _mixed(self, part: RowPart) -> str:
        self._check_unconditional(part)
        return blank(part.text)

    def _check_unconditional(self, part: RowPart) -> None:
        if _CONDITIONAL.search(part.printed) or re.search(RELATION, re.sub(r"\$.*?\$", "", part.printed)):
            hint = "Write a condition in a cases block or with piecewise, or remove the words."
            raise self._doubt(part, "a remark or a condition", hint)

    def _leads_equation(self, part: RowPart, setting: _Setting) -> bool:
        """Whether it stands first in its row, before a whole equation or system."""
        after = setting.after
        if setting.follows_operator or not (setting.starts_row or "\n" in part.gap):
            return False
        if after.text == ":" or after.text.startswith(("\\begin", "\\left\\{", "\\left \\{")):
            return not self.text.startswith(":=", after.start)
        is_head = after.kind in ("value", "text") and after.text != "'" and (after.is_value or "frac" in after.text)
        row = re.split(r"\\\\|[\n,;]", self.text[after.start : after.start + 200])[0]
        return is_head and bool(re.search(r"(?<![<>])=", row)) and after.printed.strip() not in LINKING

    def _number(self, part: RowPart, setting: _Setting) -> str | None:
        label = part.printed.strip(" .,()[]")
        is_usual = bool(re.fullmatch(LABEL, label))
        is_parted = bool(setting.after.gap) or bool(re.match(r"\\(.?frac|dot)", setting.after.text))
        if self._leads_equation(part, setting) and (setting.after.is_far or (is_usual and is_parted)):
            return blank(part.text)
        if not setting.ends_row or (setting.follows_operator and not (part.is_set_apart and "quad" in part.gap)):
            return blank(part.text) if part.kind == "text" and not setting.follows_operator else None
        if setting.before.kind in ("end", "stop") or part.is_far or re.search(rf"{TEXT}|{CITED}", part.text):
            return None if setting.before.text == "=" else blank(part.text)
        if not is_usual:
            return None
        if self._is_counted(label) and (part.gap or (self.source.is_latex and label[0].isdigit())):
            return blank(part.text)
        if not part.gap:
            return None
        if "\n" in part.gap or re.fullmatch(r"\d+|.*\..*", label) or (len(self.numbers) > 1 and self.words[label] == 1):
            return blank(part.text)
        if re.fullmatch(r"\d+[a-f]", label) and label[-1] not in self.names and part.gap.strip():
            return blank(part.text)
        if re.fullmatch(r"\d+[ab]", label) and label[-1] not in self.names:
            raise self._doubt(part, "the number of the equation or a factor", "Remove it, or put a * before it.")
        return None

    def _is_counted(self, label: str) -> bool:
        """Whether another row ends in the number before or after it."""
        if label.lower() in _ROMAN:
            at = _ROMAN.index(label.lower())
            return any(other.lower() in _ROMAN[max(0, at - 1) : at + 2] for other in self.numbers if other != label)
        return any(label[:-1] + chr(ord(label[-1]) + step) in self.numbers for step in (-1, 1))

    def _condition(self, part: RowPart, setting: _Setting) -> str | None:
        """The (t > 0) after an equation is a statement of its own."""
        if not setting.ends_row or not setting.before.is_value or not part.gap or part.depth:
            return None
        return re.sub(r"^[^(\[]*[(\[]|(?:\\(?:right|[bB]igg?r?) *)?[)\]]$", lambda m: ";".ljust(len(m[0])), part.text)

    def _word(self, part: RowPart, setting: _Setting) -> str | None:
        """\\text{cap} is a name, but for where it stands."""
        word, after = part.printed.strip(" .,"), setting.after
        if self._leads_equation(part, setting) and (after.is_far or after.kind == "end" or after.text == ":"):
            return blank(part.text)
        is_new = word not in self.names and self.words[word] == 1
        is_caption = is_new and bool(_CAPTION.search(word))
        if setting.follows_operator or not setting.ends_row or _is_unit(part, setting):
            self.doubted += [word] * (is_caption and setting.ends_row and setting.before.is_far)
            return None
        is_alone = setting.starts_row and after.kind == "end"
        is_apart = part.is_set_apart or "&" in part.gap or setting.before.kind == "stop" or part.printed[0] == " "
        if is_alone or is_caption or (is_apart and not setting.starts_row):
            return blank(part.text)
        self.doubted += [word] * (is_new and bool(re.match(TEXT, part.text)) and bool(part.gap))
        return None

    def _phrase(self, part: RowPart, setting: _Setting) -> str | None:
        printed = part.printed.strip()
        if printed in ("a.s.", "a.e.") and setting.ends_row:
            return blank(part.text)
        outside = re.sub(r"\$.*?\$", " ", printed)
        if (
            all(word.lower() in LINKING for word in words_of(outside))
            and printed[:1] != "("
            and "intertext" not in part.text
        ):
            return re.sub(r"^\\[a-z]+ *\{|\$|\}$", lambda sign: blank(sign[0]), part.text)
        if printed.lower().startswith("otherwise"):
            return " otherwise".ljust(len(part.text))
        is_bracketed = printed[:1] in "(["
        if _is_unit(part, setting):
            hint = "Write the number alone, with all rates in one unit of time. A comment starts with #."
            raise InputError(
                "bad-value", "this value has a unit or a word after it", hint, self.source.place(part.start)
            )
        self._check_unconditional(part)
        is_name = part.kind == "bracket" and (setting.follows_operator or printed.strip("()[] ") in self.names)
        if is_name and not part.is_far:
            return None
        is_close = (
            setting.before.is_value and setting.before.kind != "stop" and not part.is_far and "\n" not in part.gap
        )
        reads_as_words = is_bracketed or is_sentence(printed) or _CAPTION.search(printed) or part.printed[0] in " ,"
        is_term = setting.follows_operator and not (is_bracketed and part.is_set_apart and setting.ends_row)
        is_operand = (
            not is_bracketed
            and setting.after.kind == "sign"
            and setting.after.text in "=*/^_("
            and not setting.ends_row
        )
        if is_term or is_operand or re.match(r"[-+*/](?!-)", printed) or (is_close and not reads_as_words):
            raise self._doubt(part, "a remark or a part of the formula", "Remove them, or use a name of one word.")
        kept = formulas_of(self.source, part.text, part.start)
        goes_on = setting.after.kind == "sign" or (is_bracketed and not setting.ends_row) or setting.starts_row
        return blank(part.text) if goes_on and "$" not in kept else kept

    def _bare(self, part: RowPart, setting: _Setting) -> str | None:
        """Without a font, words are told from a product by what they say and by not being names elsewhere."""
        new = " ".join(word for word in words_of(part.text) if word not in self.names)
        if not new or setting.follows_operator or part.depth or _is_unit(part, setting):
            return None
        is_caption = bool(_CAPTION.search(new)) or is_sentence(part.text)
        is_apart = part.is_far or setting.before.kind in ("stop", "end")
        if part.kind == "words":
            is_word = part.is_set_apart and bool(re.search("[a-z]{4}", new) and re.search("[aeiou]", new))
            is_remark = (is_caption or is_word) and is_apart and not setting.starts_row
        elif self._leads_equation(part, setting):
            is_remark = is_caption or setting.after.is_set_apart
        else:
            is_long = self.source.is_latex and bool(re.search("[a-z]{4}" if "\\" in part.gap else "[a-z]{5}", new))
            has_stars = (
                self.words[new] < 2 and "*" in self.text[max(0, part.start - 40) : part.start].rpartition("\n")[2]
            )  # then a factor has one
            is_remark = setting.ends_row and (is_apart or (bool(part.gap) and (is_caption or is_long or has_stars)))
        return self._mixed(part) if is_remark else None

    def _doubt(self, part: RowPart, readings: str, hint: str) -> InputError:
        message = f"'{part.printed.strip()}' may be {readings}"
        return InputError("ambiguous", message, hint, self.source.place(part.start))


def _is_unit(part: RowPart, setting: _Setting) -> bool:
    """A unit cannot be dropped, since the units of two values may differ."""
    is_number = setting.before.text[:1].isdigit() or bool(re.fullmatch(r"\^\{-?\d+\}", setting.before.text))
    return is_number and any(UNITS.fullmatch(word) for word in words_of(part.printed)[:2])


def _without_leaders(gap: str) -> str:
    """New lines stay, and so do alignment marks: they part a value from its condition."""
    return re.sub(r"[^\n&]", " ", gap)
