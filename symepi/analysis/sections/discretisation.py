"""The steps for which the forward Euler and the Mickens scheme keep a stable equilibrium of an ODE stable.

Both rest on the linearisation: a fixed point is a sink where the eigenvalues of its Jacobian lie in the unit disc. So
the equations must have one Jacobian at the point, and its eigenvalues negative real parts.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import sympy as sp

from symepi.algebra.arrays import FLOATS
from symepi.algebra.criteria import LARGEST_JURY, jury, lienard_chipart, stability_conditions
from symepi.algebra.evaluate import Evaluator
from symepi.algebra.logic import POSITIVE, Formula, every, has_sign, size
from symepi.algebra.matrices import Matrix, blocks, characteristic_polynomial, determinant, dot, submatrix, transposed
from symepi.algebra.minimise import minimised, stripped
from symepi.algebra.polynomials import coefficients
from symepi.algebra.prover import Effort, Region
from symepi.algebra.rational import Rat
from symepi.algebra.ring import NotAlgebraic
from symepi.analysis.context import ModelContext
from symepi.analysis.entry import Findings
from symepi.analysis.request import Options
from symepi.analysis.sections import Section, section
from symepi.analysis.sections.proof_trees import state_stable_steps
from symepi.budget import attempt
from symepi.dynamics.definitions import written_out
from symepi.dynamics.domain import SCALE
from symepi.dynamics.plane import Plane
from symepi.dynamics.provisos import is_on_kink
from symepi.dynamics.system import Face
from symepi.errors import InputError
from symepi.model import Model
from symepi.model.flows import flows_of
from symepi.model.kinds import ODE
from symepi.model.transforms.schemes import mickens, split_rate
from symepi.results.analysis import NumericPoint

_LONGEST_CONDITION = 150  # terms
_SEARCH = 4000  # units of work; a condition that takes longer is too long to read


@dataclass(frozen=True)
class Steps:
    """For the equilibrium `entry`, wherever it exists and is stable. States stand for their values at it.

    Euler's scheme is stable just for steps below `euler`. Where that has no closed form, it is the least of the limits
    of `factors`, those of the characteristic polynomial. `mickens` is the exact condition on the step for that scheme.
    The numbers are the steps up to which every stable point at the model's values stays so; `inf` says that a scan
    found no unstable step.
    """

    equilibrium: str
    entry: int
    factors: tuple[tuple[sp.Expr, ...], ...] = ()
    euler: sp.Expr | None = None
    mickens: sp.Basic | None = None
    euler_value: float | None = None
    mickens_value: float | None = None


@dataclass(frozen=True)
class Discretisation:
    """`equilibria` leaves out those that are never stable."""

    step: sp.Symbol | None = None
    equilibria: tuple[Steps, ...] = ()
    remarks: tuple[str, ...] = ()
    unfinished: tuple[str, ...] = ()


def discretisation(model: Model, budget: float = 30) -> Section:
    """For each of an ODE's `equilibria`, the largest stable step of the forward Euler and of the Mickens scheme."""
    return section("discretisation", Discretisation(), model, budget)


def euler_limit(polynomial: Sequence[sp.Expr]) -> sp.Expr | None:
    """The least -2 Re(z)/|z|^2 over the roots z of a stable monic polynomial; None above degree 2."""
    match polynomial:
        case [_, c]:
            return 2 / c
        case [_, b, c]:
            real = 4 / (b + sp.sqrt(b**2 - 4 * c))
            return sp.Piecewise((b / c, sp.Le(b**2, 4 * c)), (real, True))
    return None


def euler_borders(polynomial: Sequence[sp.Symbol], h: sp.Symbol) -> list[sp.Expr]:
    """Polynomials in the step whose least positive zero is that limit: Jury's quantities for the roots 1 + h*z."""
    z, order = sp.Dummy(), len(polynomial) - 1
    if order > LARGEST_JURY:
        return []
    moved = sp.Poly(sum(c * h**k * (z - 1) ** (order - k) for k, c in enumerate(polynomial)), z).all_coeffs()
    quantities = (sp.Poly(quantity, h).terms_gcd()[1] for quantity in jury(moved))
    return [sp.Add(*(c * h**k for (k,), c in q.terms())) for q in quantities if q.degree() > 0]


