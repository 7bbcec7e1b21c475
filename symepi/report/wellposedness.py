"""The section on well-posedness."""

from collections.abc import Iterator, Sequence
from typing import Any

import sympy as sp

from symepi.model import TIME
from symepi.report.analysis.context import NOT_ESTABLISHED, PROVED, Context, conjuncts, names
from symepi.report.document import Badge, Block, Bullets, Display, Heading, Inline, Math, Paragraph, Table, assignments
from symepi.results.wellposedness import Bound, Wall, WellPosedness

_HOLDS = {True: Badge("always", "good"), False: Badge("not always", "bad"), None: Badge("not decided", "unsure")}


def data(result: WellPosedness) -> dict[str, Any]:
    return {"wellposedness": result}


def blocks(result: WellPosedness, context: Context) -> Iterator[Block]:
    yield Heading("Well-posedness")
    yield from (Paragraph(context.sentence(remark)) for remark in result.remarks)
    if result.walls:
        yield Heading("Positivity", 2)
        yield from _positivity(result, context)
    if result.bounds_require is not None:
        yield Heading("Boundedness", 2)
        yield from _boundedness(result, context)


def _positivity(result: WellPosedness, context: Context) -> Iterator[Block]:
    totals = [" and with ", sp.And(*result.totals)] if result.totals else []
    solutions = [" Solutions that start with no state negative", *totals]
    if result.invariant:
        yield Paragraph(PROVED, *solutions, " keep it so, for as long as they exist.")
    elif result.invariant is False:
        yield Paragraph(Badge("fails", "bad"), " A solution can turn negative.")
    else:
        yield Paragraph(NOT_ESTABLISHED, " It is not proved for all values that solutions stay non-negative.")
    if result.invariant and context.is_brief:
        yield Paragraph("Each state's rate is not negative where that state is 0, and solutions are unique (Nagumo).")
    else:
        yield from _walls(result.walls, context)
    caps = _caps(result)
    if result.region is None or (result.requires == sp.true and not caps):
        return
    if caps:
        yield Paragraph(PROVED, " Solutions that start in the following region stay in it: no state is negative and")
        yield Display(*result.totals, *caps)
    elif not result.invariant:
        yield Paragraph(PROVED, *solutions, " stay non-negative")
    if result.requires is not None and result.requires != sp.true:
        yield Paragraph("provided that")
        yield Display(*conjuncts(result.requires))
    yield from context.where([*caps, result.requires])
    if left := [state for state in context.derivation.set_aside if not result.region.has(state)]:
        yield Paragraph("This is not said of ", *names(left), ".")


def _caps(result: WellPosedness) -> list[sp.Basic]:
    return [c for c in conjuncts(result.region) if c.rel_op == "<="] if result.region is not None else []


def _walls(walls: Sequence[Wall], context: Context) -> Iterator[Block]:
    kind = context.model.traits
    column = {"map": "Its next value", "ode": "Its rate where it is 0", "sde": "Its drift where it is 0"}[kind.name]
    rows = [(wall.distance, "not defined" if wall.rate is None else wall.rate, _HOLDS[wall.holds]) for wall in walls]
    verdict = "Stays non-negative" if all(wall.holds for wall in walls) else "Stays non-negative while the others do"
    yield Table(["State", column, verdict], rows)
    yield from context.where([wall.rate for wall in walls])
    if kind.stochastic and all(wall.holds for wall in walls):
        yield Paragraph("The noise of each state vanishes where that state is 0.")
    if items := [_breach(wall) for wall in walls if not wall.holds and wall.term is not None]:
        yield Bullets(items)
    yield from context.where([(wall.term, wall.requires) for wall in walls])


def _breach(wall: Wall) -> Inline:
    if wall.not_lipschitz:
        place = Math(wall.distance, "=", 0)
        return ["The term ", wall.term, " is not Lipschitz where ", place, ", so a solution may leave from there."]
    if wall.by_noise:
        parts = ["The noise ", wall.term, " does not vanish where ", Math(wall.distance, "=", 0)]
    else:
        parts = [
            "The term ",
            wall.term,
            " can make " if wall.holds is False else " may make ",
            wall.distance,
            " negative",
        ]
    if wall.fails_at:
        parts += [", as at ", *assignments(wall.fails_at)]
    return [*parts, ".", *([" It cannot where ", wall.requires, "."] if wall.requires is not None else [])]


def _boundedness(result: WellPosedness, context: Context) -> Iterator[Block]:
    subject = " Every solution that starts in that region" if _caps(result) else " Every such solution"
    if context.derivation.set_aside:
        yield Paragraph("The bounds leave out what only accumulates: ", *names(context.derivation.set_aside), ".")
    if result.attracting is not None:
        unless = ", unless it ends where the equations have no value," if result.may_end else ""
        yield Paragraph(PROVED, subject, f" is bounded, and{unless} approaches the region")
        yield Display(*conjuncts(result.attracting))
    elif result.not_bounded:
        yield Paragraph(NOT_ESTABLISHED, " No bound was found for ", *names(result.not_bounded), ".")
    else:
        yield Paragraph(PROVED, subject, " is bounded, by its initial values.")
    if result.bounds_require is not None and result.bounds_require != sp.true:
        yield Paragraph("The bounds hold provided that")
        yield Display(*conjuncts(result.bounds_require))
    yield from context.where([result.attracting, result.bounds_require])
    for bound in result.bounds:
        yield from _bound(bound, context)


def _bound(bound: Bound, context: Context) -> Iterator[Block]:
    if bound.conserved:
        yield Paragraph("The sum ", bound.total, " stays at ", bound.limit, ".")
        return
    total = bound.total if bound.total.is_Symbol else context.fresh("W", "U", "Q")
    lead = ["For ", total] if total == bound.total else ["With ", Math(total, "=", bound.total)]
    stepwise = context.model.traits.discrete_time
    yield Paragraph(*lead, ", the change in one step is" if stepwise else ",")
    left = () if stepwise else (sp.Derivative(sp.Symbol(total.name), TIME), "=")
    if bound.limit is None:
        yield Display(Math(*left, bound.rate, "<=", 0))
        yield Paragraph("so it never grows.")
    else:
        assert bound.inflow is not None and bound.decay is not None
        yield Display(Math(*left, bound.rate, "<=", bound.inflow - bound.decay * total))
        above = ["wherever ", Math(total, ">=", bound.limit), ", "] if bound.above_limit else []
        yield Paragraph(*above, "so in the limit ", Math(total, "<=", bound.limit), ".")
    yield from context.where([bound.rate, bound.inflow, bound.decay, bound.limit])
