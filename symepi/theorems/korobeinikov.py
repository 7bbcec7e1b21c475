"""Theorems for any incidence that rises with the susceptible and is sublinear in the infected (Korobeinikov 2007).

The model is S' = A - mu*S + rho.x - f and x' = b*f - V x, where f is a sum of routes f_k(S, y_k), one for each of some
infected states y_k.

Hypotheses of all four: A and mu are positive; b and rho are not negative; V is a nonsingular M-matrix, and with
r = V^-1 b each infected state has r > 0. Each route is smooth, is 0 where S or y_k is, rises with S, and has a ratio
f_k/y_k that does not rise with y_k. R0 is the sum of r_k times the slope of f_k in y_k at the disease-free point.
"""

from collections.abc import Iterable
from functools import cached_property

import sympy as sp
from sympy.core.function import AppliedUndef

from symepi.algebra.criteria import stability_conditions
from symepi.algebra.logic import NONNEGATIVE, POSITIVE, ZERO, Signs, every
from symepi.algebra.matrices import characteristic_polynomial, dot, pivots
from symepi.algebra.prover import Region
from symepi.algebra.rational import Rat
from symepi.algebra.reach import reached
from symepi.algebra.ring import Ring
from symepi.budget import attempt
from symepi.dynamics.general_incidence import FunctionSigns, IncidenceForm
from symepi.dynamics.reproduction_number import ReproductionNumber
from symepi.facts import NotEstablished, checked
from symepi.results.proofs import ProofStep

_STATED = "the stated signs"
_SMOOTH = (sp.Symbol, sp.Rational, sp.Add, sp.Mul, sp.exp, AppliedUndef)
_LARGEST_WITH_RETURNS = 4


def _require(holds: object, failure: str) -> None:
    if not holds:
        raise NotEstablished(f"it is not known that {failure}")


