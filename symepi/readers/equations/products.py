"""Whether a run of letters is one name or, as in print, a product: rS may be r*S."""

import re
from collections.abc import Collection, Iterable, Iterator
from itertools import combinations, pairwise, takewhile

from symepi.model.names import CAPITALS, GREEK, factors
from symepi.readers.latex import FONT
from symepi.readers.tokens import Token
from symepi.readers.usage import SPELLINGS, STEP_WORDS, UNSUPPORTED, in_pieces, is_typeset

WORDS = {*GREEK, *CAPITALS, *SPELLINGS, "true", "false", "where", "with"}
_GREEK_WORD = re.compile(rf"(?:{'|'.join((*GREEK, *CAPITALS))})(?:\d+|_[a-z\d]+)")


class Spelling:
    """β₁ and \\beta_1 may be beta1 or beta_1. They follow the spelling that the file has elsewhere."""

    def __init__(self, names: Iterable[str]) -> None:
        self.plain = set(names)
        self.usual = {self._key(name): name for name in sorted(self.plain)}

    @staticmethod
    def _key(name: str) -> str:
        return re.sub(r"(?<!\d)_(?=\d)", "", name)

    def __call__(self, name: str) -> str:
        return name if name in self.plain else self.usual.setdefault(self._key(name), name)

    @property
    def names(self) -> set[str]:
        return self.plain | {*self.usual.values()}

    def add(self, name: str) -> None:
        self.plain.add(name)
        self.usual.setdefault(self._key(name), name)


class Products:
    """`tokens` are those of all right-hand sides, and `known` the names that are never taken apart."""

    def __init__(
        self, tokens: list[Token], states: Collection[str], known: Collection[str], spelling: Spelling, latex: bool
    ) -> None:
        self.states, self.known, self.spelling, self.latex = states, {*known, *WORDS}, spelling, latex
        names = [token for token in tokens if token.kind == "NAME"]
        self.typeset = latex or any(map(is_typeset, names)) or self._looks_printed(tokens)
        self.lowered = {} if latex or not self.typeset else self._lost_subscripts(names)
        self.known |= {*self.lowered}
        if latex:
            calls = (a.text for a, b in pairwise(tokens) if b.kind == "OPEN")
            self.known |= {name for name in calls if name.lower() in (*UNSUPPORTED, *STEP_WORDS)}
            self.known |= {*self._greek_words(names)}
        self.split: dict[str, str] = {}

    def _greek_words(self, names: list[Token]) -> Iterator[str]:
        """Without its backslash, beta_1 is still one name. But mu_1 is m*u_1 where u_1 stands elsewhere too."""
        elsewhere = {token.pieces[0] for token in names if token.pieces} | self.known
        for token in names:
            if _GREEK_WORD.fullmatch(token.text) and token.pieces[-1] not in self.known:
                stem = re.split(r"[_\d]", token.text)[0]
                if len(stem) > 2 or token.pieces[-1] not in elsewhere:
                    yield token.text
            for start, stop in combinations(range(min(len(token.pieces), 20) + 1), 2):
                word, last = "".join(token.pieces[start:stop]), token.pieces[stop - 1]
                if word.removesuffix(last[1:]) in (*GREEK, *CAPITALS) and last not in elsewhere:
                    yield word

    def _looks_printed(self, tokens: list[Token]) -> bool:
        """No product has a * or a space, and some state occurs only in terms such as bSI or axy."""
        pairs = list(zip(tokens, tokens[1:], strict=False))
        if any(a.text == "*" or (a.kind == b.kind == "NAME" and b.offset == a.end + 1) for a, b in pairs):
            return False
        unseen = {*self.states} - {token.text for token in tokens}
        for token in tokens[:1] + [b for a, b in pairs if a.text != "/"]:
            parts = in_pieces(token, self.known)
            states = [part.text for part in parts if part.text in self.states]
            if 1 < len(states) < len(parts) and unseen & {*states} and self._holds_states(parts):
                return True
        return False

    def _lost_subscripts(self, names: list[Token]) -> dict[str, str]:
        """Copied from a PDF, beta_h*S_h is βhSh. The letters that tell the states apart are subscripts throughout."""
        tags = {state[1] for state in self.states if re.fullmatch("[A-Z][a-z]", state)}
        found = {}
        for pieces in (token.pieces for token in names if tags):
            for k, letter in enumerate(pieces):
                tag = "".join(takewhile(tags.__contains__, pieces[k + 1 : k + 3]))
                if tag and letter not in tags and letter + tag not in self.known:
                    found[letter + tag] = f"{letter}_{tag}" if letter in WORDS else letter + tag
        return found

    def _holds_states(self, parts: list[Token]) -> bool:
        """Whether a run of Latin letters is a term such as axy, and not a word that has a state's letter in it."""
        states = [part.text in self.states or part.text[:-2] in self.states for part in parts]
        if len(parts) < 3 or not all(part.text.islower() for part in parts):
            return len(parts) > 1 and any(states)
        return states == sorted(states) and 2 * sum(states) >= len(parts)

    def of(self, token: Token, name: str) -> list[Token]:
        """The factors of a name token, whose usual spelling is `name`."""
        if name not in self.known and (letters := self._upright_letters(token)):
            self.split[token.written] = "*".join(letters)
            return [token.made("NAME", letter) for letter in letters]
        if name in self.known or len(token.pieces) < 2:
            return [token.made("NAME", self.lowered.get(name, name))]
        if self.typeset:
            parts = [
                part.made("NAME", self.lowered.get(part.text) or self.spelling(part.text))
                for part in in_pieces(token, self.known)
            ]
            self._check_word(token, parts)
            flattened = any(part.text in self.lowered.values() for part in parts)
            if self.latex or is_typeset(token) or flattened or self._holds_states(parts):
                if not is_typeset(token) or flattened:
                    self.split[token.written] = "*".join(part.text for part in parts)
                return parts
        if product := factors(name, self.states):
            message = f"{name} may be the product of {' and '.join(product)}, or a parameter"
            hint = f"Write {'*'.join(product)}. If {name} is a parameter, give it a value or another name."
            raise token.error("ambiguous", message, hint)
        return [token.made("NAME", name)]

    def _upright_letters(self, token: Token) -> str:
        """Where the states are set upright, \\mathrm{bSI} is a product as bSI is."""
        term = re.fullmatch("[a-z]?([A-Z]{1,3})", token.text) if re.match(FONT, token.written) else None
        states = term[1] if term and len(token.text) > 1 and {*term[1]} <= {*self.states} else ""
        is_upright = states and all(re.search(rf"{FONT} *\{{ *d? *{s} *\}}", token.source.text) for s in states)
        return token.text if is_upright else ""

    def _check_word(self, token: Token, parts: list[Token]) -> None:
        """In LaTeX, `contact` is a product of seven letters, one of them the time. It is hardly meant so."""
        letters = "".join(p.text if len(p.text) == 1 and p.text not in self.known else " " for p in parts)
        for word in re.findall("[A-Z]?[a-z]{3,}", letters) if self.latex else ():
            if len(word) > 3 and len(re.findall("[aeiou]", word)) > (len(word) == 4):
                hint = f"Write \\mathrm{{{word}}} for a name, or put spaces between the factors. Remove a remark."
                raise token.error("ambiguous", f"{word} may be one name or a product of letters", hint)
