"""The search for charts that cover a set: the moves that use up a constraint, and the cases to split into."""

import random
from collections.abc import Callable, Iterator
from dataclasses import replace

from symepi.algebra.charts import Chart, Move
from symepi.algebra.logic import (
    ANY,
    NEGATIVE,
    NONNEGATIVE,
    NONZERO,
    POSITIVE,
    ZERO,
    Formula,
    Literal,
    Signs,
    Some,
    conjuncts,
    has_sign,
    literals,
    times,
)
from symepi.algebra.orthant import Orthant
from symepi.algebra.polynomials import Poly, coefficients, factors, sides, terms, variables
from symepi.algebra.rational import Rat, linear_solution

_MAX_CHARTS = 48
_MAX_DEPTH = 60


def cover(chart: Chart, variant: int = 0) -> list[Chart]:
    """Charts that together cover this one, with as little pending as a greedy search finds; none if it is empty.

    Each variant makes other choices.
    """
    rng = random.Random(variant) if variant else None
    todo, done = [chart], list[Chart]()
    while todo:
        chart = todo.pop()
        if chart.pending is False:
            continue
        room = len(todo) + len(done) < _MAX_CHARTS
        following = _advanced(chart, rng, room) if len(chart.steps) < _MAX_DEPTH else None
        if following is None:
            done.append(chart)
        else:
            todo += following
    return done


def _advanced(chart: Chart, rng: random.Random | None, may_split: bool) -> list[Chart] | None:
    parts = conjuncts(chart.pending)
    plain = [part for part in parts if isinstance(part, Literal)]
    cost = move_cost(chart.pending, rng)
    if moves := [move for part in plain for move in exact_moves(part, chart.orthant)]:
        return [chart.moved(min(moves, key=cost))]
    equations = [part for part in plain if part.signs == ZERO]
    if moves := [move for part in equations for move in lossy_moves(part, chart.orthant)]:
        return [chart.moved(min(moves, key=cost))]
    if not may_split:
        return None
    if choices := [part for part in parts if isinstance(part, Some)]:
        choice = min(choices, key=lambda part: len(part.parts))
        return chart.split(choice, choice.parts)
    if slopes := [factor for part in equations for factor in doubtful_slopes(part.poly, chart)]:
        return chart.split(True, [Literal(min(slopes, key=len), signs) for signs in (POSITIVE, ZERO, NEGATIVE)])
    for part in plain:  # a closed interval is an open one and its end
        if 0 in part.signs != ZERO and any(exact_moves(opened := Literal(part.poly, part.signs - ZERO), chart.orthant)):
            return chart.split(part, [opened, Literal(part.poly, ZERO)])
    for part in plain:  # a variable that may be 0 or negative can stand in the way of every move
        if part.signs != NONZERO and (loose := variables(part.poly) & (chart.orthant.real | chart.orthant.nonnegative)):
            own = part.poly.context().gen(variable := min(loose))
            return chart.split(True, [Literal(own, frozenset({sign})) for sign in chart.orthant.of(variable)])
    return None


def move_cost(constraints: Formula, rng: random.Random | None) -> Callable[[Move], float]:
    """How much a move makes the other constraints grow; with `rng`, times a random factor."""
    occurrences = [(part, part.poly.degrees()) for part in literals(constraints)]

    def cost(move: Move) -> float:
        growth = sum(
            int(degrees[v]) * (new.size - 1.5)
            for v, new in move.steps
            for part, degrees in occurrences
            if part is not move.used
        )
        total = 1 + growth + 0.1 * sum(new.size for _, new in move.steps) + 3 * (move.used.signs != ZERO and growth > 0)
        return total * rng.lognormvariate(0, 1.5) if rng else total

    return cost


def doubtful_slopes(p: Poly, chart: Chart) -> Iterator[Poly]:
    """Short factors, such as 1 - x, whose unknown sign is all that keeps the equation from being solved."""
    for variable in (v for v, d in enumerate(p.degrees()) if d == 1 and len(p) < 60):
        doubtful = [f for f, _ in factors(coefficients(p, variable)[1])[1] if chart.signs(f) == ANY]
        if len(doubtful) == 1 and 1 < len(doubtful[0]) <= 4 and doubtful[0].total_degree() == 1:
            yield doubtful[0]


