"""The section on sensitivity and control."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import sympy as sp

from symepi.report.analysis.context import Context, conjuncts, is_short
from symepi.report.document import (
    Badge,
    BarChart,
    Block,
    Code,
    Display,
    Heading,
    Inline,
    Math,
    Paragraph,
    Table,
    listing,
)
from symepi.results.sensitivity import Critical, FinalSize, Index, Indices, Sensitivity

_SIGNS = {"> 0": "positive", ">= 0": "not negative", "< 0": "negative", "<= 0": "not positive", "= 0": "zero"}
_CAUTION = Badge("caution", "unsure")
_BRIEF_CELL = 24
_CELL, _LINE = 60, 400  # the most nodes of a formula in a table, and on lines of its own


def data(result: Sensitivity) -> dict[str, Any]:
    return {"sensitivity": result}


def blocks(result: Sensitivity, context: Context) -> Iterator[Block]:
    derivation = context.derivation
    yield Heading("Sensitivity and control")
    yield from (Paragraph(context.sentence(remark)) for remark in result.remarks)
    numbers = [Indices(derivation.R0_symbol, result.R0)] if result.R0 and not result.strains else []
    if numbers or result.strains or result.endemic:
        text = "An index is the percentage by which a quantity changes when a parameter rises by one per cent."
        yield Paragraph(f"{text} Each sign given is proved for all admissible values at which the index exists.")
    if numbers or result.strains:
        yield from _proviso(result, context)
    if context.is_brief:
        yield from _in_brief([*numbers, *result.strains], result, context)
        numbers, result = [], replace(result, strains=(), endemic=())
    for found in (*numbers, *result.strains):
        yield Heading(["Indices of ", found.of], 2)
        if found.of != derivation.R0_symbol:
            yield Paragraph(
                "These are the indices of ", derivation.R0_symbol, " wherever ", found.of, " is the largest."
            )
            yield from context.where(found.of)
        yield from _indices(found.indices, found.of, context)
        yield from _critical([c for c in result.critical if c.of == found.of], context)
    for entry in dict.fromkeys(found.entry for found in result.endemic):
        yield from _endemic([found for found in result.endemic if found.entry == entry], context)
    if result.final_size:
        yield from _final_size(result.final_size, context)


def _in_brief(numbers: Sequence[Indices], result: Sensitivity, context: Context) -> Iterator[Block]:
    """One table for each number, with the critical values and the index of the first endemic level beside it."""
    level = next((found for found in result.endemic if any(i.value is not None for i in found.indices.values())), None)
    for found in numbers:
        yield Heading(["Indices of ", found.of], 2)
        critical = {c.parameter: c for c in result.critical if c.of == found.of}
        header: list[Inline] = ["Parameter", "Index", "Sign", "Value", [Math(found.of, "=", 1), " at"]]
        rows, shown = [], []
        for p, index in found.indices.items():
            fits = index.formula is not None and context.fits(index.formula, nodes=_BRIEF_CELL)
            shown += [index.formula] * fits
            levels = listing(map(_rounded, critical[p].values)) if p in critical else ""
            rows.append(
                [
                    p,
                    index.formula if fits else "long" if index.formula is not None else "not known",
                    _short_sign(index),
                    _value(index),
                    levels,
                ]
            )
            rows[-1] += [_value(level.indices[p]) if p in level.indices else 0] if level else []
        yield Table([*header, *([["Index of endemic ", level.of]] if level else [])], rows)
        yield from context.where(shown)
        values = {p: index.value for p, index in found.indices.items() if index.value is not None}
        if len(values) > 1:
            bars = sorted(values.items(), key=lambda bar: -abs(bar[1]))
            yield BarChart(bars, ["The indices of ", found.of, " at the model's values."])
    yield Paragraph(
        "The long formulas, and the indices of the other endemic levels, are in the full report (", Code("--full"), ")."
    )


def _short_sign(index: Index) -> Inline:
    return {"> 0": "+", ">= 0": "+ or 0", "< 0": "-", "<= 0": "- or 0", "= 0": "0", None: "?"}[index.sign]


def _proviso(result: Sensitivity, context: Context) -> Iterator[Block]:
    R0 = context.derivation.R0_symbol
    if result.requires != sp.true:
        yield Paragraph("What is said of ", R0, " and its critical values holds only provided that")
        yield from (Display(*conjuncts(result.requires)), *context.where(result.requires))
    if result.holds_at_values is False:
        broken = "that, or its assumptions" if result.requires != sp.true else "its assumptions"
        yield Paragraph(_CAUTION, f" The model's values break {broken}, so ", R0, " has no indices there.")


def _sign(index: Index) -> Inline:
    if index.sign:
        return Badge(_SIGNS[index.sign])
    if index.positive_if is not None and is_short(index.positive_if, _CELL):
        return ["positive iff ", index.positive_if]
    return Badge("not decided", "unsure")


def _rounded(value: float) -> float:
    return float(f"{value:.4g}")


def _value(index: Index) -> Inline:
    """An index has no unit, so one this small is a rounding error."""
    return "" if index.value is None else _rounded(index.value) if abs(index.value) > 1e-12 else 0


def _cell(formula: sp.Expr | None) -> Inline:
    if formula is None:
        return "not known"
    return formula if is_short(formula, _CELL) else "below" if is_short(formula, _LINE) else "in the JSON"


def _indices(indices: Mapping[sp.Symbol, Index], quantity: Inline, context: Context) -> Iterator[Block]:
    """Formulas that are too long for the table follow it."""
    values = {p: index.value for p, index in indices.items() if index.value is not None}
    rows = [[p, _cell(index.formula), _sign(index), *[_value(index)] * bool(values)] for p, index in indices.items()]
    yield Table(["Parameter", "Index", "Sign", *["Value"] * bool(values)], rows)
    shown = {p: index.formula for p, index in indices.items() if is_short(index.formula, _LINE)}
    for p, formula in shown.items():
        if not is_short(formula, _CELL):
            yield from (Paragraph("The index in ", p, " is"), Display(formula))
    yield from context.where([shown, [i.positive_if for i in indices.values() if is_short(i.positive_if, _CELL)]])
    if len(values) > 1:
        bars = sorted(values.items(), key=lambda bar: -abs(bar[1]))
        yield BarChart(bars, ["The indices of ", quantity, " at the model's values."])


def _critical(found: Sequence[Critical], context: Context) -> Iterator[Block]:
    if not found:
        return
    number, valued = found[0].of, any(critical.values for critical in found)
    yield Heading(["Critical values for ", Math(number, "=", 1)], 2)
    rows, shown = [], list[Any]()
    for critical in found:
        level, condition = _level(critical, shown), critical.attained
        if condition is None or condition in (sp.true, sp.false):
            exists: Inline = "" if condition is None else "always" if condition else "never"
        else:
            exists = condition if is_short(condition, _CELL) else "see the JSON"
            shown += [condition] * is_short(condition, _CELL)
        side = {"<": "below it", ">": "above it", "": ""}[critical.control]
        rows.append([critical.parameter, level, exists, side, *[listing(map(_rounded, critical.values))] * valued])
    yield Table(["Parameter", "Critical value", "Exists if", [Math(number, "<", 1)], *["Value"] * valued], rows)
    yield from context.where(shown)


def _level(critical: Critical, shown: list[Any]) -> Inline:
    formula = critical.equation if critical.formula is None else critical.formula
    if not is_short(formula, 2 * _CELL):
        return "in the JSON"
    shown.append(formula)
    return ["a root of ", Math(formula, "=", 0)] if critical.formula is None else formula


def _endemic(levels: Sequence[Indices], context: Context) -> Iterator[Block]:
    """The first state in full, and the signs and values of the others."""
    first, *others = levels
    assert first.entry is not None
    entry = context.entries[first.entry]
    yield Heading(["Indices of ", first.of, " at the ", *context.label(entry, noun=" equilibrium")], 2)
    if entry.root:
        yield Paragraph(
            "Here ", Math(entry.root.symbol, "=", entry.root.meaning), " is a feasible root of its equation."
        )
    if entry.case != sp.true:
        yield Paragraph("On the border of its case of the equations, these are the indices from within that case.")
    yield from _indices(first.indices, ["the endemic ", first.of], context)
    if others:
        yield Paragraph("For the other infected states, whose formulas are in the JSON:")
        parameters = dict.fromkeys(p for level in others for p in level.indices)
        rows = [[p, *(_summary(level.indices.get(p)) for level in others)] for p in parameters]
        yield Table(["Parameter", *(level.of for level in others)], rows)


def _summary(index: Index | None) -> Inline:
    if index is None:
        return 0
    sign = Badge(_SIGNS[index.sign]) if index.sign else Badge("not decided", "unsure")
    sign = sign if index.positive_if is None else Badge("conditional")
    return [sign] if index.value is None else [sign, " ", _value(index)]


def _final_size(found: FinalSize, context: Context) -> Iterator[Block]:
    yield Heading("Final size", 2)
    start, end = (sp.Tuple(*names.values()) for names in (found.initial, found.final))
    lead: list[Inline] = ["This is for the drift, without the noise. "] * (context.model.traits.stochastic)
    lead += ["The"] if found.requires == sp.true else ["Provided that ", found.requires, ", the"]
    lead += [" infection dies out. From the initial values ", start]
    yield Paragraph(lead, ", it leaves the susceptible at ", end if len(end) > 1 else end[0], ", with")
    yield Display(*(Math(sp.log(found.initial[s] / found.final[s]), "=", e) for s, e in found.relations.items()))
    yield from context.where([found.relations, found.requires])
    if found.attack_rate is not None:
        yield Paragraph(
            ["After a small first infection at the disease-free point, the number ever infected, as a share "],
            [found.attack_rate.lhs, " of the susceptible, is the largest root of"],
        )
        yield from (Display(found.attack_rate), *context.where(found.attack_rate))
    if found.holds_at_values is False:
        broken = "that proviso, or its assumptions" if found.requires != sp.true else "its assumptions"
        lasting = " The infection never dies out, and uses up the susceptible." * bool(found.values)
        yield Paragraph(_CAUTION, f" The model's values break {broken}, so the relation does not apply.{lasting}")
    if found.values:
        values = (Math(found.final[s], "~", value) for s, value in found.values.items())
        yield Paragraph("From the model's initial state, ", *listing(values), ".")
