"""From letters as a printer sees them, each with its accent, font and subscripts, to names."""

import re
import unicodedata
from collections.abc import Collection

from symepi.model.limits import MAX_NAME
from symepi.model.names import CAPITALS, GREEK
from symepi.readers.characters import LETTERS, SUBSCRIPTS, SUPERSCRIPTS, lowered
from symepi.readers.glyphs import MARKS, mark_of_font, with_marks
from symepi.readers.latex import BRACED, FONT
from symepi.readers.tokens import Source, Token

_GREEK_NAME = "|".join((*GREEK, *CAPITALS))
_GREEK_COMMAND = rf"\\(?:var|up|upvar)?(?:{_GREEK_NAME})(?![A-Za-z])"
_LETTER = rf"(?:{_GREEK_COMMAND}|[^\W\d_{SUBSCRIPTS}{SUPERSCRIPTS}])"
_ACCENTS = {"overline": "bar", "widehat": "hat", "widetilde": "tilde", "underline": "under", "mathring": "ring"}
_ACCENTS |= {name: name for name in ("bar", "hat", "tilde", "check", "breve", "acute", "grave", "vec")} | {"dot": ""}
_ACCENT = rf"\\(?:{'|'.join(_ACCENTS)})(?![A-Za-z])"
_COMBINING = {"\u0302": "hat", "\u0303": "tilde", "\u0304": "bar", "\u0305": "bar", "\u030c": "check", "\u0307": ""}
_IN_FONT = rf"(?:{FONT} *\{{ *(?:\w+|{_GREEK_COMMAND}) *\}}|{FONT} *{_LETTER})"
# Printed without braces, I_max would be I_m a x. Nobody means that.
_LABEL = rf"(?:max|min|tot(?:al)?|eff|crit|vac|inf|rec|\\(?:max|min|infty|ell))(?![A-Za-z_{SUBSCRIPTS}])"
_SUBSCRIPT = (
    rf"_ ?\{{(?! *(?:[-+*]|\\ast|\\star) *\}})(?:[^{{}}\n]|\{{[^{{}}\n]*\}}){{1,60}}\}}"
    rf"|_\([a-z] ?(?:[-+] ?\d+)?\)|_{_IN_FONT}|[{SUBSCRIPTS}]+"
    rf"|_{_LABEL}|(?!_[-+*]|_\\(?:ast|star))_+(?:[0-9]+|{_LETTER})?|[0-9]+"
)
PIECE = re.compile(
    rf"(?:(?P<accent>{_ACCENT}) *(?:\{{ *(?P<under>(?:[^{{}}\n]|{BRACED}){{1,60}})\}}|(?P<bare>{_IN_FONT}|{_LETTER}))"
    rf"|(?P<font>{FONT}) *\{{[ ~]*(?P<word>(?:\w+|{_GREEK_COMMAND})(?:_(?:\w|\{{[\w,]+\}}))?)[ .,;~]*\}}"
    rf"|(?:\\langle|⟨) *(?P<mean>{_LETTER}) *(?:\\right *)?(?:\\rangle|⟩)"
    rf"|(?P<letter>(?:{FONT} *)?{_LETTER}|_(?![-+*{{])))"
    rf"(?P<combining>[{''.join(_COMBINING)}]{{0,2}})(?P<subscripts>(?:{_SUBSCRIPT})*)"
)
LOOSE_SUBSCRIPT = re.compile(rf"_ *(?:{BRACED}|{_IN_FONT}|[0-9]+|{_LETTER})")
_FACED = re.compile(rf"({FONT}) *(?:\{{ *({_LETTER}) *\}}|({_LETTER}))")


def name_at(source: Source, text: str, start: int, alone: bool, variants: Collection[str]) -> list[Token]:
    """A run of letters is one name, whose pieces are kept for the case that it turns out to be a product.

    `alone` asks for one letter, which is all that a ^ takes in LaTeX: I^p_h is a power of I_h.
    """
    end = first.start("subscripts") if alone and (first := PIECE.match(text, start)) else len(text)
    pieces, at, dotted = list[str](), start, False
    while not dotted and (match := PIECE.match(text, at, end)):
        stands_apart = bool(match["word"] or match["mean"])
        if pieces and (stands_apart or match["accent"]):
            break
        found, dotted = _pieces(match, source.text, variants)
        pieces += found
        at = match.end()
        if at - start > MAX_NAME:
            raise Token("", "", source, start, at).error("too-large", f"a name is longer than {MAX_NAME} letters")
        if stands_apart or re.search("[-+]", pieces[-1]):  # S_{n+1} ends its run
            break
    name = Token("NAME", "".join(pieces), source, start, at, tuple(pieces))
    if name.text in ("and", "or"):  # from \text{and}
        return [name.made(name.text.upper(), name.text)]
    if not name.is_name:
        raise name.no_name()
    return [name, name.made("PRIME", "'")] if dotted else [name]


def _pieces(match: re.Match[str], written: str, variants: Collection[str]) -> tuple[list[str], bool]:
    """The plain spelling of one letter, and whether it has the dot of a derivative. \\mathcal{SI} is two letters."""

    def part(group: str) -> str:
        return with_marks(match[group], written[match.start(group) : match.end(group)], variants)

    body = part(next(group for group in ("under", "bare", "word", "mean", "letter") if match[group]))
    body = body.strip("[] ")  # \dot{[SI]}, a count of pairs
    mark, front = mark_of_font(match["font"] or ""), list[str]()
    if mark and re.fullmatch("[A-Z]+", body) and "text" not in match["font"]:
        front, body = list(body[:-1]), body[-1]
    if mark and re.match(rf"{_LETTER}(?![A-Za-z])", body):
        body = f"{match['font']} {body}"
    accents = [*re.findall(_ACCENT, body)[::-1], *filter(None, [match["accent"]])]
    apart = unicodedata.normalize("NFD", body)
    dotted = "\\dot" in accents or "\u0307" in match["combining"] or apart.endswith("\u0307")
    stem, _, inner = plain_spelling(re.sub(_ACCENT, "", apart[:-1] if apart.endswith("\u0307") else body)).partition(
        "_"
    )
    stem += "".join([*(_ACCENTS[accent[1:]] for accent in accents), *map(_COMBINING.__getitem__, match["combining"])])
    subscripts = re.sub(f"[{SUBSCRIPTS}]+", lambda m: "_" * (m[0][0] not in SUBSCRIPTS[:10]) + m[0], part("subscripts"))
    last = stem + ("_" + inner if inner or body == "_" else "") + "_mean" * bool(match["mean"])
    return [*(letter + mark for letter in front), last + plain_spelling(lowered(subscripts))], dotted


def plain_spelling(text: str) -> str:
    """Without commands and braces, but with the marks of faces."""
    if "\\" in text:
        text = re.sub(r"\\bf\b", r"\\mathbf", text)
        text = _FACED.sub(lambda m: f"{{{m[2] or m[3]}{mark_of_font(m[1])}}}", text)
        text = re.sub(rf"\\(?:up)?var({_GREEK_NAME})", rf"\1{MARKS['var']}", text)
    text = re.sub(rf"{FONT}|\\(?:rm|it)\b|\\up(?={_GREEK_NAME})|\\,|[\\{{}}() ]", "", text)
    return "".join(LETTERS.get(character, character) for character in text).replace(",", "_")
