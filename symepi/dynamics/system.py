"""A model's equations as rational functions, and the faces of the orthant on which they can be at rest."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import sympy as sp

from symepi.algebra import dominance
from symepi.algebra.charts import Chart
from symepi.algebra.logic import NONNEGATIVE, NONZERO, POSITIVE, ZERO, Formula, Signs, every, has_sign
from symepi.algebra.matrices import Matrix
from symepi.algebra.polynomials import Poly
from symepi.algebra.prover import Effort, Region
from symepi.algebra.rational import Rat
from symepi.algebra.ring import PowerOfZero, Ring
from symepi.budget import Price, charge
from symepi.dynamics.equations import Dynamics
from symepi.dynamics.pieces import pieces
from symepi.dynamics.terms import features
from symepi.model import Total
from symepi.model.calculus import jacobian

# From this size on, general algebra in all the parameters seldom ends, and the model's structure has to serve.
_LARGE_STATES, _LARGE_PARAMETERS = 6, 7


class System:
    """With `values`, those parameters are numbers, and the model's assumptions are not asked of them."""

    def __init__(self, dynamics: Dynamics, values: Mapping[sp.Symbol, sp.Expr] | None = None) -> None:
        self.dynamics, self.values = dynamics, dict(values or {})
        self.states, self.discrete, model = dynamics.states, dynamics.discrete, dynamics.model
        self.symbols = [p for p in dynamics.parameters if p not in self.values]
        nonnegative, real = ([p for p in group if p in self.symbols] for group in (model.nonnegative, dynamics.real))
        self.is_large = len(self.states) >= _LARGE_STATES and len(self.symbols) >= _LARGE_PARAMETERS
        spare = (
            30
            + (1 + self.is_large) * len(self.states)
            + 15 * self.is_large
            + len(model.definitions)
            + 6 * len(sp.Tuple(*dynamics.rhs).atoms(sp.Function))
        )
        self.ring = Ring([*self.states, *self.symbols], nonnegative, real, spare)
        self.ring.unknowns = frozenset(range(len(self.states)))
        self.parameters = [self.ring.index[p] for p in self.symbols]
        self.infected = [i for i, s in enumerate(self.states) if s in dynamics.infected]
        self.totals = [Total(self.at_values(t.sum), self.at_values(t.value)) for t in dynamics.totals]
        assumed = [a for a in model.assume if not a.free_symbols <= self.values.keys()]
        self.admissible = Region(self.ring, every(*(self.ring.formula(self.at_values(a)) for a in assumed)))
        self.ring.signs = self.admissible.signs
        self.doubtful: dict[tuple[int, ...], str] = {}  # supports that `faces` had to leave out, with the reason

    def at_values(self, expression: sp.Basic) -> sp.Basic:
        return expression.xreplace(self.values) if self.values else expression

    @cached_property
    def pieces(self) -> list["Piece"]:
        rhs = [self.at_values(e) for e in self.dynamics.rhs]
        return [Piece(self, case, tuple(smooth)) for case, smooth in pieces(rhs, self.states)]

    def name(self, support: Sequence[int]) -> str:
        """What an equilibrium is called whose positive states are these."""
        present = [i in support for i in self.infected]
        if not support:
            return "trivial"
        if not present:
            return "interior" if len(support) == len(self.states) else "boundary"
        return "endemic" if all(present) else "boundary" if any(present) else "disease-free"

    def faces(self, infection_free: bool = False) -> Iterator["Face"]:
        """Every face that may hold an equilibrium for any admissible values, special ones too; see `doubtful`."""
        for piece in self.pieces:
            for support in piece.supports(self.infected if infection_free else ()):
                if face := Face.of(piece, support):
                    yield face


