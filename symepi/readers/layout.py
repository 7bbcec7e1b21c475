"""TOML as people write it, and the place of each value in it.

`tomllib` does the parsing. One pass before it notes where each key stands, and mends what has only one meaning: curly
quotes, odd spaces, Greek keys, values without quotes, and LaTeX in a string whose backslashes are not doubled.
"""

import json
import re
import tomllib
from collections import Counter
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from symepi.errors import InputError, Place
from symepi.model.limits import MAX_ENTRIES
from symepi.model.names import CAPITALS, GREEK
from symepi.readers.characters import plain
from symepi.readers.latex import COMMANDS

Path = tuple[str | int, ...]
_DOUBLE, _SINGLE = '["“”„]', "['‘’]"
_STRINGS = [
    ('"""', re.compile(r'(?s)"""((?:\\.|[^\\])*?"{0,2})"""(?!")')),
    ("'''", re.compile(r"(?s)'''(.*?'{0,2})'''(?!')")),
    ('"""', re.compile(rf"(?s){_DOUBLE}{{3}}(.*?){_DOUBLE}{{3}}")),
    ("'''", re.compile(rf"(?s){_SINGLE}{{3}}(.*?){_SINGLE}{{3}}")),
    ('"', re.compile(r'"(?!"")((?:\\.|[^\\"\n])*)"')),
    ("'", re.compile(r"'(?!'')([^'\n]*)'")),
    ('"', re.compile(rf'{_DOUBLE}(?!{_DOUBLE}{{2}})([^"“”\n]*){_DOUBLE}')),
    ("'", re.compile(rf"{_SINGLE}(?!{_SINGLE}{{2}})([^'‘’\n]*){_SINGLE}")),
]
_BLANK = re.compile(r"(?:[^\S\n]|[\u200b\ufeff])+|#.*")
_KEY = re.compile(r"""[^\s\[\]{}=,#"'.:](?:[^\n\[\]{}=,#"'.:]*[^\s\[\]{}=,#"'.:])?""")
_NUMBER = re.compile(r"true|false|[-+]?(inf|nan|(0|[1-9](_?[0-9]){0,99})(\.[0-9](_?[0-9])*)?([eE][-+]?[0-9]{1,4})?)")
_ESCAPE = re.compile(r"\\(u[0-9a-fA-F]{4}|U[0-9a-fA-F]{8}|[A-Za-z]+|.)", re.S)
_LATEX = {*GREEK, *CAPITALS, *COMMANDS, "begin", "right", "text", "bar", "tilde", "nonumber", "big", "tag", "rm"}
_LATEX -= {"ne"}  # more likely a new line and the equation of e
_LINE_OF_U = re.compile(r"\\nu(?='|\[|\s*=)")  # a new line and the equation of u, not the letter nu
_DEEPEST = 8


@dataclass(frozen=True)
class TomlDocument:
    """The parsed file. `places` has the start of each value, and `keys` that of each key, by its path."""

    data: dict[str, Any]
    places: dict[Path, Place]
    keys: dict[Path, Place]


def read_toml(text: str, file: str | None) -> TomlDocument:
    walker = _Walker(text, file)
    mended = walker.mended()
    try:
        return TomlDocument(tomllib.loads(mended, parse_float=Decimal), walker.places, walker.keys)
    except tomllib.TOMLDecodeError as error:
        message, _, position = str(error).partition(" (at ")
        number = int(found[1]) if (found := re.match(r"line (\d+)", position)) else len(text.rstrip().split("\n"))
        line = walker.lines[min(number, len(walker.lines)) - 1]
        place = Place(file, number, None, line)
        if re.search("overwrite|twice|[Dd]uplicate", message):
            raise InputError("duplicate", "this key or table is given twice", place=place) from None
        if re.search(r"\d,\d", line):
            raise InputError("decimal-comma", "a number has a comma in it", "Write 0.5 for 0,5.", place) from None
        hint = 'Outside equations = """...""", each line is key = value, a [table] or a # comment.'
        raise InputError(
            "bad-toml", f"this is not valid TOML: {message[0].lower()}{message[1:]}", hint, place
        ) from None


