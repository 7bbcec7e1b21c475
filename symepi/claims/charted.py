"""Exact points on the charts of a formula: its inner parts, its borders, and the zeros of an equation that is left."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np
import sympy as sp

from symepi.algebra.arrays import FLOATS, Array, Samples, margin
from symepi.algebra.charts import Chart
from symepi.algebra.covers import cover
from symepi.algebra.evaluate import Evaluator
from symepi.algebra.floats import Sampler, branch_points
from symepi.algebra.logic import ZERO, Formula, Literal, conjuncts, every, literals, variables_of
from symepi.algebra.polynomials import coefficients, degree, variables
from symepi.algebra.prover import Region
from symepi.algebra.rational import Rat
from symepi.algebra.ring import Ring
from symepi.algebra.smt import satisfiable
from symepi.algebra.solve import Branch
from symepi.budget import attempt
from symepi.claims.propositions import is_contradictory, with_sign

Score = Callable[[Samples, int], Array]
CLEAR = 1e-10  # above the rounding error of a margin
_EXACT = {"number": lambda c: sp.Integer(int(c))}


def charts_of(formula: Formula, region: Region) -> Iterator[Chart]:
    yield from cover(Chart(region.orthant, every(region.constraints, formula)).tidied())


def borders_of(formula: Formula, region: Region) -> Iterator[Chart]:
    """Where one of its polynomials, or a parameter that may, is 0. Only equations are solved, which is cheap."""
    edges = {str(part.poly): part.poly for part in literals(formula) if 0 in part.signs}
    edges |= {str(v): region.ring.gen(v).num for v in sorted(variables_of(formula) & region.orthant.nonnegative)}
    there = [(edge, with_sign(formula, edge, 0)) for edge in sorted(edges.values(), key=len)]
    there = [(edge, rest) for edge, rest in there if not is_contradictory(rest)]
    equations = [part for part in conjuncts(formula) if isinstance(part, Literal) and part.signs == ZERO]
    for edge, rest in there[:12]:
        for chart in cover(Chart(region.orthant, every(region.constraints, *equations, Literal(edge, ZERO))).tidied()):
            if (pending := every(chart.pending, chart.formula(rest))) is not False:
                yield replace(chart, pending=pending)


@dataclass
class Charted:
    """`held` are the variables whose values are wanted. `wish`, a score of those, must be positive too."""

    ring: Ring
    chart: Chart
    held: list[int]
    wish: Score | None = None

    def __post_init__(self) -> None:
        self.values = {v: self.chart.value(self.ring.gen(v)) for v in self.held}
        self.branch, self.pending = self._equation()
        used = variables_of(self.chart.pending).union(*(value.variables for value in self.values.values()))
        self.free = sorted(used - {self.branch.unknown})

    def _equation(self) -> tuple[Branch, Formula]:
        """The one equation that is left, if it is at most quadratic in some variable, and the other constraints."""
        parts = conjuncts(self.chart.pending)
        equations = [part for part in parts if isinstance(part, Literal) and part.signs == ZERO]
        if len(equations) == 1 and (plain := variables(poly := equations[0].poly)).isdisjoint(self.ring.atoms):
            unknown = min(sorted(plain), key=lambda v: degree(poly, v))
            if degree(poly, unknown) <= 2:
                return Branch({}, unknown, poly), every(*(part for part in parts if part is not equations[0]))
        return Branch({}), self.chart.pending

    def _score(self, samples: Samples, count: int) -> Array:
        rows, at = branch_points(self.ring, self.branch, samples, count)
        best, own = np.full(count, -np.inf), np.broadcast_to(margin(self.pending, at), rows.shape) - CLEAR
        if self.wish and len(rows):
            there = {v: np.broadcast_to(at(value), rows.shape) for v, value in self.values.items()}
            own = np.where(own > 0, self.wish(there, len(rows)), own - 2)
        np.fmax.at(best, rows, own)
        return best

    def points(self, rounds: int, decide: bool) -> Iterator[dict[int, sp.Expr]]:
        """From the first hit. `decide` lets z3 try where the draws find none."""
        sampler = Sampler(Region(self.ring, True, self.chart.orthant), self.free)
        hit = next(sampler.hits(self._score, rounds, 200), None) if self.free else {}
        if hit is None and decide and not self.wish:
            answer = None
            with attempt(share=1 / 3):
                answer = satisfiable(self.chart.pending, self.chart.orthant)
            hit = dict.fromkeys(self.free, Fraction(1)) | answer if isinstance(answer, dict) else None
        for coordinates in self._completed(hit) if hit is not None else ():
            at = Evaluator(self.ring, _EXACT, coordinates)
            point = {v: sp.expand(sp.radsimp(at(value))) for v, value in self.values.items()}
            if all(value.is_real for value in point.values()):
                yield point

    def _completed(self, hit: Mapping[int, Fraction]) -> Iterator[dict[int, sp.Expr]]:
        exact = {v: sp.Rational(x.numerator, x.denominator) for v, x in hit.items()}
        if (unknown := self.branch.unknown) is None:
            yield exact
            return
        at = Evaluator(self.ring, _EXACT, exact)
        for root in sp.roots([at(Rat(c)) for c in coefficients(self.branch.equation, unknown)][::-1]):
            point = exact | {unknown: root}
            if root.is_positive and margin(self.pending, Evaluator(self.ring, FLOATS, _floats(point))) > 0:
                yield point


def _floats(point: Mapping[int, sp.Expr]) -> dict[int, float]:
    return {v: float(value) for v, value in point.items()}
