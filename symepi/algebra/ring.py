"""Between sympy expressions and rational functions.

What is not rational (exp, log, roots, powers, abs, min, max, sin, cos, pi) becomes an *atom*: one more variable, of
which the ring knows the meaning. What holds for every value of an atom within its `facts` holds for the true one.
"""

import itertools
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import flint
import sympy as sp

from symepi.algebra.logic import (
    ANY,
    NEGATIVE,
    NONNEGATIVE,
    NONZERO,
    POSITIVE,
    RELATIONS,
    ZERO,
    Formula,
    Signs,
    composed,
    every,
    has_sign,
    negation,
    some,
)
from symepi.algebra.orthant import Orthant
from symepi.algebra.polynomials import Poly, factors, sparse_terms, terms
from symepi.algebra.rational import Rat
from symepi.budget import LimitReached, Price, charge

_FUNCTIONS = {"exp": sp.exp, "log": sp.log, "pow": sp.Pow, "abs": sp.Abs, "min": sp.Min, "max": sp.Max}
_FUNCTIONS |= {"sin": sp.sin, "cos": sp.cos, "pi": lambda: sp.pi}
_KINDS = {function: kind for kind, function in _FUNCTIONS.items()}


class NotAlgebraic(ValueError):
    """An expression holds something that is neither rational nor an atom."""


class PowerOfZero(ZeroDivisionError):
    """0^p is 0, 1 or not defined, as p is positive, 0 or negative; and p can have several of these signs."""


@dataclass(frozen=True)
class Atom:
    """A function of rational functions. A `pow` has a base and an exponent, which if constant is 1/n."""

    kind: str
    arguments: tuple[Rat, ...]


