"""The words of LaTeX in which equations are typeset."""

import re
from itertools import accumulate, islice

BRACED = r"\{(?:[^{}\n]|\{[^{}\n]*\}){0,200}\}"  # an argument, which may hold one more level of braces
_SWITCH = r"cal|frak|Bbb|bf(?= *\{? *[A-Za-z] *[}_])"  # before a whole term, \bf is only emphasis
FONT = (
    r"\\(?:math(?:rm|it|cal|bf|sf|scr|tt|frak|bbm?|ds|normal)|text(?:rm|it|bf|sf|tt|normal|up)?|operatorname"
    rf"|boldsymbol|bm|pmb|mbox|{_SWITCH})(?![A-Za-z])"
)
TEXT = r"\\(?:text(?:rm|it|bf|sf|sc|tt|normal|up)?|[mh]box|emph|(?:short)?intertext)(?![A-Za-z])"
RELATION = r"(?:[=<≤≥≠∈]|(?<!-)>|\\(?:[lg]eq?(?:slant)?|[lg]t|neq?|in|equiv|coloneqq|triangleq)(?![A-Za-z]))"
WIDE_SPACE = (
    r"\\hfill?(?![A-Za-z])|\\hspace\*? *\{[^{}-]{1,30}\}|\\hskip *[\d.]+ *[a-z]{2}"
    r"|(?:(?:~|\\[;: ]) ?){2,}|(?:\\, ?){3,}"
)
_SIZES = "left|right|middle|[bB]igg?[lrm]?|displaystyle|textstyle|scriptstyle|small|footnotesize|rm|it|bf"
_LAYOUT = "nonumber|notag|mathstrut|enspace|thinspace|(?:small|med|big)skip|allowbreak|displaybreak|nobreak"
# What they hold stays, as a group.
_WRAPPERS = (
    "boxed|math(?:op|open|close|bin|rel)|ensuremath|eqalign(?:no)?|displaylines|matrix|lefteqn|shove(?:left|right)"
)
IGNORED = "|".join(
    [
        r"\\(?:left|right)\s*\.",
        rf"\\(?:label|tag|[hv]space|[hv]?phantom|noalign|color|textcolor|mspace)\*?\s*{BRACED}|\\tag *\d+",
        rf"(?!\\(?:{_SWITCH}))\\(?:{_SIZES}|{_LAYOUT}|{_WRAPPERS})(?![A-Za-z])",
        r"\\[,;:!>\ ]|\\(?=\n)|\\m?kern *-?[\d.]+ *[a-z]{2}|\\l?eqno *[\d.]*",
    ]
)
ROW_END = "|".join(
    [
        r"\\\\\*?(?:\s*\[-?[\d.]+\s*[a-z]{2}\])?|\\cr\b",
        r"\\begin\s*\{(?:d?array|alignat\*?|alignedat|IEEEeqnarray\*?|(?:sub)?numcases|empheq)\}"
        r"\s*(?:\[[^\]\n]{0,60}\])?\s*\{(?:[^{}]|" + BRACED + r"){0,60}\}",
        r"\\begin\s*\{(?:aligned|gathered)\}\[[tbc]\]|\\(?:begin|end)\s*\{[A-Za-z]+\*?\}|\$+|\\[\[\]()]",
    ]
)
_WORDS = ("exp", "ln", "log", "min", "max", "sin", "cos", "tan", "sinh", "cosh", "tanh", "ell")
COMMANDS = {
    **{word: ("NAME", word) for word in _WORDS},
    **dict.fromkeys(("frac", "dfrac", "tfrac", "cfrac", "nicefrac"), ("FRACTION", "frac")),
    **dict.fromkeys(("dv", "odv", "pdv"), ("FRACTION", "derivative")),
    **dict.fromkeys(("partial", "dd", "rmd", "ud", "d", "dif"), ("NAME", "d")),
    **dict.fromkeys(("cdot", "times", "ast", "star"), ("TIMES", "*")),
    **dict.fromkeys(("le", "leq", "leqslant"), ("RELATION", "<=")),
    **dict.fromkeys(("ge", "geq", "geqslant"), ("RELATION", ">=")),
    **dict.fromkeys(("ne", "neq"), ("RELATION", "!=")),
    **dict.fromkeys(("equiv", "coloneqq", "eqqcolon", "triangleq", "doteq"), ("RELATION", "=")),
    **dict.fromkeys(("to", "rightarrow", "longrightarrow"), ("ARROW", "->")),
    **dict.fromkeys(("lvert", "rvert", "vert"), ("BAR", "|")),
    **dict.fromkeys(("emptyset", "varnothing"), ("NOTHING", "∅")),
    "lt": ("RELATION", "<"),
    "gt": ("RELATION", ">"),
    "vdots": ("END", "⋮"),
    "lbrace": ("OPEN", "{"),
    "rbrace": ("CLOSE", "}"),
    "lbrack": ("OPEN", "["),
    "rbrack": ("CLOSE", "]"),
    "forall": ("NAME", "for"),
    "in": ("IN", "∈"),
    "infty": ("INFINITY", "∞"),
    "over": ("OVER", "over"),
    "sqrt": ("ROOT", "sqrt"),
    "div": ("TIMES", "/"),
    **dict.fromkeys(("approx", "simeq"), ("RELATION", "~")),
}
# What to do about the commands that mean something which a model cannot hold.
WAYS_OUT = {
    "langle": "Give the mean a name, such as k2.",
    **dict.fromkeys(("text", "mbox", "textrm", "intertext"), "Leave out what is not an equation."),
    "int": "Integrals are not supported. Add a state whose derivative is the integrand.",
    "nabla": "Partial differential equations are not supported.",
    "circ": "An SDE is read in Ito's sense. Convert a Stratonovich one first.",
    "ddot": "Add a state for the first derivative.",
}
_ANNOTATION = re.compile(rf"\}}(?:\s*[_^]\s*(?:\{{(?:[^{{}}]|{BRACED}){{0,200}}\}}|\\\w+{BRACED}|\w))?")
_PHRASE = re.compile(rf"({FONT} *\{{ *)((?:if|for|when) +(?:\$[^$\n]{{1,200}}\$|all|each|every)[ .,]*)\}}")
_RAISED_UNDER_DOT = re.compile(rf"(\\dot *\{{(?:[^{{}}^\n]|{BRACED}){{1,30}})(\^(?:[^{{}}\n]|{BRACED}){{1,30}})\}}")
_BARRED_RANGE = re.compile(r"\\overline *\{ *(\d+) *[,;] *(\w+(?:[-+]\d)?) *\}")  # i = \overline{1, n}
# Words that are set above or below a term or a sign, and the sets that say nothing of a model: t \in \mathbb{R}_+.
_IDLE = re.compile(
    rf"\\(?:underset|overset|stackrel) *(?=\{{ *(?:{TEXT}|\\mathrm|\\rm|def|\\Delta *\}} *\{{=)){BRACED}"
    r"|\b[tnk] *\\in *\\mathbb *\{? *[RNZ]\b *\}?(?:[_^](?:\{[^{}]{1,12}\}|[+0])){0,2}"
)


