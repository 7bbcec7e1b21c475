"""A model with some of its parameters fixed, such as the one without disease deaths."""

from collections.abc import Mapping
from dataclasses import replace

import sympy as sp

from symepi.model import Model, Total
from symepi.model.records import ByName


def specialised(model: Model, values: Mapping[sp.Symbol, sp.Expr]) -> Model:
    """An assumption that the values only just break, as p = 1 does p < 1, is dropped: the case is a limit."""

    def fixed(formulas: Mapping[sp.Symbol, sp.Expr]) -> ByName[sp.Expr]:
        return ByName((name, formula.xreplace(values)) for name, formula in formulas.items())

    assumed = (assumption.xreplace(values) for assumption in model.assume)
    return replace(
        model,
        equations=fixed(model.equations),
        noise=ByName((process, fixed(column)) for process, column in model.noise.items()),
        definitions=fixed(model.definitions),
        assume=tuple(assumption for assumption in assumed if assumption not in (sp.true, sp.false)),
        nonnegative=tuple(p for p in model.nonnegative if p not in values),
        real=tuple(p for p in model.real if p not in values),
        totals=tuple(Total(total.sum.xreplace(values), total.value.xreplace(values)) for total in model.totals),
        disease_free=fixed(model.disease_free),
        new_infections=fixed(model.new_infections),
        values=ByName((p, value) for p, value in model.values.items() if p not in values),
        initial=fixed(model.initial),
        flows=(),
        claims=(),
    )
