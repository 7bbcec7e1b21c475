"""The characteristic polynomial at an equilibrium, in a form that ranges of values can be put into.

Fast rates cancel in it, and leave slow ones that may be ten thousand times smaller. No interval survives that, so it
is done beforehand, in symbols:

- An infected state's rate of exit is written as its gains over its size, which is what it is at an equilibrium.
- One equation of each population is replaced by the sum of all of them, from which the transfers drop out.

Every other sum of rates, and each divisor, stays one variable, so that the determinant stays short.
"""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import sympy as sp

from symepi.algebra.enclosures import Nest, Nesting
from symepi.algebra.matrices import blocks, determinant, submatrix, without_denominators
from symepi.algebra.polynomials import Poly, coefficients, common_factor, degree, factors
from symepi.algebra.rational import Rat
from symepi.algebra.ring import Ring
from symepi.budget import Price, charge
from symepi.dynamics.populations import populations
from symepi.dynamics.system import Face, restricted_to
from symepi.dynamics.terms import features

_S = sp.Dummy("s")


@dataclass(frozen=True)
class PencilFactor:
    coefficients: tuple[Nest, ...]  # from the leading one
    multiplicity: int


class Pencil:
    """The roots of its `factors` are the eigenvalues; for a map, their images in the left half plane.

    `changes` are the model's, with each force as a symbol that `forces` explains. The ring's variables are the
    formulas in `meanings`. The factors' constant terms multiply to det(-J), times `divisors` and the states. Raises
    ZeroDivisionError where the equations have no derivative on the face.
    """

    def __init__(
        self, face: Face, changes: Sequence[sp.Expr], forces: Mapping[sp.Symbol, sp.Expr], nesting: Nesting
    ) -> None:
        self.face, self.system, self.forces = face, face.system, forces
        self._names: dict[sp.Expr, sp.Symbol] = {}
        self._stages: dict[sp.Symbol, sp.Expr] = {}
        self._name_stages(changes)
        written = self._rows(changes)
        self.meanings = list(self._names)
        self.ring = Ring([_S, *self._names.values()], spare=0)
        cleared = [without_denominators([self.ring.rat(entry) for entry in row]) for row in written]
        self.divisors = [divisor.num for _, divisor in cleared]
        parts = _determinants([row for row, _ in cleared])
        if any(part.is_zero() for part in parts):
            raise ZeroDivisionError("the pencil is singular")
        found = [factor for part in parts for factor in factors(part)[1]]
        split = [(coefficients(factor, 0)[::-1], multiplicity) for factor, multiplicity in found]
        self.factors = [PencilFactor(tuple(map(nesting.nest, c)), k) for c, k in sorted(split, key=lambda f: len(f[0]))]
        # A map's eigenvalue at -1 has no image, so there the degree drops.
        if sum((len(c) - 1) * k for c, k in split) != len(self.system.states) - len(self.system.totals):
            raise ZeroDivisionError("the pencil lacks a root")

    def _name_stages(self, changes: Sequence[sp.Expr]) -> None:
        """A state that is fed linearly by one other is a multiple of it, so groups that are alike share variables."""
        system, ring, fed = self.system, self.system.ring, {}
        for i in self.face.support:
            state, rates = system.states[i], features(changes[i], [*system.states, *self.forces])
            if len(rates) == 2 and state in rates and rates.keys() <= {system.states[j] for j in self.face.support}:
                (source,) = rates.keys() - {state}
                fed[state] = source, ring.expr(ring.rat(rates[source])), ring.expr(-ring.rat(rates[state]))
        while ready := [state for state, (source, *_) in fed.items() if source not in fed]:
            for state in ready:
                source, gain, loss = map(self._atomised, fed.pop(state))
                self._stages[state] = source * gain / loss

    def _rows(self, changes: Sequence[sp.Expr]) -> list[list[sp.Expr]]:
        system, states = self.system, self.system.states
        rows, summed = {}, set[int]()
        for first, total in total_rows(self.face).items():
            rows[first] = [self._atomised(total.diff(state) * self._size(j)) for j, state in enumerate(states)]
            summed |= {j for j, state in enumerate(states) if total.has(state)}
        for members in populations(system):
            fed = [i for i in sorted(members) if i not in system.infected and not self._is_per_head(i, changes[i])]
            is_supplied = any(sp.S.One in features(changes[i], states) for i in members)
            if fed and summed.isdisjoint(members) and (is_supplied or len(members) > 2):
                rows[max(fed, key=lambda i: self._closes_cycle(i, changes[i]))] = self._row(
                    sorted(members), sp.Add(*(changes[i] for i in members)), is_sum=True
                )
        return [rows.get(i) or self._row([i], change) for i, change in enumerate(changes)]

    def _size(self, state: int) -> sp.Expr:
        """Each column is multiplied by its state, unless that is 0."""
        return self.system.states[state] if state in self.face.support else sp.S.One

    def _closes_cycle(self, state: int, change: sp.Expr) -> bool:
        """Whether others return to a state on which a force acts. The fast rates cancel around such a cycle."""
        states = self.system.states
        return change.has(*self.forces) and any(f in states and f != states[state] for f in features(change, states))

    def _is_per_head(self, state: int, change: sp.Expr) -> bool:
        return change.xreplace({self.system.states[state]: sp.S.Zero}) == 0

    def _row(self, members: list[int], change: sp.Expr, is_sum: bool = False) -> list[sp.Expr]:
        """In a sum the rates are spelled out, so that the natural deaths of all its members cancel."""
        system, states, total = self.system, self.system.states, sp.S.Zero
        for feature, rate in features(change, [*states, *self.forces]).items():
            exact = system.ring.rat(rate)
            spelled = (term / system.ring.expr(exact.den) for term in sp.Add.make_args(system.ring.expanded(exact.num)))
            parts = spelled if is_sum else [system.ring.expr(exact)]
            total += sp.Add(*map(self._atomised, parts)) * feature.xreplace(self.forces)
        own = members[0]
        is_balanced = own in system.infected or self._is_per_head(own, change)
        row = []
        for j, state in enumerate(states):
            slope = total.diff(state) * self._size(j)
            slope -= total if j == own and is_balanced and not is_sum and own in self.face.support else 0
            slope = self._atomised(restricted_to(slope, self.face.zeros), opens=True)
            growth = _S * self._atomised(self._size(j)) if j in members else 0
            row.append(2 * growth - (1 - _S) * slope if system.discrete else growth - slope)
        return row

    def _atomised(self, formula: sp.Expr, opens: bool = False) -> sp.Expr:
        """A rational function of the ring's variables, with only monomials below the line."""
        if formula.is_Rational or formula in self._names.values():
            return formula
        if formula in self._stages:
            return self._stages[formula]
        if formula.is_Mul or (formula.is_Add and opens and not formula.free_symbols <= {*self.system.symbols}):
            return formula.func(*(self._atomised(part, opens) for part in formula.args))
        if formula.is_Pow and formula.exp.is_Integer:
            return self._atomised(formula.base, opens and formula.exp > 0) ** formula.exp
        if formula.is_Add and formula.could_extract_minus_sign():
            return -self._atomised(-formula)
        meaning = formula.xreplace({name: known for known, name in self._names.items()})
        return self._names.setdefault(meaning, sp.Dummy())


