"""Whether solutions stay in a domain: by Nagumo's condition on each wall or, for a map, by the image of the domain.

Nagumo's theorem: a closed convex set is invariant if the rates point into it on each wall, and solutions are unique.
Without uniqueness only some solution stays. An SDE also needs noise that vanishes on the wall, at least as fast as
the square root of the distance (Yamada and Watanabe).
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import sympy as sp

from symepi.algebra.examples import example
from symepi.algebra.logic import (
    NEGATIVE,
    NONNEGATIVE,
    NONZERO,
    POSITIVE,
    ZERO,
    Formula,
    Signs,
    every,
    has_sign,
    some,
    variables_of,
)
from symepi.algebra.polynomials import factors
from symepi.algebra.rational import Rat, linear_solution
from symepi.dynamics.domain import Domain, collected
from symepi.dynamics.terms import features, terms
from symepi.dynamics.vector_field import LinearBound, VectorField
from symepi.model.records import ByName, endemic
from symepi.results.wellposedness import Wall
from symepi.theorems.picard_lindelof import is_rough, roots_of


@dataclass(frozen=True, eq=False)
class WallCrossing:
    """A wall's record, and the condition under which it is not crossed: False where none is known."""

    wall: Wall
    requires: Formula


def noise_of(field: VectorField, state: sp.Symbol) -> list[sp.Expr]:
    """A state's coefficient for each Wiener process."""
    model = field.context.model
    return list(model.diffusion[model.states.index(state), :]) if field.noisy else []


def noise_rat(field: VectorField, expression: sp.Expr) -> Rat:
    """With each state's endemic value as one more positive parameter."""
    levels = {level: sp.Symbol(f"endemic({level.args[0]})") for level in expression.atoms(endemic)}
    for symbol in levels.values():
        field.ring.variable(symbol, POSITIVE)
    return field.ring.rat(expression.xreplace(levels))


def orthant_walls(domain: Domain) -> list[WallCrossing]:
    field = domain.field
    return [
        _crossing(domain, field.x[i], field.states[i], field.changes[i], noise_of(field, field.states[i]))
        for i in field.indices
    ]


def bound_wall(domain: Domain, bound: LinearBound) -> WallCrossing:
    field = domain.field
    weights = {i: -field.ring.expr(weight) for i, weight in bound.weights.items()}
    change = sp.Add(*(weight * field.changes[i] for i, weight in weights.items()))
    rows = [[weight * size for size in noise_of(field, field.states[i])] for i, weight in weights.items()]
    distance = field.write(bound.limit) - field.written_sum(bound.weights)
    return _crossing(domain, field.slack(bound), distance, change, [sp.Add(*c) for c in zip(*rows, strict=True)])


def counter_wall(domain: Domain, state: sp.Symbol) -> Wall:
    """For a state that only accumulates: its rate holds no such state, and has to be non-negative everywhere."""
    field, model = domain.field, domain.field.context.model
    rate = field.ring.rat(model.rhs[model.states.index(state)] - state * int(field.discrete))
    written = field.write(rate) + state * int(field.discrete)
    if noise := [size for size in noise_of(field, state) if not _vanishes_with(state, size)]:
        return Wall(state, written, None, term=noise[0], by_noise=True)
    return replace(_signed(domain, state, rate, True, None).wall, rate=written)


def _vanishes_with(state: sp.Symbol, size: sp.Expr) -> bool:
    """Whether noise is 0 where a state is, and holds no root that lets a solution pass."""
    roots = (p for p in (size**2).atoms(sp.Pow) if p.has(state) and not p.exp.is_Integer and p.base != state)
    return size.xreplace({state: sp.S.Zero}) == 0 and not any(roots)


def _crossing(domain: Domain, slack: Rat, distance: sp.Expr, change: sp.Expr, noise: list[sp.Expr]) -> WallCrossing:
    field, ring = domain.field, domain.field.ring
    if field.discrete:
        following = distance + change
        return _signed(domain, distance, slack + ring.rat(change), True, following if distance.is_Symbol else None)
    last = max(field.inputs(slack))
    onto, on_wall = {last: linear_solution(slack.num, last)}, has_sign(slack, ZERO)
    try:
        rate = ring.substitute(ring.rat(change), onto)
        sizes = [(size, ring.substitute(noise_rat(field, size), onto)) for size in noise]
    except ZeroDivisionError:
        return WallCrossing(Wall(distance, None, None), False)
    written = change.xreplace({distance: sp.S.Zero}) if distance.is_Symbol else None
    if written is not None and written.has(sp.nan, sp.zoo):
        written = None
    for size, value in sizes:
        if value and not domain.proves(value, ZERO, (), on_wall):
            point = _point(domain, on_wall, has_sign(value, NONZERO)) if not size.has(endemic) else None
            crossed = point is not None or (size.has(endemic) and _is_crossed_around_level(domain, value, on_wall))
            kept = {level: level for level in size.atoms(endemic)}
            term = size.xreplace(kept | {distance: sp.S.Zero}) if distance.is_Symbol else size
            wall = Wall(distance, field.write(rate), False if crossed else None, None, term, True, point)
            return WallCrossing(wall, False)
    crossing = _signed(domain, distance, rate, on_wall, written)
    if crossing.requires is False:
        return crossing
    wall = replace(crossing.wall, holds=crossing.wall.holds and None)
    if rough := _rough_part(domain.assuming(crossing.requires), slack, onto, change, noise):
        doubted = replace(wall, term=rough, not_lipschitz=True) if crossing.wall.holds else wall
        return WallCrossing(replace(doubted, requires=None), False)
    for part, signs in [(change, NONNEGATIVE), *((size, ZERO) for size in noise)]:
        for term, divides in _vanishing_divisors(domain.assuming(crossing.requires), slack, onto, part, signs):
            requires = domain.shortened(every(crossing.requires, divides))
            wall = replace(wall, term=wall.term or term, requires=field.condition(requires))
            crossing = WallCrossing(wall, requires)
    return crossing


