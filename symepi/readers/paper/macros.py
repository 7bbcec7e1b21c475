"""A paper with its own macros and its \\input files written out."""

import re
from bisect import bisect_right
from dataclasses import dataclass
from pathlib import Path

from symepi.errors import InputError, Place
from symepi.readers.paper.stream import MAX_CHARACTERS, TexStream, TexToken, text_of, tokens_of

_MAX_DEPTH = 40
_DEFINERS = ("\\newcommand", "\\renewcommand", "\\providecommand", "\\DeclareRobustCommand")
# A paper may restyle these. They still mean the same.
_FIXED = re.compile(
    r"\\(?:begin|end|label|input|include|(?:sub)*section|chapter|d?frac|left|right|text|q?quad|[^A-Za-z]"
    r"|(?:begin|end)\{(?:document|equation|align|eqnarray|gather|subequations|cases|array)\*?\})"
)
# Commands of common packages: the number of arguments, and what is printed.
_USUAL = {"ensuremath": (1, "#1"), "xspace": (0, ""), "protect": (0, ""), "relax": (0, ""), "Re": (0, r"\mathfrak{R}")}
_USUAL |= {"added": (1, "#1"), "replaced": (2, "#1"), "deleted": (1, ""), "sout": (1, ""), "todo": (1, "")}
_USUAL |= {"DIFadd": (1, "#1"), "DIFdel": (1, ""), "textcolor": (2, "{#2}"), "color": (1, "")}
_USUAL |= {"eqalign": (1, "#1"), "displaylines": (1, "#1"), "cr": (0, r"\\")}
_USUAL |= dict.fromkeys(("IEEEyesnumber", "IEEEnonumber", "IEEEyessubnumber", "qedhere"), (0, ""))
_WITH_OPTION = ("added", "replaced", "deleted", "todo", "textcolor", "color")


@dataclass(frozen=True)
class PaperText:
    """The body of a paper. `starts` are the offsets from which on each of `places` holds."""

    text: str
    starts: list[int]
    places: list[Place]

    def place(self, offset: int) -> Place:
        return self.places[max(0, bisect_right(self.starts, offset) - 1)]

    def line(self, offset: int) -> str:
        """In words. The file is named unless it is the main one, which is that of the first place."""
        place = self.place(offset)
        return f"line {place.line}" + f" of {Path(place.file or '').name}" * (place.file != self.places[0].file)


@dataclass(frozen=True)
class TexMacro:
    body: list[TexToken]
    arguments: int = 0
    default: list[TexToken] | None = None  # of the first argument, if that is optional
    is_alias: bool = False  # of a command of LaTeX's own, whatever that is made to mean later


def paper_text(path: Path, remarks: list[str]) -> PaperText:
    parts, starts, places, length = list[str](), [0], [Place(str(path), 1)], 0
    for token in _Expansion(TexStream(path, remarks)).printed():
        if token.place is not places[-1]:
            starts.append(length)
            places.append(token.place)
        joins = token.text[0].isalpha() and parts and parts[-1][0] == "\\" and parts[-1][-1].isalpha()
        parts.append(" " * bool(joins) + token.text)
        length += len(parts[-1])
    return PaperText("".join(parts), starts, places)


