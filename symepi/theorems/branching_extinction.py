"""The chance of extinction in a branching process with several types.

Hypotheses: the disease-free point exists, and every rate of the process is positive.
Conclusion: the chances q that the line of one case of each type dies out are the least non-negative solution of
q = f(q), where f has the generating functions of the offspring. Among types that all lead to one another and to no
line that may last, q = 1 unless their mean numbers grow, and then every q is below 1.

A closed form is sought one such class at a time. A type whose equation is linear in its own q is solved for that. The
divisor is least where every other q is 1, and is then a pivot of the mean matrix; it has to be positive. If one type is
left, its q is a root of a polynomial, and the mean numbers grow just where the last pivot is negative.
"""

import math
from dataclasses import dataclass

import sympy as sp

from symepi.algebra.logic import NEGATIVE, POSITIVE, Formula, every, has_sign
from symepi.algebra.matrices import blocks
from symepi.algebra.minimise import minimised
from symepi.algebra.polynomials import coefficients, degree
from symepi.algebra.rational import Rat
from symepi.budget import attempt
from symepi.dynamics.branching import BranchingProcess, NoBranching, branching_process
from symepi.dynamics.workings import Workings
from symepi.facts import FactStore, NotApplicable, NotEstablished, Proof, checked, theorem
from symepi.facts.propositions import Proposition
from symepi.model.kinds import ODE, SDE

Chances = dict[sp.Symbol, sp.Expr | None]


@dataclass(frozen=True)
class LinesDieOut(Proposition[Chances]):
    noisy: bool = True
    words = "in the branching process, the line of each kind of case dies out with the chance that is given"


def process_of(facts: FactStore) -> BranchingProcess:
    """Raises `NotApplicable`."""
    if not (threshold := facts.workings.threshold):
        raise NotApplicable("no disease-free equilibrium is known at which the equations have a derivative")
    try:
        return facts.shared(BranchingProcess, lambda: branching_process(threshold))
    except NoBranching as reason:
        raise NotApplicable(str(reason)) from None


@theorem("the least fixed point", "Athreya and Ney 1972, chapter 5", concludes=LinesDieOut, kinds=(ODE, SDE))
def least_fixed_point(goal: LinesDieOut, facts: FactStore) -> Proof[Chances]:
    process, workings = process_of(facts), facts.workings
    solver = _ClosedForms(process, workings)
    links = [
        [int(any(k in offspring for offspring in own)) for k in range(len(process.types))] for own in process.rates
    ]
    for block in blocks(links):
        solver.solve(block)
    if not solver.found:
        raise NotEstablished("the chances have no closed form")
    requires = minimised(every(solver.assumed, *solver.pivots), workings.system.admissible, 300)
    if requires is False:
        raise NotEstablished("the rates of the branching process are never all positive")
    chances = {state: solver.found.get(i) for i, state in enumerate(process.types)}
    condition = workings.plain_write.condition(requires)
    premise = checked("the rates and the pivots are positive", "their signs, or the condition")
    return Proof(chances, [premise], condition, tuple(solver.found.values()))


