"""R0 by the next-generation matrix."""

from collections.abc import Iterator

import sympy as sp

from symepi.report.analysis.context import IN_FULL, PROVED, Context, is_short, polynomial
from symepi.report.document import (
    Badge,
    Block,
    Bullets,
    Display,
    Heading,
    Inline,
    Math,
    Matrix,
    Paragraph,
    Table,
    equations,
    inverse,
    listing,
)
from symepi.results.analysis import Hypothesis, NextGeneration

_LARGEST_SHOWN = 5  # rows of F and V in a brief report
_HOLDS = {True: Badge("holds", "good"), False: Badge("fails", "bad"), None: Badge("not decided", "unsure")}


def R0_blocks(context: Context, lead: Inline = "The basic reproduction number") -> Iterator[Block]:
    """The formula of R0, or what is known in its place."""
    generation, symbol = context.derivation.next_generation, context.derivation.R0_symbol
    assert generation
    if generation.R0 is not None:
        yield Paragraph(lead, " is")
        yield Display(Math(symbol, "=", generation.R0))
        used = [generation.R0, *context.needed(generation.R0).values()]
        yield from context.where(generation.R0)
        if free := [state for state in context.model.states if any(formula.has(state) for formula in used)]:
            yield Paragraph("The infection-free states form a continuum, along which ", listing(free), " can vary.")
    elif generation.polynomial:
        unknown = context.fresh("z", "x", "y")
        yield Paragraph(lead, " is ", symbol, ", the largest root of")
        yield Display(Math(polynomial(generation.polynomial, unknown), "=", 0, unknown=unknown))
        yield from context.where(generation.polynomial)
    else:
        yield Paragraph("No closed form was found for ", symbol, ", the spectral radius of the next-generation matrix.")


def cautions(context: Context) -> Iterator[Block]:
    """What follows from each hypothesis of the next-generation theorem that fails, or can."""
    generation = context.derivation.next_generation
    failed = [hypothesis for hypothesis in generation.hypotheses if hypothesis.holds is False] if generation else []
    for detail in dict.fromkeys(h.detail or "this number need not be a threshold" for h in failed):
        lead = " A hypothesis of the next-generation theorem fails: "
        yield Paragraph(Badge("caution", "unsure"), lead, context.prose(detail), ".")
    for hypothesis in (h for h in generation.hypotheses if h.requires is not None) if generation else ():
        needed = hypothesis.requires
        where: Inline = ["where ", needed] if is_short(needed, 30) else "under the condition given with its hypotheses"
        otherwise = [" Otherwise ", context.prose(hypothesis.detail), "."] if hypothesis.detail else []
        yield Paragraph(Badge("caution", "unsure"), " The next-generation theorem applies only ", where, ".", otherwise)
        yield from context.where(needed if is_short(needed, 30) else None, lead="Here")


def threshold_blocks(context: Context) -> Iterator[Block]:
    generation = context.derivation.next_generation
    if not generation:
        return
    yield Heading("Basic reproduction number")
    F, V = context.fresh("F", "G"), context.fresh("V", "W", "U")
    yield from _matrices(context, generation, F, V)
    if context.is_brief:
        yield Paragraph(context.derivation.R0_symbol, " is the spectral radius of ", Math(F, "*", inverse(V)), ".")
    else:
        yield from R0_blocks(context, ["The spectral radius of ", Math(F, "*", inverse(V))])
    if len(generation.routes) > 1:
        yield Paragraph(
            "Its terms are the routes of transmission. Each is a rate of infection, times the chance of ",
            "reaching the state that infects, times the mean time in it:",
        )
        yield Table(["Route", "Term"], [(context.prose(route), term) for route, term in generation.routes])
        yield from context.where([term for _, term in generation.routes])
    yield from _control(context, generation)
    if generation.hypotheses:
        yield from _hypotheses(context, generation, {"F": F, "V": V})


def _control(context: Context, generation: NextGeneration) -> Iterator[Block]:
    R0 = context.derivation.R0_symbol
    if generation.herd_immunity is None or not all(hypothesis.holds for hypothesis in generation.hypotheses[:3]):
        return
    share = ["Preventing the share ", generation.herd_immunity, " of all new infections brings "]
    yield Paragraph(share, R0, " to 1: the herd-immunity threshold.")
    if generation.types:
        T = context.fresh("T", "T_type")
        yield Paragraph("For those of one type alone, the share is ", 1 - 1 / T, ", with its type reproduction number:")
        rows = [
            (each.state, each.number, "always" if each.requires == sp.true else each.requires)
            for each in generation.types
        ]
        yield Table(["Infections into", T, "Finite if"], rows)
        yield from context.where([(each.number, each.requires) for each in generation.types])


def _matrices(context: Context, generation: NextGeneration, F: sp.Symbol, V: sp.Symbol) -> Iterator[Block]:
    infections = {state: rate for state, rate in generation.new_infections.items() if rate != 0}
    yield Paragraph("The next-generation method splits the infected equations into new infections and the rest.")
    yield Table(["State", "New infections"], list(infections.items()))
    yield from context.where(infections)
    point = {state: value for state, value in generation.at.items() if state not in generation.infected}
    if fixed := {state: value for state, value in point.items() if value != state}:
        yield Paragraph("With no infection present, the other states are at")
        yield equations(fixed)
        yield from context.where(fixed)
    if context.is_brief and len(generation.infected) > _LARGEST_SHOWN:
        yield Paragraph(
            "There, ",
            F,
            " is the Jacobian of the new infections and ",
            V,
            " that of the rest. ",
            context.prose(IN_FULL),
        )
        return
    discrete = context.model.traits.discrete_time
    rest = "the identity less that of the other terms" if discrete else "that of all other losses and gains"
    order = [", in the order ", sp.Tuple(*generation.infected)] * (len(generation.infected) > 1)
    there = "There" if fixed else "With no infection present"
    yield Paragraph(f"{there}, ", F, " is the Jacobian of the new infections and ", V, f" {rest}", order, ":")
    yield Matrix(F, generation.F)
    yield Matrix(V, generation.V)
    yield from context.where([generation.F, generation.V])


def _hypotheses(context: Context, generation: NextGeneration, matrices: dict[str, sp.Symbol]) -> Iterator[Block]:
    if context.is_brief and all(hypothesis.holds for hypothesis in generation.hypotheses):
        yield Paragraph(
            PROVED, " Each hypothesis of the next-generation theorem (van den Driessche and Watmough 2002) holds."
        )
        return
    yield Paragraph("The hypotheses of the next-generation theorem:")
    yield Bullets([_hypothesis(context, hypothesis, matrices) for hypothesis in generation.hypotheses])
    yield from context.where([hypothesis.requires for hypothesis in generation.hypotheses])


def _hypothesis(context: Context, hypothesis: Hypothesis, matrices: dict[str, sp.Symbol]) -> list[Inline]:
    parts: list[Inline] = [context.sentence(hypothesis.statement, matrices), " ", _HOLDS[hypothesis.holds]]
    if hypothesis.requires is not None:
        parts[-1] = [Badge("conditional", "unsure"), " It holds iff ", hypothesis.requires, "."]
    return [*parts, " ", context.sentence(hypothesis.detail)] if hypothesis.detail else parts
