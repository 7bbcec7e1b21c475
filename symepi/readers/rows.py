"""A coarse view of pasted text: numbers in brackets, words and the rest, each with the gap before it."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from symepi.readers.latex import BRACED, COMMANDS, FONT, RELATION, ROW_END, TEXT, WIDE_SPACE
from symepi.readers.prose import words_of
from symepi.readers.usage import SPELLINGS

LINKING = {"if", "for", "when", "while", "where", "with", "and", "or", "all", "each", "every"}
LINKING |= {"otherwise", "else", "elsewhere"}
CITED = r"(?i:eq(?:n|uation)?\.?)"
LABEL = r"(?:[A-Z]\.?)?(?!0)\d{1,3}(?:\.\d{1,3}){0,2}(?:\.?[a-z])?|[ivx]{1,4}|[IVX]{1,4}|[a-h]"
# These could as well be formulas, and count only where they stand well apart.
_FAR_LABEL = r"(?:[A-Z]{0,3}[.-]?\d{1,3}(?:[-.]\d{1,3}){0,2}[-.]?[A-Za-z]?|[A-Z]{1,6}|[a-h]|\*)['*]{0,3}"
_LEADER = r"[-._*]{3,}|-- |[…⋯←]|\\[lc]?dots\b|\\dotfill\b|\\(?:[Ll]ong)?(?:[Rr]ight|[Ll]eft)arrow\b"
_SPACE = (
    rf"{WIDE_SPACE}|\s|[~&]|\\[,;:!> ]|\\(?:q?quad|nonumber|notag|l?eqno|enspace)(?![A-Za-z])"
    rf"|\\(?:label|tag\*?) *{BRACED}"
)
_KINDS = {
    "end": rf";|[#%].*|{ROW_END}|\\left *(?:\.|\\\{{(?=\s{{0,20}}\{{? ?\\begin))",
    "closer": r"\\right *(?:\.|\\\})",
    "gap": rf"{_LEADER}|{_SPACE}",
    "stop": r"[,.](?!\d)",
    "script": rf"[_^] ?(?:{FONT} *)?{BRACED}",
    "cited": rf"{TEXT} *\{{ *{CITED}[ ~]*\}} ?\(?\d[\w.]{{0,8}}\)?",
    "text": rf"(?:{FONT}|{TEXT}) *{BRACED}|\{{\\(?:rm|it|bf) [^{{}}\n]{{1,200}}\}}",
    "bracket": r"(?:\\(?:left|[bB]igg?l?) *)?[(\[][^()\[\]\n]{1,200}[)\]]"
    r"|(?:(?<=eqno|quad)|(?<=quad ))\\?\{\(?[\w.]{1,8}\)?\\?\}"
    rf"|{CITED} ?\(?\d[\w.]{{0,8}}\)?",
    "words": r"[A-Za-z]{2,40}(?:\\? [A-Za-z]{1,40}){0,8}(?=[ .,]{0,80}(?:$|\\\\|\\end|[$#%;]))",
    "value": r"\d[\d.]*|[^\W_]+|\\[A-Za-z]+|\\?[)\]}'|]",
    "sign": r"\\?.",
}
_PART = re.compile("|".join(f"(?P<{kind}>{pattern})" for kind, pattern in _KINDS.items()), re.M)
_SET_APART = re.compile(rf"{_LEADER}|{WIDE_SPACE}|quad|eqno|\\label|\\nonumber|\\notag")


class RowPart(NamedTuple):
    kind: str
    text: str
    start: int
    gap: str
    depth: int  # the round brackets that are open here

    @property
    def printed(self) -> str:
        """Roughly what a reader sees of it."""
        text = re.sub(r"\\(?:ast|star|dagger)\b", "*", self.text).replace("\\prime", "'")
        text = re.sub(rf"{TEXT}|{FONT}|\\(?:left|right|[bB]igg?[lr]?|rm|it|bf)\b|\\?[{{}}]|\^", "", text)
        return re.sub(r"~|\\[,;: ]", " ", text)

    @property
    def end(self) -> int:
        return self.start + len(self.text)

    @property
    def is_value(self) -> bool:
        """Whether a formula may end with it."""
        word = self.printed.strip().split(" ")[-1] if self.kind in ("text", "words") else self.text
        is_operator = word[1:] in COMMANDS and word[0] == "\\" and word not in ("\\ell", "\\infty")
        return self.kind not in ("end", "sign") and not is_operator and word not in (*SPELLINGS, *LINKING)

    @property
    def is_set_apart(self) -> bool:
        """By space that shows in print, or by leader dots."""
        return bool(_SET_APART.search(self.gap))

    @property
    def is_far(self) -> bool:
        """Also by what looks like a gap in the source."""
        return self.is_set_apart or bool(re.search(r"[&\t]| {3}", self.gap.partition("\n")[0]))

    @property
    def starts_line(self) -> bool:
        return self.kind in ("end", "closer") or "\n" in self.gap


def parts_of(text: str) -> Iterator[RowPart]:
    """The first and the last are ends."""
    yield RowPart("end", "", 0, "", 0)
    done = depth = 0
    for match in _PART.finditer(text):
        if match.lastgroup != "gap":
            yield RowPart(str(match.lastgroup), match[0], match.start(), text[done : match.start()], depth)
            done, depth = match.end(), max(0, depth + (match[0] == "(") - (match[0] == ")"))
    yield RowPart("end", "", len(text), text[done:], 0)


def look_of(part: RowPart) -> str | None:
    """What a part looks like: a number, a condition, one word in a font, a phrase in a font, or bare words."""
    if part.kind == "value" and part.is_set_apart and "quad" in part.gap and re.fullmatch(LABEL, part.text):
        return "number" if part.text[0].isdigit() else None
    if part.kind not in ("text", "bracket", "words"):
        return "number" if part.kind == "cited" else None
    printed = part.printed.strip(" .,")
    is_bracketed = part.kind == "bracket" or bool(re.fullmatch(r"[(\[].*[)\]]", printed))
    label = re.sub(rf"^{CITED}|[ ()\[\]$]", "", printed.strip("()[]"))
    if (is_bracketed or re.match(rf"{CITED} ?[(\dA-Z]", printed)) and re.fullmatch(f"{LABEL}|{_FAR_LABEL}", label):
        return "number"
    if part.kind == "bracket" and "quad" in part.gap and re.fullmatch(r"[A-Za-z_]?_?\d[\w,]{0,5}", label):
        return "number"
    if part.kind == "text":
        if re.fullmatch(r"\w+", printed) and printed.lower() not in LINKING:
            is_short_caption = "quad" in part.gap and re.match(TEXT, part.text)
            return "word" if words_of(printed) or is_short_caption else None
        return "phrase" if re.match(TEXT, part.text) or words_of(printed) else None
    if part.kind == "bracket" and re.search(RELATION, printed):
        return "condition"
    if not words_of(printed) or re.search(r"[+*/\\]| - ", re.sub(r"\$.*?\$|(?<=\d)\+", "", printed)):
        return None
    return "phrase" if re.search(rf"{TEXT}|\\mathrm|\\rm", part.text) else "bare"