def derive(context: ModelContext, options: Options) -> Iterator[Discretisation]:
    if context.model.traits is not ODE:
        yield Discretisation(remarks=("The schemes are for ordinary differential equations.",))
        return
    chosen = [f for f in context.findings if f.stability and f.stability.stable != sp.false]
    chosen = [f for f in chosen if not f.equilibrium.solution.branch.free]
    # A stable polynomial has no coefficient that is 0.
    chosen = [f for f in chosen if all(c != 0 for factor in f.factors or () for c in factor.coefficients)]
    remarks = ["No isolated equilibrium is known that can be stable."] * (not chosen)
    if any(findings.meets_border for findings in chosen):
        remarks.append("Nothing is said of values that put an equilibrium on the border of two cases.")
    steps = tuple(_euler(context, findings) for findings in chosen)
    record = Discretisation(context.names.reserved("h", "dt"), steps, tuple(remarks))
    for each in (each for each in steps if each.euler is not None):
        state_stable_steps(context, each.entry, "Euler", sp.Lt(record.step, each.euler, evaluate=False))
    late = [f"the stable steps of the Mickens scheme at {findings.label}" for findings in chosen]
    yield replace(record, unfinished=tuple(late))
    if not chosen:
        return
    try:
        scheme = _Scheme(context, record.step)
    except InputError as error:
        yield replace(
            record,
            remarks=(
                *remarks,
                f"There is no Mickens scheme: {error.message}.",
            ),
        )
        return
    found = list(record.equilibria)
    for k, findings in enumerate(chosen):
        with attempt(share=1 / min(len(chosen) - k + 0.1, 2)):
            try:
                A, J = scheme.matrices(findings)
                largest = [scheme.largest(A, J, point) for point in _stable_points(context, findings)]
                if largest and all(largest):
                    found[k] = replace(found[k], mickens_value=min(filter(None, largest)))
            except (NotAlgebraic, ZeroDivisionError):
                remarks.append(f"The Mickens scheme has no Jacobian in closed form at {findings.label}.")
            else:
                reason = "takes too long to work out"
                with attempt(_SEARCH):
                    found[k] = replace(found[k], mickens=scheme.condition(A, J, findings))
                    reason = "is too long to give"
                if (condition := found[k].mickens) is None:
                    remarks.append(f"The condition for the Mickens scheme at {findings.label} {reason}.")
                else:
                    state_stable_steps(context, found[k].entry, "Mickens", condition)
            late[k] = ""
        yield replace(record, equilibria=tuple(found), remarks=tuple(remarks), unfinished=tuple(filter(None, late)))


def _stable_points(context: ModelContext, findings: Findings) -> list[NumericPoint]:
    """At the model's values, but for those at a kink."""
    points = (
        p for p in (context.numbers.points if context.numbers else ()) if p.entry == context.findings.index(findings)
    )
    stable = (point for point in points if point.type.startswith("stable") and point.eigenvalues)
    return [p for p in stable if not (findings.meets_border and is_on_kink(findings.equilibrium.face, p.state))]


def _euler(context: ModelContext, findings: Findings) -> Steps:
    factors: tuple[tuple[sp.Expr, ...], ...] = ()
    with attempt(1000, share=1 / 10):
        written = tuple(
            tuple(written_out(c, findings.names.definitions) for c in factor.coefficients)
            for factor in findings.factors or ()
        )
        factors = written if sp.count_ops(written) < 3000 else ()
    limits = [euler_limit(factor) for factor in factors]
    closed = sp.Min(*limits, evaluate=False) if limits and None not in limits else None
    eigenvalues = [z for point in _stable_points(context, findings) for z in point.eigenvalues]
    value = None  # also where rounding has lost the sign of a real part
    if eigenvalues and all(z.real < 0 for z in eigenvalues):
        value = min(-2 * z.real / abs(z) ** 2 for z in eigenvalues)
    return Steps(findings.equilibrium.face.name, context.findings.index(findings), factors, closed, euler_value=value)


