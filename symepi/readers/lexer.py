"""From text to tokens. Plain text, Unicode and LaTeX give the same tokens, each of which keeps its place."""

import re
import unicodedata
from collections.abc import Iterator
from itertools import islice

from symepi.errors import suggestion
from symepi.model.limits import MAX_NAME, MAX_TOKENS
from symepi.model.names import CAPITALS, GREEK
from symepi.readers import latex
from symepi.readers.cases import with_cases
from symepi.readers.characters import LETTERS, SUBSCRIPTS, SUPERSCRIPTS, lowered, plain
from symepi.readers.latex import FONT
from symepi.readers.margins import without_margins
from symepi.readers.tokens import Source, Token
from symepi.readers.typeset import in_line, with_primes, without_frames

_GREEK_COMMAND = rf"\\(?:var)?(?:{'|'.join((*GREEK, *CAPITALS))})(?![A-Za-z])"
_LETTER = rf"(?:{_GREEK_COMMAND}|[^\W\d_{SUBSCRIPTS}{SUPERSCRIPTS}])"
_ACCENT = r"\\(?:dot|bar|overline|hat|widehat|tilde|widetilde)(?![A-Za-z])"
_SUBSCRIPT = (
    rf"_ ?\{{(?:[^{{}}\n]|\{{[^{{}}\n]*\}}){{1,60}}\}}|_\([a-z] ?(?:[-+] ?\d+)?\)|_{FONT}\{{\w+\}}|[{SUBSCRIPTS}]+"
    rf"|_+(?:[0-9]+|{_LETTER})?|[0-9]+"
)
# One letter, as a printer sees it: with its accent or font, and its subscripts.
_PIECE = re.compile(
    rf"(?:(?P<accent>{_ACCENT}) *(?:\{{ *(?P<under>(?:[^{{}}\n]|\{{[^{{}}\n]*\}}){{1,60}})\}}|(?P<bare>{_LETTER}))"
    rf"|{FONT} *\{{ *(?P<word>\w+|{_GREEK_COMMAND})[ .,;~]*\}}|(?P<letter>{_LETTER}|_))"
    rf"(?P<dot>\u0307)?(?P<subscripts>(?:{_SUBSCRIPT})*)"
)
_TOKEN = re.compile(
    rf"""(?P<SPACE>[^\S\n]+|\#.*|{latex.IGNORED})|(?P<BREAK>\n\s*|\\q?quad\b)
    |(?P<DOTS>\.{{2,4}}|[…⋯]|\\[lc]?dots[bc]?(?![A-Za-z]))|(?P<END>;|{latex.ROW_END}|\.(?![\w.]))
    |(?P<NUMBER>(?:[0-9]+(?:\.(?!\.))?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
    |(?P<LINK>(?:only\s+if|iff|if)\b)|(?P<OR>or\b)|(?P<AND>and\b)|(?P<NOT>not\b)
    |(?P<ARROW>--?>|→)|(?P<POWER>\^|\*\*)|(?P<TIMES>[*/])|(?P<SIGN>[-+])|(?P<RELATION>[<>!=:]=|[<>=~≤≥≠])
    |(?P<OPEN>[(\[{{]|\\\{{)|(?P<CLOSE>[)\]}}]|\\\}})|(?P<COMMA>,)|(?P<COLON>:)|(?P<PRIME>'|\\prime\b)|(?P<BAR>\|)
    |(?P<RAISED>[{SUPERSCRIPTS}]+)|(?P<NOTHING>∅)|(?P<TAB>&)|(?P<IN>∈)|(?P<INFINITY>∞)|(?P<NAME>√)""",
    re.X,
)
_LOOSE_SUBSCRIPT = re.compile(rf"_ *(?:{latex.BRACED}|{FONT}\{{\w+\}}|[0-9]+|{_LETTER})")
_STAR = re.compile(r"\^ *(?:\{ *(?:\*|\\ast|\\star) *\}|\*|\\(?:ast|star)(?![A-Za-z]))")
_LIMIT = rf" *(?:\{{(?:[^{{}}\n]|{latex.BRACED}){{1,100}}\}}|[0-9]+|\w)"
_SUM = re.compile(
    rf"(?:\\sum(?![A-Za-z])|∑)(?: *\\(?:no)?limits)?"
    rf"(?:(?: *_|(?=[{SUBSCRIPTS}]))(?P<below>{_LIMIT})| *\^(?P<above>{_LIMIT})){{0,2}}"
)
_COMMAND = re.compile(r"\\([A-Za-z]+)")
_SPELLINGS = {"==": "=", ":=": "=", "≤": "<=", "≥": ">=", "≠": "!=", "**": "^", "\\{": "{", "\\}": "}", "√": "sqrt"}
_SPELLINGS |= {"\\prime": "'"}


def scan(source: Source) -> list[Token]:
    """The tokens of a formula."""
    return with_primes(in_line(with_cases(_limited(_tokens(source, plain(source.text)))), source.is_latex))


def scan_system(source: Source, remarks: list[str]) -> list[Token]:
    """The tokens of lines of equations. Beside the grammar's kinds there are others, such as ARROW and BREAK."""
    tokens = _limited(_tokens(source, without_margins(plain(source.text), remarks)))
    return in_line(without_frames(with_cases(tokens)), source.is_latex)


def _limited(found: Iterator[Token]) -> list[Token]:
    tokens = list(islice(found, MAX_TOKENS + 1))
    if len(tokens) > MAX_TOKENS:
        raise tokens[-1].error("too-large", f"the text has more than {MAX_TOKENS:,} names, numbers and signs")
    return tokens


