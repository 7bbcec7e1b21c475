"""The direction of the bifurcation at R0 = 1."""

from collections.abc import Iterator

import sympy as sp

from symepi.report.analysis.context import Context, conjuncts, names
from symepi.report.document import (
    Badge,
    Block,
    Bullets,
    Display,
    Heading,
    Inline,
    Math,
    Paragraph,
    Strong,
    assignments,
    listing,
)
from symepi.results.bifurcations import Bifurcations, Direction, TurningPoint


def headline(result: Bifurcations, context: Context) -> Iterator[Block]:
    at = ["The bifurcation at ", Math(context.derivation.R0_symbol, "=", 1)]
    is_plain = all(direction.requires == sp.true for direction in result.directions)
    if result.backward in (sp.true, sp.false) and result.directions and is_plain:
        yield Paragraph(at, f" is {'always' if result.backward else 'never'} backward.")
    elif any(direction.backward_at for direction in result.directions):
        cases = listing((assignments(case.where) for case in result.forward_cases), "; or if ", "; or if ")
        yield Paragraph(at, " can be backward", [", but not if ", cases] if cases else [], ".")


def direction_blocks(context: Context, result: Bifurcations) -> Iterator[Block]:
    R0 = context.derivation.R0_symbol
    for direction in result.directions:
        number = R0 if direction.number is None else direction.number
        strain = [", where ", names(direction.invaders), " can enter"] if len(result.directions) > 1 else []
        yield Heading(["Direction at ", Math(number, "=", 1), strain], 2)
        if direction.number is not None or len(result.directions) > 1:
            yield Paragraph("The numbers of the other strains are taken to be below 1.")
        yield from _verdict(context, direction, number)
        yield from _provisos(context, direction)
        yield from _exchange(direction, number)
        yield from _coefficients(context, direction, number)
        yield from _examples(direction)
    if result.forward_cases:
        yield Paragraph(Strong("The cause. "), Badge("proved", "good"), " The bifurcation is never backward")
        yield Bullets([["if ", *assignments(case.where), "."] for case in result.forward_cases])
    if result.turning_point:
        yield from _turning_point(context, result.turning_point, result.directions[0])


def _verdict(context: Context, direction: Direction, number: sp.Expr) -> Iterator[Block]:
    proof: list[Inline] = [" ", Badge("proved", "good"), " Proof: ", context.prose(direction.method), "."]
    below: list[Inline] = ["equilibria with infection branch off towards ", Math(number, "<", 1)]
    if direction.backward is None and not direction.method:
        yield Paragraph("The direction is not known.")
        return
    if direction.backward is None:
        yield Paragraph(Strong("Where the direction is decided, it is not backward"), ": no ", below, ".", proof)
    elif direction.backward == sp.false:
        yield Paragraph(Strong("The bifurcation is never backward"), ": no ", below, ".", proof)
    elif direction.backward == sp.true:
        yield Paragraph(Strong("The bifurcation is always backward"), ": ", below, ".", proof)
    else:
        yield Paragraph(Strong("The bifurcation is backward"), ", so that ", below, ", where at the threshold")
        yield from (Display(direction.backward), *context.where(direction.backward))
        yield from [Paragraph("Elsewhere it is not backward.")] * (direction.undecided == sp.false)
    if direction.undecided != sp.false:
        lead = "Elsewhere it is not backward, but nothing" if direction.backward is not None else "Nothing"
        yield Paragraph(lead, " is decided where")
        yield from (Display(direction.undecided), *context.where(direction.undecided))


def _provisos(context: Context, direction: Direction) -> Iterator[Block]:
    if direction.requires != sp.true:
        yield Paragraph("This is said of the values for which")
        yield from (Display(*conjuncts(direction.requires)), *context.where(direction.requires))
    if direction.settles != sp.true:
        yield Paragraph("Stability is exchanged only if the uninfected states are stable at the point, that is if")
        yield from (Display(*conjuncts(direction.settles)), *context.where(direction.settles))


