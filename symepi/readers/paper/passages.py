"""The mathematics of a paper, displayed or inline, each piece with the sentence that it stands in."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from symepi.errors import InputError
from symepi.readers.latex import TEXT
from symepi.readers.paper.macros import PaperText

MAX_PASSAGES = 20_000
_DISPLAYS = (
    "equation|align|alignat|flalign|eqnarray|IEEEeqnarray|gather|multline|displaymath|empheq|(?:sub)?numcases|dmath"
)
_OPENING = re.compile(
    rf"(?P<section>\\(?:section|chapter)\b)|\\begin\{{(?P<name>(?:{_DISPLAYS})\*?)\}}|\$\$?|\\[\[(]|\\."
)
_CLOSING = {"$": "$", "$$": "$$", "\\[": "\\]", "\\(": "\\)"}
_FULL_STOP = re.compile(r"(?<!\bi\.e)(?<!\be\.g)(?<!Eq)(?<!Eqs)(?<!\bal)\.(?=\s|\\end)|\\(?:sub)*section\b")
_ENDS_SENTENCE = re.compile(r"(?<!\\right)\.(?:\s|\\\\|\\label\{[^{}]*\}|\\end\{\w+\*?\}|\\right\.|\\nonumber)*\Z")
_LABEL = re.compile(r"\\label\s*\{([^{}]{1,100})\}")
_OUTER_LABEL = re.compile(r"\\begin\{subequations\}\s*" + _LABEL.pattern + r"\s*\Z")
_WORDS = re.compile(rf"{TEXT}\s*\{{([^{{}}]{{1,200}})\}}")
_CONTINUATION = re.compile(
    r"\s*(?:\$\$?|\\\[|\\begin\{\w+\*?\})(?:[\s&]|\\q?quad)*(?:[-+/]|\\times|\\cdot\b)[^=$]*?(?:\$|\\\]|\\end|\\\\|\Z)"
)
_REACH = 600  # characters of a sentence or a paragraph that are looked at


@dataclass(frozen=True)
class Passage:
    """A display or an inline formula. `start` and `end` are the offsets of what its delimiters enclose."""

    start: int
    end: int
    environment: str  # empty for an inline formula
    section: int
    labels: tuple[str, ...]
    sentence: str  # as far as it comes before, with displays left out
    sequel: str  # the rest of the sentence, up to the next formula
    lead: str  # the words before it in its section, as far as they are near
    goes_on: bool  # the next formula follows at once, starts with a sign and has no `=`
    words: str  # those within it, as in \text{if}

    @property
    def is_displayed(self) -> bool:
        return bool(self.environment)


def passages(paper: PaperText) -> Iterator[Passage]:
    text, at, done, section, count = paper.text, 0, 0, 0, 0
    lead = ""
    while match := _OPENING.search(text, at):
        at = match.end()
        closing = f"\\end{{{match['name']}}}" if match["name"] else _CLOSING.get(match[0])
        if match["section"]:
            section, lead, done = section + 1, "", match.start()
        if not closing:
            continue
        end, count = _end(paper, match, closing), count + 1
        if count > MAX_PASSAGES:
            raise InputError("too-large", f"the paper has more than {MAX_PASSAGES:,} formulas", place=paper.place(at))
        lead, body = (lead + text[done : match.start()])[-_REACH:], text[at:end]
        environment = match["name"] or "displaymath" * (match[0] in ("$$", "\\["))
        labels = (*_OUTER_LABEL.findall(lead), *_LABEL.findall(body)) if environment else ()
        done, stops = end + len(closing), bool(_ENDS_SENTENCE.search(body[-100:]))
        stops = stops or bool(environment and re.match(r"\s*[A-Z][a-z]", text[done : done + 20]))
        sequel = "" if stops else re.split(r"\.\s|\\end|\$|\\\[|\\begin|\n\n", text[done : done + _REACH])[0]
        sentence = _FULL_STOP.split(lead)[-1]
        goes_on = bool(_CONTINUATION.match(text[done : done + _REACH]))
        yield Passage(
            at, end, environment, section, labels, sentence, sequel, lead, goes_on, " ".join(_WORDS.findall(body))
        )
        lead, at = lead + (" \\[\\]" if environment else f"${body}$") + ". " * stops, done


def _end(paper: PaperText, opening: re.Match[str], closing: str) -> int:
    """A dollar inside braces, as in \\text{if $p > 0$}, closes nothing."""
    depth = 0
    for sign in re.compile(rf"(?P<end>{re.escape(closing)})|\\.|[{{}}]|\n[ \t]*\n").finditer(paper.text, opening.end()):
        if sign["end"] and (depth <= 0 or closing[0] != "$"):
            return sign.start()
        if sign[0][0] == "\n" and closing == "$":
            break
        depth += (sign[0] == "{") - (sign[0] == "}")
    raise InputError("syntax", f"this {opening[0]} is never closed", place=paper.place(opening.start()))