def _tokens(source: Source, text: str) -> Iterator[Token]:
    """`text` is that of the source in its plain form."""
    at, typeset, raised = 0, source.is_latex, False
    text = latex.simplified(text) if typeset else text
    while at < len(text):
        if match := _SUM.match(text, at):
            found = [Token("SUM", "∑", source, at, match.end(), _limits(match))]
        elif match := _STAR.match(text, at):
            found = [Token("SCRIPT", "_star", source, at, match.end())]
        elif (typeset or text[at - 1 : at] == "}") and (match := _LOOSE_SUBSCRIPT.match(text, at)):
            found = [Token("SCRIPT", _spelt(match[0]), source, at, match.end())]
        elif match := _TOKEN.match(text, at):
            word = " ".join(match[0].split())
            found = _expanded(Token(str(match.lastgroup), _SPELLINGS.get(word, word), source, at, match.end()))
        elif _PIECE.match(text, at):
            found = _name(source, text, at, alone=typeset and raised)
        elif match := _COMMAND.match(text, at):
            found = [_command(Token("", match[1], source, at, match.end()))]
        elif text[at] == "%" and typeset:
            found = [Token("SPACE", "", source, at, max(text.find("\n", at), 0) or len(text))]
        else:
            raise _stray(Token("", text[at], source, at, at + 1))
        for token in found:
            if token.kind != "SPACE" and not (typeset and token.text == "~"):
                raised = token.written == "^"
                yield token
        at = found[-1].end


def _limits(sign: re.Match[str]) -> tuple[str, ...]:
    """The texts below and above the sign of a sum, without their braces."""
    return tuple(re.sub(r"\\substack|(?<!\\)[{}]", " ", lowered(sign[place] or "")) for place in ("below", "above"))


def _expanded(token: Token) -> list[Token]:
    if token.kind == "DOTS":
        return [token.made("DOTS", "…")]
    if token.kind != "RAISED":
        return [token]
    inside = [token.made(t.kind, t.text) for t in scan(Source(lowered(token.text)))]
    return [token.made("POWER", "^"), token.made("OPEN", "{"), *inside, token.made("CLOSE", "}")]


def _command(token: Token) -> Token:
    if token.text in latex.COMMANDS:
        return token.made(*latex.COMMANDS[token.text])
    hint = suggestion(token.text, [*latex.COMMANDS, *GREEK]) or "Macros are not expanded; write out what it means."
    hint = latex.WAYS_OUT.get(token.text, hint)
    raise token.error("syntax", f"the LaTeX command \\{token.text} cannot be read here", hint)


def _stray(token: Token) -> Exception:
    name = unicodedata.name(token.text, f"U+{ord(token.text):04X}").lower()
    shown = f"'{token.text}' ({name})" if token.text.isprintable() else name
    hints = {"%": "Write 5% as 0.05. A comment starts with #.", "\ufffd": "A letter was lost when the file was saved."}
    hints["?"] = "A Greek letter may have been lost when the file was saved; save it as UTF-8."
    return token.error("syntax", f"the character {shown} has no meaning in a formula", hints.get(token.text))


def _name(source: Source, text: str, start: int, alone: bool) -> list[Token]:
    """A run of letters is one name, whose pieces are kept for the case that it turns out to be a product.

    `alone` asks for one letter, which is all that a ^ takes in LaTeX: I^p_h is a power of I_h.
    """
    end = first.start("subscripts") if alone and (first := _PIECE.match(text, start)) else len(text)
    pieces, at, dotted = list[str](), start, False
    while not dotted and (match := _PIECE.match(text, at, end)):
        if pieces and (match["word"] or match["accent"]):
            break
        piece, dotted = _piece(match)
        pieces.append(piece)
        at = match.end()
        if at - start > MAX_NAME:
            raise Token("", "", source, start, at).error("too-large", f"a name is longer than {MAX_NAME} letters")
        if match["word"] or re.search("[-+]", piece):  # S_{n+1} ends its run
            break
    name = Token("NAME", "".join(pieces), source, start, at, tuple(pieces))
    if name.text in ("and", "or"):  # from \text{and}
        return [name.made(name.text.upper(), name.text)]
    if not name.is_name:
        raise name.no_name()
    return [name, name.made("PRIME", "'")] if dotted else [name]


def _piece(match: re.Match[str]) -> tuple[str, bool]:
    """The plain spelling of one letter, and whether it has the dot of a derivative."""
    body = match["under"] or match["bare"] or match["word"] or match["letter"]
    apart = unicodedata.normalize("NFD", body)
    dotted = bool(match["dot"]) or match["accent"] == "\\dot" or apart.endswith("\u0307")
    stem, _, inner = _spelt(apart[:-1] if apart.endswith("\u0307") else body).partition("_")
    accent = (match["accent"] or "")[1:].replace("wide", "").replace("overline", "bar").replace("dot", "")
    subscripts = re.sub(
        f"[{SUBSCRIPTS}]+", lambda m: "_" * (m[0][0] not in SUBSCRIPTS[:10]) + m[0], match["subscripts"]
    )
    return stem + accent + ("_" + inner if inner or body == "_" else "") + _spelt(lowered(subscripts)), dotted


def _spelt(text: str) -> str:
    text = re.sub(rf"{FONT}|\\(?:rm|it)\b|\\var|\\,|[\\{{}}() ]", "", text)
    return "".join(LETTERS.get(character, character) for character in text).replace(",", "_")
