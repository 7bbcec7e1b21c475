"""An equilibrium as a place where things are proved."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import sympy as sp

from symepi.algebra.charts import Chart
from symepi.algebra.logic import NONNEGATIVE, NONZERO, POSITIVE, ZERO, Formula, Signs, composed, every, has_sign
from symepi.algebra.orthant import Orthant
from symepi.algebra.polynomials import factors
from symepi.algebra.prover import Effort, Region, SignProof
from symepi.algebra.rational import Rat
from symepi.budget import attempt
from symepi.dynamics.equilibria import Solution
from symepi.dynamics.system import Face, System

Goal = Callable[[Sequence[Rat]], Formula]


@dataclass(frozen=True, eq=False)
class SymbolicEquilibrium:
    """A solution wherever it is feasible. On a continuum, the states in `closed` may be 0."""

    solution: Solution
    closed: frozenset[int] = frozenset()

    @property
    def face(self) -> Face:
        return self.solution.face

    @property
    def system(self) -> System:
        return self.face.system

    @cached_property
    def lax(self) -> frozenset[int]:
        """The uninfected states that are 0 only where a parameter is, as the vaccinated are without vaccination.

        The point keeps its name there, and no entry of smaller support takes its place, so it counts as feasible.
        """
        system, values = self.system, self.solution.branch.values
        if not system.infected or not system.ring.orthant.nonnegative & {*system.parameters}:
            return self.closed
        inner = system.ring.orthant.where(dict.fromkeys(system.ring.orthant.nonnegative, POSITIVE))
        edge = {i for i in self.face.support if i not in system.infected and self._vanishes_at_edge(values[i], inner)}
        return self.closed | (edge if len(edge) < len(self.face.support) else set())

    def _vanishes_at_edge(self, value: Rat, inner: Orthant) -> bool:
        orthant = self.system.ring.orthant
        return any(0 in orthant.plain_signs(f) and 0 not in inner.plain_signs(f) for f, _ in factors(value.num)[1])

    def _base(self, *constraints: Formula) -> Region:
        admissible = self.system.admissible
        orthant = admissible.orthant.where(dict.fromkeys(self.lax, NONNEGATIVE))
        return Region(admissible.ring, every(admissible.constraints, *constraints), orthant)

    def plain_signs(self, value: Rat) -> Signs:
        """The signs that the model's assumptions and the signs of the states alone allow."""
        return self._bare.signs(value)

    @cached_property
    def _bare(self) -> Region:
        return self._base() if self.lax else self.system.admissible

    def at(self, formula: Formula) -> Formula:
        """A condition on the states, at the point."""
        return composed(formula, self.solution.at)

    @cached_property
    def signs_wanted(self) -> dict[int, Formula]:
        """For each state of the support, that it has its sign, in terms of the parameters and the root."""
        values = self.solution.branch.values
        return {i: has_sign(values[i], NONNEGATIVE if i in self.lax else POSITIVE) for i in self.face.support}

    def sign_wanted(self, state: int) -> sp.Basic:
        """The same of the state itself, as it is written."""
        return sp.Rel(self.system.states[state], 0, ">=" if state in self.lax else ">")

    @cached_property
    def side_conditions(self) -> Formula:
        """What feasibility asks beyond the signs of the states and the case."""
        defined = (has_sign(self.solution.at(below), NONZERO) for below in self.face.defined)
        values = [self.solution.branch.values[i] for i in self.face.support]
        everything = (
            has_sign(sum(values[1:], values[0]), POSITIVE) if self.lax and self.lax >= {*self.face.support} else True
        )
        return every(self.solution.branch.conditions, *defined, everything)

    @cached_property
    def feasible(self) -> Formula:
        """In terms of the parameters and, where there is one, a root of the equation."""
        return every(*self.signs_wanted.values(), self.side_conditions, self.at(self.face.case))

    @cached_property
    def solved(self) -> Region:
        """All admissible parameters, with a root of the equation where there is one, feasible or not."""
        equation = self.solution.branch.equation
        return self._base(True if equation is None else has_sign(Rat(equation), ZERO))

    @cached_property
    def by_parameters(self) -> Region:
        """Where the point is feasible. Values are taken there by `solution.at`."""
        return self.solved.where(self.feasible)

    @cached_property
    def by_states(self) -> Region:
        """The equilibria of the whole face, with the states as variables."""
        return self._base(self.face.constraints) if self.lax else self.face.region

    def views(self) -> Iterator[tuple[Region, Callable[[Rat], Rat]]]:
        """Regions that hold the point, the handiest first, each with the way to evaluate a function of the states."""
        plain = self.solution.is_closed_form and self.solution.size < 8
        own, face = (self.by_parameters, self.solution.at), (self.by_states, lambda value: value)
        yield from (own, face) if plain else (face, own)

    def signs(self, value: Rat) -> Signs:
        """The signs that a function of the states can take here, at a glance."""
        possible = self.by_states.orthant.signs(value)
        for region, take in self._glances(value):
            if len(possible) <= 1:
                break
            possible &= region.signs(take(value))
        return possible

    def _glances(self, value: Rat) -> Iterator[tuple[Region, Callable[[Rat], Rat]]]:
        """The cheapest first: the assumptions alone, one equation alone, then the whole equilibrium."""
        yield self._bare, lambda same: same
        held = self.system.ring.depends(value) & {*self.face.support}
        for equation, region in self._single_equations:
            if held and held <= self.system.ring.depends(equation):
                yield region, lambda same: same
        handy = self.solution.is_closed_form and self.solution.size < 40
        yield from (view for view in self.views() if view[0] is self.by_states or handy)

    @cached_property
    def _single_equations(self) -> list[tuple[Rat, Region]]:
        return [(e, self._base(has_sign(e, ZERO))) for e in self.face.equations if e]

    def proves(self, inputs: Sequence[Rat], goal: Goal, effort: Effort) -> SignProof | None:
        """A proof that a goal, built from some functions of the states, holds here. The caller limits the work."""
        views = [view for view in self.views() if view[0] is self.by_states or self.solution.is_closed_form or effort]
        for k, (region, take) in enumerate(views):
            with attempt(share=0.7 if k + 1 < len(views) else 1):
                taken = [take(value) for value in inputs]

                def on_chart(chart: Chart, taken: list[Rat] = taken) -> Formula:
                    return goal([chart.value(value) for value in taken])

                if proof := region.proves_on_charts(on_chart, effort, *taken):
                    return proof
                if effort and sum(value.size for value in taken) < 60 and (proof := region.proves(goal(taken), effort)):
                    return proof
        return None
