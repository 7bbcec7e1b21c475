"""The report of `fit`."""

import math
from collections.abc import Iterator

import numpy as np
import sympy as sp

from symepi.readers.unparse import formula_text
from symepi.report.data import fields_of
from symepi.report.document import (
    Badge,
    Block,
    Code,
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
from symepi.studies.fit.result import Fit

_NOISE = {
    "normal": "normal, with a variance for each series",
    "poisson": "Poisson",
    "negative-binomial": "negative-binomial, with the variance m + m^2/k at the mean m, and a k for each series",
}


def fit_data(fit: Fit) -> dict[str, object]:
    series = {
        column: {"formula": one.formula, "t": one.t.tolist(), "data": one.data.tolist(), "fitted": one.fitted.tolist()}
        for column, one in fit.series.items()
    }
    combinations = {formula_text(formula): found for formula, found in fit.combinations.items()}
    return head_data(fit.model) | fields_of(fit, "model", "_curves") | {"series": series, "combinations": combinations}


def fit_document(fit: Fit, figures: bool) -> Document:
    blocks = [Group([*_estimates(fit), *cautions(fit.warnings)], answer=True), *_identifiability(fit), *_data(fit)]
    blocks += fit_plots(fit) if figures else []
    title = f"Fit: {fit.model.name}" if fit.model.name else "Fit"
    return Document(title, [*blocks, *notes(fit.remarks)], fit.model.source, fit.model.states)


def _label(fit: Fit, formula: sp.Expr) -> Inline:
    """A state's name stands for its initial value."""
    return formula.xreplace({state: sp.Function(state.name)(fit.model.start) for state in fit.model.states})


def _estimates(fit: Fit) -> Iterator[Block]:
    def row(label: Inline, found: IntervalEstimate) -> list[Inline]:
        if math.isnan(found.value):
            return [label, Badge("not identifiable", "bad"), "none"]
        return [label, found.value, interval(found)]

    rows = [row(_label(fit, name), found) for name, found in fit.estimates.items()]
    rows += [row(_label(fit, formula), found) for formula, found in fit.combinations.items()]
    rows += [row(sp.Symbol("R0"), fit.R0)] if fit.R0 else []
    yield Table(["Quantity", "Estimate" if fit.converged else "Best value found", "95% interval"], rows)


def _identifiability(fit: Fit) -> Iterator[Block]:
    yield Heading("Identifiability")
    what = "the outputs' first terms" if fit.rank_is_exact else "the outputs at the data's times"
    how = (
        "in exact or interval arithmetic"
        if fit.rank_is_exact
        else "in floating point, since the test by series does not apply"
    )
    rank = f"The Jacobian of {what} in the unknowns has rank {fit.rank} of {len(fit.estimates)}, worked out {how}. "
    if not fit.unidentifiable:
        verdict = "So every unknown is" if fit.rank_is_exact else "So every unknown appears to be"
        yield Paragraph(rank, verdict, " locally identifiable. How well these data fix it is what its interval says.")
        return
    names = listing(_label(fit, fit.model.symbol(name)) for name in fit.unidentifiable)
    yield Paragraph(rank, "These outputs do not fix ", names, ", which other values would fit just as well.")
    if fit.combinations:
        yield Paragraph("They do fix ", listing(_label(fit, formula) for formula in fit.combinations), ".")
    if unnamed := fit.rank - (len(fit.estimates) - len(fit.unidentifiable)) - len(fit.combinations):
        yield Paragraph(f"No short formula was found for {unnamed} of the combinations that they fix.")
    yield Paragraph(
        f"To estimate the rest, take {len(fit.estimates) - fit.rank} of the unknowns from elsewhere, or observe more."
    )


def _data(fit: Fit) -> Iterator[Block]:
    yield Heading("Data and likelihood")
    rows: list[list[Inline]] = []
    for column, series in fit.series.items():
        rows.append([Code(column), series.formula, len(series.data)])
        if (spread := fit.dispersion.get(column)) and fit.noise == "normal":
            rows[-1].append(rounded(spread.value))
        elif spread:
            ends = IntervalEstimate(spread.value, rounded(spread.low), rounded(spread.high))
            rows[-1].append([rounded(spread.value), " (", interval(ends), ")"])
    spreads: list[Inline] = ["Standard deviation" if fit.noise == "normal" else sp.Symbol("k")] * bool(fit.dispersion)
    yield Table(["Column", "Observes", "Values", *spreads], rows)
    yield Paragraph(
        [f"The noise is {_NOISE[fit.noise]}. The log-likelihood is ", fit.log_likelihood, ", and AIC is ", fit.aic],
        f". Of {fit.starts} starts, {fit.starts_at_best} reached this fit. ",
        [
            "An interval holds the values at which twice the drop in the profile log-likelihood is under ",
            Math(3.8415),
            ".",
        ],
    )


def fit_plots(fit: Fit) -> list[Plot]:
    plots = []
    for column, series in fit.series.items():
        found = fit.curves[column]
        lines = [band(found.t, found.data_low, found.data_high, "95% of data", 5)]
        lines += [band(found.t, found.low, found.high, "95% confidence", 1)] if np.isfinite(found.low).all() else []
        lines += [curve(found.t, found.mean, "fit" if fit.converged else "fit, not converged", 1)]
        lines += [PlotLine(series.t.tolist(), series.data.tolist(), "data", "points", 6)]
        caption = ["The column ", Code(column), ", and the fit of ", series.formula, " with its bands at each time."]
        plots.append(Plot(lines, sp.Symbol("t"), column, caption))
    return plots
