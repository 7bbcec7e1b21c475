"""Charts: changes of variables that turn a set given by equations and inequalities into an orthant.

A constraint is used up by solving it for one variable with no subtraction: beta*S = gamma + mu gives
beta = (gamma + mu)/S, and a > b gives a = b + a. On the orthant that is left, a polynomial whose coefficients are all
positive is positive. A chart's image always holds the whole set, so what is proved on the chart holds on the set.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from symepi.algebra.logic import (
    NEGATIVE,
    NONZERO,
    POSITIVE,
    ZERO,
    Formula,
    Literal,
    Signs,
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
from symepi.algebra.polynomials import Poly, factors, variables
from symepi.algebra.rational import Rat
from symepi.budget import Price, charge

Step = tuple[int, Rat]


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
        return self.product_has_sign(undecided, wanted)

    def product_has_sign(self, parts: list[tuple[Poly, int]], wanted: Signs) -> Formula:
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
        signed = (every(case, self.product_has_sign(rest, left)) for case, left in cases if case is not False)
        return some(0 in wanted and has(*first, ZERO), *signed)

    def restricted(self, formula: Formula) -> "Chart":
        """The part of the chart where a formula in its variables holds."""
        return replace(self, pending=every(self.pending, formula)).tidied()

    def tidied(self) -> "Chart":
        """With each pending part simplified by the others, and signs of single variables moved into the orthant."""
        chart = self
        for _ in range(6):
            charge(Price.STEP)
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
