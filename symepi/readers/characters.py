"""The characters that word processors and PDFs put in place of plain ones."""

import unicodedata
from functools import cache

from symepi.model.names import CAPITALS, GREEK

LETTERS = dict(zip("αβγδεζηθικλμνξοπρστυφχψω", GREEK, strict=True)) | dict(zip("ΓΔΘΛΞΠΣΥΦΨΩ", CAPITALS, strict=True))
SUBSCRIPTS = "₀₁₂₃₄₅₆₇₈₉₊₋ₐₑₕᵢⱼₖₗₘₙₒₚᵣₛₜᵤᵥₓ"
SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻ⁿ⁽⁾"
_SAME = {
    "-": "−–—‐‑‒",
    "*": "·×⋅∗∙•⨯",
    "/": "÷∕⁄",
    "'": "′’‘ʹ´",
    " ": "\u200b\u200c\u200d\u200e\u200f\u2060\u2061\u2062\ufeff\u00ad⎧⎨⎩⎪",
    "d": "∂ⅆ",
    "Δ": "∆",
    "σ": "ς",
    "ε": "ɛ",
    "β": "ß",
    "=": "≡≔",
    "~": "≈",
    "≤": "⩽≦",
    "≥": "⩾≧",
    "→": "⟶",
    "\u0307": "˙",
    "(": "〖",  # Word's brackets, which it does not show
    ")": "〗",
}
_PLAIN = {odd: plain for plain, odds in _SAME.items() for odd in odds}
_PLAIN |= dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧ", "ABEZHIKMNOPTX", strict=True))  # Greek capitals that look Latin


def plain(text: str) -> str:
    """The text with each character in its plain form. The length stays, so that columns do."""
    return text if text.isascii() else "".join(map(_plain, text))


@cache
def _plain(character: str) -> str:
    if character in _PLAIN or character in SUBSCRIPTS + SUPERSCRIPTS:
        return _PLAIN.get(character, character)
    same = unicodedata.normalize("NFKC", character)  # italic letters, wide signs, the micro sign, fixed spaces
    if len(same) != 1 or unicodedata.category(character) in ("No", "Lm"):  # ① is no digit, and ᵗ no letter
        return character
    return _PLAIN.get(same, same)


def lowered(text: str) -> str:
    """Subscript or superscript characters as ordinary ones."""
    return unicodedata.normalize("NFKC", text).replace("−", "-")
