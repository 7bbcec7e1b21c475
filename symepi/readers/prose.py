"""The sentences that are pasted along with equations. Their words go, and the formulas that they state stay."""

import re
from collections.abc import Collection

from symepi.errors import InputError
from symepi.model.names import CAPITALS, GREEK
from symepi.readers.latex import BRACED, RELATION, TEXT
from symepi.readers.tokens import Source
from symepi.readers.usage import SPELLINGS

_DISPLAYS = "equation|align|alignat|flalign|eqnarray|IEEEeqnarray|gather|multline|displaymath|empheq|numcases|dmath"
_DELIMITER = re.compile(
    rf"\\\\|\\[$%#]|[%#].*|{TEXT} *{BRACED}"  # these hide the signs that they hold
    rf"|(?P<display>\$\$|\\\[(?!\w+\])|\\\]|\\(?:begin|end) *\{{(?:{_DISPLAYS})\*?\}})"
)
_INLINE = re.compile(r"\$[^$]{1,400}\$|\\\((?:(?!\\\)).){1,400}\\\)")
_MARKUP = re.compile(
    r"^[ \t]{0,80}```\w*|\{#[-\w:]+\}|</?(?:p|br|div|center) ?/?>"
    r"|\\(?:noindent|item|par|centering|newline)(?![A-Za-z])"
    rf"|\(\\ref *{BRACED}\)"
    rf"|\\(?:(?:eq|c|auto)?ref|cite[pt]?|(?:sub){{0,2}}section\*?|paragraph|footnote|caption) *{BRACED}",
    re.M,
)
_SUPPOSES = re.compile(r"(?i)\b(?:if|when|whenever|unless|until|case|suppose|otherwise|example|instance)\b")
_STATES = re.compile(rf"{RELATION}|(?:\\to|arrow|->).*:")
_FUNCTION_WORDS = "the|of|is|are|an|to|by|in|we|that|this|as|where|with|and|for|from|be|has|have|here|then|so|which"


def blank(text: str) -> str:
    return re.sub(".", " ", text)


def words_of(text: str) -> list[str]:
    """The runs of letters that are no commands, functions or Greek letters. One Chinese character is a word."""
    found = re.findall(r"(?<![\\\w])[A-Za-z\u00c0-\u024f\u0400-\u04ff]{3,}(?!\w)|[\u2e80-\ud7ff]+", text)
    return [word for word in found if word not in (*GREEK, *CAPITALS, *SPELLINGS)]


def is_sentence(text: str) -> bool:
    return bool(words_of(text) and re.search(rf"(?i)(?<![\\\w])(?:{_FUNCTION_WORDS}) +[^\W\d]", text))


def without_prose(source: Source, text: str, given: Collection[str], remarks: list[str]) -> str:
    """A text of the same length, less the words that stand outside its displayed equations."""
    text = _MARKUP.sub(lambda found: blank(found[0]), text)
    signs = [found for found in _DELIMITER.finditer(text) if found["display"]]
    is_delimited = bool(signs) or bool(_INLINE.search(_DELIMITER.sub(" ", text)))
    if not is_delimited and not source.is_latex:
        return text
    result, taken, at = list[str](), list[str](), 0
    in_display = bool(signs) and signs[0][0].startswith(("\\end", "\\]"))  # the paste begins in the middle of one
    for start, end in [*(sign.span() for sign in signs), (len(text), len(text))]:
        for line in re.finditer(r".+\n?|\n", text[at:start]):
            goes_on = bool(re.search(r"[-+=/(]\s*\Z", text[max(0, at + line.start() - 40) : at + line.start()]))
            is_prose = not in_display and not goes_on and _is_prose(line[0], is_delimited, given)
            result.append(formulas_of(source, line[0], at + line.start()) if is_prose else line[0])
            taken += _INLINE.findall(result[-1]) if is_prose and is_sentence(_INLINE.sub(" ", line[0])) else []
        result.append(text[start:end])
        at, in_display = end, not in_display if text.startswith("$", start) else text.startswith(("\\b", "\\["), start)
    if "".join(result) != text:
        but = f", but for {', '.join(formula.strip('$') for formula in taken[:8])}" * bool(taken)
        remarks.append(f"The sentences around the equations were passed over{but}.")
    return "".join(result)


def _is_prose(line: str, is_delimited: bool, given: Collection[str]) -> bool:
    """Not a line of the user's own, such as n = 3, nor the rest of a formula."""
    outside = re.sub(r"\\(?:emph|textbf|textit)\b|[%#].*", "", _INLINE.sub(" ", line))
    has_inline = bool(_INLINE.search(line))
    if has_inline:
        outside = re.sub(r"= +(?=[A-Za-z]{4})", "", outside)  # $S$ = susceptible
    looks_like_term = not is_delimited and re.search(r"\+|^\s*[-/(]", outside)
    if re.search(r"[=<>≤≥^_\\$→]|\w ?\* ?\w", outside) or looks_like_term:
        return False
    words = [word for word in words_of(outside) if word not in given]
    return is_sentence(outside) or bool(is_delimited and words) or (has_inline and bool(outside.strip()))


def formulas_of(source: Source, sentence: str, offset: int) -> str:
    """The inline formulas of a sentence that state something, each in its place."""
    sentence = re.sub(r"(?<!\\)%.*", lambda comment: blank(comment[0]), sentence)
    result = re.sub(r"^ ", ";", blank(sentence))
    for formula in (found for found in _INLINE.finditer(sentence) if _STATES.search(re.sub(r"_\{.*?\}", "", found[0]))):
        before, after = sentence[max(0, formula.start() - 300) : formula.start()], sentence[formula.end() :][:300]
        clause = re.split(r"\.\s", before)[-1] + re.split(r"\.\s", after)[0]
        if word := _SUPPOSES.search(_INLINE.sub(" ", clause)):
            message = f"it is not clear whether this formula, in a sentence with '{word[0]}', belongs to the model"
            hint = "Leave the sentence out, or state the formula on a line of its own."
            raise InputError("ambiguous", message, hint, source.place(offset + formula.start()))
        result = result[: formula.start()] + formula[0] + result[formula.end() :]
    return result
