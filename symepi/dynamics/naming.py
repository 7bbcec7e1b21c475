"""Names for what recurs in a derivation, and conditions written with them."""

import itertools
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace

import sympy as sp

from symepi.algebra.logic import NEGATIVE, OPERATORS, POSITIVE, All, Formula, Literal, Signs, every, has_sign, times
from symepi.algebra.minimise import minimised, stripped
from symepi.algebra.polynomials import Poly, factors, sides
from symepi.algebra.prover import Region
from symepi.algebra.rational import Rat
from symepi.algebra.ring import Ring
from symepi.algebra.shorten import Shortener, length, shortest
from symepi.dynamics.system import System
from symepi.dynamics.terms import features


class Abbreviations:
    """Definitions under new symbols, which clash with none of the model's or of an enclosing set of names."""

    def __init__(self, taken: Iterable[str], outer: "Abbreviations | None" = None) -> None:
        self.taken, self.outer = set(taken), outer
        self.taken_within: set[str] = set()
        self.definitions: dict[sp.Symbol, sp.Expr] = {}
        self._reserved: dict[tuple[str, ...], sp.Symbol] = {}
        self._expanded: dict[sp.Symbol, sp.Expr] = {}

    def inner(self) -> "Abbreviations":
        return Abbreviations((), self)

    def is_taken(self, name: str) -> bool:
        return name in self.taken or bool(self.outer and self.outer.is_taken(name))

    def fresh(self, *wishes: str, numbered: bool = False) -> sp.Symbol:
        """The first wish that is free; failing that, or if `numbered`, the first wish with a number."""
        numbers = (f"{wishes[0]}{'_' * wishes[0][-1].isdigit()}{k}" for k in itertools.count(1))
        candidates = itertools.chain(() if numbered else wishes, numbers)
        name = next(n for n in candidates if not self.is_taken(n) and n not in self.taken_within)
        self.taken.add(name)
        if self.outer:
            self.outer.taken_within.add(name)
        return sp.Symbol(name)

    def reserved(self, *wishes: str) -> sp.Symbol:
        """A fresh symbol, and the same one whenever it is asked for again, as by a second try."""
        if wishes not in self._reserved:
            self._reserved[wishes] = self.fresh(*wishes)
        return self._reserved[wishes]

    def define(self, value: sp.Expr, *wishes: str, numbered: bool = False) -> sp.Symbol:
        symbol = self.fresh(*wishes, numbered=numbered)
        self.definitions[symbol] = value
        return symbol

    def if_long(self, value: sp.Expr, limit: int, stem: str) -> sp.Expr:
        """A numbered name for the value, if it has more than `limit` symbols."""
        return self.define(value, stem, numbered=True) if length(value) > limit else value

    def expand(self, expression: sp.Basic) -> sp.Basic:
        """In the model's own states and parameters."""
        for symbol in expression.free_symbols & self.definitions.keys() - self._expanded.keys():
            self._expanded[symbol] = self.expand(self.definitions[symbol])
        expression = expression.xreplace(self._expanded)
        return self.outer.expand(expression) if self.outer else expression


