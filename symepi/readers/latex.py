"""The words of LaTeX in which equations are typeset."""

import re
from itertools import accumulate, islice

BRACED = r"\{(?:[^{}\n]|\{[^{}\n]*\}){0,200}\}"  # an argument, which may hold one more level of braces
FONT = r"\\(?:math(?:rm|it|cal|bf|sf|scr|tt)|text(?:rm|it)?|operatorname|boldsymbol|bm|mbox)"
_SIZES = "left|right|[bB]igg?[lr]?|displaystyle|textstyle|scriptstyle|small|footnotesize|rm|it|bf|cal"
_LAYOUT = "nonumber|notag|hfill|hfil|mathstrut|enspace|thinspace|(?:small|med|big)skip|allowbreak|displaybreak|nobreak"
_WRAPPERS = "boxed|mathop|ensuremath|eqalign|matrix"  # what they hold stays, as a group
IGNORED = "|".join(
    [
        r"\\(?:left|right)\s*\.",
        rf"\\(?:label|tag|[hv]space|[hv]?phantom|noalign|color|textcolor|mspace)\*?\s*{BRACED}",
        rf"\\(?:{_SIZES}|{_LAYOUT}|{_WRAPPERS})(?![A-Za-z])",
        r"\\[,;:!\ ]|\\(?=\n)",
    ]
)
ROW_END = "|".join(
    [
        r"\\\\\*?(?:\s*\[-?[\d.]+\s*[a-z]{2}\])?|\\cr\b",
        r"\\begin\s*\{(?:array|alignat\*?|alignedat|IEEEeqnarray\*?)\}\s*\{(?:[^{}]|" + BRACED + r"){0,60}\}",
        r"\\(?:begin|end)\s*\{[A-Za-z]+\*?\}|\$+|\\[\[\]()]",
    ]
)
_WORDS = ("exp", "ln", "log", "min", "max", "sin", "cos", "tan", "sinh", "cosh", "tanh", "ell")
COMMANDS = {
    **{word: ("NAME", word) for word in _WORDS},
    **dict.fromkeys(("frac", "dfrac", "tfrac", "cfrac", "nicefrac"), ("FRACTION", "frac")),
    **dict.fromkeys(("dv", "odv", "pdv"), ("FRACTION", "derivative")),
    **dict.fromkeys(("partial", "dd", "rmd", "ud"), ("NAME", "d")),
    **dict.fromkeys(("cdot", "times", "ast", "star"), ("TIMES", "*")),
    **dict.fromkeys(("le", "leq", "leqslant"), ("RELATION", "<=")),
    **dict.fromkeys(("ge", "geq", "geqslant"), ("RELATION", ">=")),
    **dict.fromkeys(("ne", "neq"), ("RELATION", "!=")),
    **dict.fromkeys(("equiv", "coloneqq", "triangleq"), ("RELATION", "=")),
    **dict.fromkeys(("to", "rightarrow", "longrightarrow"), ("ARROW", "->")),
    **dict.fromkeys(("lvert", "rvert", "vert"), ("BAR", "|")),
    **dict.fromkeys(("emptyset", "varnothing"), ("NOTHING", "∅")),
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
    "approx": ("RELATION", "~"),
}
# What to do about the commands that mean something which a model cannot hold.
WAYS_OUT = {
    "prod": "Write out each factor.",
    "vdots": "Write out each equation, or one over an index: i = 1, ..., n.",
    **dict.fromkeys(("text", "mbox", "textrm", "intertext"), "Leave out what is not an equation."),
    "int": "Integrals are not supported. Add a state whose derivative is the integrand.",
    "nabla": "Partial differential equations are not supported.",
    "circ": "An SDE is read in Ito's sense. Convert a Stratonovich one first.",
    "ddot": "Add a state for the first derivative.",
}
_ANNOTATION = re.compile(rf"\}}(?:\s*[_^]\s*(?:\{{(?:[^{{}}]|{BRACED}){{0,200}}\}}|\\\w+{BRACED}|\w))?")
_PHRASE = re.compile(rf"({FONT} *\{{ *)((?:if|for|when) +(?:\$[^$\n]{{1,200}}\$|all|each|every)[ .,]*)\}}")
_RAISED_UNDER_DOT = re.compile(rf"(\\dot *\{{(?:[^{{}}^\n]|{BRACED}){{1,30}})(\^(?:[^{{}}\n]|{BRACED}){{1,30}})\}}")


def is_latex(text: str) -> bool:
    return "\\" in text and bool(re.search(r"(?m)^[^#\n]*\\(?:[A-Za-z]{2}|\\)", text))


def simplified(text: str) -> str:
    """A text of the same length, with \\text{if $t < T$} as if $t < T$, and \\dot{S^v} as \\dot{S}^v."""
    text = _PHRASE.sub(lambda phrase: " " * len(phrase[1]) + phrase[2] + " ", _without_annotations(text))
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
