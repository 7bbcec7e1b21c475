"""Cutting a paper's mathematics into the single equalities that it states."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import pairwise

from symepi.errors import InputError
from symepi.readers import latex
from symepi.readers.lexer import scan_system
from symepi.readers.paper.macros import PaperText
from symepi.readers.paper.passages import Passage
from symepi.readers.tokens import Source

_LONGEST = 20_000  # characters of a display
_FRAMES = r"aligned|alignedat|gathered|split|array|[dr]?cases\*?|multlined"
_IDLE = re.compile(
    r"(?P<row>\\\\\*?(?:\s*\[-?[\d.]+\s*[a-z]{2}\])?)"
    r"|\\left\s*(?:\\\{|\\lbrace|\.)(?=\s*\\begin)|(?<=\})\s*\\right\s*\\(?:\}|rbrace)(?=[\s.,]*(?:\\label|\Z))(?#frame)"
    rf"|(?P<wide>{latex.WIDE_SPACE})|{latex.IGNORED}|~|\n"
)
_FRAME = re.compile(
    rf"\\begin\{{(?:{_FRAMES})\}}(?:\s*\[[tbc]\])?(?:\s*\{{[lcr|@{{}} \d]+\}})?|\\end\{{(?:{_FRAMES})\}}"
)
_SIGN = re.compile(
    r"(?P<open>\\begin\{\w+\*?\}|\\?\{|[(\[]|\\l(?:angle|brace|brack))"
    r"|(?P<close>\\end\{\w+\*?\}|\\?\}|[)\]]|\\r(?:angle|brace|brack))"
    rf"|(?P<words>(?<![_^])(?:{latex.TEXT}|\\mathrm)\s*\{{\s*"
    r"(?:(?:and|or|where|with|if|when|for|so|then|hence|i\.e\.)[\s,:]*|[^{}]{0,200}[A-Za-z,] +[A-Za-z$][^{}]{0,200})\})"
    r"|(?P<stop>[,;]|\.(?!\d)|\\(?:implies|iff|(?:Longr|R|Leftr|Longleftr)ightarrow|therefore)(?![A-Za-z]))"
    r"|(?P<gap>\\\\|&|\\q?quad(?![A-Za-z]))"
    r"|(?P<equals>:=|=:|=|\\(?:equiv|coloneqq|eqqcolon|triangleq|doteq)(?![A-Za-z]))"
    rf"|(?P<compares>{latex.RELATION}|\\(?:not|approx|simeq|sim|to|rightarrow)(?![A-Za-z]))|\\[A-Za-z]+|\\."
)
_OPERATOR = r"[-+*/=<>]|:=|\\(?:times|cdot|equiv|[lg]eq?|approx|triangleq|coloneqq)(?![A-Za-z])"
_STARS = r"((?:(?:\*|\\ast|\\star) *){1,2})"
_TWO_SUPERSCRIPTS = re.compile(rf"\^ *\{{ *(?:{_STARS}(?:\^ *)?(\d)|([A-Za-z]) *{_STARS}) *\}}")
_RUN_TOGETHER = re.compile(
    r"\S\s*(?:\\[;: ]|~)\s*(?:\\[a-z]+\s*)?\{?\\?[A-Za-z]+\}?(?:[_^](?:\{[^{}]*\}|\\?\w+|\*))*\s*$"
)
_CONDITION = re.compile(
    r"(?i)\b(?:if|when|whenever|unless|case|suppose|absence|without|setting|taking|choos\w+|limit)\b"
)


@dataclass(frozen=True)
class Equality:
    """a = b = c, as far as its first sign of inequality. A formula without `=` has one member."""

    members: tuple[str, ...]
    start: int
    passage: Passage
    label: str | None
    fault: str | None = None  # why it is not clear where it ends

    @cached_property
    def condition(self) -> str | None:
        """The word by which its sentence may confine it to a special case."""
        word = _CONDITION.search(" ".join([self.passage.words, self.passage.sentence, self.passage.sequel]))
        return word[0].lower() if word else None


def equalities(paper: PaperText, passage: Passage) -> Iterator[Equality]:
    written = paper.text[passage.start : passage.end]
    if len(written) > _LONGEST:
        message = f"a formula is longer than {_LONGEST:,} characters"
        raise InputError("too-large", message, place=paper.place(passage.start))
    text = _bare(written, passage.environment)
    for start, end in _formulas(text):
        cuts, last = [start], end
        for sign in _outer_signs(text, start, end):
            if sign["compares"]:
                last = sign.start()
                break
            cuts += sign.span() if sign["equals"] else ()
        spans = [*zip(cuts[::2], [*cuts[1::2], last], strict=True)]
        fault = None
        if any(_RUN_TOGETHER.search(written[max(a, b - 60) : b]) for a, b in spans[1:-1]):
            fault = "another formula may start within it; put a comma between the two"
        elif passage.goes_on and not text[end:].strip(" ,&\\"):
            fault = "it seems to go on in the next formula; join the two"
        members = tuple(" ".join(re.sub(r"\\\\|&|\\q?quad\b", " ", text[a:b]).split()) for a, b in spans)
        members = tuple(_TWO_SUPERSCRIPTS.sub(_one_by_one, member) for member in members)
        if all(members):
            first = end - len(text[start:end].lstrip(" &"))
            yield Equality(members, passage.start + first, passage, _label(written, start, end, passage), fault)


def _one_by_one(both: re.Match[str]) -> str:
    """The reader of equations takes S^{*2} and S^{h*} as S^{*}^{2} and S^{*}^{h}."""
    return f"^{{{both[1] or both[4]}}}^{{{both[2] or both[3]}}}"


def _label(written: str, start: int, end: int, passage: Passage) -> str | None:
    """That of its own row, where each row has a number."""
    if not passage.environment.startswith(("equation", "multline")):
        rows = written[written.rfind("\\\\", 0, start) + 1 : end] + written[end:].partition("\\\\")[0]
        return next((label for label in passage.labels if f"{{{label}}}" in rows), None)
    return next(iter(passage.labels), None)


def _bare(text: str, environment: str) -> str:
    """A text of the same length, without sizes, spaces, labels, and the frames around several formulas."""
    if re.match("alignat|IEEE|empheq|(?:sub)?numcases", environment):
        text = re.sub(rf"^\s*(?:\[[^\]]*\])?\s*{latex.BRACED}", lambda found: " " * len(found[0]), text)
    text = _IDLE.sub(lambda found: ("\\\\" if found["row"] else "&" * bool(found["wide"])).ljust(len(found[0])), text)
    kept: list[bool] = []

    def unframed(frame: re.Match[str]) -> str:
        if frame[0].startswith("\\begin"):
            before = text[: frame.start()].rstrip(" &")
            kept.append(any(kept) or (before[-1:] in ("=", "(", "[") and bool(re.search("cases|array", frame[0]))))
            return frame[0] if kept[-1] else "\\\\".ljust(len(frame[0]))
        return frame[0] if kept and kept.pop() else "\\\\".ljust(len(frame[0]))

    text = _FRAME.sub(unframed, text)
    whole = re.fullmatch(r"(\s*)\{([^=]*=.*)\}([\s.,]*)", text)  # what \boxed leaves
    is_one_group = whole and not any(_outer_signs(text, 0, whole.end(2)))
    return f"{whole[1]} {whole[2]} {whole[3]}" if whole and is_one_group else text


def _outer_signs(text: str, start: int, end: int) -> Iterator[re.Match[str]]:
    """Those that stand in no bracket."""
    depth = 0
    for sign in _SIGN.finditer(text, start, end):
        depth = max(0, depth + bool(sign["open"]) - bool(sign["close"]))
        if depth == 0 and sign.lastgroup not in (None, "open", "close"):
            yield sign


def _formulas(text: str) -> list[tuple[int, int]]:
    """A new row or a wide space starts a formula only if what follows has a left side of its own."""
    signs = [*_outer_signs(text, 0, len(text))]
    cuts = [sign for sign in signs if sign.lastgroup in ("words", "stop", "gap")]
    edges = zip([0, *(cut.end() for cut in cuts)], [*(cut.start() for cut in cuts), len(text)], strict=True)
    pieces = [(start, end) for start, end in edges if text[start:end].strip()]
    found: list[tuple[int, int]] = []
    for (start, end), after in zip(pieces, [*pieces[1:], None], strict=False):
        if found and _goes_on(text, found[-1], (start, end), after):
            start = found.pop()[0]
        found.append((start, end))
    return found


def _goes_on(text: str, last: tuple[int, int], piece: tuple[int, int], after: tuple[int, int] | None) -> bool:
    own, between = text[piece[0] : piece[1]].strip(), re.sub(r"\\\\|&|\\q?quad|\s", "", text[last[1] : piece[0]])
    if between and ("=" not in text[last[0] : last[1]] or any(_outer_signs(text, *piece))):
        return False
    if re.search(r"[,;]|\band\b", between) and not re.match(r"[-+/]|\\times|\\cdot\b", own):
        return False
    if re.match(_OPERATOR, own) or re.search(rf"(?<!\^)(?:{_OPERATOR})$", text[last[0] : last[1]].rstrip()[-20:]):
        return True
    is_left_side = (
        after and text[piece[1] : after[0]].strip() == "&" and re.match(r"\s*(?::?=|\\equiv|\\col)", text[after[0] :])
    )
    return not is_left_side and not any(_outer_signs(text, *piece))


def entries(member: str) -> tuple[str, list[str]] | None:
    """What stands before the bracket of a tuple, and its entries: E_0 and a, b for E_0(a, b)."""
    match = re.fullmatch(r"([^(\[]{0,60})[(\[](.*)[)\]](?:\s*\^\s*\{?\s*(?:T|\\top)\s*\}?)?", member)
    if not match or any(sign["stop"] for sign in _outer_signs(member, 0, len(member))):
        return None
    inside = match[2].strip()
    if inside[:1] + inside[-1:] == "{}" and not any(_outer_signs(inside, 0, len(inside))):  # ({a, b}), from an editor
        return entries(f"{match[1]}({inside[1:-1]})") if len(inside) < _LONGEST // 10 else None
    commas = [sign.start() for sign in _outer_signs(member, *match.span(2)) if sign[0] in ",;"]
    found = [member[a + 1 : b].strip() for a, b in pairwise([match.start(2) - 1, *commas, match.end(2)])]
    return (match[1].strip(), found) if commas else None


@lru_cache(maxsize=4096)
def letters(text: str) -> tuple[str, ...]:
    """The single names and signs of a formula, without braces. One that cannot be read has none."""
    try:
        tokens = scan_system(Source(f"\\begin{{equation}}{text}\\end{{equation}}"), (), [])
    except InputError:
        return ()
    signs = (token for token in tokens if token.text not in "{}" and token.kind not in ("END", "BREAK"))
    return tuple(piece for token in signs for piece in token.pieces or [token.text])


def head(member: str) -> tuple[str, str]:
    """A left side without its arguments, and these unless they are just the time: f and S, I for f(S, I)."""
    match = re.fullmatch(r"([^(]*[^(^{ ])\s*\(((?:[^()+-]|\(t\)){1,80})\)", member)
    return (match[1], match[2].strip() * (match[2].strip() != "t")) if match else (member, "")


def spelling_of_name(member: str) -> str | None:
    """The letters of a left side that is one name, perhaps with a superscript and arguments."""
    spelt = " ".join(letters(head(member)[0])) if len(member) < 120 else ""
    return spelt if re.fullmatch(r"[^\W\d]\w*(?: \^(?: \(?\w+\)?| [()])+)?", spelt) else None