class Ring:
    """Polynomials in some symbols, with `spare` places for atoms and symbols that come later."""

    def __init__(
        self,
        symbols: Iterable[sp.Symbol],
        nonnegative: Iterable[sp.Symbol] = (),
        real: Iterable[sp.Symbol] = (),
        spare: int = 24,
    ) -> None:
        self.meanings: list[sp.Expr] = list(symbols)
        self.context = flint.fmpz_mpoly_ctx.get(("v", len(self.meanings) + spare), "lex")
        self.index: dict[sp.Expr, int] = {symbol: i for i, symbol in enumerate(self.meanings)}
        self.orthant = Orthant(*(frozenset(self.index[s] for s in group) for group in (nonnegative, real)))
        self.atoms: dict[int, Atom] = {}
        self.unknowns: frozenset[int] = frozenset()  # an exponent that holds one is not split into its terms
        self.signs: Callable[[Rat], Signs] = lambda value: self.orthant.signs(value)  # its owner may know more
        self.zero, self.one = Rat(self.context.constant(0)), Rat(self.context.constant(1))
        self._within: dict[int, frozenset[int]] = {}  # the variables inside each atom
        self._converted: dict[sp.Expr, Rat] = {}

    def gen(self, variable: int) -> Rat:
        return Rat(self.context.gen(variable))

    def variable(self, symbol: sp.Expr, signs: Signs = ANY) -> int:
        """The variable of a symbol, which is added with these signs if it is new."""
        if symbol not in self.index:
            if len(self.meanings) == self.context.nvars():
                raise LimitReached
            self.index[symbol] = len(self.meanings)
            self.meanings.append(symbol)
            self.orthant = self.orthant.where({self.index[symbol]: signs})
        return self.index[symbol]

    def rat(self, expression: sp.Expr) -> Rat:
        """The expression as a rational function. Raises ZeroDivisionError where it is nowhere defined."""
        expression = sp.S(expression)
        if expression not in self._converted:
            charge(Price.SYMPY_TERM)
            self._converted[expression] = self._convert(expression)
        return self._converted[expression]

    def _convert(self, e: sp.Expr) -> Rat:
        if e.is_Rational:
            return self.one.lift(flint.fmpq(e.p, e.q))
        if e.is_Symbol and e in self.index:
            return self.gen(self.index[e])
        if e.is_Add:
            return sum(map(self.rat, e.args), self.zero)
        if e.is_Mul:
            return math.prod(map(self.rat, e.args), start=self.one)
        if e in (sp.zoo, sp.nan, sp.oo, -sp.oo):
            raise ZeroDivisionError(str(e))
        if e in (sp.pi, sp.E):
            return self.apply("pi") if e == sp.pi else self.apply("exp", self.one)
        if isinstance(e, sp.re):  # sympy takes symbols as complex, and writes abs(exp(u)) as exp(re(u))
            return self.rat(e.args[0])
        if e.func not in _KINDS:
            raise NotAlgebraic(str(e))
        return self.apply(_KINDS[e.func], *map(self.rat, e.args))

    def apply(self, kind: str, *arguments: Rat) -> Rat:
        """The function of that kind at the arguments, in a normal form that shows the plain identities."""
        if kind == "name":
            return arguments[0]
        if kind == "exp":
            return self._exponential(*arguments)
        if kind == "pow":
            return self._power(*arguments)
        if kind == "log":
            return self._logarithm(*arguments)
        if kind in ("sin", "cos") and not arguments[0]:
            return self.zero if kind == "sin" else self.one
        if kind == "abs" and (signs := self.orthant.signs(arguments[0])) not in (ANY, NONZERO):
            return -arguments[0] if -1 in signs else arguments[0]
        if kind in ("min", "max"):
            beaten = 1 if kind == "min" else -1
            for a in arguments:
                if all(beaten not in self.orthant.signs(a - b) for b in arguments):
                    return a
        return self.atom(kind, arguments, NONNEGATIVE if kind == "abs" else POSITIVE if kind == "pi" else ANY)

    def atom(self, kind: str, arguments: Sequence[Rat], signs: Signs) -> Rat:
        """The function as one variable, with none of the rewriting that `apply` does."""
        atom = Atom(kind, tuple(arguments))
        for variable, known in self.atoms.items():
            if known == atom:
                return self.gen(variable)
        written = [self.expr(argument) for argument in arguments]
        if kind in ("min", "max") and any(e.is_extended_real is False for e in written):
            raise ZeroDivisionError(f"{kind} of a number that is not real")
        meaning = _FUNCTIONS[kind](*written).replace(sp.re, lambda real: real)
        if meaning.is_Rational:
            return self.rat(meaning)
        variable = self.variable(sp.Dummy(), signs)
        self.meanings[variable], self.atoms[variable] = meaning, atom
        return self.gen(variable)

    def named(self, key: sp.Dummy, symbol: sp.Expr, value: Rat, signs: Signs) -> Rat:
        """An atom that stands for a long value of these signs. It is read as the key, and written as the symbol."""
        variable = self.variable(key, signs)
        self.meanings[variable], self.atoms[variable] = symbol, Atom("name", (value,))
        return self.gen(variable)

    def written_out(self, value: Rat) -> Rat:
        """With each such name replaced by its value."""
        while names := [v for v in sorted(self.depends(value) & self.atoms.keys()) if self.atoms[v].kind == "name"]:
            value = self.substitute(value, {names[-1]: self.atoms[names[-1]].arguments[0]})
        return value

    def _exponential(self, u: Rat) -> Rat:
        """exp(2*u) is exp(u)^2, exp(u) is 1/exp(-u), exp(u + v) is exp(u)*exp(v) for monomials, exp(log(u)) is u."""
        if not u:
            return self.one
        if u.is_constant and (known := self._from_known_exponentials(u.constant())) is not None:
            return known
        if len(u.den) == 1 and 1 < len(u.num) <= 4 and not self.depends(u) & self.unknowns:
            parts = (Rat(self.context.term(c, m), u.den) for m, c in terms(u.num))
            return math.prod(map(self._exponential, parts), start=self.one)
        multiple = int(u.num.content()) * (-1 if u.num.leading_coefficient() > 0 else 1)
        if abs(multiple) > 8:
            multiple //= abs(multiple)
        base = u / multiple
        for variable, atom in self.atoms.items():
            if atom.kind == "log" and base == -self.gen(variable):
                return atom.arguments[0] ** -multiple
        return self.atom("exp", [base], POSITIVE) ** multiple

    def _exponents(self) -> dict[int, Any]:
        """Those of the atoms that are exp of a rational number."""
        found = ((v, atom.arguments[0]) for v, atom in self.atoms.items() if atom.kind == "exp")
        return {v: argument.constant() for v, argument in found if argument.is_constant}

    def _from_known_exponentials(self, exponent: Any) -> Rat | None:
        """sympy joins exp(-0.9)/exp(-0.3) into exp(-0.6), which must not become an independent variable."""
        known = self._exponents()
        for count in (1, 2, 3)[: 3 if len(known) <= 8 else 2]:
            for chosen in itertools.combinations(known, count):
                for powers in itertools.product((1, -1, 2, -2), repeat=count):
                    if sum(k * known[v] for v, k in zip(chosen, powers, strict=True)) == exponent:
                        return math.prod(
                            (self.gen(v) ** k for v, k in zip(chosen, powers, strict=True)), start=self.one
                        )
        return None

    def cancels_exactly(self, p: Poly) -> bool:
        """Whether p is 0 by the relations between exponentials of numbers, as exp(2)*exp(3) - exp(5) is."""
        known, sums = self._exponents(), dict[tuple[Any, ...], Any]()
        if len(known) < 2:
            return False
        for powers, coefficient in terms(p):
            exponent = sum(int(powers[v]) * value for v, value in known.items())
            key = (exponent, *(k for v, k in enumerate(powers) if v not in known))
            sums[key] = sums.get(key, 0) + coefficient
        return not any(sums.values())

    def _logarithm(self, u: Rat) -> Rat:
        if not u:
            raise ZeroDivisionError("log(0)")
        if u == 1:
            return self.zero
        for variable, atom in self.atoms.items():
            if atom.kind == "exp" and u in (self.gen(variable), 1 / self.gen(variable)):
                return atom.arguments[0] if u.den.is_one() else -atom.arguments[0]
        return self.atom("log", [u], ANY)

    def _power(self, base: Rat, exponent: Rat) -> Rat:
        signs = POSITIVE if self.orthant.signs(base) == POSITIVE else NONNEGATIVE
        if exponent.is_constant:
            p, q = int(exponent.constant().p), int(exponent.constant().q)
            if q == 1 or not base:
                return base**p
            return base ** (p // q) * self.atom("pow", [base, self.one / q], signs) ** (p % q)
        if not base:
            return self._power_of_zero(exponent)
        if exponent.den.is_one():  # x^(p - 1) is x^p/x
            whole = int(exponent.num[(0,) * self.context.nvars()])
            if whole and signs == POSITIVE:
                return base**whole * self._power(base, exponent - whole)
        if signs == POSITIVE and exponent.num.leading_coefficient() < 0:
            return 1 / self._power(base, -exponent)
        return self.atom("pow", [base, exponent], signs)

    def _power_of_zero(self, exponent: Rat) -> Rat:
        signs = self.signs(exponent)
        if signs == NEGATIVE:
            raise ZeroDivisionError("0 to a negative power")
        if signs not in (POSITIVE, ZERO):
            power = self.expr(exponent)
            raise PowerOfZero(f"0 is raised to the power {power}, whose sign a line in `assume` would have to settle")
        return self.zero if signs == POSITIVE else self.one

    def depends(self, value: Rat) -> frozenset[int]:
        """The variables of the value, and those inside its atoms."""
        direct = frozenset() if value.is_constant else value.variables
        return direct.union(*map(self._inside, direct & self.atoms.keys()))

    def _inside(self, atom: int) -> frozenset[int]:
        if atom not in self._within:
            self._within[atom] = frozenset().union(*map(self.depends, self.atoms[atom].arguments))
        return self._within[atom]

    def substitute(self, value: Rat, values: Mapping[int, Rat]) -> Rat:
        """With variables replaced, inside atoms too. No new value may hold a variable that is replaced."""
        if value.is_constant:
            return value
        present = value.variables
        changes = {v: new for v, new in values.items() if v in present}
        for variable in sorted(present & self.atoms.keys() - values.keys()):
            if self.depends(self.gen(variable)) & values.keys():
                atom = self.atoms[variable]
                changes[variable] = self.apply(atom.kind, *(self.substitute(a, values) for a in atom.arguments))
        return value.replace_all(changes)

    def substituted(self, formula: Formula, values: Mapping[int, Rat]) -> Formula:
        return composed(formula, lambda value: self.substitute(value, values))

    def formula(self, condition: sp.Basic) -> Formula:
        """A sympy condition, read where its terms are defined."""
        if condition in (sp.true, sp.false):
            return bool(condition)
        if isinstance(condition, sp.Rel):
            return has_sign(self.rat(condition.lhs) - self.rat(condition.rhs), RELATIONS[condition.rel_op])
        if isinstance(condition, sp.Not):
            return negation(self.formula(condition.args[0]))
        if isinstance(condition, sp.And | sp.Or):
            return (every if isinstance(condition, sp.And) else some)(*map(self.formula, condition.args))
        if isinstance(condition, sp.ITE | sp.Implies | sp.Equivalent | sp.Xor):
            return self.formula(condition.to_nnf(simplify=False))
        raise NotAlgebraic(str(condition))

    def expr(self, value: Rat | Poly, meanings: Sequence[sp.Expr] | None = None) -> sp.Expr:
        """The value in sympy, factored. `meanings` gives the variables other names than their own."""
        if isinstance(value, Rat):
            sign = -1 if value.den.coeffs()[-1] < 0 and len(value.den) == 2 else 1  # 1 - p rather than p - 1
            return self.expr(value.num * sign, meanings) / self.expr(value.den * sign, meanings)
        unit, parts = factors(value)
        if len(parts) == 1 and parts[0][1] == 1:
            return self.expanded(value, meanings)
        if unit < 0 and (mixed := [k for k, (p, e) in enumerate(parts) if e % 2 and min(p.coeffs()) < 0]):
            unit, parts[mixed[0]] = -unit, (-parts[mixed[0]][0], parts[mixed[0]][1])
        return sp.Mul(unit, *(self.expanded(p, meanings) ** e for p, e in parts))

    def expanded(self, p: Poly, meanings: Sequence[sp.Expr] | None = None) -> sp.Expr:
        charge(Price.SYMPY_TERM, len(p))
        meanings = meanings or self.meanings
        return sp.Add(*(sp.Mul(c, *(meanings[v] ** e for v, e in powers)) for powers, c in sparse_terms(p)))