def exact_moves(part: Literal, orthant: Orthant) -> Iterator[Move]:
    """The ways to use up an equation or inequality that leave no constraint behind."""
    if part.signs == NONZERO:
        return
    p, slack = _upright(part)
    degrees, found = p.degrees(), False
    for variable in (v for v, d in enumerate(degrees) if d == 1):
        if move := _solved(part, p, slack, variable, orthant):
            found = True
            yield move
    if found or variables(p) & orthant.real or len(p) > 400:
        return
    for side, other in (sides(p), sides(-p)):
        for group in _covering_variables(side, variables(other)):
            for lead in [v for v in group if orthant.of(v) == POSITIVE][:2]:
                gen = p.context().gen
                ratios = tuple((v, Rat(gen(v) * gen(lead))) for v in group if v != lead)
                if move := _solved(part, Rat(p).replace_each(dict(ratios)).num, slack, lead, orthant):
                    yield replace(move, steps=ratios + move.steps)


def lossy_moves(part: Literal, orthant: Orthant) -> Iterator[Move]:
    """The ways to solve a constraint for a variable whose own sign then becomes a constraint."""
    if part.signs == NONZERO:
        return
    p, slack = _upright(part)
    for variable in (v for v, d in enumerate(p.degrees()) if d == 1):
        slope = coefficients(p, variable)[1]
        if orthant.never_zero(slope):
            new = linear_solution(p, variable)
            if slack != ZERO:
                new += Rat(p.context().gen(variable), slope)
            sign = (variable, slack) if slack != ZERO else None
            yield Move(part, ((variable, new),), sign, has_sign(new, orthant.of(variable)))


def _upright(part: Literal) -> tuple[Poly, Signs]:
    """The same constraint, with signs that are not negative."""
    return (-part.poly, times(part.signs, NEGATIVE)) if -1 in part.signs else (part.poly, part.signs)


def _solved(part: Literal, p: Poly, slack: Signs, variable: int, orthant: Orthant) -> Move | None:
    """The move that solves p = slack for the variable, which then stands for the slack."""
    constant, slope = coefficients(p, variable)
    direction, own = orthant.plain_signs(slope), Rat(p.context().gen(variable))
    if len(direction) != 1:
        return None
    bound, signs = Rat(-constant, slope), orthant.of(variable)
    side = times(orthant.plain_signs(-constant), direction)
    if signs != ANY and not side <= NONNEGATIVE:
        return None
    if slack == ZERO:
        return Move(part, ((variable, bound),), leaves=has_sign(bound, signs))
    if signs == ANY or direction == POSITIVE:  # above the bound
        new = bound + own / slope
        return Move(part, ((variable, new),), (variable, slack), has_sign(new, signs))
    if signs == POSITIVE:  # between 0 and the bound
        return Move(part, ((variable, bound / (1 + own)),), (variable, slack), has_sign(bound, POSITIVE))
    if slack == POSITIVE:
        return Move(part, ((variable, bound * own / (1 + own)),), leaves=has_sign(bound, POSITIVE))
    return None


def _covering_variables(side: Poly, barred: frozenset[int]) -> Iterator[list[int]]:
    """A few sets of variables, none barred, of which each term of `side` holds just one, to the first power."""
    monomials = [m for m, _ in terms(side)]
    usable = {v for v in variables(side) - barred if side.degrees()[v] == 1}
    holders = {v: frozenset(i for i, m in enumerate(monomials) if m[v]) for v in sorted(usable)}
    stack: list[tuple[list[int], frozenset[int]]] = [([], frozenset(range(len(monomials))))]
    found = 0
    for _ in range(300):
        if not stack or found == 4:
            return
        chosen, left = stack.pop()
        if not left:
            found += 1
            yield chosen
            continue
        first = min(left)
        stack += [([*chosen, v], left - held) for v, held in holders.items() if first in held and held <= left]
