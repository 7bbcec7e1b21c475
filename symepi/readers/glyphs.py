"""Letters that differ only in their face: \\phi and \\varphi, or B and \\mathcal{B}.

Alone, such a letter has the plain name. Beside its twin it is spelt out, as varphi or Bcal. Until that is known, a
letter carries its face as one of Unicode's variation selectors, which may stand in a name.
"""

import re
import unicodedata
from collections.abc import Collection, Iterator
from functools import cache

from symepi.model.names import CAPITALS, FACES, GREEK
from symepi.readers.tokens import Token, depths

MARKS = {face: chr(0xFE00 + k) for k, face in enumerate(("var", *FACES))}
ANY_MARK = f"[{''.join(MARKS.values())}]"
_OF_FONT = {"boldsymbol": "bf", "bm": "bf", "pmb": "bf", "Bbb": "bb", "mathds": "bb", "mathbbm": "bb"}
_OF_UNICODE = {"SCRIPT": "cal", "FRAKTUR": "frak", "BLACK-LETTER": "frak", "DOUBLE-STRUCK": "bb", "BOLD": "bf"}
_OF_UNICODE |= {"SANS-SERIF": "sf", "MONOSPACE": "tt"}
# Of these two, the ordinary Unicode letter is LaTeX's variant.
_VARIANTS = {"φ": re.compile(r"[ϕ𝜙]|\\varphi"), "ε": re.compile(r"[ϵ𝜖]|\\varepsilon")}
_VARIED = re.compile(rf"({'|'.join((*GREEK, *CAPITALS))}){MARKS['var']}")
_STEP = re.compile(r"_[nt](?:[-+]\d+)?$")
_REACH = 60  # tokens of the argument of a wave


def mark_of_font(command: str) -> str:
    """Upright and italic letters have none: authors change between the two without meaning anything."""
    name = command.strip("\\ ")
    return MARKS.get(_OF_FONT.get(name, name.removeprefix("math").removeprefix("text")), "")


def with_marks(plain: str, written: str, ordinary_variants: Collection[str]) -> str:
    """The plain letters, each with the mark of the character that was written for it."""
    if written.isascii():
        return plain
    return "".join(a + _mark(a, b, a in ordinary_variants) for a, b in zip(plain, written, strict=True))


def ordinary_variants(text: str, names: Collection[str]) -> set[str]:
    """φ is what people type for any phi. It is the variant only where the text shows that it tells the two apart."""
    shown = text + "".join(f" \\{name}" for name in names if name.startswith("var"))
    return {letter for letter, sign in _VARIANTS.items() if sign.search(shown)}


@cache
def _mark(plain: str, written: str, is_variant: bool) -> str:
    if not plain.isalpha():
        return ""
    name = unicodedata.name(written, "")
    is_symbol = bool(re.search("(THETA|KAPPA|RHO|PI|PHI|EPSILON) SYMBOL|FINAL SIGMA", name)) and "CAPITAL" not in name
    variant = is_variant and not is_symbol if plain in _VARIANTS else is_symbol
    return MARKS["var"] * variant + next(
        (MARKS[face] for word, face in _OF_UNICODE.items() if f" {word}" in f" {name}"), ""
    )


def with_glyphs(tokens: list[Token], names: Collection[str], remarks: list[str]) -> list[Token]:
    """Without marks. A face is spelt out beside a twin, and where that spelling is one of `names`."""
    pieces = {piece for token in tokens if token.kind == "NAME" for piece in token.pieces}
    marked = {piece for piece in pieces if _bare(piece) != piece}
    if not marked:
        return tokens
    forms: dict[str, set[str]] = {}
    for piece in pieces:
        forms.setdefault(_letter(piece), set()).add(piece)
    twinned = {letter for letter in map(_letter, marked) if _has_twins(forms[letter])}
    apart = twinned | {_letter(piece) for piece in marked if _spelt_out(piece) in names} | {*_frequencies(tokens)}
    if spelt := sorted({_spelt_out(piece) for piece in marked if _letter(piece) in twinned}):
        remarks.append(f"Letters that differ in their face are different names. Elsewhere, write {', '.join(spelt)}.")

    def named(token: Token) -> Token:
        parts = tuple(_spelt_out(piece) if _letter(piece) in apart else _bare(piece) for piece in token.pieces)
        return token._replace(text="".join(parts), pieces=parts)

    return [named(token) if marked.intersection(token.pieces) else token for token in tokens]


def _bare(piece: str) -> str:
    return re.sub(ANY_MARK, "", piece)


def _letter(piece: str) -> str:
    return _bare(piece).partition("_")[0].rstrip("0123456789")


def _spelt_out(piece: str) -> str:
    return _VARIED.sub(r"var\1", piece).translate({ord(mark): face for face, mark in MARKS.items()})


def _has_twins(forms: set[str]) -> bool:
    """Whether two forms of one letter could come to the same name, once steps are dropped and indices have values."""
    faces: dict[str, set[str]] = {}
    for form in forms:
        subscript = _STEP.sub("", _bare(form)).removeprefix(_letter(form)).replace("_", "")
        faces.setdefault(subscript, set()).add("".join(re.findall(ANY_MARK, form)))
    if any(re.fullmatch(r"\w?[ijkl]{1,2}([-+]\d+)?", subscript) for subscript in faces):
        return len(set().union(*faces.values())) > 1
    return any(len(found) > 1 for found in faces.values())


def _frequencies(tokens: list[Token]) -> Iterator[str]:
    """In a wave, \\varpi has the constant for its twin."""
    for at, token in enumerate(tokens):
        argument = tokens[at + 1 : at + _REACH] if token.text in ("sin", "cos") else []
        for inner, depth in zip(argument, depths(argument), strict=True):
            if "pi" + MARKS["var"] in inner.pieces:
                yield "pi"
            if not depth and inner.kind not in ("NAME", "NUMBER"):
                break
