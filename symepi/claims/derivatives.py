"""The derivatives that a claim may take of its own formulas: along solutions, and in a parameter."""

from collections.abc import Callable, Mapping

import sympy as sp

from symepi.claims.statement import ClaimTerm, Quantity, Unknown
from symepi.errors import InputError
from symepi.model import Model
from symepi.model.calculus import has_kink, jacobian
from symepi.model.limits import substituted
from symepi.model.records import TIME

CONSTANT_IN_TIME = ("R0", "endemic", "disease_free", "slope", "regular")
Naming = Callable[[Quantity], sp.Symbol]


def denominators(formula: sp.Basic) -> list[tuple[str, sp.Expr]]:
    """Those of a formula that sympy has built, but for those in a case that need not apply."""
    if isinstance(formula, sp.Piecewise):
        return []
    own = [("nonzero", formula.base)] if formula.is_Pow and formula.exp.is_negative else []
    return own + [entry for part in formula.args for entry in denominators(part)]


def _partial(formula: sp.Expr, symbol: sp.Symbol) -> sp.Expr:
    if has_kink(formula, symbol):
        raise InputError(
            "bad-claim", f"the formula has cases, abs, min or max in {symbol}, so it may have no derivative"
        )
    return jacobian([formula], [symbol])[0]


def after_one_step(model: Model, term: ClaimTerm) -> ClaimTerm:
    """Of a map."""
    step = dict(zip(model.states, model.rhs, strict=True)) | {TIME: TIME + 1}
    used = (f for state, f in step.items() if term.value.has(state))
    domain = [(kind, substituted(value, step)) for kind, value in term.domain]
    return ClaimTerm(substituted(term.value, step), term.shown, (*domain, *denominators(sp.Tuple(*used))))


def rate(model: Model, term: ClaimTerm) -> ClaimTerm:
    """The derivative along solutions; for a map, the change in one step."""
    if model.traits.discrete_time:
        after = after_one_step(model, term)
        return ClaimTerm(after.value - term.value, term.shown, (*term.domain, *after.domain))
    rates = dict(zip(model.states, model.rhs, strict=True)) | {TIME: sp.S.One}
    products = [(_partial(term.value, state), f) for state, f in rates.items() if term.value.has(state)]
    value = sp.Add(*(slope * f for slope, f in products))
    return ClaimTerm(value, term.shown, (*term.domain, *denominators(sp.Tuple(*sp.flatten(products)))))


def in_parameter(
    term: ClaimTerm, parameter: sp.Symbol, moving: Mapping[sp.Symbol, Quantity], name: Naming
) -> ClaimTerm:
    """By the chain rule through what is `moving` with the parameter: R0, and the states of an equilibrium."""
    value, domain = _partial(term.value, parameter), list(term.domain)
    for symbol in sorted(term.value.free_symbols & moving.keys(), key=str):
        quantity = moving[symbol]
        if quantity.kind in ("R0", "disease_free"):
            inner = Quantity(quantity.kind, quantity.indices, (*quantity.by, parameter))
        elif quantity.kind == "endemic":  # the implicit function theorem gives its slope
            inner = Quantity("slope", quantity.indices, (parameter,))
            domain.append(("nonzero", name(Quantity("regular"))))
        else:
            raise InputError("bad-claim", f"{symbol.name} cannot be differentiated")
        value += _partial(term.value, symbol) * name(inner)
    return ClaimTerm(value, term.shown, (*domain, *denominators(value)))


def of_closed_form(term: ClaimTerm, parameters: tuple[sp.Symbol, ...], shown: sp.Symbol) -> ClaimTerm:
    """The largest of several numbers has a derivative where one of them alone is largest. Raises `Unknown`."""
    if not parameters:
        return ClaimTerm(term.value, shown, term.domain)
    rivals = term.value.args if isinstance(term.value, sp.Max) else (term.value,)
    if any(has_kink(value, *parameters) for value in rivals):
        raise Unknown(f"{term.shown} is given case by case, so it may have no derivative")
    cases = [(a.diff(*parameters), sp.And(*(a > b for b in rivals if b is not a))) for a in rivals]
    return ClaimTerm(value := sp.Piecewise(*cases), shown, (*term.domain, *denominators(value)))
