"""A claim from the arguments of `check`."""

from collections.abc import Mapping
from typing import Any

import sympy as sp

from symepi.errors import InputError
from symepi.model import Claim, Model
from symepi.model.inputs import Names, exact, listed
from symepi.readers.unparse import formula_text


def claim_of(
    model: Model,
    says: Any,
    at: Any,
    given: Any,
    let: Any,
    values: Any,
    initial: Any,
    until: Any,
    tolerance: Any,
    region: Any,
) -> tuple[Claim, dict[str, sp.Basic]]:
    """The claim as text, and for each key that was passed in sympy, that formula in plain symbols."""
    names, formulas = Names(), dict[str, sp.Basic]()

    def condition(key: str, value: Any) -> str:
        if isinstance(value, str):
            return value
        formulas[key] = names.symbol(value) if isinstance(value, sp.Symbol) else names.condition(value)
        return _text(formulas[key])

    def definition(key: str, item: Any) -> str:
        if isinstance(item, str):
            return item
        pair = item.args if isinstance(item, sp.Eq) else item
        if not isinstance(pair, tuple | list) or len(pair) != 2:
            raise InputError("wrong-type", f"`let` takes definitions such as 'k = gamma + mu', not {item!r:.60}")
        if isinstance(pair[1], str):
            return f"{names.symbol(pair[0])} = {pair[1]}"
        formulas[key] = names.formula(pair[1], model.states)
        return f"{names.symbol(pair[0])} = {formula_text(formulas[key])}"

    if at is not None and not isinstance(at, str):
        raise InputError("wrong-type", f"`at` is the name of an equilibrium, such as 'endemic', not {at!r:.60}")
    definitions = list(let.items()) if isinstance(let, Mapping) else listed(let)
    claim = Claim(
        condition("says", says),
        at=at,
        given=tuple(condition(f"given.{k}", item) for k, item in enumerate(listed(given))),
        let=tuple(definition(f"let.{k}", item) for k, item in enumerate(definitions)),
        region=tuple(condition(f"region.{k}", item) for k, item in enumerate(listed(region))),
        values=None if values is None else names.table("values", values),
        initial=names.table("initial", initial),
        until=None if until is None else _number("until", until),
        tolerance=Claim.tolerance if tolerance is None else _number("tolerance", tolerance),
    )
    return claim, formulas


def _text(formula: sp.Basic) -> str:
    if isinstance(formula, sp.Implies | sp.Equivalent) and len(formula.args) == 2:
        return (" only if " if isinstance(formula, sp.Implies) else " iff ").join(map(formula_text, formula.args))
    return formula_text(formula)


def _number(key: str, value: Any) -> sp.Expr:
    if not (number := exact(value)).is_Rational or number < 0:
        raise InputError("bad-value", f"{key} must be a number, and not negative")
    return number