@dataclass(frozen=True, eq=False)
class Piece:
    """The smooth equations that hold in one case."""

    system: System
    case: sp.Basic
    rhs: tuple[sp.Expr, ...]

    def changes(self, rhs: Sequence[sp.Expr]) -> list[sp.Expr]:
        """What vanishes at rest."""
        return [f - x if self.system.discrete else f for f, x in zip(rhs, self.system.states, strict=True)]

    @cached_property
    def simple(self) -> tuple[sp.Expr, ...]:
        """The equations with each sum of states that is conserved, or relaxes to a constant, replaced by its value.

        The equilibria stay the same. So do the eigenvalues, since the sum's own equation is unchanged.
        """
        return tuple(rate.xreplace(self.settled_sums) for rate in self.rhs)

    @cached_property
    def settled_sums(self) -> dict[sp.Expr, sp.Expr]:
        """Those sums, with their values."""
        rhs, states, found = self.rhs, self.system.states, {}
        for total in sorted({node for e in rhs for node in e.atoms(sp.Add)}, key=sp.default_sort_key):
            if len(total.args) > 1 and all(term in states for term in total.args):
                members = [states.index(term) for term in total.args]
                declared = [t.value for t in self.system.totals if t.sum == total]
                if (law := self.relaxation(rhs, members)) and (declared or all(law)):
                    value = declared[0] if declared else self.system.ring.expr(law[0] / law[1])
                    changed = tuple(e.xreplace({total: value}) for e in rhs)
                    if self.relaxation(changed, members) == law and self.system.ring.signs(self._rat(value)) == {1}:
                        rhs, found[total] = changed, value
        return found

    def _rat(self, expression: sp.Expr) -> Rat:
        return self.system.ring.rat(expression)

    def relaxation(self, rhs: Sequence[sp.Expr], members: Sequence[int]) -> tuple[Rat, Rat] | None:
        """(c, m) where the sum N of these states changes by c - m*N, and m is 0 for all values or for none."""
        ring, changes = self.system.ring, self.changes(rhs)
        change = self._rat(sp.Add(*(changes[i] for i in members)))
        rate = -change.derivative(members[0])
        inflow = change + rate * sum(map(ring.gen, members), ring.zero)
        if (ring.depends(rate) | ring.depends(inflow)) & ring.unknowns or (rate and 0 in ring.signs(rate)):
            return None
        return inflow, rate

    @cached_property
    def jacobian(self) -> sp.ImmutableMatrix:
        return derivatives(self.rhs, self.system.states)

    @cached_property
    def simple_jacobian(self) -> sp.ImmutableMatrix:
        return self.jacobian if self.simple == self.rhs else derivatives(self.simple, self.system.states)

    @cached_property
    def at_rest(self) -> list[sp.Expr]:
        """What vanishes at an equilibrium: each state's change, and each total less its value."""
        return [*self.changes(self.simple), *(total.sum - total.value for total in self.system.totals)]

    @cached_property
    def balances(self) -> list[sp.Expr]:
        """The simpler equations that come of adding up nonlinear ones, as S' + E' is free of the incidence.

        They are the linear ones and, where the equations hold `exp` or the like, each from which a term has gone.
        """
        ring, states = self.system.ring, set(self.system.states)
        rows = [{f: self._rat(c) for f, c in features(e, states).items()} for e in self.at_rest]
        found, transcendental = [], any(f.has(sp.exp, sp.log) for row in rows for f in row)
        while rows := [row for row in rows if _nonlinear(row)]:
            pivots = [(row[f].size, len(row), k, f) for k, row in enumerate(rows) for f in _nonlinear(row)]
            *_, k, feature = min(pivots, key=lambda pivot: pivot[:3])
            pivot = rows.pop(k)
            for row in (row for row in rows if feature in row):
                ratio, before = row[feature] / pivot[feature], len(_nonlinear(row))
                for f, c in pivot.items():
                    if left := row.pop(f, ring.zero) - ratio * c:
                        row[f] = left
                if row and len(_nonlinear(row)) < (before if transcendental else 1):
                    found.append(sp.Add(*(ring.expr(c) * f for f, c in row.items())))
        return found

    def supports(self, absent: Sequence[int]) -> Iterator[tuple[int, ...]]:
        """The sets of positive states under which no equation has terms of one sign only."""
        system, ring = self.system, self.system.ring
        charts = next(system.admissible.covers(Effort.GLANCE))
        chart = charts[0] if len(charts) == 1 else Chart(ring.orthant)
        try:
            equations = [chart.value(self._rat(e)).num for e in self.at_rest]
        except ZeroDivisionError:
            return
        varying = {
            v for v, atom in ring.atoms.items() if atom.kind == "pow" and ring.depends(ring.gen(v)) & ring.unknowns
        }
        orthant = ring.orthant.where({v: chart.orthant.of(v) for v in system.parameters})
        order = [*system.infected, *(i for i in range(len(system.states)) if i not in system.infected)]

        def search(depth: int, equations: list[Poly], support: list[int]) -> Iterator[tuple[int, ...]]:
            charge(Price.STEP)
            signs = orthant.where(dict.fromkeys([*order[depth:], *varying], NONNEGATIVE))
            if any(0 not in signs.plain_signs(e) for e in equations):
                return
            if depth == len(order):
                yield tuple(sorted(support))
                return
            yield from search(depth + 1, [e.subs({order[depth]: 0}) for e in equations], support)
            if order[depth] not in absent:
                yield from search(depth + 1, equations, [*support, order[depth]])

        yield from search(0, equations, [])


def _nonlinear(row: Mapping[sp.Expr, Rat]) -> list[sp.Expr]:
    return [feature for feature in row if feature != 1 and not feature.is_Symbol]


def derivatives(rhs: Sequence[sp.Expr], states: Sequence[sp.Symbol]) -> sp.ImmutableMatrix:
    """The Jacobian, with I^p/I as one power, so that it has a value at I = 0 where p > 1."""
    matrix = jacobian(rhs, states)
    symbolic_powers = any(not power.exp.is_number for e in rhs for power in e.atoms(sp.Pow))
    return matrix.applyfunc(lambda e: sp.powsimp(e, combine="exp")) if symbolic_powers else matrix


