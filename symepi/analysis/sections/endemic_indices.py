"""The indices of the infected states at an endemic equilibrium.

By the implicit function theorem, which asks that the equations be smooth there and their Jacobian not singular.
"""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cached_property

import numpy as np
import sympy as sp

from symepi.algebra.arrays import FLOATS
from symepi.algebra.calculus import derivative
from symepi.algebra.evaluate import Evaluator
from symepi.algebra.logic import ANY, POSITIVE, Signs, has_sign, size
from symepi.algebra.minimise import stripped
from symepi.algebra.rational import Rat
from symepi.algebra.ring import NotAlgebraic
from symepi.analysis.context import ModelContext
from symepi.analysis.entry import Findings
from symepi.budget import attempt
from symepi.dynamics.equilibria import ROOT
from symepi.dynamics.index_values import WORDS, proved_signs
from symepi.dynamics.provisos import holds_at_values, is_on_kink
from symepi.dynamics.system import Face
from symepi.results.analysis import NumericPoint
from symepi.results.sensitivity import Index

_LONGEST_SHORTENED, _LONGEST, _LONGEST_PROVED = 60, 400, 1500  # terms


class Level:
    """A state at an equilibrium, as a function of the parameters and perhaps of a root that moves with them."""

    def __init__(self, context: ModelContext, findings: Findings, state: int) -> None:
        self.context, self.findings, self.equilibrium, self.ring = (
            context,
            findings,
            findings.equilibrium,
            context.system.ring,
        )
        self.branch, self.level = self.equilibrium.solution.branch, self.equilibrium.solution.branch.values[state]
        self.state, present = state, self.ring.depends(self.level)
        if self.branch.unknown in present:
            present |= self.ring.depends(Rat(self.branch.equation))
        self.parameters = [v for v in context.system.parameters if v in present]

    @property
    def is_short(self) -> bool:
        """Whether formulas for the indices are worth writing."""
        terms = self.level.size + (0 if self.branch.equation is None else len(self.branch.equation))
        return terms <= _LONGEST and not self.context.is_large

    @cached_property
    def _points(self) -> list[NumericPoint]:
        """Those at the model's values, the stable first."""
        numbers, entry = self.context.numbers, self.context.findings.index(self.findings)
        points = [point for point in numbers.points if point.entry == entry] if numbers else []
        return sorted(points, key=lambda point: not point.type.startswith(("stable", "sink")))

    @cached_property
    def _obstacle(self) -> str:
        """Why there are no indices at the model's values, although there is a point."""
        if not self._points:
            return ""
        if holds_at_values(self.context.system, True) is False:
            return "they break the model's assumptions"
        if is_on_kink(self.equilibrium.face, self._points[0].state):
            return "the point is on the border of two cases"
        eigenvalues, neutral = self._points[0].eigenvalues, int(self.context.system.discrete)
        is_singular = any(abs(z - neutral) <= 1e-7 * max(map(abs, eigenvalues)) for z in eigenvalues)
        return "its Jacobian is singular" * (is_singular and self._points[0].type.startswith("non-hyperbolic"))

    @property
    def remark(self) -> str:
        if self._obstacle:
            return f"At the model's values the endemic level has no indices, since {self._obstacle}."
        if len(self._points) > 1:
            state = self.context.system.states[self.context.system.infected[0]]
            where = f"{state} = {self._points[0].state[state]:.6g}"
            return f"The model's values give several endemic equilibria. The indices there are of that with {where}."
        return ""

    @cached_property
    def values(self) -> dict[int, float]:
        """The indices at the model's values, from the linearised equations; of several equilibria, at a stable one."""
        numbers = self.context.numbers
        if not numbers or not self._points or self._obstacle:
            return {}
        point = self._points[0]
        key = (Level, self.findings, point.root)
        moves = self.context.facts.shared(key, lambda: _moves(self.equilibrium.face, {**numbers.values, **point.state}))
        return moves.get(self.state, {})

    def index(self, variable: int, work: float) -> Index:
        if not self.is_short:
            return Index(None, value=self.values.get(variable))
        own = self.ring.gen(variable) * derivative(self.ring, self.level, variable) / self.level
        if self.branch.unknown is None:
            formula, signs = self._written(own), proved_signs(self.equilibrium.by_parameters, own, work)
        else:
            formula, signs = self._through_root(own, variable, work)
        positive = None
        if signs not in WORDS and self.branch.unknown is None and own.size < 200:
            with attempt(work):
                wanted = stripped(has_sign(own, POSITIVE), self.equilibrium.by_parameters)
                positive = self.context.write.condition(wanted) if size(wanted) <= 40 else None
        return Index(formula, WORDS.get(signs), positive, self.values.get(variable))

    @cached_property
    def _per_root(self) -> tuple[Rat, Rat, sp.Expr]:
        """The slopes in the root of log(level) and of the equation, and their quotient as it is written."""
        assert self.branch.unknown is not None
        growth = derivative(self.ring, self.level, self.branch.unknown) / self.level
        slope = derivative(self.ring, Rat(self.branch.equation), self.branch.unknown)
        return growth, slope, self._written(growth) / self._written(slope)

    def _through_root(self, own: Rat, variable: int, work: float) -> tuple[sp.Expr, Signs]:
        """The root of E = 0 moves by -E_p/E_x. The parts are written apart, which is far shorter than one fraction."""
        growth, slope, written = self._per_root
        push = -self.ring.gen(variable) * derivative(self.ring, Rat(self.branch.equation), variable)
        signs = ANY
        with attempt(work if push.size * growth.size < _LONGEST_PROVED else 0):
            signs = proved_signs(self.equilibrium.by_parameters, own + push * growth / slope, work * 0.9)
        return self._written(own) + self._written(push) * written, signs

    def _written(self, value: Rat) -> sp.Expr:
        write = self.context.write if value.size < _LONGEST_SHORTENED else self.context.plain_write
        return write(value).xreplace({ROOT: self.context.root_symbol})


