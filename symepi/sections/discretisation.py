"""The steps for which the forward Euler and the Mickens scheme keep a stable equilibrium of an ODE stable."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import sympy as sp

from symepi.algebra.criteria import LARGEST_JURY, jury, stability_conditions
from symepi.algebra.evaluate import Evaluator
from symepi.algebra.logic import POSITIVE, Formula, every, has_sign
from symepi.algebra.matrices import Matrix, blocks, characteristic_polynomial, solve_linear, submatrix
from symepi.algebra.minimise import minimised, size, stripped
from symepi.algebra.prover import Effort
from symepi.algebra.ring import NotAlgebraic
from symepi.analysis.entry import Findings
from symepi.analysis.records import NumericPoint
from symepi.analysis.request import Options
from symepi.analysis.study import Study
from symepi.analysis.system import derivatives
from symepi.budget import allow, remaining
from symepi.errors import InputError
from symepi.model import Model
from symepi.model.transforms.schemes import mickens
from symepi.sections import Section, section
from symepi.sections.domain import within_totals

_LONGEST_CONDITION = 300


@dataclass(frozen=True)
class Steps:
    """For the equilibrium `entry`, wherever it exists and is stable. States stand for their values at it.

    Euler's scheme is stable just for steps below `euler`. Where that has no closed form, it is the least of the limits
    of `factors`, those of the characteristic polynomial. `mickens` is the exact condition on the step for that scheme.
    The numbers are the largest steps at the model's values; `inf` says that a scan found no unstable step.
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


def euler_limit(coefficients: Sequence[sp.Expr]) -> sp.Expr | None:
    """The least -2 Re(z)/|z|^2 over the roots z of a stable monic polynomial; None above degree 2."""
    match coefficients:
        case [_, c]:
            return 2 / c
        case [_, b, c]:
            real = 4 / (b + sp.sqrt(b**2 - 4 * c))
            return sp.Piecewise((b / c, sp.Le(b**2, 4 * c)), (real, True))
    return None


def euler_borders(coefficients: Sequence[sp.Symbol], h: sp.Symbol) -> list[sp.Expr]:
    """Polynomials in the step whose least positive zero is that limit: Jury's quantities for the roots 1 + h*z."""
    z, order = sp.Dummy(), len(coefficients) - 1
    if order > LARGEST_JURY:
        return []
    moved = sp.Poly(sum(c * h**k * (z - 1) ** (order - k) for k, c in enumerate(coefficients)), z).all_coeffs()
    quantities = (sp.Poly(quantity, h).terms_gcd()[1] for quantity in jury(moved))
    return [sp.Add(*(c * h**k for (k,), c in q.terms())) for q in quantities if q.degree() > 0]


def derive(study: Study, options: Options) -> Iterator[Discretisation]:
    if study.model.kind != "ode":
        yield Discretisation(remarks=("The schemes are for ordinary differential equations.",))
        return
    chosen = [f for f in study.findings if f.stability and f.stability.stable != sp.false]
    chosen = [f for f in chosen if not f.site.solution.branch.free]
    record = Discretisation(study.names.fresh("h", "dt"), tuple(_euler(study, findings) for findings in chosen))
    if not chosen:
        record = replace(record, remarks=("No isolated equilibrium is known that can be stable.",))
    late = [f"the stable steps of the Mickens scheme at {findings.label}" for findings in chosen]
    yield replace(record, unfinished=tuple(late))
    if not chosen:
        return
    try:
        scheme = _Scheme(study, record.step)
    except InputError as error:
        yield replace(record, remarks=(f"There is no Mickens scheme: {error.message}.",))
        return
    found, remarks = list(record.equilibria), []
    for k, findings in enumerate(chosen):
        with allow(remaining() / min(len(chosen) - k + 0.1, 2)):
            try:
                matrix = scheme.jacobian(findings)
                found[k] = replace(found[k], mickens_value=scheme.largest(matrix, _stable_point(study, findings)))
                found[k] = replace(found[k], mickens=scheme.condition(matrix, findings))
                if found[k].mickens is None:
                    remarks.append(f"The condition for the Mickens scheme at {findings.label} is too long to give.")
            except (NotAlgebraic, ZeroDivisionError):
                remarks.append(f"The Mickens scheme has no derivative in closed form at {findings.label}.")
            late[k] = ""
        yield replace(record, equilibria=tuple(found), remarks=tuple(remarks), unfinished=tuple(filter(None, late)))


def _stable_point(study: Study, findings: Findings) -> NumericPoint | None:
    points = (p for p in (study.numbers.points if study.numbers else ()) if p.entry == study.findings.index(findings))
    return next((point for point in points if point.type.startswith("stable") and point.eigenvalues), None)


