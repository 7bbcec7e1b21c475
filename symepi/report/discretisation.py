"""The section on the stable steps of discrete schemes."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import sympy as sp

from symepi.analysis.sections.discretisation import Discretisation, Steps, euler_borders
from symepi.report.analysis.context import PROVED, Context, conjuncts, polynomial
from symepi.report.data import fields_of
from symepi.report.document import Block, Display, Group, Heading, Inline, Math, Paragraph, equations


def data(result: Discretisation) -> dict[str, Any]:
    """JSON has no infinity, so a scan that found no unstable step gives the text "inf"."""
    equilibria = [
        fields_of(steps) | ({"mickens_value": "inf"} if steps.mickens_value == math.inf else {})
        for steps in result.equilibria
    ]
    return {"discretisation": {"step": result.step, "equilibria": equilibria, "remarks": result.remarks}}


def blocks(result: Discretisation, context: Context) -> Iterator[Block]:
    yield Heading("Discretisation")
    if result.equilibria:
        z = context.fresh("z", "x", "w")
        text = (
            "Both schemes keep the equilibria. Where one is linearly stable, forward Euler keeps it so just for steps "
        )
        yield Paragraph(
            text, Math(result.step, "<", -2 * sp.Function("re")(z) / sp.Abs(z) ** 2), ", over its eigenvalues ", z, "."
        )
    for steps in result.equilibria:
        yield Heading(context.label(context.entries[steps.entry], capital=True, noun=" equilibrium"), 2)
        yield Group([*_euler(steps, result.step, context), *_mickens(steps, context)], "*")
    yield from (Paragraph(context.sentence(remark)) for remark in result.remarks)


def _euler(steps: Steps, h: sp.Symbol, context: Context) -> Iterator[Block]:
    if real := [factor[1] for factor in steps.factors if len(factor) == 2]:
        yield Paragraph("Forward Euler needs")
        yield Display(*(Math(h, "<", 2 / rate) for rate in real))
        yield from context.where(real)
    for k, factor in enumerate(factor for factor in steps.factors if len(factor) > 2):
        yield from _factor(factor, h, "It also needs" if real or k else "Forward Euler needs", context)
    if steps.euler_value is not None:
        yield Paragraph("At the model's values, the largest stable Euler step is ", steps.euler_value, ".")


def _factor(factor: Sequence[sp.Expr], h: sp.Symbol, lead: str, context: Context) -> Iterator[Block]:
    names = [context.fresh(f"c{k}", f"a{k}", f"b{k}", f"q{k}") for k in range(1, len(factor))]
    z = context.fresh("z", "x", "w")
    of: list[Inline] = [lead, ", for the factor ", Math(polynomial((sp.S.One, *names), z), unknown=z)]
    if len(names) == 2:
        b, c = names
        yield Paragraph(*of, ",")
        real = Math(h, "<", 4 / (b + sp.sqrt(b**2 - 4 * c)), "if", b**2, ">", 4 * c)
        yield Display(Math(h, "<", b / c, "if", b**2, "<=", 4 * c), real)
    elif borders := euler_borders([sp.S.One, *names], h):
        yield Paragraph(*of, ", a step below the least positive zero of")
        yield Display(*(Math(border, unknown=h) for border in borders))
    else:
        yield Paragraph(*of, ", a step below that bound for each of its roots,")
    yield from (Paragraph("with"), equations(dict(zip(names, factor[1:], strict=True))), *context.where(factor))


def _mickens(steps: Steps, context: Context) -> Iterator[Block]:
    if steps.mickens == sp.true:
        yield Paragraph(PROVED, " The Mickens scheme keeps it stable at every step.")
        if steps.mickens_value in (None, math.inf):  # else the values break the assumptions of the proof
            return
    elif steps.mickens is not None:
        yield Paragraph("The Mickens scheme keeps it stable if and only if")
        yield from (Display(*conjuncts(steps.mickens)), *context.where(steps.mickens))
    if steps.mickens_value == math.inf:
        yield Paragraph(
            "At the model's values, a numerical scan found no step at which the Mickens scheme is unstable."
        )
    elif steps.mickens_value is not None:
        yield Paragraph(
            "At the model's values, the first unstable Mickens step that a scan finds is ", steps.mickens_value, "."
        )