class _Scheme:
    """The Mickens scheme, (1 - h*A(x)) x[n+1] = x + h*g(x), where A holds each flow's rate per head.

    At an equilibrium its Jacobian is 1 + h*(1 - h*A)^-1 J. With the disc taken to the half-plane, that is stable just
    where all roots v of det(v*(2 - 2*h*A + h*J) - J) have negative real parts; for h = 0 these are the ODE's own.
    """

    def __init__(self, context: ModelContext, h: sp.Symbol) -> None:
        self.context, self.system, self.ring = context, context.system, context.system.ring
        self.h, states = self.ring.variable(h, POSITIVE), self.system.states
        if any("a step late" in remark for remark in mickens(context.model, h).remarks):
            raise InputError("too-large", "the model has too many cycles")
        self.A = sp.zeros(len(states))
        for flow in (flow for flow in flows_of(context.model, named=True) if flow.source in states):
            per_head, column = (
                context.model.expand(split_rate(context.model, flow.source, flow.rate)[0]),
                states.index(flow.source),
            )
            self.A[column, column] -= per_head
            if flow.target in states:
                self.A[states.index(flow.target), column] += per_head

    def matrices(self, findings: Findings) -> tuple[Matrix, Matrix]:
        """A and J within the totals. Raises `NotAlgebraic` where the scheme leaves their plane."""
        face = findings.equilibrium.face
        A, J = face.matrix(self.A.applyfunc(partial(_smooth_per_head, face))), face.matrix(face.piece.jacobian)
        plane = Plane(self.system, J)
        for weights in filter(any, plane.laws):
            sums = [dot(weights, column) for column in transposed(A)]
            lead = next(k for k, weight in enumerate(weights) if weight)
            if any(value * weights[lead] != weight * sums[lead] for value, weight in zip(sums, weights, strict=True)):
                raise NotAlgebraic("a total that the scheme does not keep")
        return plane.restricted(A), plane.jacobian

    def _polynomials(self, A: Matrix, J: Matrix) -> Iterator[list[Rat]]:
        """The coefficients in v, from the leading one, for each group of states that act on each other."""
        ring = self.ring
        h, v = ring.gen(self.h), ring.variable(SCALE, POSITIVE)
        pencil = [
            [ring.gen(v) * (2 * int(i == j) - 2 * h * A[i][j] + h * entry) - entry for j, entry in enumerate(row)]
            for i, row in enumerate(J)
        ]
        for block in blocks(pencil):
            value = determinant(submatrix(pencil, block))
            found = [Rat(c, value.den) for c in reversed(coefficients(value.num, v))]
            yield [ring.zero] * (len(block) + 1 - len(found)) + found

    def condition(self, A: Matrix, J: Matrix, findings: Findings) -> sp.Basic | None:
        """The Routh-Hurwitz conditions, less those that are proved wherever the ODE's equilibrium is stable."""
        equilibrium = findings.equilibrium
        region, take = (
            next(equilibrium.views())
            if equilibrium.solution.is_closed_form
            else (equilibrium.by_states, lambda value: value)
        )
        A, J = ([[take(entry) for entry in row] for row in matrix] for matrix in (A, J))
        if findings.stability and findings.stability.stable != sp.true:
            region = region.where(stripped(_hurwitz(J), region))
        left: list[Formula] = []
        for polynomial in self._polynomials(A, J):
            for quantity in (polynomial[0], *lienard_chipart(polynomial)):
                if not _is_positive(quantity, region):
                    left.append(has_sign(quantity, POSITIVE))
                if size(every(*left)) > 10 * _LONGEST_CONDITION:
                    return None
        if size(wanted := stripped(every(*left), region)) > _LONGEST_CONDITION:
            return None
        return self.context.write.condition(minimised(wanted, region, 100))

    def largest(self, A: Matrix, J: Matrix, point: NumericPoint) -> float | None:
        """By a scan of twelve orders of magnitude around the time scale of the eigenvalues, and finer scans."""
        if not self.context.numbers or not J:
            return None
        known = {**self.context.numbers.values, **point.state}
        at = Evaluator(
            self.ring, FLOATS, {self.ring.index[symbol]: np.float64(value) for symbol, value in known.items()}
        )
        rates, slopes = (np.array([[at(entry) for entry in row] for row in matrix], float) for matrix in (A, J))

        def unstable(steps: np.ndarray) -> np.ndarray:
            h, one = steps[:, None, None], np.eye(len(J))
            return abs(np.linalg.eigvals(one + np.linalg.solve(one - h * rates, h * slopes))).max(axis=1) > 1 + 1e-9

        with suppress(np.linalg.LinAlgError), np.errstate(all="ignore"):
            steps = np.geomspace(1e-4, 1e8, 481) / max(map(abs, point.eigenvalues))
            if not (found := unstable(steps)).any():
                return math.inf
            for _ in range(5):
                steps = np.linspace(steps[found.argmax() - 1] if found.argmax() else 0, steps[found.argmax()], 64)
                found = unstable(steps)
            return float(steps[found.argmax()])
        return None


def _smooth_per_head(face: Face, entry: sp.Expr) -> sp.Expr:
    """The scheme takes rate/state as 0 where the state is 0. Next to that point, where it acts, it is the slope."""

    def beside(guarded: sp.Piecewise) -> sp.Expr:
        (per_head, condition), *rest = guarded.args
        state = next((state for state in face.system.states if condition == (state > 0)), None)
        if state is None or rest != [(0, True)]:
            return guarded
        if state not in face.zeros:
            return per_head
        if per_head.has(sp.Min, sp.Max, sp.Abs, sp.Piecewise):
            raise NotAlgebraic("a rate with cases")
        return (per_head * state).diff(state)

    return entry.replace(lambda node: isinstance(node, sp.Piecewise), beside)


def _is_positive(quantity: Rat, region: Region) -> bool:
    with attempt(share=0.6):
        return region.has_sign(quantity, POSITIVE, Effort.QUICK if quantity.size < 600 else Effort.GLANCE) is not None
    return False


def _hurwitz(matrix: Matrix) -> Formula:
    polynomials = (characteristic_polynomial(submatrix(matrix, block)) for block in blocks(matrix))
    return every(*(has_sign(q, POSITIVE) for p in polynomials for q in stability_conditions(p, False)))
