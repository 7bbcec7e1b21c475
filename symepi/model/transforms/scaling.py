"""Rescaling a model to dimensionless form."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import sympy as sp

from symepi.model import TIME, Model, Total, validate
from symepi.model.limits import substituted
from symepi.model.transforms.common import Table, Transform, refusal, with_signs
from symepi.model.transforms.substitution import by_substitution
from symepi.model.transforms.symmetries import symmetries


def rescale(model: Model, substitution: Mapping[Any, Any] | None = None, units: Any = ()) -> Model:
    """The model in new variables.

    Without a substitution, as many parameters as its scaling symmetries allow become 1, those in `units` first, and
    everything else keeps its name. A substitution gives each new state, time or parameter in terms of the old ones:
    {"x": S/K, "t": r*t, "a": beta*K/r}. The remarks of the result list what stands for what.
    """
    work = Transform(model, "rescaled")
    if work.model.events:
        raise refusal("a model with events cannot be rescaled")
    if substitution and units:
        raise refusal("give a substitution or units, not both")
    if not substitution:
        return _by_symmetry(work, work.names.symbols(units))
    given = work.names.table("substitution", substitution)
    return by_substitution(work, {name: work.model.expand(meaning) for name, meaning in given.items()})


def _by_symmetry(work: Transform, wanted: tuple[sp.Symbol, ...]) -> Model:
    model = work.model
    counts = Counter(s for rate in model.rhs for s in sp.preorder_traversal(rate) if s in model.parameters)
    positive = [p for p in counts if p not in model.nonnegative and p not in model.real]
    positive += [p for total in model.totals for p in total.value.free_symbols if with_signs(model, p).is_positive]
    for unit in wanted:
        validate.require(unit, positive, "positive parameter", "units", model)
    sizes = {p for total in model.totals for p in total.value.free_symbols}
    sizes |= {p.base for rate in model.rhs for p in rate.atoms(sp.Pow) if p.exp == -1}  # as the K of S/K
    candidates = [*wanted, *sorted({*positive} - {*wanted}, key=lambda p: (p not in sizes, -counts[p], p.name))]
    variables = [*candidates, *(p for p in model.parameters if p not in candidates), *model.states, TIME]
    rows, pivots = symmetries(model, variables).rref()
    units = {variables[column]: rows[row, :] for row, column in enumerate(pivots) if column < len(candidates)}
    if not units or {*wanted} - {*units}:
        raise refusal(f"no scaling of this model makes {' and '.join(map(str, wanted)) or 'any parameter'} equal to 1")
    meanings = {v: v / sp.Mul(*(u ** row[k] for u, row in units.items())) for k, v in enumerate(variables)}
    ones = dict.fromkeys(units, sp.S.One)

    def scaled(table: Mapping[sp.Symbol, sp.Expr]) -> Table:
        return {name: substituted(formula, ones) for name, formula in table.items()}

    meanings = {name: meaning for name, meaning in meanings.items() if name not in units}
    return work.result(
        model.kind,
        scaled(model.equations),
        [scaled(column) for column in model.noise.values()],
        totals=[Total(substituted(t.sum, ones), substituted(t.value, ones)) for t in model.totals],
        assume=[substituted(condition, ones) for condition in model.assume],
        outputs=[name for name in model.outputs if name not in units],
        **{key: scaled(getattr(model, key)) for key in ("definitions", "disease_free", "new_infections")},
        **work.numbers(meanings, model.states),
    )
