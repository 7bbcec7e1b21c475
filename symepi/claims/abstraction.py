"""A domain with the Jacobian's entries, or its characteristic coefficients, as variables of their own.

Many claims are true of any matrix with the same signs, or of any polynomial: they restate a criterion. Each part of
the claim that is a linear function of the new variables is written so, and the model's own equations are forgotten.
That can only make the domain larger, so what is proved here holds there.
"""

import random
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import flint
import sympy as sp

from symepi.algebra.logic import NEGATIVE, POSITIVE, Signs, has_sign
from symepi.algebra.prover import Effort
from symepi.algebra.rational import Rat
from symepi.budget import attempt
from symepi.claims.domains import ClaimDomain, coefficient
from symepi.claims.reading import Reading
from symepi.claims.spectral import EigenvalueGroup
from symepi.claims.statement import ClaimTerm, Compare, Condition, Leaf, Quantity, Undefined, changed
from symepi.claims.values import cases
from symepi.theorems import mean_square_stability as mean_square

LARGEST_MATRIX, LARGEST_POLYNOMIAL = 3, 6
_ZERO = ClaimTerm(sp.S.Zero, sp.S.Zero)


class Abstract(ClaimDomain):
    """`stand_ins` gives a variable for each of some values of the `base` domain."""

    def __init__(self, base: Reading, values: Sequence[Rat]) -> None:
        domain = base.domain
        super().__init__(domain.system, domain.region, domain.piece, domain.face)
        distinct = dict.fromkeys(value for value in values if not value.is_constant)
        self.symbols = {value: sp.Symbol(f"#{k}") for k, value in enumerate(distinct)}
        self.stand_ins = {value: self.ring.gen(self.ring.variable(name)) for value, name in self.symbols.items()}
        signs = (has_sign(variable, _signs(domain, value)) for value, variable in self.stand_ins.items())
        self.base, self.region = base, domain.system.admissible.where(*signs)
        self._charts = next(domain.region.covers(Effort.GLANCE))

    def rewritten(self, condition: Condition) -> Condition:
        return changed(condition, self._leaf)

    def _leaf(self, leaf: Leaf) -> Leaf:
        if not isinstance(leaf, Compare):
            return (
                replace(leaf, argument=self._term(leaf.argument))
                if leaf.name == "eigenvalue" and leaf.argument
                else leaf
            )
        if leaf.operator != "~" and (gap := self._matched(leaf.left.value - leaf.right.value)) is not None:
            return Compare(ClaimTerm(gap, gap), leaf.operator, _ZERO)
        return Compare(self._term(leaf.left), leaf.operator, self._term(leaf.right))

    def _term(self, term: ClaimTerm) -> ClaimTerm:
        if not term.shown.free_symbols <= self.base.statement.names.keys():  # it was put in for R0
            return term
        return ClaimTerm(self._rewritten(term.shown), term.shown)

    def _rewritten(self, shown: sp.Expr) -> sp.Expr:
        names = self.base.statement.names
        if shown.is_number or isinstance(shown, sp.Piecewise):
            return shown.xreplace({name: term.value for name, term in names.items()})
        if (found := self._matched(shown.xreplace({name: term.value for name, term in names.items()}))) is not None:
            return found
        if shown.is_Symbol:
            return self._rewritten(names[shown].shown) if names[shown].shown != shown else names[shown].value
        return shown.func(*map(self._rewritten, shown.args))

    def _matched(self, value: sp.Expr) -> sp.Expr | None:
        """The value as a linear function of the stand-ins: guessed at random points of a chart, and then verified."""
        found = [z for _, z in cases(self.base.start, lambda case: case.value(value))]
        if len(found) != 1 or found[0].im or not self._charts or not value.is_rational_function():
            return None
        basis, rng = [self.ring.one, *self.symbols], random.Random(0)
        with suppress(ZeroDivisionError):
            there = [self._charts[0].value(v) for v in (*basis, found[0].re)]
            points = (
                [rng.randrange(2, 1 << 16) for _ in range(self.ring.context.nvars())] for _ in range(len(there) + 1)
            )
            rows, rank = flint.fmpq_mat([[flint.fmpq(v.num(*p), v.den(*p)) for v in there] for p in points]).rref()
            weights = {next(j for j, e in enumerate(row) if e): row[-1] for row in rows.tolist()[:rank]}
            gap = found[0].re - sum((basis[j] * w for j, w in weights.items() if j < len(basis)), self.ring.zero)
            if not any(chart.value(gap) for chart in self._charts):
                names = [sp.S.One, *self.symbols.values()]
                return sp.Add(
                    *(names[j] * sp.Rational(int(w.p), int(w.q)) for j, w in weights.items() if j < len(basis))
                )
        return None


class AnyPolynomial(Abstract):
    def __init__(self, base: Reading) -> None:
        polynomial, discrete = base.domain.polynomial, base.domain.system.discrete
        super().__init__(base, polynomial)
        self.polynomial = [self.stand_ins.get(c, c) for c in polynomial]
        self.blocks, self.polynomials = [()], {(): self.polynomial}
        self.known = {(): [EigenvalueGroup(self.polynomial, discrete)]}
        if discrete:  # the sign of p(1) is often plain, when those of the coefficients are not
            at_one, own = (sum(p, self.ring.zero) for p in (polynomial, self.polynomial))
            self.region = self.region.where(has_sign(own, _signs(base.domain, at_one)))

    def quantity(self, quantity: Quantity) -> Rat:
        return super().quantity(quantity) if quantity.kind == "J" else coefficient(self.polynomial, quantity)


class AnyMatrix(Abstract):
    def __init__(self, base: Reading) -> None:
        matrix, kept = base.domain.linearisation
        super().__init__(base, [entry for row in matrix for entry in row])
        self.linearisation = [[self.stand_ins.get(entry, entry) for entry in row] for row in matrix], kept
        if base.statement.uses("mean_square_stable"):
            self.moments = [
                mean_square.MomentBlock([[self.stand_ins.get(e, e) for e in row] for row in block.drift], block.slopes)
                for block in base.domain.moments
            ]


def _signs(domain: ClaimDomain, value: Rat) -> Signs:
    possible = domain.signs(value)
    for signs in (POSITIVE, NEGATIVE) if len(possible) > 1 and value.size < 12 else ():
        with attempt(100, share=1 / 8):
            if signs <= possible and domain.region.has_sign(value, signs):
                return signs
    return possible


def abstractions(base: Reading) -> list[Abstract]:
    """Those that are small enough to help."""
    with suppress(Undefined, ZeroDivisionError):
        order = len(base.domain.linearisation[1])
        kinds = ((AnyPolynomial, LARGEST_POLYNOMIAL), (AnyMatrix, LARGEST_MATRIX))
        return [kind(base) for kind, largest in kinds if 1 < order <= largest]
    return []
