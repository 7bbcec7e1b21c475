"""sympy expressions as straight-line Python that runs alike on numbers, numpy arrays and lanes, and under numba."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce

import sympy as sp
from sympy.codegen.cfunctions import expm1, log1p
from sympy.logic.boolalg import Boolean

from symepi.codegen.lookups import look_up
from symepi.codegen.names import CodeNames
from symepi.codegen.rounding import size

_FUNCTIONS = {sp.exp: "np.exp", sp.log: "np.log", sp.sin: "np.sin", sp.cos: "np.cos", sp.Abs: "abs"}
_FUNCTIONS |= {expm1: "np.expm1", log1p: "np.log1p", size: "abs"}
_FOLDED = {sp.Min: "np.minimum", sp.Max: "np.maximum"}
_CONNECTIVES = {sp.And: " & ", sp.Or: " | "}
_LONGEST_PART = 90  # a longer part gets a name, which also keeps brackets within the depth that Python can parse


@dataclass(frozen=True)
class CodeBlock:
    """The body of a function: named parts in order, then the results, each perhaps under a key."""

    shared: list[tuple[str, str]]
    results: list[str]
    keys: list[str]
    uses: set[str]

    @property
    def whole(self) -> str:
        """The one result, with its named parts written out."""
        (text,) = self.results
        for name, part in reversed(self.shared):
            text = re.sub(rf"\b{name}\b", f"({part})", text)
        return text


def block(expressions: Sequence[sp.Basic], names: CodeNames, keys: Iterable[object] = ()) -> CodeBlock:
    printer = _Printer(names, expressions)
    results = [printer.text(expression) for expression in expressions]
    return CodeBlock(printer.shared, results, [str(key) for key in keys], printer.uses)


def sparse_block(entries: Mapping[object, sp.Expr], names: CodeNames) -> CodeBlock:
    """A block of the entries that are not 0."""
    kept = {key: entry for key, entry in entries.items() if entry != 0}
    return block(list(kept.values()), names, kept)


def matrix_block(matrix: sp.Matrix, names: CodeNames, key: str = "({}, {})") -> CodeBlock:
    return sparse_block({key.format(*at): entry for at, entry in sorted(matrix.todok().items())}, names)


def number(value: sp.Basic) -> str:
    """The nearest float, as text. What is not a real number is NaN."""
    try:
        nearest = value.p / value.q if isinstance(value, sp.Rational) else float(value)
    except TypeError:
        nearest = math.nan
    except OverflowError:
        nearest = math.inf if value > 0 else -math.inf
    return repr(nearest).replace("inf", "np.inf").replace("nan", "np.nan")


def _is_number(node: sp.Basic) -> bool:
    return isinstance(node, sp.Expr) and node.is_number


def _coefficient(node: sp.Basic) -> tuple[sp.Expr, sp.Basic]:
    return node.as_coeff_Mul() if node.is_Mul else (sp.S.One, node)


class _Printer:
    """Prints expressions, and names each part that occurs twice. A product's numeric factor is not of the part."""

    def __init__(self, names: CodeNames, expressions: Iterable[sp.Basic]) -> None:
        self.names = names
        self.shared: list[tuple[str, str]] = []
        self.uses: set[str] = set()
        self._named: dict[sp.Basic, str] = {}
        self._counts: Counter[sp.Basic] = Counter()
        for expression in expressions:
            self._count(expression)

    def _count(self, node: sp.Basic) -> None:
        node = _coefficient(node)[1]
        self._counts[node] += 1
        if self._counts[node] == 1:
            for part in node.args:
                self._count(part.base if node.is_Mul and part.is_Pow and part.exp == -1 else part)

    def text(self, node: sp.Basic, inner: bool = False) -> str:
        if node in self.names.of:
            self.uses.add(self.names.of[node])
            return self.names.of[node]
        if _is_number(node):
            return number(node)
        if node not in self._named:
            text = self._compound(node)
            if self._counts[node] < 2 and not (inner and len(text) > _LONGEST_PART):
                return text
            self._named[node] = self.names.temporary(len(self.shared))
            self.shared.append((self._named[node], text))
        return self._named[node]

    def _operand(self, node: sp.Basic) -> str:
        text = self.text(node, inner=True)
        simple = node in self._named or isinstance(node, sp.Function) and not isinstance(node, Boolean)
        return text if simple or (" " not in text and text[0] != "-") else f"({text})"

    def _compound(self, node: sp.Basic) -> str:
        if node.is_Add:
            terms = [self.text(term, inner=True) for term in node.args]
            terms.sort(key=lambda term: term.startswith("-"))
            return " + ".join(terms).replace("+ -", "- ")
        if node.is_Mul:
            return self._product(node)
        if node.is_Pow:
            return self._power(*node.args)
        if isinstance(node, Boolean):
            return self._condition(node)
        if isinstance(node, sp.Piecewise):
            return self._cases(node)
        if isinstance(node, look_up):
            return f"_look_up(_TABLE_{node.args[0]}, {self.text(node.args[1])})"
        arguments = [self.text(argument, inner=True) for argument in node.args if isinstance(argument, sp.Expr)]
        if node.func in _FOLDED:
            return reduce(lambda a, b: f"{_FOLDED[node.func]}({a}, {b})", arguments)
        return f"{_FUNCTIONS[node.func]}({arguments[0]})"

    def _product(self, node: sp.Expr) -> str:
        coefficient, rest = _coefficient(node)
        sign, scale = "-" * bool(coefficient < 0), abs(coefficient)
        whole = coefficient != 1 and self._counts[rest] > 1
        above, below = [], []
        for factor in [rest] if whole else sp.Mul.make_args(rest):
            if not whole and factor.is_Pow and factor.exp.is_Rational and factor.exp < 0:
                below.append(self._operand(factor.base) if factor.exp == -1 else self._power(factor.base, -factor.exp))
            else:
                above.append(self._operand(factor))
        # t/7 is exact where it can be
        if scale.is_Rational and 1 < scale.q < 10**6 and (scale.p == 1 or 10**6 % scale.q):
            scale, below = sp.Integer(scale.p), [*below, number(scale.q)]
        factors = [number(scale)] * (number(scale) != "1.0" or not above) + above
        return sign + " / ".join([" * ".join(factors), *below])

    def _power(self, base: sp.Expr, exponent: sp.Expr) -> str:
        if exponent.is_Rational and exponent < 0:
            return "1.0 / " + (self._operand(base) if exponent == -1 else self._power(base, -exponent))
        if exponent == sp.S.Half:
            return f"np.sqrt({self.text(base, inner=True)})"
        if exponent.is_Integer and exponent <= 64:
            return f"{self._operand(base)}**{exponent}"
        return f"np.power({self.text(base, inner=True)}, {self.text(exponent, inner=True)})"

    def _condition(self, node: Boolean) -> str:
        if node.is_Atom:
            return f"np.{bool(node)}_"
        if node.is_Relational:
            return f"{self.text(node.lhs, inner=True)} {node.rel_op} {self.text(node.rhs, inner=True)}"
        if node.func in _CONNECTIVES:
            return _CONNECTIVES[node.func].join(self._operand(part) for part in node.args)
        return self._compound(node.to_nnf(simplify=False))

    def _cases(self, node: sp.Piecewise) -> str:
        text = "np.nan"
        for value, condition in reversed(node.args):
            if len(text) > _LONGEST_PART:
                self.shared.append((self.names.temporary(len(self.shared)), text))
                text = self.shared[-1][0]
            chosen = self.text(value, inner=True)
            text = chosen if condition == sp.true else f"where({self.text(condition, inner=True)}, {chosen}, {text})"
        return text
