"""From sympy expressions to boxes, in the form in which a modeller writes them.

sympy's own printers sort by alphabet (I*S*beta), cannot break lines, and take seconds on long sums.
"""

from collections.abc import Sequence
from itertools import islice
from typing import Any

import sympy as sp

from symepi.model import TIME
from symepi.model.delays import delayed
from symepi.report.document import Math, differential, inverse
from symepi.report.maths import boxes, numerals
from symepi.report.maths.boxes import (
    MINUS,
    Box,
    BoxRow,
    Fenced,
    Fraction,
    Glyph,
    Operator,
    Radical,
    Script,
    joined,
    row,
)
from symepi.report.maths.names import GREEK, name_box, starred, with_index
from symepi.report.maths.ordering import Order, clauses, flattened, is_negative

MOST_NODES = 6000  # in one formula: some three pages
MOST_NODES_IN_ALL = 60_000  # past this only short formulas are typeset, so that a report is written within its budget

_COMMA = (Glyph("sign", ","), Operator(boxes.SPACE))
_FUNCTIONS = {"Abs": "abs", "Min": "min", "Max": "max", "re": "Re", "im": "Im"}


class Notation:
    """The notation of one document. `plain` is that of model files: names as they are typed, and all on one line."""

    def __init__(self, states: Sequence[sp.Symbol] = (), plain: bool = False) -> None:
        self.plain, self.mark = plain, ""
        self._order = Order({state.name: place for place, state in enumerate(states)})
        self._names: dict[str, Box] = {}
        self._looks: set[Box] = set()
        self._nodes_left = MOST_NODES_IN_ALL
        self._stacked, self._marked = not plain, True

    def formula(self, content: Any, stacked: bool = True) -> Box:
        """The box of a `Math` or of one of its parts. Unless `stacked`, fractions are written with a slash."""
        formula = content if isinstance(content, Math) else Math(content)
        self._stacked, self._marked = stacked and not self.plain, formula.marked
        self._order = Order(self._order.places, formula.unknown)
        return row(*map(self._part, formula.parts))

    def _part(self, part: Any) -> Box:
        if isinstance(part, str):
            return (
                BoxRow(_COMMA) if part == "," else Operator(part) if part in boxes.OPERATORS else Glyph("words", part)
            )
        if isinstance(part, float | complex):
            return numerals.rounded(part, self.plain)
        part = sp.sympify(part, strict=True)
        most = MOST_NODES if self._nodes_left > 0 else 100
        if (nodes := sum(1 for _ in islice(sp.preorder_traversal(part), most))) == most:
            return Glyph("words", "(too long to print; it is in the JSON)")
        self._nodes_left -= nodes
        return self._box(part)

    def _box(self, e: sp.Basic) -> Box:
        if e.is_Symbol and not isinstance(e, sp.Indexed):
            return self._symbol(e)
        if e.is_Add:
            return self._sum(e)
        if e.is_Mul or e.is_Rational or (e.is_Pow and is_negative(e.exp)):
            negative, size = self._product(e)
            return BoxRow((MINUS, size)) if negative else size
        if e.is_Pow:
            return self._power(e.base, e.exp)
        if e.is_Relational:
            e = e.reversed if e.lhs.is_Number and not e.rhs.is_Number else e
            return BoxRow((self._box(e.lhs), Operator(e.rel_op.replace("==", "=")), self._box(e.rhs)))
        if isinstance(e, sp.And | sp.Or):
            parts = [Fenced(self._box(a)) if isinstance(a, sp.And | sp.Or) else self._box(a) for a in clauses(e)]
            return joined(parts, Operator(type(e).__name__.lower()))
        return self._special(e) if e.args else self._constant(e)

    def _symbol(self, symbol: sp.Symbol) -> Box:
        name = self._name(symbol.name)
        if self.plain or not (self.mark and self._marked) or symbol.name not in self._order.places:
            return name
        return starred(name) if self.mark == "*" else with_index(name, Glyph("name", self.mark))

    def _name(self, name: str) -> Box:
        if self.plain:
            return Glyph("name", name)
        if name not in self._names:  # alpha1 and alpha_1 must not look the same
            box = name_box(name)
            self._names[name] = Glyph("name", name) if box in self._looks else box
            self._looks.add(box)
        return self._names[name]

    def _sum(self, e: sp.Add) -> Box:
        terms = list(flattened(e, sp.Add))
        if len(terms) > 1 and all(map(_is_halved, terms)):
            doubled = [sp.Mul(2 * term.args[0], *term.args[1:], evaluate=False) for term in terms]
            return self._over(self._sum(sp.Add(*doubled, evaluate=False)), Glyph("number", "2"))  # a quadratic's root
        items: list[Box] = []
        for term in sorted(terms, key=self._order.of_term):
            negative, size = self._product(term)
            items += [Operator("-" if negative else "+"), size] if items else [*[MINUS] * negative, size]
        return BoxRow(tuple(items))

    def _product(self, e: sp.Expr) -> tuple[bool, Box]:
        """Whether the product has a minus sign, and the box of the rest."""
        number = sp.S.One
        powers: list[tuple[sp.Expr, sp.Expr]] = []
        for factor in flattened(e, sp.Mul):
            if factor.is_Rational:
                number *= factor
            elif factor.is_Number and factor.is_negative:
                number, powers = -number, [*powers, (-factor, sp.S.One)]
            else:
                powers.append(factor.args if factor.is_Pow else (factor, sp.S.One))
        powers.sort(key=lambda power: self._order.of_factor(power[0]))
        above, below = numerals.coefficient(abs(number), self.plain)
        for base, exponent in powers:
            side, exponent = (below, -exponent) if is_negative(exponent) else (above, exponent)
            side.append(self._factor(base) if exponent == 1 else self._power(base, exponent))
        return number.p < 0, self._over(_bare(_times(above)), _bare(_times(below))) if below else _times(above)

    def _over(self, above: Box, below: Box) -> Box:
        return Fraction(above, below) if self._stacked else boxes.slashed(above, below)

    def _factor(self, e: sp.Expr) -> Box:
        simple = not (e.is_Add or e.is_Mul or e.is_Pow or e.is_Number) or (e.is_Integer and e >= 0)
        return self._box(e) if simple or (e.is_Float and e > 0) else Fenced(self._box(e))

    def _power(self, base: sp.Expr, exponent: sp.Expr) -> Box:
        if exponent == sp.S.Half:
            return self._call("sqrt", base) if self.plain else Radical(self._box(base))
        like_exp = self.plain and str(getattr(base, "name", "")) == "e" and not exponent.is_Integer  # e^x is exp(x)
        low = Fenced(self._box(base)) if base.is_Float or like_exp else self._factor(base)
        if self.plain:
            return BoxRow(
                (low, Glyph("sign", "^"), self._box(exponent) if exponent.is_Integer else self._factor(exponent))
            )
        if isinstance(low, Script) and low.above is None and not isinstance(low.base, Fenced):
            return Script(low.base, low.below, self._small(exponent))
        return Script(Fenced(low) if isinstance(low, Script | BoxRow) else low, above=self._small(exponent))

    def _small(self, e: sp.Expr) -> Box:
        """An exponent or an index, in which fractions are not stacked."""
        stacked, self._stacked = self._stacked, False
        box = self._box(e)
        self._stacked = stacked
        return box

    def _call(self, name: str, *arguments: sp.Basic) -> Box:
        primes, name = [Glyph("sign", "'")] * name.count("'"), name.rstrip("'")
        head = self._name(name) if len(name.split("_")[0]) == 1 or name in GREEK else Glyph("upright", name)
        return BoxRow((head, *primes, Fenced(joined([self._box(a) for a in arguments], *_COMMA))))

    def _special(self, e: sp.Basic) -> Box:
        name, first = type(e).__name__, e.args[0]
        if isinstance(e, sp.Tuple):
            return Fenced(joined([self._box(a) for a in e.args], *_COMMA))
        if isinstance(e, sp.Not):
            return BoxRow((Glyph("words", "not "), Fenced(self._box(first))))
        if isinstance(e, sp.Piecewise):
            return BoxRow((Glyph("upright", "cases"), Fenced(joined([self._case(*pair) for pair in e.args], *_COMMA))))
        if isinstance(e, sp.Indexed):
            return self._indexed(e)
        if isinstance(e, sp.Derivative) and e.derivative_count == 1:
            return self._over(self._differential(first), self._differential(e.variables[0]))
        if isinstance(e, delayed):
            time = BoxRow((self._box(TIME), Operator("-"), self._factor(e.args[1])))
            return BoxRow((self._name(first.name), Fenced(time)))
        if e.func == differential:
            return self._differential(first)
        if e.func == inverse:
            return self._power(first, sp.S.NegativeOne)
        if not self.plain and name == "Abs":
            return Fenced(self._box(first), "||")
        if not self.plain and name == "endemic" and first.is_Symbol:
            return starred(self._name(first.name))
        if not self.plain and name == "exp" and sum(1 for _ in sp.preorder_traversal(first)) < 9:
            return Script(Glyph("upright", "e"), above=self._small(first))
        return self._call(_FUNCTIONS.get(name, name), *e.args)

    def _case(self, value: sp.Expr, condition: sp.Basic) -> Box:
        where = [Glyph("words", " otherwise")] if condition is sp.true else [Operator("if"), self._box(condition)]
        return BoxRow((self._box(value), *where))

    def _differential(self, e: sp.Expr) -> Box:
        return BoxRow((Glyph("upright", "d"), self._name(e.name) if e.is_Symbol else self._factor(e)))

    def _indexed(self, e: sp.Indexed) -> Box:
        name, indices = self._name(e.base.name), joined([self._index(i) for i in e.indices], Glyph("sign", ","))
        return (
            BoxRow((name, Glyph("sign", "["), indices, Glyph("sign", "]"))) if self.plain else with_index(name, indices)
        )

    def _index(self, i: sp.Expr) -> Box:
        """n+1, not 1 + n."""
        shift, rest = i.as_coeff_Add()
        return (
            BoxRow((self._small(rest), Glyph("sign", "+"), self._small(shift)))
            if shift > 0 and rest
            else self._small(i)
        )

    def _constant(self, e: sp.Basic) -> Box:
        if e.is_Float or e in (sp.oo, -sp.oo, sp.nan):
            return numerals.rounded(float(e), self.plain)
        if e is sp.I:  # `i` may be a name of the user's
            return self._call("sqrt", sp.S.NegativeOne) if self.plain else Glyph("upright", "i")
        if e is sp.E:
            return self._call("exp", sp.S.One) if self.plain else Glyph("upright", "e")
        return Glyph("name", "pi" if self.plain else "π") if e is sp.pi else Glyph("words", str(e).lower())


def _is_halved(term: sp.Expr) -> bool:
    """Whether its denominator is just 2."""
    below = any(factor.is_Pow and is_negative(factor.exp) for factor in term.args)
    return term.is_Mul and term.args[0] in (sp.S.Half, -sp.S.Half) and not below


def _times(factors: list[Box]) -> Box:
    items: list[Box] = []
    for factor in factors:
        first = factor.base if isinstance(factor, Script) else factor.items[0] if isinstance(factor, BoxRow) else factor
        items += [Operator(boxes.CROSS if isinstance(first, Glyph) and first.kind == "number" else boxes.TIMES), factor]
    return row(*items[1:]) if items else Glyph("number", "1")


def _bare(box: Box) -> Box:
    return box.inner if isinstance(box, Fenced) and box.pair == "()" else box
