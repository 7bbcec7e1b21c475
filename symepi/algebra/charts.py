"""Charts: changes of variables that turn a set given by equations and inequalities into an orthant.

A constraint is used up by solving it for one variable with no subtraction: beta*S = gamma + mu gives
beta = (gamma + mu)/S, and a > b gives a = b + a. On the orthant that is left, a polynomial whose coefficients are all
positive is positive. A chart's image always holds the whole set, so what is proved on the chart holds on the set.
"""

import random
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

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
    every,
    has_sign,
    literal,
    literals,
    mapped,
    raised,
    some,
    times,
)
from symepi.algebra.orthant import Orthant
from symepi.algebra.polynomials import Poly, coefficients, factors, sides, terms, variables
from symepi.algebra.rational import Rat, linear_solution
from symepi.budget import check_time

Step = tuple[int, Rat]
_MAX_CHARTS = 48
_MAX_DEPTH = 60


@dataclass(frozen=True)
class Chart:
    """The points of `orthant` at which `pending` holds, taken through `steps` (from the last to the first)."""

    orthant: Orthant
    pending: Formula = True
    steps: tuple[Step, ...] = ()

    def value(self, value: Rat) -> Rat:
        """A function on the set, in the chart's variables. Raises ZeroDivisionError if it is nowhere defined."""
        for variable, new in self.steps:
            value = value.replace(variable, new)
        return value

    def formula(self, formula: Formula) -> Formula:
        """A formula on the set, in the chart's variables, and simplified."""
        return self.simplified(mapped(formula, lambda part: self._literal(self.value(Rat(part.poly)), part.signs)))

    def _literal(self, value: Rat, signs: Signs) -> Formula:
        below = self.orthant.signs(value.den) - ZERO
        return literal(value.num, times(signs, below)) if len(below) == 1 else has_sign(value, signs)

    def signs(self, value: Rat | Poly) -> Signs:
        """The signs that a value in the chart's variables can take, by its factors and the pending literals."""
        if isinstance(value, Rat):
            return times(self.signs(value.num), self.signs(value.den) - ZERO)
        if len(plain := self.orthant.plain_signs(value)) == 1:
            return plain
        unit, parts = factors(value)
        result = POSITIVE if unit > 0 else NEGATIVE
        for part, exponent in parts:
            result = times(result, raised(self._known(part), exponent))
        return result & plain

    def _known(self, factor: Poly) -> Signs:
        signs = self.orthant.plain_signs(factor)
        for part in conjuncts(self.pending):
            if isinstance(part, Literal) and part.poly == factor:
                signs &= part.signs
        return signs

    def simplified(self, formula: Formula) -> Formula:
        """A formula in the chart's variables, with every factor of known sign taken out."""
        return mapped(formula, self._stripped)

    def _stripped(self, part: Literal) -> Formula:
        possible = self.orthant.plain_signs(part.poly)
        if possible <= part.signs or not possible & part.signs:
            return possible <= part.signs
        unit, found = factors(part.poly)
        wanted, undecided = times(part.signs, POSITIVE if unit > 0 else NEGATIVE), []
        for factor, exponent in found:
            signs = raised(self._known(factor), exponent)
            if signs == ZERO:
                return 0 in wanted
            if len(signs) == 1:
                wanted = times(wanted, signs)
            else:
                undecided.append((factor, exponent))
        return self._product_has_sign(undecided, wanted)

    def _product_has_sign(self, parts: list[tuple[Poly, int]], wanted: Signs) -> Formula:
        def has(factor: Poly, exponent: int, signs: Signs) -> Formula:
            known = self._known(factor)
            allowed = frozenset(s for s in known if s**exponent in signs)
            return True if allowed == known else literal(factor, allowed)

        if not parts:
            return 1 in wanted
        first, *rest = parts
        if not rest:
            return has(*first, wanted)
        if wanted in (ZERO, NONZERO):
            return (some if wanted == ZERO else every)(*(has(*part, wanted) for part in parts))
        cases = [(has(*first, sign), times(wanted, sign)) for sign in (POSITIVE, NEGATIVE)]
        signed = (every(case, self._product_has_sign(rest, left)) for case, left in cases if case is not False)
        return some(0 in wanted and has(*first, ZERO), *signed)

    def restricted(self, formula: Formula) -> "Chart":
        """The part of the chart where a formula in its variables holds."""
        return replace(self, pending=every(self.pending, formula)).tidied()

    def tidied(self) -> "Chart":
        """With each pending part simplified by the others, and signs of single variables moved into the orthant."""
        chart = self
        for _ in range(6):
            check_time()
            plain = conjuncts(Chart(chart.orthant).simplified(chart.pending))
            kept: list[Formula] = []
            for index, part in enumerate(plain):
                kept.append(Chart(chart.orthant, every(*kept, *plain[index + 1 :])).simplified(part))
            pending = every(*kept)
            settled = _size(pending) == _size(chart.pending)
            chart = replace(chart, pending=pending)
            single = [p for p in conjuncts(pending) if isinstance(p, Literal) and len(p.poly) == 1]
            if part_ := next((p for p in single if p.signs != NONZERO and p.poly.total_degree() == 1), None):
                return chart._with_sign(part_)
            if settled:
                break
        return chart

    def _with_sign(self, part: Literal) -> "Chart":
        (variable,) = variables(part.poly)
        signs, generator = times(part.signs, self.orthant.where({variable: POSITIVE}).plain_signs(part.poly)), part.poly
        signs &= self.orthant.of(variable)
        if not signs:
            return replace(self, pending=False)
        own = Rat(generator.context().gen(variable))
        if signs == ZERO:
            return self.moved(Move(part, ((variable, own * 0),)))
        steps = ((variable, -own),) if -1 in signs else ()
        return self.moved(Move(part, steps, (variable, POSITIVE | (signs & ZERO))))

    def moved(self, move: "Move") -> "Chart":
        orthant = self.orthant.where(dict([move.sign])) if move.sign else self.orthant
        local, rest = Chart(orthant, steps=move.steps), (p for p in conjuncts(self.pending) if p is not move.used)
        pending = mapped(every(*rest), lambda part: local._literal(local.value(Rat(part.poly)), part.signs))
        return Chart(orthant, every(pending, move.leaves), self.steps + move.steps).tidied()

    def split(self, part: Formula, cases: Iterable[Formula]) -> list["Chart"]:
        """A chart for each case into which a pending part falls."""
        rest = every(*(p for p in conjuncts(self.pending) if p is not part))
        charts = (replace(self, pending=every(rest, case)).tidied() for case in cases)
        return [chart for chart in charts if chart.pending is not False]