class _Walker:
    def __init__(self, text: str, file: str | None) -> None:
        self.text, self.file, self.lines = text, file, text.split("\n")
        self.at, self.row, self.row_start = 0, 0, 0
        self.out: list[str] = []
        self.places: dict[Path, Place] = {}
        self.keys: dict[Path, Place] = {}

    def mended(self) -> str:
        table: Path = ()
        counts = Counter[Path]()
        while self.skip(lines=True):
            place = self.place()
            if self.take("["):
                repeated = self.take("[")
                table = self.key()
                self.keys.setdefault(table[:1], place)
                if repeated:
                    counts[table] += 1
                    table = (*table, counts[table] - 1)
                elif counts[table[:1]]:  # [claims.values] belongs to the last claim
                    table = (table[0], counts[table[:1]] - 1, *table[1:])
                self.keys[table] = self.places[table] = place
            else:
                self.entry(table, nested=False)
            self.skip()
            self.move(self.row_start + len(self.lines[self.row]))  # what is left of the line is for tomllib to judge
        return "".join(self.out)

    def place(self, ahead: int = 0) -> Place:
        return Place(self.file, self.row + 1, self.at - self.row_start + 1 + ahead, self.lines[self.row])

    def move(self, end: int, instead: str | None = None) -> None:
        passed = self.text[self.at : end]
        self.out.append(passed if instead is None else instead)
        if "\n" in passed:
            self.row, self.row_start = self.row + passed.count("\n"), self.at + passed.rindex("\n") + 1
        self.at = end

    def skip(self, lines: bool = False) -> bool:
        """Pass spaces and comments; whether anything follows."""
        while (blank := _BLANK.match(self.text, self.at)) or (lines and self.text.startswith("\n", self.at)):
            self.move(blank.end() if blank else self.at + 1, " " if blank else None)
        return self.at < len(self.text)

    def take(self, sign: str) -> bool:
        found = self.skip() and self.text.startswith(sign, self.at)
        self.move(self.at + found)
        return found

    def key(self) -> Path:
        parts: list[str] = []
        while self.skip() and len(parts) < _DEEPEST:
            if (quoted := self.string()) is not None:
                parts.append(quoted)
            elif bare := _KEY.match(self.text, self.at):
                parts.append(bare[0])
                self.move(bare.end(), json.dumps(bare[0], ensure_ascii=False))
            if not self.take("."):
                return tuple(parts)
        raise InputError("bad-toml", "this key is cut short or has too many dots", place=self.place())

    def entry(self, table: Path, nested: bool) -> None:
        place = self.place()
        path = (*table, *self.key())
        for length in range(len(table) + 1, len(path) + 1):
            self.keys.setdefault(path[:length], place)
        if self.take("="):
            self.value(path, nested)

    def value(self, path: Path, nested: bool) -> None:
        self.skip()
        place = self.places[path] = self.place()
        if len(path) > _DEEPEST:
            raise InputError("too-large", f"lists and tables are nested more than {_DEEPEST} deep", place=place)
        if len(self.places) > MAX_ENTRIES:
            raise InputError("too-large", f"the file has more than {MAX_ENTRIES:,} values", place=place)
        if self.take("["):
            count = 0
            while self.skip(lines=True) and not self.take("]"):
                self.value((*path, count), nested=True)
                count += 1
                if self.skip(lines=True) and not self.take(",") and not self.text.startswith("]", self.at):
                    raise InputError("bad-toml", "a list lacks a comma or its closing ]", place=place)
        elif self.take("{"):
            while self.skip() and not self.take("}"):
                self.entry(path, nested=True)
                if not self.take(",") and not self.text.startswith("}", self.at):
                    message = "a table in braces lacks a comma or its closing } on this line"
                    raise InputError("bad-toml", message, place=place)
        elif self.text[self.at : self.at + 1] in tuple("\"“”„'‘’"):
            self.quoted(path, place)
        else:
            self.bare(nested)

    def quoted(self, path: Path, place: Place) -> None:
        start = self.at
        if self.string() is None:
            raise InputError("bad-toml", "these quotes are never closed", place=place)
        width = 3 if self.out[-1][:3] in ('"""', "'''") else 1
        row, column = place.line or 1, (place.column or 1) + width
        if self.text.startswith("\n", start + width):
            row, column = row + 1, 1
        self.places[path] = Place(self.file, row, column, self.lines[row - 1])

    def string(self) -> str | None:
        for quote, pattern in _STRINGS:
            if match := pattern.match(self.text, self.at):
                body = match[1]
                if '"' in quote and any(_is_latex(escape) for escape in _ESCAPE.findall(_LINE_OF_U.sub("", body))):
                    body = body.replace("\\", "\\\\")
                self.move(match.end(), quote + body + quote)
                return match[1]
        return None

    def bare(self, nested: bool) -> None:
        match = re.compile(r"[^\n#,\]}=]*" if nested else r"[^\n#]*").match(self.text, self.at)
        text = match[0].rstrip() if match else ""
        number = plain(text)
        mended = number if not text or _NUMBER.fullmatch(number) else json.dumps(text, ensure_ascii=False)
        self.move(self.at + len(text), mended)


def _is_latex(escape: str) -> bool:
    return escape in _LATEX or not (escape[0] in 'btnfr"\\\n ' or re.fullmatch("[uU][0-9a-fA-F]{4,8}", escape))