def _euler(study: Study, findings: Findings) -> Steps:
    def inlined(formula: sp.Expr) -> sp.Expr:
        while names := formula.free_symbols & findings.names.definitions.keys():
            formula = formula.xreplace({name: findings.names.definitions[name] for name in names})
        return formula

    factors: tuple[tuple[sp.Expr, ...], ...] = ()
    with allow(min(1.0, remaining() / 10)):
        written = tuple(tuple(map(inlined, factor.coefficients)) for factor in findings.factors or ())
        factors = written if sp.count_ops(written) < 3000 else ()
    limits = [euler_limit(factor) for factor in factors]
    closed = sp.Min(*limits, evaluate=False) if limits and None not in limits else None
    point = _stable_point(study, findings)
    value = point and min((-2 * z.real / abs(z) ** 2 for z in point.eigenvalues if z.real < 0), default=None)
    return Steps(findings.site.face.name, study.findings.index(findings), factors, closed, euler_value=value or None)


class _Scheme:
    """The Mickens scheme. It names some next values and uses them in others; at an equilibrium they are the states."""

    def __init__(self, study: Study, h: sp.Symbol) -> None:
        self.study, self.system, self.ring = study, study.system, study.system.ring
        self.h = self.ring.variable(h, POSITIVE)
        scheme = mickens(study.model, h)
        added = {name: body for name, body in scheme.definitions.items() if name not in study.model.definitions}
        self.named = {state: e for state, e in scheme.equations.items() if e in added and state in self.system.states}
        next_values = (added.get(scheme.equations[state], scheme.equations[state]) for state in self.system.states)
        self.rhs = [study.model.expand(formula) for formula in next_values]

    def jacobian(self, findings: Findings) -> Matrix:
        """Within the totals. With x' = G(x, x') it is (1 - dG/dx')^-1 dG/dx."""
        states, face, ring = self.system.states, findings.site.face, self.ring
        at_rest = {name: state for state, name in self.named.items()}
        unnamed = sp.Dummy()
        present, following = (
            face.matrix(derivatives(self.rhs, variables).xreplace(at_rest))
            for variables in (states, [self.named.get(state, unnamed) for state in states])
        )
        left = [[ring.one * int(i == j) - entry for j, entry in enumerate(row)] for i, row in enumerate(following)]
        return within_totals(self.system, solve_linear(left, present))

    def condition(self, matrix: Matrix, findings: Findings) -> sp.Basic | None:
        """Jury's conditions, less those that are proved wherever the ODE's equilibrium is stable."""
        site, stability = findings.site, findings.stability
        assert stability
        region, take = next(site.views())
        if not site.solution.is_closed_form:
            region, take = site.by_states, lambda value: value
        if stability.stable != sp.true:
            J = within_totals(self.system, site.face.matrix(site.face.piece.jacobian))
            region = region.where(stripped(_hurwitz([[take(e) for e in row] for row in J]), region))
        left: list[Formula] = []
        taken = [[take(entry) for entry in row] for row in matrix]
        for block in blocks(taken):
            for quantity in stability_conditions(characteristic_polynomial(submatrix(taken, block)), True):
                with allow(min(3.0, remaining() / 3)):
                    if region.has_sign(quantity, POSITIVE, Effort.QUICK if quantity.size < 3000 else Effort.GLANCE):
                        continue
                left.append(has_sign(quantity, POSITIVE))
        if (
            size(wanted := every(*left)) > 10 * _LONGEST_CONDITION
            or size(wanted := stripped(wanted, region)) > _LONGEST_CONDITION
        ):
            return None
        return self.study.write.condition(minimised(wanted, region, 0.3))

    def largest(self, matrix: Matrix, point: NumericPoint | None) -> float | None:
        """By a scan of twelve orders of magnitude around the time scale of the eigenvalues, and bisection."""
        import numpy as np

        from symepi.algebra.arrays import FLOATS

        if point is None or not self.study.numbers or not matrix:
            return None
        known = {**self.study.numbers.values, **point.state}
        fixed = {self.ring.index[symbol]: np.float64(value) for symbol, value in known.items()}

        def unstable(steps: np.ndarray) -> np.ndarray:
            at = Evaluator(self.ring, FLOATS, fixed | {self.h: steps})
            table = np.array([[np.broadcast_to(at(entry), steps.shape) for entry in row] for row in matrix])
            return abs(np.linalg.eigvals(table.transpose(2, 0, 1))).max(axis=1) > 1 + 1e-9

        with suppress(np.linalg.LinAlgError, KeyError), np.errstate(all="ignore"):
            steps = np.geomspace(1e-4, 1e8, 481) / max(map(abs, point.eigenvalues))
            if not (found := unstable(steps)).any():
                return math.inf
            for _ in range(5):
                steps = np.linspace(steps[found.argmax() - 1] if found.argmax() else 0, steps[found.argmax()], 64)
                found = unstable(steps)
            return float(steps[found.argmax()])
        return None


def _hurwitz(matrix: Matrix) -> Formula:
    polynomials = (characteristic_polynomial(submatrix(matrix, block)) for block in blocks(matrix))
    return every(*(has_sign(q, POSITIVE) for p in polynomials for q in stability_conditions(p, False)))