class SublinearIncidence:
    """Raises `NotEstablished` unless the common hypotheses hold. Each method gives a proof, or raises it."""

    def __init__(self, form: IncidenceForm, signs: FunctionSigns, threshold: ReproductionNumber) -> None:
        self.form, self.signs, self.threshold, self.system = form, signs, threshold, form.system
        self._check_flows()
        for cause, route in form.routes.items():
            self._check_route(cause, route)
        self._check_R0()
        self.premises = (
            checked(
                "apart from the incidence all flows are linear, and without it the other states decay", "their signs"
            ),
            checked(
                "the incidence is 0 without the susceptible or the infected, and rises with the susceptible", _STATED
            ),
            checked("the incidence for each infected one does not rise with their number", _STATED),
        )

    def _have(self, values: Iterable[Rat], wanted: Signs) -> bool:
        """The prover speaks of a quotient where it has a value, so each divisor needs a sign too."""
        admissible = self.system.admissible
        return all(
            0 not in admissible.signs(Rat(value.den))
            and (admissible.signs(value) <= wanted or admissible.has_sign(value, wanted))
            for value in values
        )

    def _check_flows(self) -> None:
        form = self.form
        _require(
            self._have([form.supply, form.death], POSITIVE), f"{form.susceptible} has a constant inflow, and decays"
        )
        moves = (-rate for i, row in enumerate(form.V) for j, rate in enumerate(row) if i != j)
        _require(self._have([*moves, *form.shares, *form.inflows], NONNEGATIVE), "no flow is negative")
        _require(self._have(pivots(form.V), POSITIVE), "the other states decay without new infections")
        infected = (time for state, time in self.times.items() if state in self.system.dynamics.infected)
        _require(self._have(infected, POSITIVE), "a new case can reach every infected state")

    @cached_property
    def times(self) -> dict[sp.Symbol, Rat]:
        return dict(zip(self.form.others, self.form.times(), strict=True))

    def _check_route(self, cause: sp.Symbol, route: sp.Expr) -> None:
        S, signs = self.form.susceptible, self.signs
        for part in (part for part in sp.preorder_traversal(route) if part.has(S, cause)):
            is_power = part.is_Pow and part.exp.is_Integer
            has_value = is_power and (part.exp > 0 or signs.proves(part.base, POSITIVE, on_edges=True))
            _require(isinstance(part, _SMOOTH) or has_value, f"{part} is smooth wherever no state is negative")
        for state in (S, cause):
            _require(signs.at_zero(route, state) == 0, f"the incidence is 0 where {state} is")
        _require(signs.proves(route.diff(S), POSITIVE), f"the incidence rises with {S}")
        is_sublinear = signs.proves(route - cause * route.diff(cause), NONNEGATIVE, concave_in=cause)
        _require(is_sublinear, f"the ratio of the incidence to {cause} does not rise, as for a concave one")

    def _check_R0(self) -> None:
        """The R0 of the report may rest on another choice of new infections."""
        form, system, ring, threshold = self.form, self.system, self.system.ring, self.threshold
        S = system.states.index(form.susceptible)
        point = dict.fromkeys(range(len(system.states)), ring.zero) | {S: form.supply / form.death}
        _require(
            threshold.point == point and threshold.value is not None, "R0 is taken at the point that this form has"
        )
        number, change = ring.zero, system.dynamics.rhs[S].xreplace({t.sum: t.value for t in system.totals})
        for cause in form.routes:
            slope = ring.substitute(ring.rat(change.diff(cause)), point)
            number += (form.inflows[form.others.index(cause)] - slope) * self.times[cause]
        _require(
            ring.rat(threshold.names.expand(threshold.value)) == number, "R0 counts just the new cases of the incidence"
        )

    @cached_property
    def depletion(self) -> Rat:
        """How far S lies below its disease-free level at an equilibrium, for each unit of incidence."""
        return (1 - dot(self.form.returns, list(self.times.values()))) / self.form.death

    def _proof(self, statement: str, by: str, source: str, condition: sp.Basic, *more: ProofStep) -> ProofStep:
        return ProofStep(statement, by, condition=condition, source=source, premises=(*self.premises, *more))

    def endemic_is_unique(self, statement: str) -> ProofStep:
        """With the incidence z, x = r*z and S = S0 - depletion*z. Then f/z, which must be 1, falls from R0 to 0."""
        _require(self._have([self.depletion], POSITIVE), f"fewer return to {self.form.susceptible} than are infected")
        form, ring = self.form, self.system.ring
        for total in self.system.totals:  # the plane has to hold every point that is counted
            weights = [ring.rat(total.sum.diff(state)) for state in (form.susceptible, *form.others)]
            _require(not dot(weights, [-self.depletion, *self.times.values()]), "the equilibrium keeps the total")
        falls = checked("at an equilibrium the susceptible fall as the incidence rises", "the linear equations")
        return self._proof(
            statement, "the intermediate value theorem", "Korobeinikov 2007", self.threshold.symbol > 1, falls
        )

    def disease_free_attracts(self, statement: str) -> ProofStep:
        """On every limit set S <= S0. There the sum u.x, with u V = f_y(S0, 0), falls until x is 0."""
        form = self.form
        places = range(len(form.others))
        members = reached(
            [j for j in places if form.returns[j]], [(j, i) for i in places for j in places if form.V[i][j]]
        )
        gained = sum((form.shares[i] for i in members), -self.system.ring.one)
        losses = [sum((form.V[i][j] for i in members), -form.returns[j] - form.death) for j in members]
        is_bounded = self._have([-gained, *losses], NONNEGATIVE)
        _require(is_bounded, f"{form.susceptible} ends up no higher than at the disease-free point")
        bound = checked("on every limit set the susceptible are at most their disease-free number", "a linear bound")
        by, source = "a linear Lyapunov function and LaSalle's principle", "Korobeinikov 2007"
        return self._proof(statement, by, source, self.threshold.symbol <= 1, bound)

    def _rises_with_the_infected(self) -> ProofStep:
        for cause, route in self.form.routes.items():
            _require(self.signs.proves(route.diff(cause), NONNEGATIVE), f"the incidence does not fall as {cause} rises")
        return checked("the incidence does not fall as the infected rise", _STATED)

    def endemic_is_stable(self, statement: str) -> ProofStep:
        """Without returns an eigenvalue z solves 1 = K(z)*(z + mu)/(z + mu + f_S), and |K| <= 1 where Re z >= 0."""
        exists, rises = self.endemic_is_unique("the endemic equilibrium exists"), self._rises_with_the_infected()
        if any(self.form.returns):
            _require(self._passes_hurwitz(), f"the returns to {self.form.susceptible} cannot start oscillations")
            by, source = "the Routh-Hurwitz criterion, for all slopes of these signs", "Gantmacher 1959, chapter 15"
        else:
            by, source = "Krasnoselskii's sublinearity argument", "Hethcote and Thieme 1985"
        return self._proof(statement, by, source, exists.condition, rises)

    def _passes_hurwitz(self) -> bool:
        """The slope in S is any positive number. That in y is some share of f/y, which at the point is 1/r."""
        form, dynamics, own = self.form, self.system.dynamics, self.system.ring
        if len(form.routes) > 1 or len(form.others) >= _LARGEST_WITH_RETURNS:
            return False
        in_S, share = sp.Dummy(), sp.Dummy()
        ring = Ring([*self.system.symbols, in_S, share], [*dynamics.model.nonnegative, share], dynamics.real)
        region = Region(ring, every(*map(ring.formula, [*dynamics.model.assume, share <= 1])))
        slopes = [in_S, *(share / own.expr(time) if state in form.routes else 0 for state, time in self.times.items())]
        linear = [[-form.death, *form.returns], *([own.zero, *(-rate for rate in row)] for row in form.V)]
        jacobian = [
            [ring.rat(own.expr(rate) + own.expr(part) * slope) for rate, slope in zip(row, slopes, strict=True)]
            for row, part in zip(linear, [-own.one, *form.shares], strict=True)
        ]
        with attempt(4000):
            quantities = stability_conditions(characteristic_polynomial(jacobian), False)
            return all(0 not in region.signs(Rat(q.den)) and region.has_sign(q, POSITIVE) for q in quantities)
        return False

    def endemic_attracts(self, statement: str) -> ProofStep:
        """The function is the integral of 1 - f(S*, y*)/f(S, y*) in S, and Volterra terms with weights u V = f*/y*.

        Its derivative is a sum of terms that are not positive, since f(S, y)/f(S, y*) lies between 1 and y/y*.
        """
        S, exists = self.form.susceptible, self.endemic_is_unique("the endemic equilibrium exists")
        rises = self._rises_with_the_infected()
        if any(self.form.returns):
            raise NotEstablished(f"the theorem needs a model in which no one returns to {S}")
        first, *rest = self.form.routes.values()
        gaps = (route.diff(S) * first - first.diff(S) * route for route in rest)
        _require(all(self.signs.proves(gap, ZERO) for gap in gaps), f"all routes depend on {S} in the same way")
        alone = checked(
            "no one returns to the susceptible, and all routes depend on them in the same way", "their form"
        )
        by, source = "a Volterra function and LaSalle's principle", "Korobeinikov 2007; Guo, Li and Shuai 2012"
        return self._proof(statement, by, source, exists.condition, rises, alone)