def total_rows(face: Face) -> dict[int, sp.Expr]:
    """Each total less its value, by a state whose equation follows from it and the others.

    Raises ZeroDivisionError unless each total has a state of its own.
    """
    system, found = face.system, {}
    for total in system.totals:
        others = {s for other in system.totals if other is not total for s in other.sum.free_symbols}
        own = [i for i in face.support if system.states[i] in total.sum.free_symbols - others]
        plain = [i for i in own if 0 not in system.admissible.signs(face.rat(total.sum.diff(system.states[i])))]
        if not plain:
            raise ZeroDivisionError("the totals overlap")
        found[min(plain, key=lambda i: (i in system.infected, i))] = total.sum - total.value
    return found


def _determinants(matrix: list[list[Rat]]) -> list[Poly]:
    """Polynomials whose product is the determinant."""
    found, rows = [], []
    for row in matrix:
        found.append(common := functools.reduce(common_factor, (entry.num for entry in row)))
        rows.append([Rat(entry.num / common) if entry else entry for entry in row])
    for block in blocks(rows):
        # Sparse rows first keep the minors few. Their order changes only the sign, which is the same everywhere.
        rest = determinant(sorted(submatrix(rows, block), key=lambda row: sum(map(bool, row)))).num
        # It may be too long to factor, but a state that decays by itself shows on the diagonal.
        for decay in (factor for i in block for factor, _ in factors(rows[i][i].num)[1] if degree(factor, 0)):
            charge(Price.GCD_TERM, len(rest))
            quotient, remainder = divmod(rest, decay)
            if remainder.is_zero():
                found, rest = [*found, decay], quotient
        found.append(rest)
    return found
