"""What stands around pasted equations and is no part of them: their numbers, headings, and the marks of program code.

Each is replaced by text of the same length, so that columns stay.
"""

import re
from collections import Counter

from symepi.model.names import CAPITALS, GREEK
from symepi.readers.characters import LETTERS, SUPERSCRIPTS
from symepi.readers.usage import SPELLINGS

_LABEL = r"(?:[A-Z]\.?)?\d{1,3}(?:\.\d{1,3}){0,2}[a-z]?|[ivx]{1,4}|[a-h]"
_EQUATION_FOLLOWS = r"(?=[^=\n,;]{1,80}=)"
_BLANKED = re.compile(
    rf"""(?:^|(?<=;))[ \t]{{0,80}}(?:%|//).*  # comments; elsewhere these signs may be arithmetic
    |^[ \t]{{0,80}}(?:\((?:{_LABEL})\)|\d{{1,2}}[.)]|\*)[ \t]+{_EQUATION_FOLLOWS}  # an item of a list
    |^[ \t]{{0,80}}[^\W\d][\w ]{{0,60}}:(?!=)(?:[ \t]*$|{_EQUATION_FOLLOWS})  # a heading
    |\b(?:np|jnp|numpy|math|sp|sympy)\.(?=[a-z])
    |(?<!\d,)(?<!\d,[ ])\.\.\.[ \t]*$  # MATLAB's sign that a line goes on
    """,
    re.X | re.M,
)
_REPLACED = [
    (re.compile(r"(?m)^[ \t]{0,80}[^\W\d][\w()]{0,60}[ \t]{0,80}(<-)(?![\d.])"), "="),
    (re.compile(r"(?m)^[ \t]{0,80}[^\W\d]\w{0,60}(?:\(0\))?[ \t]{0,80}(:)[ \t]*[\d.]"), "="),
    (re.compile(r"(?m)^[ \t]{0,80}d\w{1,20}(?:\(t\))?[ \t]?(\n)[ \t]?dt\s*="), "/"),  # as copied from a PDF
    (re.compile(rf"\d( [xX] |[xX](?=10(?:\^[({{]?-|⁻)))10[\^{SUPERSCRIPTS}]"), "*"),
]
_NUMBERED = re.compile(
    r"(?m)(?P<gap>(?<![-._*…])(?:[-._*…]{3,}|…{1,2})[ \t]*|(?<!\s)\s+)"
    rf"[(\[](?P<label>{_LABEL})[)\]](?=[ \t,.;]*(?:#|$))"
)
_BY_NAME = {name[0].upper() + name[1:]: letter for letter, name in LETTERS.items() if name in GREEK}
_BY_NAME |= {"Capital" + name: letter for letter, name in LETTERS.items() if name in CAPITALS}


def without_margins(text: str, remarks: list[str]) -> str:
    text = _BLANKED.sub(lambda found: " " * len(found[0]), _without_numbers(text, remarks))
    for pattern, sign in _REPLACED:
        text = _replaced(text, pattern, sign)
    # Mathematica's \[Beta]
    return re.sub(r"\\\[(\w{2,20})\]", lambda found: _BY_NAME.get(found[1], found[0]).rjust(len(found[0])), text)


def _replaced(text: str, pattern: re.Pattern[str], sign: str) -> str:
    """With the sign in place of the first group of each match."""
    return pattern.sub(lambda m: text[m.start() : m.start(1)] + sign.ljust(len(m[1])) + text[m.end(1) : m.end()], text)


def _without_numbers(text: str, remarks: list[str]) -> str:
    """A line copied from a paper may end in the number of its equation, which is no factor."""
    found = [match for match in _NUMBERED.finditer(text) if _follows_a_value(text, match.start())]
    words = Counter(re.findall(r"\w+", text)) if found else Counter()

    def is_number(match: re.Match[str]) -> bool:
        label = match["label"]
        if match["gap"] not in (" ", "  ") or re.fullmatch(r"[\d.]+|.*\..*", label):
            return True
        return len(found) > 1 and words[label] == 1  # alone, (2a) or (I1) is a factor

    numbers = {match.start() for match in found if is_number(match)}
    if numbers:
        remarks.append("A number in brackets at the end of a line was taken as the number of its equation.")
    return _NUMBERED.sub(lambda match: re.sub(".", " ", match[0]) if match.start() in numbers else match[0], text)


def _follows_a_value(text: str, at: int) -> bool:
    last = re.search(r"(\w+|[)\]}|,.;$])[ \t]*\Z", text[max(0, at - 40) : at])
    return last is not None and last[1] not in SPELLINGS
