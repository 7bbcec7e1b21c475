"""What stands around pasted equations and is no part of them: words, numbers, headings, and the marks of program code.

Each is replaced by text of the same length, so that columns stay.
"""

import re
from collections.abc import Collection

from symepi.model.names import CAPITALS, GREEK
from symepi.readers.asides import without_asides
from symepi.readers.characters import LETTERS, SUPERSCRIPTS
from symepi.readers.prose import without_prose
from symepi.readers.tokens import Source

_EQUATION_FOLLOWS = r"(?=[^=\n,;]{1,80}=)"
_MARGINS = [
    r"(?:^|(?<=;))[ \t]{0,80}(?:%|//).*",  # comments; elsewhere these signs may be arithmetic
    rf"^[ \t]{{0,80}}\*[ \t]+{_EQUATION_FOLLOWS}",  # an item of a list
    rf"(?:^|(?<=\$\$|\\\\))[ \t]{{0,80}}\d{{1,2}}[.)](?:[ \t]+|(?=\\[q ,;])){_EQUATION_FOLLOWS}",  # a numbered one
    rf"^[ \t]{{0,80}}[^\W\d][\w ]{{0,60}}:(?!=)(?:[ \t]*$|{_EQUATION_FOLLOWS})",  # a heading
    r"(?<=[\w)}]) (?:is|are|denotes?|represents?|being) (?:the|an?|constant)\b[^=\n;$\\]{0,200}(?=$|[;$\\,]| and )",
    r"[①-⒇][ \t]*$",
    r"\b(?:np|jnp|numpy|math|sp|sympy)\.(?=[a-z])",
    # MATLAB's sign that a line goes on, but not the dots of 1, ..., n or a_1 + ... + a_n
    r"(?<!\d,)(?<!\d, )(?!(?<=[-+] )\.\.\.\s{1,80}[-+])\.\.\.[ \t]*$",
]
_BLANKED = re.compile("|".join(_MARGINS), re.M)
_REPLACED = [
    (re.compile(r"(?m)^[ \t]{0,80}[^\W\d][\w()]{0,60}[ \t]{0,80}(<-)(?![\d.])"), "="),
    (re.compile(r"(?m)^[ \t]{0,80}[^\W\d]\w{0,60}(?:\(0\))?[ \t]{0,80}(:)[ \t]*[\d.]"), "="),
    (re.compile(r"(?m)^[ \t]{0,80}d\w{1,20}(?:\(t\))?[ \t]?(\n)[ \t]?dt\s*="), "/"),  # as copied from a PDF
    (re.compile(rf"\d( [xX] |[xX](?=10(?:\^[({{]?-|⁻)))10[\^{SUPERSCRIPTS}]"), "*"),
]
_BY_NAME = {name[0].upper() + name[1:]: letter for letter, name in LETTERS.items() if name in GREEK}
_BY_NAME |= {"Capital" + name: letter for letter, name in LETTERS.items() if name in CAPITALS}


def without_margins(source: Source, text: str, given: Collection[str], remarks: list[str]) -> str:
    text = without_asides(source, without_prose(source, text, given, remarks), given, remarks)
    text = _BLANKED.sub(lambda found: " " * len(found[0]), text)
    for pattern, sign in _REPLACED:
        text = _replaced(text, pattern, sign)
    # Mathematica's \[Beta]
    return re.sub(r"\\\[(\w{2,20})\]", lambda found: _BY_NAME.get(found[1], found[0]).rjust(len(found[0])), text)


def _replaced(text: str, pattern: re.Pattern[str], sign: str) -> str:
    """With the sign in place of the first group of each match."""
    return pattern.sub(lambda m: text[m.start() : m.start(1)] + sign.ljust(len(m[1])) + text[m.end(1) : m.end()], text)
