"""Global stability of the disease-free point, by a linear Lyapunov function (Shuai and van den Driessche 2013).

The infected states obey x' = (F - V)x - f, where f is the shortfall of the true change from its linearisation. With
u a left Perron vector of the next-generation matrix and L = u F V^-1 x, L' = (R0 - 1) u F x - u F V^-1 f.

The theorem needs bounded solutions, F >= 0, a nonsingular M-matrix V, f >= 0 on every limit set, and a face without
infection that is invariant and on which solutions go to the point. For R0 = 1, f has to turn positive with infection.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import sympy as sp

from symepi.algebra.logic import NEGATIVE, NONNEGATIVE, NONPOSITIVE, POSITIVE, Formula, every, has_sign
from symepi.algebra.matrices import blocks, dot, solve_linear, submatrix, transposed
from symepi.algebra.prover import Effort
from symepi.algebra.rational import Rat
from symepi.algebra.reach import reached
from symepi.algebra.shorten import shortest
from symepi.budget import attempt
from symepi.dynamics.domain import Domain
from symepi.dynamics.terms import features
from symepi.facts import FactStore, NotEstablished, Proof, checked, theorem
from symepi.facts.propositions import DiseaseFreeAttracts
from symepi.model.kinds import MAP, ODE, SDE
from symepi.results.global_stability import StabilityResult, Step
from symepi.theorems.birkhoff import LimitSet, limit_facts
from symepi.theorems.disease_free_convergence import (
    CONVERGES,
    disease_free_convergence,
    limits_at_threshold,
    threshold_of,
)

_LARGEST_PERRON = 4
_BY_STRAINS = Step(
    "Even at R0 = 1, the states of each strain, weighted by a left Perron vector of its block of F - V, fall on any "
    "orbit on which it is present, once the strains that feed it are gone. So the limit points are free of infection."
)


@theorem(
    "a linear Lyapunov function",
    "Shuai and van den Driessche 2013, theorem 2.2",
    concludes=DiseaseFreeAttracts,
    kinds=(ODE, MAP, SDE),
    share=0.6,
)
def linear_function(goal: DiseaseFreeAttracts, facts: FactStore) -> Proof[StabilityResult]:
    limits, limit_sets = limits_at_threshold(facts)
    found = Linear(limits).theorem()
    shown = () if found.function is None else (found.function, found.derivative)
    premises = [
        limit_sets,
        checked("F is non-negative, and V is a nonsingular M-matrix", "the signs of their entries"),
        checked("on limit sets the function falls while infection lasts", "the signs of its terms", *shown[1:]),
        CONVERGES,
    ]
    return Proof(found, premises, found.condition, shown[:1])


@dataclass(frozen=True, eq=False)
class Weighing:
    """L = weights*x, whose linear part changes by `growth`. Where R0 < 1, no weight and no -growth is negative."""

    weights: dict[int, Rat]  # by state, none of them 0
    growth: dict[int, Rat]
    written: sp.Expr  # growth*x
    perron: bool = False  # growth is (R0 - 1) times something non-negative, and the weights are positive for any R0
    radius: Rat | None = None  # R0, where it is rational; else the weights hold it as a variable
    source: str = ""
    at_threshold: bool = False  # no entry of growth is positive at R0 = 1 either


class Linear:
    """The ways to a theorem, from the strongest."""

    def __init__(self, limits: LimitSet) -> None:
        self.limits, self.field, self.ring = limits, limits.field, limits.ring
        self.threshold, self.infected = threshold_of(self.field), self.field.system.infected
        self.R0, self.growth = self.threshold.symbol, self.threshold.growth
        uninfected = [i for i in self.field.indices if i not in self.infected]
        ceilings = limits.ceilings(self.threshold.point, uninfected)
        self.domain = replace(limits.domain, upper_bounds=(*limits.domain.upper_bounds, *ceilings))
        x = [self.field.x[i] for i in self.infected]
        self.shortfall = {
            i: dot(row, x) - self.field.rates[i] for i, row in zip(self.infected, self.growth, strict=True)
        }

    def theorem(self) -> StabilityResult:
        perron = plain = None
        if self.field.system.is_large:
            return self._without_formulas()
        with attempt(share=1 / 3), suppress(ZeroDivisionError):
            perron = self._perron()
        short = {i for i, value in self.shortfall.items() if self.domain.proves(value, NONNEGATIVE)}
        if perron and perron.weights.keys() <= short:
            return self._theorem(perron, self.domain, each=True)
        with attempt(share=1 / 4):
            plain = self._plain()
        if len(short) == len(self.infected):
            return self._at_threshold_too(self._theorem(plain or self._inverse(), self.domain, each=True))
        for weighing in (w for w in (perron, plain) if w and self._can_be_summed(w)):
            if self.domain.proves(self._summed(weighing), NONNEGATIVE):
                return self._theorem(weighing, self.domain, each=False)
        with attempt(share=1 / 3):
            if theorem := self._inflated(perron):
                return theorem
        with attempt(share=1 / 2):
            if theorem := next(self._conditional(perron), None):
                return theorem
        doubtful = ", ".join(map(str, self.field.named({*self.infected} - short)))
        raise NotEstablished(f"the change of {doubtful} is not known to stay below its linearisation")

    def _at_threshold_too(self, found: StabilityResult) -> StabilityResult:
        """Several strains may have no one function that serves at R0 = 1."""
        if found.condition is not None and found.condition.has(self.R0 < 1):
            with attempt(share=1 / 2), suppress(NotEstablished):
                if (closed := self._without_formulas()).condition == found.condition.subs(self.R0 < 1, self.R0 <= 1):
                    return closed
        return found

    def _without_formulas(self) -> StabilityResult:
        """Where no shortfall is negative, the signs of the weights are all that matters, and the graph gives those."""
        field, domain, (carriers, certain) = self.field, self.domain, self._carriers()
        if doubtful := [i for i in carriers if not domain.proves(self.shortfall[i], NONNEGATIVE)]:
            names = ", ".join(map(str, field.named(doubtful)))
            raise NotEstablished(f"the change of {names} is not known to stay below its linearisation")
        logistic, closed = disease_free_convergence(self.limits, domain, carriers), False
        if certain and not logistic and not field.discrete:
            with attempt(share=1 / 2):
                weighing = Weighing(dict.fromkeys(certain, self.ring.one), {}, sp.S.Zero)
                closed = self._is_strict(weighing, domain, each=True)
        by_strains = not (certain or logistic or field.discrete) and self._each_strain_falls(carriers)
        short = (self._written_shortfall(i) for i in carriers if self.shortfall[i])
        signs = tuple(sp.Ge(part, 0, evaluate=False) for part in dict.fromkeys(short))
        steps = [
            self.limits.step(domain),
            Step("At the limit points the infected states x change by (F - V)x less a shortfall f, with", signs),
        ]
        if closed:
            text = "With u a left Perron vector of the next-generation matrix, L = u F V^-1 x changes by (R0 - 1) u F x"
            steps.append(Step(f"{text} less a weighted sum of f. That sum turns positive on any orbit with infection."))
            steps.append(Step("So L falls even at R0 = 1, and by LaSalle's principle the limit points have none."))
        elif by_strains:
            steps.append(_BY_STRAINS)
        else:
            text = "Where R0 < 1, the column sums of the inverse of V - F are positive, and x weighted by them falls."
            steps.append(Step(f"{text} So the limit points are free of infection."))
        return self._record(domain, self.R0 <= 1 if closed or by_strains else self.R0 < 1, logistic, None, None, steps)

    def _each_strain_falls(self, carriers: list[int]) -> bool:
        """Whether R0 <= 1 is enough where F - V has several blocks, given that no carrier's shortfall is negative.

        A block without new infections decays once those that feed it are empty. One with them has a positive left
        Perron vector if it is irreducible for all values, and its sum then falls as that of a single strain does.
        """
        F, places = self.threshold.F, [self.infected.index(i) for i in carriers]
        with attempt(share=1 / 2):
            for block in blocks(submatrix(self.growth, places)):
                members = [places[k] for k in block]
                if not any(map(any, submatrix(F, members))):
                    continue
                links = [
                    [self.domain.sign(entry) == POSITIVE for entry in row] for row in submatrix(self.growth, members)
                ]
                weighing = Weighing({self.infected[k]: self.ring.one for k in members}, {}, sp.S.Zero)
                if len(blocks(links)) > 1 or not self._is_strict(weighing, self.domain, each=True):
                    return False
            return True
        return False

    def _carriers(self) -> tuple[list[int], list[int]]:
        """The infected states that can lead to new infections; and those that do for all values.

        The second list is empty unless the next-generation matrix is irreducible for all values, and each other
        carrier is a linear stage. Such stages are empty on a limit set on which the others are.
        """
        F, places = self.threshold.F, range(len(self.infected))
        links = [(j, i) for i in places for j in places if i != j and self.growth[i][j]]  # back to where they come from
        sure = [(j, i) for j, i in links if self.domain.sign(self.growth[i][j]) == POSITIVE]
        carriers = reached((j for j in places if any(row[j] for row in F)), links)
        receiving = [i for i in carriers if any(F[i])]
        certain = reached(receiving[:1], sure)
        reaches = reached(receiving[:1], [(i, j) for j, i in sure])
        is_irreducible = all(i in certain and i in reaches for i in receiving)
        is_irreducible &= any(self.domain.sign(F[i][j]) == POSITIVE for i in receiving for j in certain & reaches)
        are_stages = all(self.field.is_affine(self.field.rates[self.infected[k]]) for k in carriers - certain)
        found = [[self.infected[k] for k in sorted(group)] for group in (carriers, certain)]
        return found[0], found[1] if is_irreducible and are_stages else []

    def _conditional(self, perron: Weighing | None) -> Iterator[StabilityResult]:
        """Theorems that ask more of the parameters than R0 < 1."""
        domain = self.domain
        if perron and self._can_be_summed(perron) and self._is_met(requires := domain.needs(self._summed(perron))):
            yield self._theorem(perron, domain.assuming(requires), each=False)
        members = perron.weights if perron else self.infected
        if self._is_met(requires := every(*(domain.needs(self.shortfall[i]) for i in members))):
            yield self._theorem(perron or self._inverse(), domain.assuming(requires), each=True)
        if perron and perron.radius and self._is_met(requires := domain.needs(-self._change(perron), strict=True)):
            yield from filter(None, [self._direct(perron, domain.assuming(requires))])

    def _inflated(self, perron: Weighing | None) -> StabilityResult | None:
        """Recovery can lift the susceptible above their disease-free level, but often not above 1/R0 times that."""
        if not perron or not perron.radius:
            return None
        limits = self.limits.assuming(self.threshold.formula(NEGATIVE))
        point = {i: value / perron.radius for i, value in self.threshold.point.items()}
        upper_bounds = limits.ceilings(point, {*self.field.indices} - {*self.infected})
        return (
            self._direct(perron, replace(limits.domain, upper_bounds=(*limits.domain.upper_bounds, *upper_bounds)))
            if upper_bounds
            else None
        )

    def _change(self, weighing: Weighing) -> Rat:
        return sum((weight * self.field.rates[i] for i, weight in weighing.weights.items()), self.ring.zero)

    def _is_met(self, requires: Formula) -> bool:
        """Whether some values meet the requirement with R0 < 1."""
        return requires is not False and self.domain.allows(every(requires, self.threshold.formula(NEGATIVE)))

    def _perron(self) -> Weighing | None:
        """None unless the next-generation matrix is irreducible for all values."""
        field, F, V = self.field, self.threshold.F, self.threshold.V
        rows = [k for k, row in enumerate(F) if any(row)]
        if not rows:
            return None
        yields = transposed(solve_linear(transposed(V), transposed([F[k] for k in rows])))  # F V^-1
        K = [[row[k] for k in rows] for row in yields]
        columns = [j for j in range(len(F)) if any(row[j] for row in yields)]
        if len(blocks([[int(self.domain.sign(e) == POSITIVE) for e in row] for row in K])) > 1:
            return None
        if not all(any(self.domain.sign(row[j]) == POSITIVE for row in yields) for j in columns):
            return None
        rank_one = all(row[0] * b == a * K[0][0] for row in K for a, b in zip(row, K[0], strict=True)) and any(K[0])
        if rank_one or len(K) == 1:
            u = [entry / K[0][0] for entry in K[0]] if K[0][0] else [self.ring.one]
            radius = sum((row[k] for k, row in enumerate(K)), self.ring.zero)
        elif len(K) <= _LARGEST_PERRON:
            radius = self.ring.gen(self.ring.variable(self.R0))
            rest = [[radius * int(i == j) - K[j][i] for j in range(1, len(K))] for i in range(1, len(K))]
            u = [self.ring.one, *(row[0] for row in solve_linear(rest, [[entry] for entry in K[0][1:]]))]
        else:
            return None
        weights = {self.infected[j]: dot(u, [row[j] for row in yields]) for j in columns}
        gains = {self.infected[j]: dot(u, [F[k][j] for k in rows]) for j in columns}
        rational = rank_one or len(K) == 1
        if not rational:  # the weight of a state that takes new infections is R0 times its entry of u
            weights |= {self.infected[k]: radius * entry for k, entry in zip(rows, u, strict=True)}
        scale = weights.get(self.infected[rows[0]], self.ring.one)
        weights = {i: weight / scale for i, weight in weights.items()}
        gains = {i: gain / scale for i, gain in gains.items() if gain}
        written = (self.R0 - 1) * field.written_sum(gains)
        source = "a left Perron vector of the next-generation matrix"
        return Weighing(weights, gains, written, True, radius if rational else None, source)

    def _plain(self) -> Weighing | None:
        """The sum of the infected states, if each column of F - V adds up to less than 0 where R0 < 1."""
        sums = {
            i: sum(column, self.ring.zero) for i, column in zip(self.infected, transposed(self.growth), strict=True)
        }
        below = self.domain.parameters.where(self.threshold.formula(NEGATIVE))
        if not all(below.proves(has_sign(total, NEGATIVE), Effort.QUICK) for total in sums.values()):
            return None
        written = sp.Add(*(self.field.context.write(total) * self.field.states[i] for i, total in sums.items()))
        up_to = self.domain.parameters.where(self.threshold.formula(NONPOSITIVE))
        closed = all(up_to.proves(has_sign(total, NONPOSITIVE), Effort.QUICK) for total in sums.values())
        return Weighing(dict.fromkeys(sums, self.ring.one), sums, written, at_threshold=closed)

    def _inverse(self) -> Weighing:
        """V - F is a nonsingular M-matrix just where R0 < 1, so the column sums of its inverse are positive there."""
        ones = [[-self.ring.one] for _ in self.infected]
        weights = [row[0] for row in solve_linear(transposed(self.growth), ones)]
        growth, written = dict.fromkeys(self.infected, -self.ring.one), -sp.Add(*self.field.named(self.infected))
        source = "the column sums of the inverse of V - F, which are positive where R0 < 1"
        return Weighing(dict(zip(self.infected, weights, strict=True)), growth, written, source=source)

    def _summed(self, weighing: Weighing) -> Rat:
        return sum((weight * self.shortfall[i] for i, weight in weighing.weights.items()), self.ring.zero)

    def _can_be_summed(self, weighing: Weighing) -> bool:
        """Whether it is enough that the weighted sum of the shortfalls is not negative.

        It is where the linear part is strictly negative once any weighted state is positive, or will be.
        """
        if not weighing.perron:
            return True
        felt = {i for i, gain in weighing.growth.items() if self.domain.sign(gain) == POSITIVE}
        reach = ({i} if self.field.discrete else self.limits.spread(i) for i in weighing.weights)
        return weighing.radius is not None and all(felt & states for states in reach)

    def _is_strict(self, weighing: Weighing, domain: Domain, each: bool) -> bool:
        """Whether L' < 0 at R0 = 1 too, on every orbit of a limit set on which infection is present."""
        values = [self.shortfall[i] for i in weighing.weights] if each else [self._summed(weighing)]
        discrete = self.field.discrete  # a map's function has to fall in the very next step
        for present in {frozenset({i}) if discrete else self.limits.spread(i) for i in weighing.weights}:
            below = True if discrete else self.limits.strictly_below(domain, present)
            if not any(domain.proves(value, POSITIVE, present, below) for value in values if value):
                return False
        return True

    def _theorem(self, weighing: Weighing, domain: Domain, each: bool) -> StabilityResult:
        field, names = self.field, self.field.context.names
        logistic = disease_free_convergence(self.limits, domain, weighing.weights)
        closed = False
        if (weighing.perron or weighing.at_threshold) and not logistic:
            with attempt(share=1 / 3):
                closed = self._is_strict(weighing, domain, each)
        weights = {i: names.if_long(field.write(w), 12, "w") for i, w in weighing.weights.items()}
        function = sp.Add(*(weight * field.states[i] for i, weight in weights.items()))
        if each:
            parts = {i: self._written_shortfall(i) for i in weights if self.shortfall[i]}
            loss, signs = sp.Add(*(weights[i] * part for i, part in parts.items())), list(parts.values())
        else:
            signs = [loss := field.write(self._summed(weighing))]
        steps = [self.limits.step(domain)]
        if weighing.source and len(weights) > 1:
            steps.append(Step(f"The weights come from {weighing.source}."))
        if signs:
            text = "At the limit points, the true change falls short of the linearised one, since"
            steps.append(Step(text, tuple(sp.Ge(part, 0, evaluate=False) for part in signs)))
        if closed:
            text = "On an orbit with infection this shortfall turns positive, so the function falls even at R0 = 1."
            steps.append(Step(f"{text} By LaSalle's principle, the limit points are free of infection."))
        else:
            steps.append(Step("So where R0 < 1 the function falls while infection lasts: the limit points have none."))
        threshold = self.R0 <= 1 if closed else self.R0 < 1
        return self._record(domain, threshold, logistic, function, weighing.written - loss, steps)

    def _written_shortfall(self, state: int) -> sp.Expr:
        """As one fraction or, if that is longer, as the shortfall of each term of the equation."""
        field, ring, point = self.field, self.ring, self.threshold.point
        forms = [field.write(self.shortfall[state])]
        with suppress(ZeroDivisionError):
            parts = []
            for feature, coefficient in features(field.changes[state], field.states).items():
                term = ring.rat(coefficient * feature)
                slopes = [ring.substitute(term.derivative(j), point) for j in self.infected]
                parts.append(dot(slopes, [field.x[j] for j in self.infected]) - term)
            if sum(parts, ring.zero) == self.shortfall[state]:
                forms.append(sp.Add(*map(field.write, parts)))
        return shortest(forms)

    def _direct(self, weighing: Weighing, domain: Domain) -> StabilityResult | None:
        """Where L' itself is proved not to be positive, and to turn negative on any orbit with infection."""
        change, field = self._change(weighing), self.field
        if not domain.proves(change, NONPOSITIVE):
            return None
        for present in {frozenset({i}) if field.discrete else self.limits.spread(i) for i in weighing.weights}:
            below = True if field.discrete else self.limits.strictly_below(domain, present)
            if not domain.proves(change, NEGATIVE, present, below):
                return None
        logistic = disease_free_convergence(self.limits, domain, weighing.weights)
        text = "There the derivative is never positive, and on an orbit with infection it turns negative."
        steps = [self.limits.step(domain), Step(f"{text} By LaSalle's principle, the limit points have none.")]
        function = field.written_sum(weighing.weights)
        return self._record(domain, self.R0 < 1, logistic, function, field.write(change), steps)

    def _record(
        self,
        domain: Domain,
        threshold: sp.Basic,
        logistic: list[int],
        function: sp.Expr | None,
        change: sp.Expr | None,
        steps: list[Step],
    ) -> StabilityResult:
        field = self.field
        if function is None or not function.free_symbols >= {*field.states}:
            steps.append(Step("Without infection, the other states go to their values at the equilibrium."))
        return StabilityResult(
            equilibrium=self.threshold.equilibrium.face.name,
            condition=sp.And(threshold, domain.written_requirement()),
            start=self.limits.begins(*field.named(logistic)),
            method="linear",
            function=function,
            derivative=change,
            limit_set=sp.And(*limit_facts(domain)),
            steps=tuple(steps),
        )
