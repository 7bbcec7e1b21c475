"""The report on a model with delays or of fractional order."""

import math
from collections.abc import Iterator

import sympy as sp

from symepi.model.kinds import DDE
from symepi.report.analysis.context import PROVED, Context, capitalised
from symepi.report.analysis.model import model_blocks
from symepi.report.bifurcations.diagram import diagram_blocks, map_blocks
from symepi.report.document import (
    Block,
    Bullets,
    Display,
    Group,
    Heading,
    Inline,
    Math,
    Matrix,
    Paragraph,
    approximations,
    assignments,
    equations,
    listing,
)
from symepi.results.analysis import Entry, NumericPoint
from symepi.results.memory import CharacteristicFunction, CountedRoots, ImaginaryRoots, MemoryStability
from symepi.theorems.memoryless_stability import FOR_A_SHORT_DELAY


def memory_blocks(
    context: Context,
) -> Iterator[Block]:
    derivation = context.derivation
    yield Group([*_answer(context.for_section())], answer=True)
    yield from model_blocks(context, figures=False)
    yield from _threshold(context)
    if context.entries:
        yield Heading("Equilibria")
    for number in range(len(context.entries)):
        yield from entry_with_memory(context, number)
    yield from _numbers(context)
    if found := derivation.sections.get("bifurcations"):
        yield Heading("Bifurcations")
        yield from diagram_blocks(context, found.diagram) if found.diagram else map_blocks(context, found.stability_map)
        yield Bullets([context.sentence(text) for text in found.remarks])


def _where(context: Context, formulas: object, entry: Entry | None = None) -> Iterator[Block]:
    own = {**entry.definitions, **entry.working} if entry else None
    if names := context.needed(formulas, own):
        for name in names:
            context.undefined.pop(name, None)
        yield from (Paragraph("where"), equations(names))


def _answer(context: Context) -> Iterator[Block]:
    derivation, generation = context.derivation, context.derivation.next_generation
    if generation and generation.R0 is not None:
        number = derivation.numbers and derivation.numbers.R0
        yield Display(Math(derivation.R0_symbol, "=", generation.R0, *(["~", number] if number else [])))
        yield from _where(context, [generation.R0])
    lines: list[Inline] = [[f"The {entry.name} equilibrium ", _verdict(context, entry)] for entry in context.entries]
    lines += [context.sentence(text) for text in (*context.model.remarks, *derivation.remarks)]
    lines += [["Unfinished: ", context.prose(text), "."] for text in derivation.unfinished]
    yield Group([Bullets(lines)], "*")


def _verdict(context: Context, entry: Entry) -> Inline:
    memory, number = context.derivation.memory, context.entries.index(entry)
    steps = [
        s for f in (memory.functions if memory else ()) if f.entry == number and f.as_ode for s in f.as_ode.premises
    ]
    every = ", for every delay" if context.model.traits is DDE else ", for every order"
    every *= not any(step.by == FOR_A_SHORT_DELAY for step in steps)
    if entry.stable is None:
        return "has no stability condition that is known for all values."
    if entry.stable in (sp.true, sp.false):
        return f"is {'stable' if entry.stable else 'not stable'} wherever it exists{every}."
    if entry.stable.free_symbols <= {context.derivation.R0_symbol, *context.derivation.parameters}:
        return ["is stable iff ", entry.stable, "."]
    return "is stable under the condition below."


def _threshold(context: Context) -> Iterator[Block]:
    if (generation := context.derivation.next_generation) is None:
        return
    yield Heading("Reproduction number")
    survival = " Each delayed term counts with its factor of survival." * (context.model.traits is DDE)
    yield Paragraph(
        "New infections and all other changes of ", listing(generation.infected), " give F and V.", survival
    )
    yield from (Matrix(context.fresh("F"), generation.F), Matrix(context.fresh("V"), generation.V))
    if generation.R0 is not None:
        yield Display(Math(context.derivation.R0_symbol, "=", generation.R0))
    yield from _where(context, [generation.F, generation.V, generation.R0])
    doubts = [h for h in generation.hypotheses if not h.holds]
    words: dict[bool | None, str] = {None: "It is not proved that", False: "It is false that"}
    yield Bullets([context.sentence(f"{words[h.holds]} {h.statement}.") for h in doubts])


def entry_with_memory(context: Context, number: int) -> Iterator[Block]:
    entry, memory = context.entries[number], context.derivation.memory
    assert memory
    yield Heading(capitalised(f"the {entry.name} equilibrium"), 2)
    blocks: list[Block] = [equations(entry.point)] if entry.point else []
    if entry.root:
        blocks += [Paragraph("at each root ", entry.root.symbol, " of"), Display(Math(entry.root.equation, "=", 0))]
    if entry.feasible is not None and entry.feasible != sp.true:
        blocks += [Paragraph("It is feasible iff"), Display(entry.feasible)]
    for function in (function for function in memory.functions if function.entry == number):
        blocks += _stability(context, entry, function, memory)
    shown = [*(entry.point or {}).values(), entry.feasible, entry.stable, entry.root and entry.root.equation]
    yield Group([*blocks, *_where(context, shown, entry)], "*")