class _ClosedForms:
    def __init__(self, process: BranchingProcess, workings: Workings) -> None:
        self.process, self.workings, self.ring = process, workings, workings.system.ring
        self.assumed = every(process.exists, *(has_sign(r, POSITIVE) for own in process.rates for r in own.values()))
        self.region = workings.system.admissible.where(self.assumed)
        self.found: dict[int, sp.Expr] = {}
        self.pivots: list[Formula] = []
        self.variables: dict[int, int] = {}

    def _q(self, kind: int) -> Rat:
        if self.found.get(kind) in (0, 1):
            return self.ring.one * int(self.found[kind])
        if kind not in self.variables:
            symbol = self.workings.names.reserved(f"q_{self.process.types[kind]}")
            self.variables[kind] = self.ring.variable(symbol, POSITIVE)
        return self.ring.gen(self.variables[kind])

    def solve(self, block: list[int]) -> None:
        """The types that the block leads to have had their turn."""
        events = [offspring for i in block for offspring in self.process.rates[i]]
        if all({*offspring} & {*block} for offspring in events):  # a line never leaves the class
            self.found |= dict.fromkeys(block, sp.S.Zero)
            return
        later = {kind for offspring in events for kind in offspring} - {*block}
        if not later <= self.found.keys() or len(self.variables) + len(block) > len(self.ring.unknowns) + 10:
            return
        equations = {i: self._equation(i) for i in block}
        # Infection as a rule enters one state, so the others can be written in its chance. That gives the least degree.
        for last in sorted(block, key=lambda i: -sum(len(o) > 1 and i in o for o in events))[: 1 + len(block) // 2]:
            if self._solve_for(last, equations):
                return

    def _equation(self, i: int) -> Rat:
        own = self._q(i)
        terms = (
            rate * (math.prod(map(self._q, offspring), start=self.ring.one) - own)
            for offspring, rate in self.process.rates[i].items()
        )
        return sum(terms, self.ring.zero)

    def _solve_for(self, last: int, equations: dict[int, Rat]) -> bool:
        equations, solved, pivots = dict(equations), dict[int, Rat](), list[Formula]()
        while linear := [
            i for i in equations if (i != last or len(equations) == 1) and self._is_linear(equations[i], i)
        ]:
            i = min(linear, key=lambda i: equations[i].size)
            equation, variable = equations.pop(i), self.variables[i]
            pivots.append(has_sign(self._pivot(equation, i), POSITIVE))
            value = self._q(i) - equation / equation.derivative(variable)
            equations = {k: other.replace(variable, value) for k, other in equations.items()}
            solved = {k: other.replace(variable, value) for k, other in solved.items()} | {i: value}
        if len(equations) > 1 or every(*pivots) is False:
            return False
        chances = (
            self._roots(last, equations[last], solved)
            if equations
            else {i: self._written(v) for i, v in solved.items()}
        )
        if chances:
            self.found |= chances
            self.pivots += pivots
        return bool(chances)

    def _is_linear(self, equation: Rat, i: int) -> bool:
        return degree(equation.num, self.variables[i]) == 1 and degree(equation.den, self.variables[i]) <= 0

    def _pivot(self, equation: Rat, i: int) -> Rat:
        slope = equation.derivative(self.variables[i])
        return -self.ring.substitute(slope, dict.fromkeys(self.variables.values(), self.ring.one))

    def _roots(self, last: int, equation: Rat, solved: dict[int, Rat]) -> dict[int, sp.Expr] | None:
        """The chances of a class in which one equation is left, if that is at most quadratic beside the root 1."""
        variable, own = self.variables[last], self._q(last)
        may_be_1 = not equation.replace(variable, self.ring.one)
        polynomial = [Rat(c) for c in coefficients((equation / (own - 1) if may_be_1 else equation).num, variable)]
        if may_be_1 and len(polynomial) == 2:
            root = -polynomial[0] / polynomial[1]
            if not self._has_sign(polynomial[1], POSITIVE) and not self._has_sign(polynomial[1], NEGATIVE):
                return None
            chances = {i: self._written(value.replace(variable, root)) for i, value in (solved | {last: own}).items()}
        elif len(polynomial) == 3 and (least := self._least_root(*polynomial)) is not None:
            least = self.workings.names.if_long(least, 1, "u") if solved else least
            chances = {i: self._written(value, {last: least}) for i, value in (solved | {last: own}).items()}
        else:
            return None
        if not may_be_1:
            return chances
        grows = self.workings.write.condition(
            minimised(has_sign(self._pivot(equation, last), NEGATIVE), self.region, 200)
        )
        return {i: sp.Piecewise((chance, grows), (1, True)) for i, chance in chances.items()}

    def _least_root(self, c: Rat, b: Rat, a: Rat) -> sp.Expr | None:
        """The chance is a root that is not negative. If the other has its sign, the chance is the lesser of the two."""
        for sign in (1, -1):
            if self._has_sign(sign * a, POSITIVE) and self._has_sign(sign * c, POSITIVE):
                names = self.workings.names
                first, middle, last = (names.if_long(self._written(sign * part), 6, "u") for part in (a, -b, c))
                return 2 * last / (middle + sp.sqrt(middle**2 - 4 * first * last))
        return None

    def _has_sign(self, value: Rat, signs: frozenset[int]) -> bool:
        with attempt(500, share=1 / 4):
            return bool(self.region.has_sign(value, signs))
        return False

    def _written(self, value: Rat, also: dict[int, sp.Expr] | None = None) -> sp.Expr:
        known = {i: chance for i, chance in (self.found | (also or {})).items() if i in self.variables}
        return self.workings.write(value).xreplace({self.ring.meanings[self.variables[i]]: q for i, q in known.items()})
