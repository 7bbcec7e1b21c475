"""Which letters of a name are indices, and the name once they have values: beta_ij is beta_12."""

import re
from collections.abc import Iterator

from symepi.readers.equations.products import WORDS
from symepi.readers.equations.ranges import Binding, shifted
from symepi.readers.tokens import Token
from symepi.readers.usage import is_typeset

_SHIFTED = re.compile(r"[^\W\d_](?:[-+]\d+)?|\d+")


class Subscripts:
    """`letters` are the indices, `ends` those such as the n of 1, ..., n, and `glue` stands between two values."""

    def __init__(self, letters: set[str], ends: set[str], glue: str) -> None:
        self.letters, self.ends, self.glue = letters, ends, glue
        self.left: dict[str, str] = {}  # names that have the letter of an index within a word
        self.stems, self.values = set[str](), set[str]()  # of the names that were written out

    def letters_of(self, token: Token) -> set[str]:
        pieces = self._pieces(token)
        parts = [part for piece in pieces for part in piece.split("_")[1:]]
        return {*self._factors(token, pieces), *(c for part in parts for c in self._indices(part))} & self.letters

    def bound(self, token: Token, binding: Binding) -> Iterator[Token]:
        """An index that is a factor becomes a number."""
        pieces = self._pieces(token)
        factors, name = self._factors(token, pieces) & {*binding}, list[str]()
        changed = [self._piece(piece, binding, token) for piece in pieces]
        if not factors and changed == pieces:
            yield token
            return
        for piece in [*changed, ""]:
            if piece and piece not in factors:
                name.append(piece)
                continue
            if name:
                yield token._replace(text="".join(name), pieces=tuple(name))
            name = []
            if piece and not binding[piece].isdigit():
                raise token.error("syntax", f"the index {piece} stands for {binding[piece]}, which is no number")
            if piece:
                yield from (token.made("OPEN", "{"), token.made("NUMBER", binding[piece]), token.made("CLOSE", "}"))

    def doubts(self, written: list[Token]) -> list[str]:
        """Remarks on the tokens that were written out. N_k beside N_1 and N_2 is refused: it has lost its range."""
        steps = {letter for token in written for letter in re.findall(r"_([a-z])[-+]", token.text)}
        loose = {*"ijkl", *self.letters} - self.values - steps
        for token in written:
            if token.text[:-1] in self.stems and token.text[-1] in self.letters and token.text not in WORDS:
                self.left.setdefault(token.text, token.text[-1])
            for stem, *parts in (piece.split("_") for piece in self._pieces(token)):
                letters = [p for part in parts if (p := part.strip("0123456789")) and loose.issuperset(p)]
                if letters and (stem in self.stems or stem == "Sigma"):
                    hint = "Add one, or use another letter for a label. A sum is \\sum or ∑."
                    raise token.error("ambiguous", f"the index {letters[0]} of {token.written} has no range", hint)
        return [
            f"{name} is one name for every {letter}. For an index in it, set that apart with a comma or _."
            for name, letter in self.left.items()
        ]

    def _pieces(self, token: Token) -> list[str]:
        """The letters of a run, where a subscript without braces takes in those after it, as in beta_ij."""
        typeset, pieces = token.source.is_latex or is_typeset(token), list[str]()
        for piece in (token.pieces or (token.text,)) if token.kind == "NAME" else ():
            if pieces and "_" in pieces[-1] and (piece in self.letters if typeset else piece[0].islower()):
                pieces[-1] += piece
            else:
                pieces.append(piece)
        return pieces

    def _factors(self, token: Token, pieces: list[str]) -> set[str]:
        """The indices that stand for themselves: not the letters of a word."""
        found = {*pieces} & (self.letters | self.ends)
        if found and len(pieces) > 1:
            bare = "".join(piece if len(piece) == 1 else " " for piece in pieces)
            if not (token.source.is_latex or is_typeset(token)) or any(len(w) > 2 and w in bare for w in WORDS):
                return set()
        return found

    def _indices(self, part: str) -> set[str]:
        """Those in one part of a subscript. Beside them it may have one more letter, as in S_{hi}."""
        found = set() if part in WORDS else {*filter(str.isalpha, part)}
        others = sum(character.isalpha() and character not in self.letters for character in part)
        return found if found <= self.letters | self.ends else found & self.letters if others == 1 else set()

    def _piece(self, piece: str, binding: Binding, token: Token) -> str:
        stem, *parts = piece.split("_")
        for k, part in enumerate(parts):
            if indices := self._indices(part) & {*binding}:
                self.stems.add(stem)
                self.values |= {binding[letter] for letter in indices}
                items = _SHIFTED.findall(part)
                parts[k] = self.glue.join(shifted(i, binding, token) if i[0] in indices else i for i in items)
            elif part not in (*WORDS, "star") and (letters := {*part} & {*binding} - self.ends):
                self.left.setdefault("".join(token.pieces) if len(stem) == 1 else piece, min(letters))
        return "_".join([stem, *parts])
