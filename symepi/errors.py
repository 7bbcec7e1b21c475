"""The one error that bad input raises, and the place in a file that it points to."""

import difflib
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Place:
    """Where in a user's file something stands. Lines and columns count from 1."""

    file: str | None = None
    line: int | None = None
    column: int | None = None
    text: str | None = None  # the line itself

    def __str__(self) -> str:
        return ", ".join(filter(None, [self.file, f"line {self.line}" if self.line else None]))


class InputError(ValueError):
    """Input that cannot be used. `code` names the kind of fault; docs/errors.md explains each one.

    `about` is the name or key at fault, from which a reader finds the line when the raiser knows of no file.
    """

    def __init__(
        self, code: str, message: str, hint: str | None = None, place: Place | None = None, about: str | None = None
    ) -> None:
        super().__init__(message)
        self.code, self.message, self.hint, self.place, self.about = code, message, hint, place, about

    def at(self, place: Place) -> "InputError":
        """The same error, at `place` unless it has one already."""
        return InputError(self.code, self.message, self.hint, self.place or place, self.about)

    def __reduce__(self) -> tuple[Any, ...]:
        return InputError, (self.code, self.message, self.hint, self.place, self.about)

    def __str__(self) -> str:
        place = self.place or Place()
        lines = [f"{place}: " * bool(str(place)) + f"{self.message} [{self.code}]"]
        if place.text:
            start = max(0, (place.column or 1) - 60)
            lines.append("    " + place.text[start : start + 120])
            if place.column:
                lines.append("    " + " " * (place.column - 1 - start) + "^")
        return "\n".join([*lines, *filter(None, [self.hint])])


def suggestion(name: str, known: Iterable[object]) -> str | None:
    """A hint that names the known word nearest to a misspelt one."""
    words = [str(word) for word in known]
    near = [w for w in words if w.lower() == name.lower()] or difflib.get_close_matches(name, words, 1, 0.6)
    return f"Did you mean {near[0]}?" if near else None