def is_latex(text: str) -> bool:
    return "\\" in text and bool(re.search(r"(?m)^[^#\n]*\\(?:[A-Za-z]{2}|\\)", text))


def simplified(text: str) -> str:
    """A text of the same length, with \\text{if $t < T$} as if $t < T$, and \\dot{S^v} as \\dot{S}^v."""
    text = _PHRASE.sub(lambda phrase: " " * len(phrase[1]) + phrase[2] + " ", _without_annotations(text))
    text = _BARRED_RANGE.sub(lambda span: f"{span[1]}:{span[2]}".ljust(len(span[0])), text)
    text = _IDLE.sub(lambda idle: " " * len(idle[0]), text)
    return _RAISED_UNDER_DOT.sub(r"\1}\2", text)


def _without_annotations(text: str) -> str:
    """Of \\underbrace{term}_{words} only the term stays, without braces: they do not group it in print."""
    for match in islice(re.finditer(r"\\(?:under|over)brace\s*\{", text), 1000):
        depths = accumulate((sign == "{") - (sign == "}") for sign in text[match.end() : match.end() + 2000])
        end = next((at for at, depth in enumerate(depths, match.end()) if depth < 0), None)
        if end and (words := _ANNOTATION.match(text, end)):
            for start, stop in (match.span(), words.span()):
                text = text[:start] + " " * (stop - start) + text[stop:]
    return text
