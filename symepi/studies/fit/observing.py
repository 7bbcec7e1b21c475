"""The formulas of which the data are observations."""

from collections.abc import Mapping
from dataclasses import replace

import sympy as sp

from symepi.errors import InputError
from symepi.model import Model
from symepi.model.records import ByName
from symepi.studies.fit.sensitivities import increase
from symepi.studies.formulas import read_formula


def observed(model: Model, observe: object) -> tuple[Model, dict[str, sp.Expr]]:
    """Each column's formula. A value that only these use, such as a reporting rate, becomes a parameter."""
    if not isinstance(observe, Mapping) or not observe:
        raise InputError("bad-option", "observe must map at least one column to a formula, as in {'cases': 'I'}")
    plain, formulas = model._plain(), {}
    for column, given in observe.items():
        try:
            formulas[str(column)] = read_formula(given, plain, [increase.name], [*map(str, plain._idle_values)])
        except InputError as error:
            hint = error.hint or "Give it a value under [values] in the model file." * (error.code == "unknown-name")
            raise InputError(error.code, f"in what {column} observes: {error.message}", hint or None) from None
    used = sp.Tuple(*formulas.values()).free_symbols - {*plain.states}
    if added := {name: value for name, value in plain._idle_values.items() if name in used}:
        idle = tuple(f"The value of {name} is not used" for name in added)
        remarks = tuple(remark for remark in model.remarks if not remark.startswith(idle))
        values, outputs = ByName({**added, **model.values}), tuple(dict.fromkeys((*model.outputs, *added)))
        model = replace(model, values=values, outputs=outputs, remarks=remarks)
    return model, formulas
