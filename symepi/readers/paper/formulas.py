"""Reading one formula of a paper beside the model's equations, so that each letter is the same name in both."""

import re

import sympy as sp

from symepi.errors import InputError, Place
from symepi.readers.equations.system import WrittenSystem, read_equations
from symepi.readers.paper.equalities import letters
from symepi.readers.paper.excerpt import Excerpt, displayed

_MAX_READ = 600_000  # characters, with those of the equations counted for each formula
_NAME = "Formula"
_R_AT_ZERO = re.compile(r"(?<![A-Za-z]\{)R\s*\^\s*(?:0|\{\s*0\s*\})")  # it would be R_0


class FormulaReader:
    def __init__(self, excerpt: Excerpt) -> None:
        self.text, self.read = excerpt.text, 0
        self.system = self._system([])
        self.labelled: dict[str, str] = {}  # the left sides whose superscript is no power, by their letters
        self._known: dict[str, tuple[sp.Expr, list[str]]] = {}

    def formula(self, text: str) -> tuple[sp.Expr, list[str]]:
        """Its value, and the reader's remarks on it. Raises `InputError`."""
        if text not in self._known:
            self._known[text] = self._formula(text)
        return self._known[text]

    def name(self, text: str) -> sp.Expr:
        """A left side: a name, or a whole power of one."""
        value = self.formula(text)[0]
        if value.is_Pow and not value.exp.is_Number:
            self.labelled[f" {' '.join(letters(text))} "] = text
            self._known.clear()
        return self.formula(text)[0]

    def _formula(self, text: str) -> tuple[sp.Expr, list[str]]:
        if "\\begin" in text:
            raise InputError("unsupported", "it holds a matrix or cases")
        text = _R_AT_ZERO.sub(r"R^{\\circ}", text)
        spelt = f" {' '.join(letters(text))} "
        heads = [f"{left} = 1" for key, left in self.labelled.items() if key in spelt]
        system = self._system([*heads, f"\\mathrm{{{_NAME}}} = {text}"])
        value = system.definitions.get(sp.Symbol(_NAME))
        if system.equations != self.system.equations:
            raise InputError("ambiguous", "it writes a letter of the equations in another face or with another meaning")
        if value is None or len(system.definitions) != len(self.system.definitions) + len(heads) + 1:
            raise InputError("syntax", "it is not one formula")
        remarks = [remark for remark in system.remarks if remark not in self.system.remarks]
        return value, [
            r for r in remarks if not re.search(r"^The superscript|endemic\(|has no equation|as products", r)
        ]

    def _system(self, more: list[str]) -> WrittenSystem:
        text = "\n".join([self.text, *map(displayed, more)])
        self.read += len(text) + 300  # a short one takes its time too
        if more and self.read > _MAX_READ:
            raise InputError("too-large", "the paper has too many formulas before it")
        return read_equations(text, Place())
