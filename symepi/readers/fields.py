"""The values of a model file's keys, checked for their type and read as names, numbers or formulas."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import sympy as sp

from symepi.errors import InputError, Place, suggestion
from symepi.readers.characters import plain
from symepi.readers.formula import parse_expression
from symepi.readers.layout import Path, TomlDocument
from symepi.readers.lexer import scan
from symepi.readers.tokens import Source

_OTHER_WORDS = {
    **dict.fromkeys(("parameters", "params", "constants"), "values"),
    **dict.fromkeys(("initial_conditions", "initial_values", "init"), "initial"),
    **dict.fromkeys(("model", "odes", "system", "flows", "definitions"), "equations"),
    "title": "name",
    "assumptions": "assume",
    "statement": "says",
    "claim": "claims",
    "t": "time",
    "at": "time",
    **dict.fromkeys(("if", "condition", "trigger"), "when"),
    **dict.fromkeys(("t0", "t_0", "start_time", "initial_time"), "start"),
}


@dataclass(frozen=True)
class Field:
    """One value in the file."""

    value: Any
    path: Path
    document: TomlDocument
    known: Collection[str] = ()  # the model's names, which tell whether \varphi is phi or varphi

    @property
    def key_place(self) -> Place:
        return self._nearest(self.document.keys)

    @property
    def place(self) -> Place:
        return self._nearest(self.document.places)

    def _nearest(self, places: dict[Path, Place]) -> Place:
        paths = (self.path[:length] for length in range(len(self.path), 0, -1))
        return next((places[path] for path in paths if path in places), places[()])

    @property
    def key(self) -> str:
        return next((part for part in reversed(self.path) if isinstance(part, str)), "the file")

    def wrong(self, need: str, hint: str | None = None) -> InputError:
        return InputError("wrong-type", f"{self.key} must be {need}", hint, self.place)

    def items(self) -> list["Field"]:
        """The items of a list. One item need not be in a list."""
        if not isinstance(self.value, list):
            return [self]
        return [Field(item, (*self.path, k), self.document, self.known) for k, item in enumerate(self.value)]

    def entries(self) -> Iterator[tuple[str, "Field"]]:
        if not isinstance(self.value, dict):
            raise self.wrong("a table of names and values", "Write it as { name = value, ... }.")
        return ((key, Field(item, (*self.path, key), self.document, self.known)) for key, item in self.value.items())

    def record(self, known: Collection[str], elsewhere: Collection[str] = ()) -> dict[str, "Field"]:
        """A table with fixed keys, in any letter case. `elsewhere` are the keys that belong at the top of the file."""
        result: dict[str, Field] = {}
        for written, field in self.entries():
            key = re.sub(r"[-\s]+", "_", written.strip().lower()).replace("non_neg", "nonneg")
            if key not in known:
                hint = suggestion(_OTHER_WORDS[key] if _OTHER_WORDS.get(key) in known else key, known)
                hint = _misplaced(key) if key in elsewhere else hint or f"The keys are {', '.join(known)}."
                hint = 'Equations go inside equations = """...""".' if "/d" in key or "+1" in key else hint
                raise InputError("unknown-key", f"the key {written} is not known here", hint, field.key_place)
            if key in result:
                raise InputError("duplicate", f"the key {key} is given twice", place=field.key_place)
            result[key] = field
        return result

    def text(self) -> str:
        if isinstance(self.value, bool) or not isinstance(self.value, str | int | Decimal):
            raise self.wrong("text in quotes")
        return str(self.value)

    def flag(self) -> bool:
        if not isinstance(self.value, bool):
            raise self.wrong("true or false")
        return self.value

    def names(self) -> list[tuple[str, Place]]:
        """A list of names, or names with commas between them."""
        words = [(word, item.place) for item in self.items() for word in re.split(r",(?![^{]*\})", item.text())]
        return [(name_of(word, place, self.known), place) for word, place in words if word.strip()]

    def formula(self, remarks: list[str], top: Collection[str] = ()) -> sp.Expr:
        if isinstance(self.value, bool | list | dict) or not isinstance(self.value, str | int | Decimal):
            raise self.wrong("a number or a formula", _misplaced(self.key) if self.key.lower() in top else None)
        if isinstance(self.value, Decimal) and not self.value.is_finite():
            raise InputError("not-finite", f"{self.key} is not a finite number", place=self.place)
        text = str(self.value)
        if re.fullmatch(r"[-+]?[\d.]+(,[\d.]+)+([eE][-+]?\d+)?", number := plain(text).strip()):
            if not re.fullmatch(r"[-+]?\d+,\d+([eE].*)?", number) or re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", number):
                hint = "Write decimals with a point, and thousands with no mark."
                raise InputError(
                    "decimal-comma", f"the comma in {text} may mark decimals or thousands", hint, self.place
                )
            text = number.replace(",", ".")
            remarks.append("A comma in a number was read as a decimal point.")
        return parse_expression(text, self.place, self.known)


def _misplaced(key: str) -> str:
    return f"Move {key} above the first [table]: below it, a key belongs to that table."


def name_of(text: str, place: Place, known: Collection[str] = ()) -> str:
    """The plain spelling of one name: beta for β, S for S(0)."""
    tokens = scan(Source(re.sub(r"\([0t]\)$", "", text.strip()), place), known)
    if [token.text for token in tokens] == ["Delta", "t"] or [token.text for token in tokens] == ["Deltat"]:
        return "Delta_t" if text != "Deltat" else text
    if [token.kind for token in tokens] != ["NAME"]:
        raise InputError(
            "not-a-name", f"{text!r} is not a name", "A name is a letter, then letters, digits or _.", place
        )
    return tokens[0].text
