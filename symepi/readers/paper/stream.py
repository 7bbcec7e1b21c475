"""The files of a paper as one stream of TeX's tokens, each of which knows its line."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from symepi.errors import InputError, Place
from symepi.readers.decoding import read_text, with_plain_lines

MAX_CHARACTERS = 2_000_000  # of all files together, and again of all that macros add
MAX_FILES = 300
_UNPRINTED = "comment|verbatim|Verbatim|lstlisting|minted|filecontents|tikzpicture|thebibliography"
_TOKEN = re.compile(
    r"(?P<unprinted>%.*\n?[ \t]*|\\verb\*?(?P<mark>[^\w\s]).{0,200}?(?:(?P=mark)|(?=\n))"
    rf"|\\begin\s*\{{(?P<name>(?:{_UNPRINTED})\*?)\}}(?s:.*?)(?:\\end\s*\{{(?P=name)\}}|\Z))"
    r"|\\(?:url|href)\{[^{}\n]{0,500}\}|\\[A-Za-z]+|\\.|##|#\d|[A-Za-z]{1,40}|[ \t]+|(?s:.)"
)


class TexToken(NamedTuple):
    text: str
    place: Place
    depth: int = 0  # how many macros and files it came through


class TexStream:
    """What is yet to be read. Macros and \\input put their text in front."""

    def __init__(self, path: Path, remarks: list[str]) -> None:
        self.folder, self.remarks = path.parent, remarks
        self.waiting: list[TexToken] = []  # the next is last
        self.files = self.characters = 0
        self.put_file(path, TexToken("", Place(str(path))))

    def put(self, tokens: Iterable[TexToken]) -> None:
        self.waiting += reversed([*tokens])

    def put_file(self, path: Path, at: TexToken) -> None:
        text = with_plain_lines(read_text(path, self.remarks))
        self.files, self.characters = self.files + 1, self.characters + len(text)
        if self.files > MAX_FILES or self.characters > MAX_CHARACTERS:
            message = f"the paper has more than {MAX_CHARACTERS:,} characters or {MAX_FILES} files"
            raise InputError("too-large", message, place=at.place)
        self.put(tokens_of(text + "\n", str(path), at.depth + 1))

    def beside(self, name: str, suffix: str) -> Path | None:
        """The file of that name, if it lies in the paper's folder or below."""
        for path in (self.folder / (name + suffix), self.folder / name):
            try:
                if path.is_file() and path.resolve().is_relative_to(self.folder.resolve()):
                    return path
            except (OSError, ValueError):
                continue
        return None

    def takes(self, text: str) -> bool:
        """Pass over this token, if it is the next but for spaces."""
        for at in range(len(self.waiting) - 1, max(-1, len(self.waiting) - 20), -1):
            if self.waiting[at].text == text:
                del self.waiting[at:]
                return True
            if not self.waiting[at].text.isspace():
                break
        return False

    def argument(self, command: TexToken) -> list[TexToken]:
        """What stands in braces, or else one letter or command."""
        while self.waiting and self.waiting[-1].text.isspace():
            self.waiting.pop()
        if not self.waiting or self.takes("{"):
            return self.until("}", command)
        if self.waiting[-1].text == "}":
            return []
        token = self.waiting.pop()
        if token.text.isalpha() and token.text[1:]:
            self.waiting.append(token._replace(text=token.text[1:]))
            return [token._replace(text=token.text[0])]
        return [token]

    def word(self, command: TexToken) -> str:
        return text_of(self.argument(command)).strip()

    def option(self, command: TexToken) -> list[TexToken] | None:
        return self.until("]", command) if self.takes("[") else None

    def until(self, end: str, command: TexToken) -> list[TexToken]:
        found, depth = list[TexToken](), 0
        while self.waiting:
            token = self.waiting.pop()
            if token.text == end and depth <= 0:
                return found
            depth += (token.text == "{") - (token.text == "}")
            found.append(token)
        raise InputError("syntax", f"the argument of {command.text} is never closed", place=command.place)


def tokens_of(text: str, file: str | None = None, depth: int = 0) -> Iterator[TexToken]:
    """Without comments, and without what is not printed as text or as a formula."""
    place = Place(file, 1)
    for match in _TOKEN.finditer(text):
        if not match["unprinted"]:
            yield TexToken(match[0], place, depth)
        if "\n" in match[0]:
            place = Place(file, (place.line or 0) + match[0].count("\n"))


def text_of(tokens: Iterable[TexToken]) -> str:
    return "".join(token.text for token in tokens)
