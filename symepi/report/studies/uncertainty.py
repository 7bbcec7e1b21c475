"""The report of `uncertainty`."""

import math
from collections.abc import Iterator

import numpy as np
import sympy as sp

from symepi.readers.unparse import formula_text
from symepi.report.data import fields_of
from symepi.report.document import (
    BarChart,
    Block,
    Display,
    Document,
    Group,
    Heading,
    Inline,
    Math,
    Paragraph,
    Plot,
    PlotLine,
    Table,
    listing,
)
from symepi.report.studies.common import band, cautions, curve, head_data, interval, notes, rounded
from symepi.studies.common import IntervalEstimate
from symepi.studies.uncertainty.result import Uncertainty

_R0 = sp.Symbol("R0")


def quantity_name(study: Uncertainty) -> str:
    return "R0" if study.above_one else formula_text(study.quantity)


def uncertainty_data(study: Uncertainty) -> dict[str, object]:
    return head_data(study.model) | fields_of(study, "model", "values", "points") | {"warnings": warnings_of(study)}


def uncertainty_document(study: Uncertainty, figures: bool) -> Document:
    blocks: list[Block] = [Group([*_answer(study), *cautions(warnings_of(study))], answer=True), *_inputs(study)]
    if _has_indices(study):
        blocks += _indices(study)
    if study.over_time:
        blocks += _over_time(study)
    blocks += uncertainty_plots(study) if figures else []
    title = f"Uncertainty: {study.model.name}" if study.model.name else "Uncertainty"
    return Document(title, [*blocks, *notes(study.remarks)], study.model.source, study.model.states)


def _has_indices(study: Uncertainty) -> bool:
    return not any(math.isnan(index.value) for index in study.prcc.values())


def warnings_of(study: Uncertainty) -> list[str]:
    names = dict.fromkeys(name for indices in (study, *study.over_time) for name in indices.not_monotone)
    if not names:
        return []
    when = " at some times" * bool(study.over_time)
    return [
        f"The response is not monotone in {', '.join(names)}{when}: it rises at some points and falls at others. "
        "PRCC then misleads; go by the Sobol indices."
    ]


def _answer(study: Uncertainty) -> Iterator[Block]:
    found, quantity = study.distribution, _R0 if study.above_one else study.quantity
    when: Inline = (
        "" if study.t is None else [" at " if study.over_time else " up to ", Math(sp.Symbol("t"), "=", study.t)]
    )
    yield Paragraph(
        ["Over these ranges, ", quantity, when, " has the median ", rounded(found.median), ", the mean "],
        [rounded(found.mean), " and the standard deviation ", rounded(found.sd), ". In 95% of the samples it lies "],
        ["between ", rounded(found.low), " and ", rounded(found.high), "."],
    )
    if chance := study.above_one:
        ends = interval(_rounded(chance, 4))
        yield Paragraph("The chance that ", _R0 > 1, " is ", round(chance.value, 4), " (95% interval ", ends, ").")
    if _has_indices(study):
        name, index = max(study.sobol_total.items(), key=lambda item: item[1].value)
        yield Paragraph("The input with the largest total index is ", name, ", at ", round(index.value, 3), ".")


def _inputs(study: Uncertainty) -> Iterator[Block]:
    yield Heading("Inputs")
    if study.R0 is not None:
        yield Display(Math(_R0, "=", study.R0))
    rows = [
        [name, span.low, span.high, "log-uniform" if span.log else "uniform"] for name, span in study.ranges.items()
    ]
    yield Table(["Input", "From", "To", "Distribution"], rows)
    yield Paragraph(
        f"The inputs are independent, and a state's name stands for its initial value. The design is Saltelli's, on "
        f"{study.samples:,} points of a Sobol sequence with the seed {study.seed}."
    )


def _rounded(index: IntervalEstimate, decimals: int = 3) -> IntervalEstimate:
    return IntervalEstimate(*(round(number, decimals) + 0.0 for number in (index.value, index.low, index.high)))


def _indices(study: Uncertainty) -> Iterator[Block]:
    def cell(index: IntervalEstimate) -> Inline:
        return [_rounded(index).value, " (", interval(_rounded(index)), ")"]

    yield Heading("Indices at the last time" if study.over_time else "Indices")
    yield Paragraph(
        "PRCC is the rank correlation with an input, once the others are allowed for. The first-order Sobol index is "
        "the share of the variance that is due to the input alone; the total index adds its interactions. Each has its "
        "95% interval."
    )
    names = sorted(study.ranges, key=lambda name: -study.sobol_total[name].value)
    rows = [
        [name, *(cell(table[name]) for table in (study.prcc, study.sobol_first, study.sobol_total))] for name in names
    ]
    yield Table(["Input", "PRCC", "First order", "Total"], rows)
    if not study.over_time:
        yield BarChart([(name, study.prcc[name].value) for name in names], "Partial rank correlation coefficients.")


def _over_time(study: Uncertainty) -> Iterator[Block]:
    yield Heading("Over time")
    rows: list[list[Inline]] = []
    for found in study.over_time:
        name, total = max(found.sobol_total.items(), key=lambda item: item[1].value)
        spread = found.distribution
        ends = [rounded(spread.low), " to ", rounded(spread.high)]
        leader: list[Inline] = [name, round(total.value, 3), round(found.prcc[name].value, 3)]
        rows.append(
            [found.t or 0, rounded(spread.median), ends, *(["", "", ""] if math.isnan(total.value) else leader)]
        )
    yield Table([sp.Symbol("t"), "Median", "95% of samples", "First input", "Its total index", "Its PRCC"], rows)
    yield Paragraph("The JSON has the indices of ", listing(study.ranges), " at each time.")


def uncertainty_plots(study: Uncertainty) -> list[Plot]:
    name, t = quantity_name(study), np.array([found.t for found in study.over_time], float)
    if not study.over_time:
        if not _has_indices(study):
            return []
        counts, edges = np.histogram(study.values, 40)
        outline = PlotLine(np.repeat(edges, 2).tolist(), [0, *np.repeat(counts, 2).tolist(), 0], "", "filled", 0)
        return [Plot([outline], name, "samples", "The distribution of the quantity.")]
    spreads = [found.distribution for found in study.over_time]
    median, low, high = np.array([[spread.median, spread.low, spread.high] for spread in spreads]).T
    lines = [band(t, low, high, "95% of samples", 0), curve(t, median, "median", 0)]
    plots = [Plot(lines, sp.Symbol("t"), name, "The quantity over time.")]
    tables = {"PRCC": [f.prcc for f in study.over_time], "total index": [f.sobol_total for f in study.over_time]}
    for label, table in tables.items():
        paths = {name: np.array([indices[name].value for indices in table]) for name in study.ranges}
        lines = [curve(t, path, name, k, dashed=k >= 8) for k, (name, path) in enumerate(paths.items())]
        plots.append(Plot(lines, sp.Symbol("t"), label, f"The {label} of each input over time."))
    return plots
