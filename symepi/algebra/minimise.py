"""Dropping from a condition whatever follows from the rest."""

import itertools
import math

from symepi.algebra.charts import Chart
from symepi.algebra.logic import (
    ANY,
    All,
    Formula,
    Literal,
    Some,
    every,
    literal,
    literals,
    mapped,
    negation,
    size,
    some,
)
from symepi.algebra.polynomials import factors
from symepi.algebra.prover import Effort, Region
from symepi.algebra.rational import Rat
from symepi.budget import attempt


def stripped(formula: Formula, region: Region) -> Formula:
    """The same condition within the region, without the factors whose sign is plain there."""

    def one(part: Literal) -> Formula:
        if len(region.orthant.plain_signs(part.poly)) == 1:
            return Chart(region.orthant).simplified(part)
        known = every(*(literal(f, region.signs(Rat(f)) or ANY) for f, _ in factors(part.poly)[1] if len(f) > 1))
        return Chart(region.orthant, known).simplified(part)

    return mapped(formula, one)


def minimised(formula: Formula, region: Region, work: float, effort: Effort = Effort.QUICK) -> Formula:
    """The same condition within the region, as short as proofs of `work` units each can make it."""

    def proved(context: Region, goal: Formula) -> bool:
        with attempt(work):
            return context.proves(goal, effort) is not None
        return False

    def within(part: Formula, context: Region) -> Formula:
        if isinstance(part, bool):
            return part
        if isinstance(part, Literal):
            return True if proved(context, part) else False if proved(context, negation(part)) else part
        kept = sorted(part.parts, key=size, reverse=True)
        for k, piece in enumerate(kept):
            others = [*kept[:k], *kept[k + 1 :]]
            if isinstance(part, All):
                kept[k] = within(piece, context.where(*others))
            elif others and proved(context.where(piece), some(*others)):
                kept[k] = False
            else:  # each alternative is left so that it can be read alone
                kept[k] = within(piece, context)
            if kept[k] is isinstance(part, Some):
                break
        result = (every if isinstance(part, All) else some)(*reversed(kept))
        return True if isinstance(result, Some) and proved(context, result) else result

    result = within(stripped(formula, region), region)
    if isinstance(result, All | Some) and any(isinstance(part, All | Some) for part in result.parts):
        for part in sorted(literals(result), key=size)[:6]:
            if proved(region.where(part), result) and proved(region.where(result), part):
                return part
        if isinstance(result, All) and math.prod(len(_alternatives(part)) for part in result.parts) <= 9:
            cases = [every(*case) for case in itertools.product(*map(_alternatives, result.parts))]
            flat = some(*(within(case, region) for case in cases if not proved(region.where(case), False)))
            return min(result, flat, key=size)
    return result


def _alternatives(formula: Formula) -> tuple[Formula, ...]:
    return formula.parts if isinstance(formula, Some) else (formula,)