def _rough_part(
    domain: Domain, slack: Rat, onto: dict[int, Rat], change: sp.Expr, noise: list[sp.Expr]
) -> sp.Expr | None:
    """A term for which Nagumo's condition is not enough, since solutions on the wall may not be unique."""
    field, ring, on_wall = domain.field, domain.field.ring, has_sign(slack, ZERO)
    if size := next((size for size in noise if is_rough(domain, size**2, slack)), None):
        return size
    rough = {f: c for f, c in features(change, field.states).items() if is_rough(domain, f, slack)}
    if not rough:
        return None
    rate = ring.substitute(ring.rat(change), onto)
    if not roots_of(field.states, ring.expr(rate)) and domain.proves(rate, POSITIVE, (), on_wall):
        return None  # the wall repels every solution
    losses = {f: c for f, c in rough.items() if not (f.is_Pow and domain.sign(ring.rat(c)) <= NONNEGATIVE)}
    part = sp.Add(*(coefficient * feature for feature, coefficient in (losses or rough).items()))
    if not losses and domain.proves(rate - ring.substitute(ring.rat(part), onto), NONNEGATIVE, (), on_wall):
        return None  # roots that only add cannot take a solution out
    return part


def _vanishing_divisors(
    domain: Domain, slack: Rat, onto: dict[int, Rat], change: sp.Expr, signs: Signs
) -> Iterator[tuple[sp.Expr, Formula]]:
    """The terms that divide by 0 on the whole wall for some parameters, each with the condition that excludes those.

    At a = 0, the treatment -c*I/(a + I) is -c right up to I = 0, although it is 0 there for any other a.
    """
    field, ring = domain.field, domain.field.ring
    for term in terms(change, field.states):
        divisors = (f for part in field.parts(noise_rat(field, term)) for f, _ in factors(part.den)[1])
        for divisor in (Rat(f) for f in divisors if field.inputs(Rat(f))):
            coefficients = collected(ring.substitute(divisor, onto).num, list(field.indices)).values()
            divides = domain.shortened(some(*(has_sign(c, NONZERO) for c in coefficients)))
            if not isinstance(divides, bool) and not _holds_at_zero(domain, divides, slack, onto, change, signs):
                yield term, divides


def _holds_at_zero(
    domain: Domain, divides: Formula, slack: Rat, onto: dict[int, Rat], change: sp.Expr, signs: Signs
) -> bool:
    """Whether `divides` fails only where one parameter is 0, and there the change tends to one of the signs."""
    field, ring = domain.field, domain.field.ring
    parameter, *others = variables_of(divides)
    if others or domain.assuming(has_sign(ring.gen(parameter), NONZERO)).shortened(divides) is not True:
        return False
    with suppress(ZeroDivisionError):
        limit = ring.substitute(ring.substitute(noise_rat(field, change), {parameter: ring.zero}), onto)
        return not limit or domain.proves(limit, signs, (), has_sign(slack, ZERO))
    return False


def _is_crossed_around_level(domain: Domain, noise: Rat, on_wall: Formula) -> bool:
    """Whether noise is left on the wall for all positive values of the parameters and of the endemic point."""
    inner = domain.field.ring.orthant.where(dict.fromkeys(noise.variables, POSITIVE))
    return inner.never_zero(noise) and not domain.field.inputs(noise) and _point(domain, on_wall) is not None


def _signed(domain: Domain, distance: sp.Expr, rate: Rat, on_wall: Formula, written: sp.Expr | None) -> WallCrossing:
    field = domain.field
    written = field.write(rate) if written is None else written
    if domain.proves(rate, NONNEGATIVE, (), on_wall) or (requires := domain.needs(rate)) is True:
        return WallCrossing(Wall(distance, written, True), True)
    point = _point(domain, on_wall, has_sign(rate, NEGATIVE))
    known = (t for t in terms(written, field.states) if t.free_symbols <= field.ring.index.keys())
    term = sp.Add(*(t for t in known if -1 in domain.sign(field.ring.rat(field.context.names.expand(t)))))
    condition = None if requires is False else field.condition(requires)
    return WallCrossing(
        Wall(distance, written, False if point else None, condition, term or None, False, point), requires
    )


def _point(domain: Domain, *constraints: Formula) -> ByName[sp.Expr] | None:
    field = domain.field
    found = example(domain.region((), *constraints), [*field.system.parameters, *field.indices])
    return None if found is None else ByName(found)


def remainders(domain: Domain) -> Iterator[LinearBound]:
    """The upper bounds that factors such as 1 - x or N - I - R in the equations suggest."""
    field, seen = domain.field, set()
    sums = {node for change in field.changes for node in change.atoms(sp.Add)}
    written = [field.ring.rat(node).num for node in sorted(sums, key=sp.default_sort_key)]
    brackets = [p for p in written if all(Rat(p) != Rat(rate.num) for rate in field.rates)]
    images = [f for x, rate in zip(field.x, field.rates, strict=True) for f, _ in factors((x + rate).num)[1]]
    for factor in [*brackets, *images * field.discrete]:
        if field.inputs(Rat(factor)) and field.is_affine(Rat(factor)):
            first = Rat(factor).derivative(min(field.inputs(Rat(factor))))
            bound = field.bound(-Rat(factor) / first)
            fits = 0 not in domain.sign(first) and domain.sign(bound.limit) == POSITIVE
            if (
                fits
                and all(domain.sign(w) == POSITIVE for w in bound.weights.values())
                and field.slack(bound) not in seen
            ):
                seen.add(field.slack(bound))
                yield bound