@dataclass(frozen=True, eq=False)
class Face:
    """The equilibria of one piece at which just the states in `support` are positive."""

    piece: Piece
    support: tuple[int, ...]
    equations: tuple[Rat, ...]  # one for each state, then the totals
    defined: tuple[Rat, ...]  # denominators
    case: Formula  # that the piece holds, and its roots and logarithms are real

    @staticmethod
    def of(piece: Piece, support: Sequence[int]) -> "Face | None":
        """None where the equations are not defined, or the piece does not reach."""
        ring, zeros = piece.system.ring, _zeros(piece.system, support)
        try:
            for rate in piece.rhs:
                restricted_to(rate, zeros)
            powers = (power for rate in piece.rhs for power in rate.atoms(sp.Pow) if power.exp.is_negative)
            below = {ring.rat(power.base.xreplace(zeros)) for power in powers}  # also under a numerator that is 0
            equations = tuple(ring.rat(e.xreplace(zeros)) for e in piece.at_rest)
            real = (has_sign(ring.rat(u.xreplace(zeros)), signs) for u, signs in _radicands(piece.rhs))
            case = Chart(ring.orthant).simplified(every(ring.formula(piece.case.xreplace(zeros)), *real))
        except PowerOfZero as reason:
            piece.system.doubtful[tuple(support)] = str(reason)
            return None
        except (ZeroDivisionError, TypeError):  # sympy refuses to compare what is not defined
            return None
        doubtful = tuple(sorted((d for d in below if not ring.orthant.never_zero(d)), key=repr))
        return Face(piece, tuple(support), equations, doubtful, case) if case is not False and all(below) else None

    @property
    def system(self) -> System:
        return self.piece.system

    @property
    def name(self) -> str:
        return self.system.name(self.support)

    @property
    def label(self) -> str:
        present = ", ".join(str(self.system.states[i]) for i in self.support)
        return f"the {self.name} equilibria" + f" with {present}" * (0 < len(self.support) < len(self.system.states))

    @cached_property
    def zeros(self) -> dict[sp.Symbol, sp.Expr]:
        return _zeros(self.system, self.support)

    def rat(self, expression: sp.Expr) -> Rat:
        """An expression on the face. Raises ZeroDivisionError where it is not defined."""
        return self.system.ring.rat(restricted_to(expression, self.zeros))

    def matrix(self, matrix: sp.MatrixBase) -> Matrix:
        zero = self.system.ring.zero
        return [[zero if entry is sp.S.Zero else self.rat(entry) for entry in row] for row in matrix.tolist()]

    def is_dominant(self, block: Matrix, states: Sequence[int], signs: Callable[[Rat], Signs]) -> bool:
        """Whether diagonal dominance shows a block of the Jacobian stable, weighted by the infected or by all."""
        system = self.system
        if system.discrete or len(states) < 3 or not {*states} <= {*self.support}:
            return False
        choices = ([system.ring.gen(i) if i in some else None for i in states] for some in (system.infected, states))
        return any(any(weights) and dominance.is_stable(block, weights, signs) for weights in choices)

    @cached_property
    def constraints(self) -> Formula:
        """Exactly that the states are an equilibrium, for any values."""
        at_rest = (has_sign(e, ZERO) for e in self.equations)
        return every(*at_rest, *(has_sign(d, NONZERO) for d in self.defined), self.case)

    @cached_property
    def region(self) -> Region:
        """All admissible parameters with their equilibria on this face, in the states as variables."""
        return self.system.admissible.where(self.constraints)


def restricted_to(expression: sp.Expr, zeros: dict[sp.Symbol, sp.Expr]) -> sp.Expr:
    """Each part is looked at by itself, since sympy takes 0*log(K/0) for 0."""
    if not zeros:
        return expression
    if any(part.xreplace(zeros).has(sp.zoo, sp.nan) for part in _singular_parts(expression)):
        raise ZeroDivisionError
    return expression.xreplace(zeros)


@lru_cache(maxsize=4096)
def _singular_parts(expression: sp.Expr) -> tuple[sp.Expr, ...]:
    """Every face asks for those of the same equations."""
    return tuple(part for part in expression.atoms(sp.Pow, sp.log) if not (part.is_Pow and part.exp.is_positive))


def _radicands(rates: Sequence[sp.Expr]) -> Iterator[tuple[sp.Expr, Signs]]:
    """What stands under a root or a logarithm, with the signs for which that has a real value."""
    for part in sorted(sp.Tuple(*rates).atoms(sp.Pow, sp.log), key=sp.default_sort_key):
        if isinstance(part, sp.log):
            yield part.args[0], POSITIVE
        elif part.exp.is_Rational and not part.exp.is_Integer:
            yield part.base, NONNEGATIVE


def _zeros(system: System, support: Sequence[int]) -> dict[sp.Symbol, sp.Expr]:
    return {state: sp.S.Zero for i, state in enumerate(system.states) if i not in support}