def _moves(face: Face, values: Mapping[sp.Symbol, sp.Expr | float]) -> dict[int, dict[int, float]]:
    """The index of each state in each parameter. None are given where the linearised equations are singular."""
    ring = face.system.ring
    known = {ring.index[symbol]: np.float64(value) for symbol, value in values.items()}
    parameters, at = [v for v in face.system.parameters if v in known], Evaluator(ring, FLOATS, known)

    def slope(equation: Rat, variable: int) -> float:
        """The numerator is 0 at the point, so the denominator only scales the row."""
        above = Rat(equation.num)
        return known[variable] * at(derivative(ring, above, variable)) if variable in ring.depends(above) else 0.0

    with suppress(NotAlgebraic, KeyError, np.linalg.LinAlgError), np.errstate(all="ignore"):
        by_state, by_parameter = (
            np.array([[slope(equation, v) for v in variables] for equation in face.equations], float)
            for variables in (face.support, parameters)
        )
        scale = 1 / np.maximum(abs(by_state).max(axis=1, keepdims=True), 1e-300)
        moves, _, rank, _ = np.linalg.lstsq(scale * by_state, -scale * by_parameter, rcond=None)
        if rank == len(face.support):
            rows = zip(face.support, moves.tolist(), strict=True)
            return {state: dict(zip(parameters, row, strict=True)) for state, row in rows}
    return {}


def levels(context: ModelContext) -> Iterator[tuple[Findings, int]]:
    """Each infected state at each isolated endemic equilibrium, first those that transmit."""
    system, threshold = context.system, context.threshold
    columns = zip(system.infected, zip(*threshold.F, strict=True), strict=True) if threshold else ()
    transmitting = [state for state, column in columns if any(column)]
    for state in dict.fromkeys([*transmitting, *system.infected]):
        for findings in context.findings:
            if (
                findings.equilibrium.face.name == "endemic"
                and not findings.equilibrium.solution.branch.free
                and findings.point
            ):
                yield findings, state
