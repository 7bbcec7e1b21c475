"""The linearisation x' = sum of A_k x(t - tau_k) of a model with memory, within the plane of its totals.

A model of fractional order has only A_0.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import flint
import sympy as sp
from flint import arb, arb_mat

from symepi.algebra.balls import enclosure
from symepi.algebra.exact import Undecided
from symepi.algebra.matrices import blocks
from symepi.algebra.quasipolynomials import QuasiPolynomial
from symepi.dynamics.equations import Dynamics
from symepi.dynamics.exact_points import ExactPoint
from symepi.dynamics.guards import without_guards
from symepi.model import Model, Total
from symepi.model.calculus import has_kink, jacobian
from symepi.model.delays import delayed, delayed_values, delays_in
from symepi.model.totals import cancels, weights

BITS = 192
_LARGEST_EXPANDED = 5  # states of a block whose determinant is written out


class NoLinearisation(Exception):
    """The message says why, in words for a report."""


@dataclass(frozen=True)
class DelayedBlock:
    """States that all act on one another. `matrices` has that for 0, and one for each delay among them."""

    states: tuple[sp.Symbol, ...]
    matrices: Mapping[sp.Expr, sp.ImmutableMatrix]

    @property
    def has_delay(self) -> bool:
        return len(self.matrices) > 1

    @cached_property
    def characteristic(self) -> dict[sp.Expr, list[sp.Expr]] | None:
        """For each lag, the coefficients from z^0 up of what multiplies exp(-z lag). None for a large block."""
        size, z = len(self.states), sp.Dummy("z")
        if size > _LARGEST_EXPANDED or len(self.matrices) > 4:
            return None
        marks = [sp.Dummy("w") for _ in self.matrices]
        names = {e: sp.Dummy("a") for matrix in self.matrices.values() for e in matrix if not e.is_number}
        parts = [matrix.applyfunc(lambda e: names.get(e, e)) for matrix in self.matrices.values()]
        whole = sum((part * w for part, w in zip(parts[1:], marks[1:], strict=True)), parts[0])
        determinant = sp.Poly((z * sp.eye(size) - whole).det(method="berkowitz"), z, *marks)
        found: dict[sp.Expr, list[sp.Expr]] = {}
        for (power, *counts), coefficient in determinant.terms():
            lag = sp.Add(*(count * delay for count, delay in zip(counts, self.matrices, strict=True)))
            term = coefficient.xreplace({name: entry for entry, name in names.items()})
            found.setdefault(lag, [sp.S.Zero] * (size + 1))[power] += term
        found = {lag: [tidied(c) for c in found[lag]] for lag in sorted(found, key=lambda lag: (lag != 0, str(lag)))}
        return {lag: coefficients for lag, coefficients in found.items() if any(c != 0 for c in coefficients)}


def tidied(formula: sp.Expr, longest: int = 150) -> sp.Expr:
    """Factored where that is quick and shorter. Each exponential is kept whole."""
    if sp.count_ops(formula) > longest:
        return formula
    names = {call: sp.Dummy() for call in formula.atoms(sp.Function)}
    factored = sp.factor(formula.xreplace(names)).xreplace({name: call for call, name in names.items()})
    return min(factored, formula, key=sp.count_ops)


def _with_joined_powers(entry: sp.Expr) -> sp.Expr:
    """sympy gives n*x^n/x for the slope of x^n, which has no value at 0."""
    has_power = any(not power.exp.is_number for power in entry.atoms(sp.Pow))
    return sp.powsimp(entry, combine="exp") if has_power else entry


def within_plane(
    states: Sequence[sp.Symbol], totals: Sequence[Total], infected: Collection[sp.Symbol]
) -> tuple[list[int], sp.Matrix]:
    """The states that stay when each total has removed one, and how all states change with those."""
    order = sorted(range(len(states)), key=lambda i: (states[i] in infected, -i))
    rows = [weights(total, tuple(states)) for total in totals]
    reduced, pivots = sp.Matrix(len(rows), len(order), lambda k, j: rows[k].get(states[order[j]], 0)).rref()
    kept = sorted(i for j, i in enumerate(order) if j not in pivots)
    basis = sp.eye(len(states))[:, kept]
    for k, j in enumerate(pivots):
        basis[order[j], :] = -reduced[k, [order.index(i) for i in kept]]
    return kept, basis


class DelayedJacobians:
    """`dynamics` is that of the model's ODE. Raises `NoLinearisation`."""

    def __init__(self, model: Model, dynamics: Dynamics) -> None:
        positive = {*model.parameters} - {*model.nonnegative, *model.real}
        rates = [rate for state, rate in zip(model.states, model.rhs, strict=True) if state in dynamics.states]
        rates = [rate if rate.has(delayed) else without_guards(rate, model.states, positive) for rate in rates]
        if (cause := obstacle(model, dynamics)) is not None:
            raise NoLinearisation(cause)
        if has_kink(sp.Tuple(*rates), *model.states):
            raise NoLinearisation("the equations have cases or kinks, which are linearised only for an ODE or a map")
        earlier = {call: sp.Dummy() for call in delayed_values(rates)}
        rates, now = [rate.xreplace(earlier) for rate in rates], {d: call.args[0] for call, d in earlier.items()}
        kept, basis = within_plane(dynamics.states, dynamics.totals, model.infected)
        self.model, self.dynamics, self.states = model, dynamics, tuple(dynamics.states[i] for i in kept)
        self.matrices: dict[sp.Expr, sp.ImmutableMatrix] = {}
        for delay in (sp.S.Zero, *delays_in(earlier)):
            variables = [earlier.get(delayed(x, delay), sp.Dummy()) if delay != 0 else x for x in dynamics.states]
            matrix = jacobian(rates, variables).applyfunc(_with_joined_powers).xreplace(now)
            self.matrices[delay] = sp.ImmutableMatrix(matrix[kept, :] * basis)

    def blocks(self, absent: Collection[sp.Symbol]) -> list[DelayedBlock]:
        """Where those states are 0. Any other state stands for its value at the point."""
        zeros = dict.fromkeys(absent, sp.S.Zero)
        matrices = {delay: matrix.xreplace(zeros) for delay, matrix in self.matrices.items()}
        whole, indices = sp.Tuple(*(e for matrix in matrices.values() for e in matrix)), range(len(self.states))
        if whole.has(sp.nan, sp.zoo, sp.oo) or any(power.base == 0 for power in whole.atoms(sp.Pow)):
            raise NoLinearisation("the equations may have no derivative at this point")
        found = []
        for block in blocks([[any(m[i, j] != 0 for m in matrices.values()) for j in indices] for i in indices]):
            parts = {delay: matrix.extract(block, block) for delay, matrix in matrices.items()}
            own = {delay: part for delay, part in parts.items() if delay == 0 or any(e != 0 for e in part)}
            found.append(DelayedBlock(tuple(self.states[i] for i in block), own))
        return found

    def blocks_at(self, point: ExactPoint) -> list[DelayedBlock]:
        return self.blocks([x for i, x in enumerate(point.face.system.states) if i not in point.face.support])

    def is_only_a_delay(self, lag: sp.Expr) -> bool:
        """Whether its parameters move neither an equilibrium nor a coefficient."""
        dynamics = self.dynamics
        fixed = (*(total.sum - total.value for total in dynamics.totals), *dynamics.model.disease_free.values())
        return not lag.free_symbols & sp.Tuple(*dynamics.rhs, *fixed, *self.matrices.values()).free_symbols

    def balls(self, point: ExactPoint, parameters: Mapping[sp.Symbol, sp.Expr] | None = None) -> dict[sp.Symbol, arb]:
        """Of the states and the parameters, which are by default those at which the point was found."""
        system, values = point.face.system, point.solution.branch.values
        balls = {name: enclosure(value, {}) for name, value in (parameters or system.values).items()}
        for i, state in enumerate(system.states):
            balls[state] = point.field.ball(values[i], 512) if i in point.face.support else arb(0)
        return balls

    def at(self, point: ExactPoint, parameters: Mapping[sp.Symbol, sp.Expr] | None = None) -> list[QuasiPolynomial]:
        """The factors of the characteristic function, in balls. Raises `Undecided` where there is no derivative."""
        balls = self.balls(point, parameters)
        delays = [enclosure(delay, balls) for delay in self.matrices]
        matrices = [[[enclosure(e, balls) for e in row] for row in m.tolist()] for m in self.matrices.values()]
        if not all(e.is_finite() for m in matrices for row in m for e in row) or not all(d >= 0 for d in delays):
            raise Undecided("the equations have no derivative at this point")
        found, indices = [], range(len(self.states))
        for block in blocks([[any(not m[i][j].is_zero() for m in matrices) for j in indices] for i in indices]):
            parts = [arb_mat([[m[i][j] for j in block] for i in block]) for m in matrices]
            used = [k for k, part in enumerate(parts) if not k or not all(e.is_zero() for e in part.entries())]
            found.append(QuasiPolynomial([delays[k] for k in used], [parts[k] for k in used]))
        return found

    def roots_at(self, point: ExactPoint, parameters: Mapping[sp.Symbol, sp.Expr] | None = None) -> list[complex]:
        """In floating point, the rightmost first. Raises `Undecided`."""
        with flint.ctx.workprec(BITS):
            return sorted(
                (z for factor in self.at(point, parameters) for z in factor.roots()), key=lambda z: (-z.real, -z.imag)
            )


def obstacle(model: Model, dynamics: Dynamics) -> str | None:
    """What the ODE leaves out or holds fixed, and the delays do not let it."""
    for total in dynamics.totals if delayed_values(model.rhs) else ():
        if not cancels(model, total):
            return (
                f"{total.sum} is conserved only without the delays, so its value at an equilibrium depends on the "
                "history. A state for those who are waiting, or a death rate, may settle it"
            )
    rates = [rate for state, rate in zip(model.states, model.rhs, strict=True) if state in dynamics.states]
    if used := [state for state in dynamics.set_aside if any(rate.has(state) for rate in rates)]:
        return f"{used[0]} acts only through its change over a delay"
    return None
