"""From text to tokens. Plain text, Unicode and LaTeX give the same tokens, each of which keeps its place."""

import re
import unicodedata
from collections.abc import Collection, Iterator
from itertools import islice

from symepi.errors import suggestion
from symepi.model.limits import MAX_TOKENS
from symepi.model.names import GREEK
from symepi.readers import latex
from symepi.readers.cases import with_cases
from symepi.readers.characters import SUBSCRIPTS, SUPERSCRIPTS, lowered, plain
from symepi.readers.glyphs import ordinary_variants, with_glyphs
from symepi.readers.indicators import INDICATOR, with_indicators
from symepi.readers.letters import LOOSE_SUBSCRIPT, PIECE, name_at, plain_spelling
from symepi.readers.margins import without_margins
from symepi.readers.tokens import Source, Token
from symepi.readers.typeset import in_line, with_primes, without_frames

_KINDS = {
    "TAB": rf"&|{latex.WIDE_SPACE}",
    "SPACE": rf"[^\S\n]+|#.*|{latex.IGNORED}",
    "BREAK": r"\n\s*|\\q?quad(?![A-Za-z])",
    "DOTS": r"\.{2,4}|[…⋯]|\\[lc]?dots[bcm]?(?![A-Za-z])|(?:\\cdot ?){3}",
    "END": rf";|{latex.ROW_END}|\.(?![\w.])",
    "NUMBER": r"(?:[0-9]+(?:\.(?!\.))?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?",
    "LINK": r"(?:only\s+if|iff|if)\b",
    "OR": r"or\b",
    "AND": r"and\b",
    "NOT": r"not\b",
    "ARROW": r"--?>|→",
    "POWER": r"\^|\*\*",
    "TIMES": r"[*/]",
    "SIGN": r"[-+]",
    "RELATION": r"[<>!=:]=|=:|[<>=~≤≥≠]",
    "OPEN": r"[(\[{]|\\\{",
    "CLOSE": r"[)\]}]|\\\}",
    "COMMA": ",",
    "COLON": ":",
    "PRIME": r"'|\\prime\b",
    "BAR": r"\|",
    "RAISED": f"[{SUPERSCRIPTS}]+",
    "NOTHING": "∅",
    "IN": "∈",
    "INFINITY": "∞",
    "NAME": "√|∀",
}
_TOKEN = re.compile("|".join(f"(?P<{kind}>{pattern})" for kind, pattern in _KINDS.items()))
# Signs that are raised or lowered to mark a name. A bare ^- is the start of an exponent.
_MARKS = {"*": "star", "ast": "star", "star": "star", "+": "plus", "-": "minus", "dagger": "dagger", "dag": "dagger"}
_MARKS |= {"ddagger": "ddagger", "circ": "circ", "infty": "infty", "#": "sharp", "sharp": "sharp"}
_LOWERED = {"star": "ast", "plus": "pos", "minus": "neg"}
_SIGN = r"\*|\\(?:ast|star|d?dagger|dag|circ|infty|sharp|#)(?![A-Za-z])"
_MARK = re.compile(rf"[_^] *(?:\{{ *((?:(?:{_SIGN}|[-+]) *){{1,3}})\}}|({_SIGN}))")
_BARE_SIGN = re.compile(r"[_^]([-+])")
_LIMIT = rf" *(?:\{{(?:[^{{}}\n]|{latex.BRACED}){{1,100}}\}}|[0-9]+|\w)"
_LIMITS_FOLLOW = r"(?= *(?:\^(?:\w|\{\w+\}))?_\{ *[a-z] *=)"  # then a capital letter is the sign
_SUM = re.compile(
    rf"(?:(?P<times>\\prod(?![A-Za-z])|∏|(?:\\Pi|Π){_LIMITS_FOLLOW})|\\sum(?![A-Za-z])|∑|(?:\\Sigma|Σ){_LIMITS_FOLLOW})"
    rf"(?: *\\(?:no)?limits)?"
    rf"(?:(?: *_|(?=[{SUBSCRIPTS}]))(?P<below>{_LIMIT})| *\^(?P<above>{_LIMIT})){{0,2}}"
)
_FONT_OF_GROUP = re.compile(r"\\(?:math(?:rm|it|bf)|boldsymbol|bm)(?= *\{)")
_COMMAND = re.compile(r"\\([A-Za-z]+)")
_SPELLINGS = {"==": "=", ":=": "=", "≤": "<=", "≥": ">=", "≠": "!=", "**": "^", "\\{": "{", "\\}": "}", "√": "sqrt"}
_SPELLINGS |= {"\\prime": "'", "=:": "=", "∀": "for"}


