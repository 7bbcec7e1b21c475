"""Global stability for a map of one infected state, such as SIS in discrete time.

Hypotheses: the map takes a compact interval [0, N] continuously into itself, with 0 alone going to 0; it has no orbit
of period 2; 0 repels, as it does where R0 > 1; and there is one other fixed point.
Conclusion: every orbit goes to a fixed point (Coppel 1955), and so to the positive one. On a line, a point that
attracts all is stable too (Sedaghat 1997).
"""

import sympy as sp

from symepi.algebra.calculus import derivative
from symepi.algebra.logic import NEGATIVE, POSITIVE, Formula, has_sign
from symepi.algebra.minimise import stripped
from symepi.algebra.polynomials import degree
from symepi.algebra.rational import Rat, linear_solution
from symepi.dynamics.domain import Domain, collected
from symepi.facts import FactStore, NotApplicable, NotEstablished, Proof, checked, theorem
from symepi.facts.propositions import AtMostOne, EndemicAttracts
from symepi.model.kinds import MAP
from symepi.results.global_stability import StabilityResult, Step
from symepi.theorems.birkhoff import limit_facts
from symepi.theorems.disease_free_convergence import limits_at_threshold
from symepi.theorems.picard_lindelof import is_smooth
from symepi.theorems.reduced_system import reduced


@theorem("Coppel's theorem", "Coppel 1955", concludes=EndemicAttracts, kinds=(MAP,))
def coppel(goal: EndemicAttracts, facts: FactStore) -> Proof[StabilityResult]:
    field, ring = facts.drift, facts.drift.ring
    if len(field.system.infected) != 1 or len(field.states) - len(field.totals) != 1 or not is_smooth(field):
        raise NotApplicable("the theorems for a map are about one infected state, with the rest given by totals")
    (state,), (limits, limit_sets) = field.system.infected, limits_at_threshold(facts)
    domain = limits.start
    change = next((each.rates[state] for each in reduced(field, field.totals, domain) if state in each.rates), None)
    if change is None or field.without(change, [state]):
        raise NotEstablished("infection can appear where there is none")
    x, image = field.x[state], field.x[state] + change

    threshold = facts.workings.threshold
    assert threshold
    above = domain.assuming(threshold.formula(POSITIVE))
    if (requires := _no_period_two(above, state, image)) is False:
        raise NotEstablished("the map is not known to have no orbit of period 2")
    above, premises, condition = above.assuming(requires), [limit_sets], sp.true
    if not above.proves(image, POSITIVE, [state]):
        raise NotEstablished("the infection may vanish in one step")
    if not above.proves(derivative(ring, change / x, state), NEGATIVE, [state]):  # else there is one zero at most
        if not (alone := facts.known(AtMostOne("endemic"))):
            raise NotEstablished("the endemic point is not known to be the only one")
        premises, condition = [*premises, alone[0].tree], alone[0].condition

    name = field.states[state]
    steps = (
        Step(f"Within the totals, {name} follows a map of an interval into itself that has no orbit of period 2."),
        Step("So every orbit converges. Where R0 > 1 none with infection goes to 0, and one fixed point is left."),
    )
    found = StabilityResult(
        equilibrium="endemic",
        condition=sp.And(threshold.symbol > 1, condition, domain.assuming(requires).written_requirement()),
        start=limits.begins(name),
        method="interval map",
        limit_set=sp.And(*limit_facts(domain)),
        steps=steps,
    )
    premises.append(checked("no orbit has the period 2, and none with infection loses it at once", "their signs"))
    return Proof(found, premises, found.condition)


def _no_period_two(domain: Domain, state: int, image: Rat) -> Formula:
    """A condition that is enough; False if none is found."""
    field, x = domain.field, domain.field.x[state]
    if domain.proves(1 + derivative(field.ring, image, state), POSITIVE):  # x + f(x) is the same at both points
        return True
    if field.moving_atoms(image):
        return False
    # f(f(x)) - x is 0 at the fixed points too. What is left after dividing by f(x) - x is 0 on the 2-cycles.
    cycles = (image.replace(state, image) - x) / (image - x)
    if _is_positive(domain, state, cycles):
        return True
    slope = derivative(field.ring, image, state)
    for requires in (*_stable_ends(domain, state, image, slope), domain.needs(cycles, strict=True)):
        narrowed = domain.assuming(requires)
        if requires is not False and domain.allows(requires) and _is_positive(narrowed, state, cycles):
            return requires
    return False


def _is_positive(domain: Domain, state: int, value: Rat) -> bool:
    """A quadratic, as for the logistic map, is so if it is at 0 and its discriminant is negative."""
    if degree(value.num, state) == 2 and not degree(value.den, state):
        parts = collected(value.num, [state])
        c, b, a = (parts.get((power,), domain.field.ring.zero) / Rat(value.den) for power in range(3))
        if domain.proves(c, POSITIVE) and domain.proves(b * b - 4 * a * c, NEGATIVE):
            return True
    return bool(domain.proves(value, POSITIVE))


def _stable_ends(domain: Domain, state: int, image: Rat, slope: Rat) -> list[Formula]:
    """As a rule a 2-cycle is born where the multiplier at the fixed point passes -1, so that is the first guess."""
    per_head = ((image - domain.field.x[state]) / domain.field.x[state]).num
    if degree(per_head, state) != 1:
        return []
    multiplier = slope.replace(state, linear_solution(per_head, state))
    return [stripped(has_sign(1 + multiplier, POSITIVE), domain.parameters)]