def _size(formula: Formula) -> int:
    return sum(len(part.poly) + len(part.signs) for part in literals(formula))


@dataclass(frozen=True)
class Move:
    """Steps that use up one pending literal. `sign` is a variable's new sign, `leaves` a new constraint."""

    used: Literal
    steps: tuple[Step, ...]
    sign: tuple[int, Signs] | None = None
    leaves: Formula = True


def exact_moves(part: Literal, orthant: Orthant) -> Iterator[Move]:
    """The ways to use up an equation or inequality that leave no constraint behind."""
    if part.signs == NONZERO:
        return
    p, slack = (-part.poly, times(part.signs, NEGATIVE)) if -1 in part.signs else (part.poly, part.signs)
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


def lossy_moves(part: Literal, orthant: Orthant) -> Iterator[Move]:
    """The ways to solve a constraint for a variable whose own sign then becomes a constraint."""
    if part.signs == NONZERO:
        return
    p, slack = (-part.poly, times(part.signs, NEGATIVE)) if -1 in part.signs else (part.poly, part.signs)
    for variable in (v for v, d in enumerate(p.degrees()) if d == 1):
        slope = coefficients(p, variable)[1]
        if orthant.never_zero(slope):
            new = linear_solution(p, variable)
            if slack != ZERO:
                new += Rat(p.context().gen(variable), slope)
            sign = (variable, slack) if slack != ZERO else None
            yield Move(part, ((variable, new),), sign, has_sign(new, orthant.of(variable)))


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


def _doubtful_slopes(p: Poly, chart: Chart) -> Iterator[Poly]:
    """Short factors, such as 1 - x, whose unknown sign is all that keeps the equation from being solved."""
    for variable in (v for v, d in enumerate(p.degrees()) if d == 1 and len(p) < 60):
        doubtful = [f for f, _ in factors(coefficients(p, variable)[1])[1] if chart.signs(f) == ANY]
        if len(doubtful) == 1 and 1 < len(doubtful[0]) <= 4 and doubtful[0].total_degree() == 1:
            yield doubtful[0]


def _advanced(chart: Chart, rng: random.Random | None, may_split: bool) -> list[Chart] | None:
    parts = conjuncts(chart.pending)
    plain = [part for part in parts if isinstance(part, Literal)]
    occurrences = [(part, part.poly.degrees()) for part in literals(chart.pending)]

    def cost(move: Move) -> float:
        """How much the other constraints grow."""
        growth = sum(
            int(degrees[v]) * (new.size - 1.5)
            for v, new in move.steps
            for part, degrees in occurrences
            if part is not move.used
        )
        total = 1 + growth + 0.1 * sum(new.size for _, new in move.steps) + 3 * (move.used.signs != ZERO and growth > 0)
        return total * rng.lognormvariate(0, 1.5) if rng else total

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
    if slopes := [factor for part in equations for factor in _doubtful_slopes(part.poly, chart)]:
        return chart.split(True, [Literal(min(slopes, key=len), signs) for signs in (POSITIVE, ZERO, NEGATIVE)])
    for part in plain:  # a closed interval is an open one and its end
        if 0 in part.signs != ZERO and any(exact_moves(opened := Literal(part.poly, part.signs - ZERO), chart.orthant)):
            return chart.split(part, [opened, Literal(part.poly, ZERO)])
    for part in plain:  # a variable that may be 0 or negative can stand in the way of every move
        if part.signs != NONZERO and (loose := variables(part.poly) & (chart.orthant.real | chart.orthant.nonnegative)):
            own = part.poly.context().gen(variable := min(loose))
            return chart.split(True, [Literal(own, frozenset({sign})) for sign in chart.orthant.of(variable)])
    return None