def _exchange(direction: Direction, number: sp.Expr) -> Iterator[Block]:
    """What the theorem says of the branch's stability."""
    if direction.a is None or direction.undecided != sp.false or direction.case != sp.true:
        return
    near = ["Near ", Math(number, "=", 1), ", a forward branch is locally asymptotically stable"]
    yield Paragraph(near, "." if direction.backward == sp.false else ", and a backward one is unstable.")


def _coefficients(context: Context, direction: Direction, number: sp.Expr) -> Iterator[Block]:
    if direction.a is None:
        return
    if context.is_brief:
        yield Paragraph("This is the sign of the coefficient a of Castillo-Chavez and Song (2004, theorem 4.1).")
        return
    a, b, w, v = (context.fresh(*wishes) for wishes in ((name, f"{name}_CS") for name in "abwv"))
    lead: list[Inline] = ["By the centre-manifold theorem of Castillo-Chavez and Song"]
    lead += [", applied to the change in one step"] * (context.model.traits.discrete_time)
    lead += [", in the case ", direction.case] * (direction.case != sp.true)
    rows = [Math(a, "=", direction.a)]
    if direction.parameter is not None:
        lead += [", with ", direction.parameter, " as the bifurcation parameter"]
        rows += [] if direction.b is None else [Math(b, "=", direction.b)]
    if direction.critical is not None:
        lead += [": ", Math(number, "=", 1), " at ", Math(direction.parameter, "=", direction.critical)]
    right, left = (sp.Tuple(*vector.values()) for vector in (direction.right, direction.left))
    yield Paragraph(
        [*lead, ". The right null vector ", w, " follows ", names(direction.right)],
        ["; the left one ", v, " follows ", names(direction.left), ", and is 0 elsewhere."],
        [" Along the branch ", number - 1, " has the sign of ", -a],
        "." if direction.b is None else [", whatever that of ", b, "."],
    )
    yield Display(Math(w, "=", right), Math(v, "=", left), *rows)
    for order, term in enumerate(direction.higher, 3):
        zero: Inline = "that is 0 too" if order > 3 else Math(a, "=", 0)
        yield from (Paragraph("Where ", zero, f", the coefficient of order {order} takes its place:"), Display(term))
    yield from context.where([right, left, direction.a, direction.b, direction.higher, direction.critical])


def _examples(direction: Direction) -> Iterator[Block]:
    if direction.backward_at is not None:
        yield Paragraph("It is backward, for example, at ", assignments(direction.backward_at), ".")
    elif direction.backward not in (None, sp.true, sp.false):
        yield Paragraph("It is not known whether any values meet the condition for it to be backward.")
    if direction.at_values and direction.backward not in (sp.true, sp.false):
        lead = ["With the model's values for all but ", direction.parameter]
        yield Paragraph(lead, " it is ", Strong(direction.at_values), ".")


def _turning_point(context: Context, found: TurningPoint, direction: Direction) -> Iterator[Block]:
    R0, root = context.derivation.R0_symbol, context.entries[found.entry].root
    if root and found.coefficients and found.threshold is not None:
        (a2, a1, a0), level = found.coefficients, context.fresh("R_c", "R_fold")
        equation = Math(a2 * root.symbol**2 + a1 * root.symbol + a0, "=", 0, unknown=root.symbol)
        yield Paragraph("A backward branch may turn round in a fold. The endemic equation is ", equation, ". Put")
        yield Display(Math(level, "=", found.threshold))
        yield from context.where([found.threshold, found.coefficients])
        yield Paragraph(
            ["The equation has two positive roots exactly where ", Math(a1 * a2, "<", 0), " and "],
            [Math(level, "<", R0, "<", 1), ". They meet at ", Math(R0, "=", level), "."],
            [" (Where the radicand is negative, read ", level, " as 0.)"] * found.threshold.is_Pow,
        )
    if found.value is not None:
        there = [] if found.R0 is None else [", where ", Math(R0, "~", found.R0)]
        yield Paragraph(
            ["With the model's other values the endemic branch has a fold at "],
            [Math(direction.parameter, "~", found.value), there, "."],
        )