@dataclass(frozen=True)
class Writer:
    """Writes values and conditions short. `thresholds` pair a number such as R0 with the literal that it is above 1."""

    shortener: Shortener
    thresholds: tuple[tuple[sp.Symbol, Literal], ...] = ()

    @staticmethod
    def plain(ring: Ring) -> "Writer":
        return Writer(Shortener(ring, ring.orthant.signs))

    def __call__(self, value: Rat) -> sp.Expr:
        return self.shortener(value)

    def by_names(self, value: Rat) -> sp.Expr:
        """Quickly: a value that is not small is written with the names alone, and by no rule."""
        return (self.shortener if value.size < 12 else replace(self.shortener, rules=()))(value)

    def tidied(self, expression: sp.Expr) -> sp.Expr:
        """The expression or, if that is shorter, the same written anew with its constant terms kept apart."""
        if length(expression) < 2:
            return expression
        ring = self.shortener.ring
        named = self.with_names(expression)
        if length(named) >= 40:
            return named
        constant, varying = expression.as_independent(*(ring.meanings[v] for v in ring.unknowns), as_Add=True)
        return shortest([self(ring.rat(constant)) + self(ring.rat(varying)), named])

    def with_names(self, expression: sp.Expr) -> sp.Expr:
        """With a name for each sum that has one, and nothing else changed."""
        ring = self.shortener.ring
        return expression.xreplace({ring.expanded(p): ring.meanings[v] for v, p in self.shortener.names.items()})

    def with_comparison(self, symbol: sp.Symbol, value: Rat, region: Region) -> "Writer":
        """Knowing that the symbol is above 1 just where the value is, for conditions that say so."""
        above = stripped(has_sign(value - 1, POSITIVE), region)
        known = ((symbol, above),) if isinstance(above, Literal) and above.signs in (POSITIVE, NEGATIVE) else ()
        return replace(self, thresholds=self.thresholds + known)

    def with_threshold(self, symbol: sp.Symbol, order: int, value: Rat, region: Region) -> "Writer":
        """Knowing that symbol^order is the value, for conditions and for values."""
        shortener = self.shortener.with_threshold(symbol**order, value)
        return replace(self.with_comparison(symbol, value, region), shortener=shortener)

    def with_signs(self, signs: Callable[[Rat], Signs]) -> "Writer":
        """For a place where more is known of signs."""
        return replace(self, shortener=replace(self.shortener, signs=signs))

    def with_identities(self, zeros: Iterable[Rat]) -> "Writer":
        shortener = self.shortener
        for zero in filter(None, zeros):
            shortener = shortener.with_identity(zero)
        return replace(self, shortener=shortener)

    def condition(self, formula: Formula) -> sp.Basic:
        if isinstance(formula, bool):
            return sp.S(formula)
        if not isinstance(formula, Literal):
            return (sp.And if isinstance(formula, All) else sp.Or)(*map(self.condition, formula.parts))
        ring = self.shortener.ring
        for variable, atom in ring.atoms.items():
            if atom.kind == "log" and formula.poly == ring.gen(variable).num:  # log(u) has the sign of u - 1
                inside = every(has_sign(atom.arguments[0] - 1, formula.signs), has_sign(atom.arguments[0], POSITIVE))
                return self.condition(minimised(inside, Region(ring), 50))
        for symbol, above in self.thresholds:
            if formula.poly == above.poly:
                return sp.Rel(symbol, 1, OPERATORS[times(formula.signs, above.signs)])
        return self.shortener.inequality(formula.poly, formula.signs)


def with_definitions(system: System, expression: sp.Expr) -> sp.Expr:
    """The expression with the model's own names, such as N or a force of infection, where they shorten it."""
    model = system.dynamics.model
    bodies = {name: model.expand(name) for name in model.definitions if name not in system.symbols}
    for name in sorted(bodies, key=lambda name: -length(bodies[name])):
        expression = name if expression == bodies[name] and length(expression) > 1 else expression
        if 1 < length(bodies[name]) < 60 and length(expression) < 200:
            expression = shortest([expression, expression.subs(bodies[name], name)])
    return expression


def model_writer(system: System, names: Abbreviations) -> Writer:
    """A writer that uses the model's own definitions, and k1, k2, ... for the rates at which states are left."""
    ring, model = system.ring, system.dynamics.model
    shortener = Shortener(ring, system.admissible.signs)
    for name in (name for name in model.definitions if name not in system.dynamics.parameters):
        body = model.expand(name)
        if body.free_symbols <= ring.index.keys() and not body.has(sp.Piecewise) and body.free_symbols:
            value = ring.rat(body)
            if value.den.is_one() or not ring.depends(value) & ring.unknowns:
                shortener = shortener.with_name(name, value) if length(body) > 1 else shortener
        names.definitions[name] = model.definitions[name]
    for rate, written in _exit_rates(system):
        if all(rate != known for known in shortener.names.values()):
            shortener = shortener.with_name(names.define(written, "k", numbered=True), Rat(rate))
    for assumption in (a for a in model.assume if system.is_large and isinstance(a, sp.Lt | sp.Le) and a.rhs == 1):
        if all(term.is_Symbol for term in sp.Add.make_args(assumption.lhs)):
            shortener = shortener.with_share(assumption.lhs)
    return Writer(shortener)


def _exit_rates(system: System) -> Iterator[tuple[Poly, sp.Expr]]:
    """Each with the form in which it is defined: the user's own, where that holds shares such as 1 - p."""
    ring = system.ring
    for piece in system.pieces:
        for state, change in zip(system.states, piece.changes(piece.rhs), strict=True):
            written = -features(change, system.states).get(state, sp.S.Zero)
            rate = ring.rat(written)
            gains, losses = sides(-rate.num)
            is_whole = (
                rate.den.is_one() and not system.discrete and len(factors(rate.num)[1]) == 1 and len(rate.num) > 2
            )
            if is_whole and not gains.is_zero() and system.admissible.signs(rate) == POSITIVE:
                yield rate.num, written
                continue
            for factor, _ in factors(losses)[1]:
                has_constant = factor.coeffs()[-1] == factor(*[0] * factor.context().nvars())
                if len(factor) > 1 and min(factor.coeffs()) > 0 and not (system.discrete and has_constant):
                    yield factor, ring.expanded(factor)