def _stability(
    context: Context, entry: Entry, function: CharacteristicFunction, memory: MemoryStability
) -> Iterator[Block]:
    z, omega = memory.variable, memory.frequency
    if function.remark:
        yield Paragraph(context.sentence(function.remark + "."))
    if function.factors:
        yield Paragraph("The characteristic roots ", z, " are the zeros of")
        yield Display(*(Math(factor, unknown=z) for factor in dict.fromkeys(function.factors)))
    if proof := function.as_ode:
        yield Paragraph(PROVED, " It is stable just where it is so for the ODE with the same right-hand side:")
        steps = proof.premises or (proof,)
        yield Bullets(
            [[context.prose(s.statement), f", by {s.by}", f" ({s.source})" * bool(s.source), "."] for s in steps]
        )
    if entry.stable is not None and entry.stable not in (sp.true, sp.false):
        yield Paragraph("By Matignon's condition, it is stable iff" if not proof else "So it is stable iff")
        yield Display(*sp.And.make_args(entry.stable))
    for pair in function.imaginary_roots:
        yield from _imaginary_roots(context, pair, omega)
    if function.definitions:
        yield from (Paragraph("Here"), equations(function.definitions))


def _imaginary_roots(context: Context, pair: ImaginaryRoots, omega: sp.Symbol) -> Iterator[Block]:
    angle, lag, n = omega * pair.lag, pair.lag, context.fresh("n")
    yield Paragraph("Roots lie on the imaginary axis, with the frequency ", Math(omega > 0), ", where")
    yield Display(
        Math(pair.equation, "=", 0, unknown=omega),
        Math(sp.cos(angle, evaluate=False), "=", pair.cosine),
        Math(sp.sin(angle, evaluate=False), "=", pair.sine),
    )
    if pair.frequencies is None:
        yield Paragraph(
            "The direction in which they cross has the sign of the first equation's slope in ", omega**2, ":"
        )
        yield Display(Math(pair.slope, unknown=omega))
    elif not pair.frequencies:
        yield Paragraph("The first equation has no simple positive root.")
    for found in pair.frequencies or ():
        if found.condition != sp.true:
            yield from (Paragraph("Where"), Display(found.condition))
        lead, sign = (
            "There" if found.condition == sp.true else "there",
            "positive" if found.direction > 0 else "negative",
        )
        yield Paragraph(
            f"{lead} is this frequency of {sign} direction, with a critical delay for each whole ", Math(n >= 0), ":"
        )
        yield Display(Math(omega, "=", found.omega), Math(lag, "=", found.delay + 2 * sp.pi * n / omega))
    if pair.frequencies == ():
        return
    if pair.moves:
        yield Paragraph(
            [
                "The coefficients depend on ",
                lag,
                ", and so do the frequency and each critical delay. Roots cross where ",
            ],
            [lag, " less a critical delay is 0: to the right if the slope of that difference has the sign of the "],
            "direction, and else to the left (Beretta and Kuang 2002).",
        )
    else:
        yield Paragraph(
            [
                "As ",
                lag,
                " grows, the roots cross to the right where the direction is positive, and to the left where ",
            ],
            "it is negative (Cooke and van den Driessche 1986).",
        )


def _numbers(context: Context) -> Iterator[Block]:
    numbers, memory = context.derivation.numbers, context.derivation.memory
    if not numbers or not memory:
        return
    yield Heading("Numerical example")
    if numbers.values:
        yield Paragraph("Take ", assignments(numbers.values), ".")
    for k, point in enumerate(numbers.points):
        counted = memory.points[k] if memory.points else CountedRoots()
        name = context.entries[point.entry].name
        if counted.unstable is None:
            yield Paragraph(f"The stability of the {name} equilibrium is not known.")
        else:
            count = f"{counted.unstable or 'no'} root{' lies' if counted.unstable < 2 else 's lie'}"
            yield Paragraph(f"The {name} equilibrium is {point.type}: {count} on the unstable side. ", PROVED)
        yield Group([Bullets([*_facts(context, point, counted)])], "*")
    yield Bullets([context.sentence(text) for text in numbers.remarks])


def _facts(context: Context, point: NumericPoint, counted: CountedRoots) -> Iterator[Inline]:
    yield ["State: ", approximations(point.state), "."]
    roots = [Math(z.real, "+-", z.imag * 1j) if z.imag else Math(z.real) for z in point.eigenvalues if z.imag >= 0]
    if roots and context.model.traits is DDE:
        yield ["Rightmost roots: ", listing(roots, ", "), "."]
        if counted.right_of is None:
            yield "It is not proved that none is missing."
        else:
            yield ["By the argument principle, just so many have a real part above ", counted.right_of, "."]
    elif roots:
        yield ["Eigenvalues: ", listing(roots, ", "), "."]
    if counted.critical_order is not None and 0 < counted.critical_order <= 1:
        yield ["The critical order is ", counted.critical_order, ": it is stable below that."]
    for critical in counted.critical_delays or ():
        yield [
            ["Roots cross to the ", "right" if critical.direction > 0 else "left", " with a delay of "],
            [critical.value, " in place of ", critical.lag, ", at the frequency ", critical.frequency],
            [", and again after each further ", math.tau / critical.frequency, "."],
        ]