class _Expansion:
    def __init__(self, stream: TexStream) -> None:
        self.stream, self.added = stream, 0
        self.output: list[TexToken] = []
        self.macros: dict[str, TexMacro | None] = {}
        for name, (count, body) in _USUAL.items():
            default: list[TexToken] | None = [] if name in _WITH_OPTION else None
            shifted = body if default is None else body.replace("#2", "#3").replace("#1", "#2")
            self.macros["\\" + name] = TexMacro([*tokens_of(shifted)], count + (default is not None), default)
        self.groups: list[dict[str, TexMacro | None]] = []  # for each open group, the meanings to return to
        self.switches = {"\\iftrue": True, "\\iffalse": False}
        self.conditionals: list[bool] = []  # for each open one, whether it is known to be true

    def printed(self) -> list[TexToken]:
        while self.stream.waiting:
            token = self.stream.waiting.pop()
            if token.text in ("{", "}"):
                self._group(token.text == "{")
            if token.text[0] != "\\" or not self._obeyed(token):
                self.output.append(token)
        return self.output

    def _obeyed(self, token: TexToken) -> bool:
        name = token.text
        if macro := self.macros.get(name):
            self._expand(token, macro)
        elif name in ("\\begin", "\\end"):
            self._environment(token)
        elif name in ("\\input", "\\include", "\\subfile"):
            self._input(token)
        elif name == "\\usepackage":
            self.stream.option(token)
            for path in filter(
                None, (self.stream.beside(n.strip(), ".sty") for n in self.stream.word(token).split(","))
            ):
                self.stream.put_file(path, token)
        elif name == "\\endinput":
            while self.stream.waiting and self.stream.waiting[-1].place.file == token.place.file:
                self.stream.waiting.pop()
        else:
            return self._defined(token) or self._switched(token)
        return True

    def _group(self, opens: bool) -> None:
        if opens:
            self.groups.append({})
        elif self.groups:
            self.macros |= self.groups.pop()

    def _expand(self, token: TexToken, macro: TexMacro) -> None:
        if macro.is_alias:
            self.output.append(token._replace(text=macro.body[0].text))
            return
        if token.depth > _MAX_DEPTH:
            raise InputError("circular", f"the macro {token.text} is defined in terms of itself", place=token.place)
        given = []
        if macro.default is not None:
            option = self.stream.option(token)
            given.append(self._moved(macro.default, token) if option is None else option)
        given += [self.stream.argument(token) for _ in range(macro.arguments - len(given))]
        arguments = {f"#{k}": argument for k, argument in enumerate(given, 1)}
        body = self._moved(macro.body, token)
        self.added += 1 + sum(len(arguments.get(part.text, ())) + 1 for part in body)
        if self.added > MAX_CHARACTERS // 4:
            raise InputError("too-large", f"with {token.text} written out, the paper is too long", place=token.place)
        self.stream.put(found for part in body for found in arguments.get(part.text, [part]))

    @staticmethod
    def _moved(body: list[TexToken], use: TexToken) -> list[TexToken]:
        return [TexToken(part.text.replace("\n", " "), use.place, use.depth + 1) for part in body]

    def _environment(self, token: TexToken) -> None:
        name = self.stream.word(token)
        whole = token._replace(text=f"{token.text}{{{name}}}")
        if name != "document":
            self._group(token.text == "\\begin")
            if macro := self.macros.get(whole.text):
                self._expand(whole, macro)
            else:
                self.output.append(whole)
        elif token.depth == 1 and token.text == "\\begin":
            self.output.clear()
        elif token.depth == 1:
            self.stream.waiting.clear()

    def _input(self, token: TexToken) -> None:
        if self.stream.takes("{"):
            name = text_of(self.stream.until("}", token)).strip(' "')
        else:
            name = self.stream.word(token)
            while self.stream.waiting and not self.stream.waiting[-1].text.isspace():
                name += self.stream.waiting.pop().text
        if token.depth > _MAX_DEPTH:
            raise InputError("circular", f"the file {name} includes itself", place=token.place)
        if path := self.stream.beside(name, ".tex"):
            self.stream.put_file(path, token)
        else:
            self.stream.remarks.append(f"{token.place}: {name} is not in the paper's folder, and was not read.")
            self.output.append(token._replace(text="\\input"))  # so that a formula that lacks it is refused

    def _defined(self, token: TexToken) -> bool:
        stream, kind = self.stream, token.text
        if kind in (*_DEFINERS, "\\newenvironment", "\\renewenvironment"):
            stream.takes("*")
            name, count, default = stream.word(token), text_of(stream.option(token) or ()), stream.option(token)
            macro = TexMacro(stream.argument(token), int(count) if re.fullmatch(r"\s*[0-9]\s*", count) else 0, default)
            if kind.endswith("environment"):
                self._define(f"\\begin{{{name}}}", macro)
                self._define(f"\\end{{{name}}}", TexMacro(stream.argument(token)))
            elif kind != "\\providecommand" or not self.macros.get(name):
                self._define(name, macro)
        elif kind in ("\\def", "\\gdef", "\\edef", "\\NewDocumentCommand"):
            name, is_tex = stream.word(token), kind.endswith("def")
            form = "".join(text_of(stream.until("{", token) if is_tex else stream.argument(token)).split())
            body = stream.until("}", token) if is_tex else stream.argument(token)
            if re.fullmatch(r"(?:#\d){0,9}|m{0,9}", form):
                self._define(name, TexMacro(body, form.count("#") + form.count("m")), kind == "\\gdef")
        elif kind == "\\DeclareMathOperator":
            stream.takes("*")
            name = stream.word(token)
            self._define(name, TexMacro([*tokens_of(f"\\operatorname{{{stream.word(token)}}}")]))
        elif kind == "\\let":
            name = stream.word(token)
            stream.takes("=")
            if len(other := stream.argument(token)) == 1:
                self._define(name, self.macros.get(other[0].text) or TexMacro(other, is_alias=True))
        else:
            return False
        return True

    def _define(self, name: str, macro: TexMacro, is_global: bool = False) -> None:
        """A macro that is a program in TeX is left as it is written, and so is refused in a formula."""
        if self.groups and not is_global:
            self.groups[-1].setdefault(name, self.macros.get(name))
        is_program = re.search(r"@|\\(?:if(?!f\b)|csname|expandafter)", text_of(macro.body))
        self.macros[name] = None if is_program or _FIXED.fullmatch(name) else macro

    def _switched(self, token: TexToken) -> bool:
        """Follow \\iffalse and the switches made with \\newif. Of any other conditional both branches are read."""
        name = token.text
        if name == "\\newif":
            self.switches[self.stream.word(token)] = False
        elif (setting := re.fullmatch(r"\\(\w+)(true|false)", name)) and f"\\if{setting[1]}" in self.switches:
            self.switches[f"\\if{setting[1]}"] = setting[2] == "true"
        elif name in self.switches:
            if self.switches[name] or self._skipped() == "\\else":
                self.conditionals.append(True)
        elif name in ("\\else", "\\fi") and self.conditionals[-1:] == [True]:
            self.conditionals.pop()
            if name == "\\else":
                self._skipped()
        else:
            if _is_conditional(name):
                self.conditionals.append(False)
            elif name == "\\fi":
                del self.conditionals[-1:]
            return False
        return True

    def _skipped(self) -> str:
        """Pass over a branch, and give the command that ends it."""
        depth = 0
        while self.stream.waiting:
            text = self.stream.waiting.pop().text
            if depth == 0 and text in ("\\else", "\\fi"):
                return text
            depth += _is_conditional(text) - (text == "\\fi")
        return ""


def _is_conditional(command: str) -> bool:
    return command.startswith("\\if") and command not in ("\\iff", "\\ifthenelse")