def scan(source: Source, names: Collection[str] = ()) -> list[Token]:
    """The tokens of a formula. `names` are those of its model: \\varphi is varphi if that is one, and else phi."""
    tokens = with_cases(with_indicators(_limited(_tokens(source, plain(source.text), names))))
    return with_primes(with_glyphs(in_line(tokens, source.is_latex), names, []))


def scan_system(source: Source, given: Collection[str], remarks: list[str]) -> list[Token]:
    """The tokens of lines of equations. Beside the grammar's kinds there are others, such as ARROW and BREAK."""
    tokens = _limited(_tokens(source, without_margins(source, plain(source.text), given, remarks), given))
    tokens = without_frames(with_cases(with_indicators(tokens)))
    return with_glyphs(in_line(tokens, source.is_latex), given, remarks)


def _limited(found: Iterator[Token]) -> list[Token]:
    tokens = list(islice(found, MAX_TOKENS + 1))
    if len(tokens) > MAX_TOKENS:
        raise tokens[-1].error("too-large", f"the text has more than {MAX_TOKENS:,} names, numbers and signs")
    return tokens


def _tokens(source: Source, text: str, names: Collection[str]) -> Iterator[Token]:
    """`text` is that of the source in its plain form."""
    at, typeset, raised = 0, source.is_latex, False
    text, variants = latex.simplified(text) if typeset else text, ordinary_variants(source.text, names)
    while at < len(text):
        if match := _SUM.match(text, at):
            found = [Token("SUM", "∏" if match["times"] else "∑", source, at, match.end(), _limits(match))]
        elif match := INDICATOR.match(text, at):
            found = [Token("INDICATOR", "1", source, at, match.end())]
        elif match := _MARK.match(text, at) or (_bare_sign(text, at) if typeset else None):
            words = (_MARKS[sign] for sign in re.findall(r"[a-z]+|[-+*#]", match[int(match.lastindex or 0)]))
            label = "_".join(word if match[0][0] == "^" else _LOWERED.get(word, word) for word in words)
            found = [Token("SCRIPT", "_" + label, source, at, match.end())]
        elif (typeset or text[at - 1 : at] == "}") and (match := LOOSE_SUBSCRIPT.match(text, at)):
            found = [Token("SCRIPT", plain_spelling(match[0]), source, at, match.end())]
        elif match := _TOKEN.match(text, at):
            word = " ".join(match[0].split())
            found = _expanded(Token(str(match.lastgroup), _SPELLINGS.get(word, word), source, at, match.end()))
        elif PIECE.match(text, at):
            found = name_at(source, text, at, typeset and raised, variants)
        elif match := _FONT_OF_GROUP.match(text, at):
            found = [Token("SPACE", "", source, at, match.end())]
        elif match := _COMMAND.match(text, at):
            found = [_command(Token("", match[1], source, at, match.end()))]
        elif text[at] == "%" and typeset:
            found = [Token("SPACE", "", source, at, max(text.find("\n", at), 0) or len(text))]
        else:
            raise _stray(Token("", text[at], source, at, at + 1))
        for token in found:
            if token.kind != "SPACE" and not (typeset and token.written == "~"):
                raised = token.written == "^"
                yield token
        at = found[-1].end


def _bare_sign(text: str, at: int) -> re.Match[str] | None:
    """The + of \\beta^+, but not the - of e^-x or 10^-3, where braces were forgotten."""
    match = _BARE_SIGN.match(text, at)
    is_exponent = text.startswith("^-", at) and re.match(r"[e\d].-|..-[\d(]", text[max(0, at - 1) : at + 3])
    return None if is_exponent else match


def _limits(sign: re.Match[str]) -> tuple[str, ...]:
    """The texts below and above the sign of a sum, without their braces."""
    return tuple(re.sub(r"\\substack|(?<!\\)[{}]", " ", lowered(sign[place] or "")) for place in ("below", "above"))


def _expanded(token: Token) -> list[Token]:
    if token.kind == "DOTS":
        return [token.made("DOTS", "…")]
    if token.kind != "RAISED":
        return [token]
    if token.text in ("⁺", "⁻"):
        return [token.made("SCRIPT", "_" + _MARKS[lowered(token.text)])]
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
