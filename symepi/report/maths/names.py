"""How a name is typeset: beta_hv, alpha1, Lambda and Sh as a modeller writes them by hand."""

import re

from symepi.report.maths.boxes import Box, Fenced, Glyph, Script, joined

_SMALL = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau upsilon phi chi psi"
GREEK = dict(zip([*_SMALL.split(), "omega"], "αβγδϵζηθικλμνξπρστυϕχψω", strict=True))
GREEK |= {"varepsilon": "ε", "varphi": "φ", "vartheta": "ϑ", "varrho": "ϱ", "varpi": "ϖ", "varsigma": "ς"}
GREEK |= dict(zip(["Gamma", "Delta", "Theta", "Lambda", "Xi", "Pi"], "ΓΔΘΛΞΠ", strict=True))
GREEK |= dict(zip(["Sigma", "Upsilon", "Phi", "Psi", "Omega"], "ΣΥΦΨΩ", strict=True))

_LONG_GREEK = "|".join(name for name in GREEK if len(name) > 3)  # so that `num` and `pin` stay whole
_STEM_AND_INDEX = [
    re.compile(rf"({'|'.join(GREEK)})([A-Z]{{1,2}}|\d+[A-Za-z]?|[A-Za-z]\d+)"),
    re.compile(rf"({_LONG_GREEK})([a-z]{{1,2}})"),
    re.compile(r"(mu|[A-Z])([a-z])"),
    re.compile(r"([^\W\d_]+)(\d+[A-Za-z]?)"),
]
_ACCENTED = re.compile(rf"({'|'.join(GREEK)}|[A-Za-z])(bar|hat|tilde)(\d*)")
_SUBSCRIPTED = re.compile(r"[^\W_]+(_[^\W_]+)*")


def name_box(name: str) -> Box:
    if not _SUBSCRIPTED.fullmatch(name):
        return Glyph("name", name)
    if name.endswith("_star") and "_star_" not in name:
        return starred(name_box(name.removesuffix("_star")))
    stem, *indices = name.split("_")
    accent = ""
    if found := _ACCENTED.fullmatch(stem):
        stem, accent, indices = found[1], found[2], [found[3]] * bool(found[3]) + indices
    elif "prime" in indices:
        accent = indices.pop(indices.index("prime"))
    if stem not in GREEK and (found := next(filter(None, (rule.fullmatch(stem) for rule in _STEM_AND_INDEX)), None)):
        stem, indices = found[1], [found[2], *indices]
    base = Glyph("name", GREEK.get(stem, stem), accent)
    return Script(base, joined([_index(text) for text in indices], Glyph("sign", ","))) if indices else base


def starred(name: Box) -> Script:
    if isinstance(name, Script) and name.above is None:
        return Script(name.base, name.below, Glyph("sign", "*"))
    return Script(Fenced(name) if isinstance(name, Script) else name, above=Glyph("sign", "*"))


def with_index(name: Box, index: Box) -> Script:
    """The name with one more subscript."""
    if isinstance(name, Script):
        return Script(name.base, joined([name.below, index], Glyph("sign", ",")) if name.below else index, name.above)
    return Script(name, index)


def _index(text: str) -> Glyph:
    if text.isascii() and text.isdigit():
        return Glyph("number", text)
    return Glyph("name", GREEK.get(text, text)) if text in GREEK or len(text) < 3 else Glyph("upright", text)
