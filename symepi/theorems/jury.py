"""Jury's criterion: where a map's fixed point is a sink, a source, a saddle or not hyperbolic."""

import itertools
from collections.abc import Iterable, Sequence

import sympy as sp

from symepi.algebra.criteria import border_conditions, source_conditions, stability_conditions
from symepi.algebra.logic import size
from symepi.algebra.minimise import minimised, stripped
from symepi.algebra.shorten import length
from symepi.budget import attempt
from symepi.dynamics.naming import Abbreviations
from symepi.theorems.routh_hurwitz import Inequalities, compared

NAME, SOURCE = "Jury's criterion", "Jury 1964, chapter 3"


def regions(inequalities: Inequalities, sink: sp.Basic) -> dict[str, sp.Basic]:
    """The last two are left out where a factor's degree is above 5."""
    if sink == sp.true:
        return {"sink": sink, "source": sp.false, "saddle": sp.false, "nonhyperbolic": sp.false}
    spectrum, names = inequalities.spectrum, inequalities.names
    modes = [mode for block in spectrum.blocks for mode in spectrum.modes(block)]
    if not all(mode.written for mode in modes):
        return {"sink": sink}
    polynomials = dict.fromkeys(tuple(inequalities.coefficients(mode)) for mode in modes)
    kinds = [_kinds(polynomial, names) for polynomial in polynomials]
    found = {"source": sp.And(*(kind["out"] for kind in kinds))}
    if all("border" in kind for kind in kinds):
        border = sp.Or(*(kind["border"] for kind in kinds))
        if len(kinds) <= 3:
            mixtures = (
                c for c in itertools.product(("in", "out", "both"), repeat=len(kinds)) if {*c} not in ({"in"}, {"out"})
            )
            found["saddle"] = sp.Or(
                *(sp.And(*(kind[side] for kind, side in zip(kinds, c, strict=True))) for c in mixtures)
            )
        else:
            found["saddle"] = sp.And(*(sp.Not(other).to_nnf(False) for other in (sink, found["source"], border)))
        found["nonhyperbolic"] = border
    proved = [test.condition.inequality for test in inequalities.tests if test.condition.status == "always"]
    known = {
        sp.Rel(*relation.args, operator, evaluate=False): sp.S(operator == relation.rel_op)
        for relation in proved
        for operator in ("<", "==", ">")
    }
    return {"sink": sink} | {name: _reduced(c.xreplace(known), inequalities) for name, c in found.items()}


def _all_positive(quantities: Iterable[sp.Expr]) -> sp.Basic:
    return sp.And(*(_compared(quantity, ">") for quantity in quantities))


def _compared(quantity: sp.Expr, operator: str) -> sp.Basic:
    return sp.Rel(quantity, 0, operator) if quantity.is_number else compared(quantity, operator)


def _kinds(polynomial: Sequence[sp.Expr], names: Abbreviations) -> dict[str, sp.Basic]:
    """That a factor's roots are all inside, all outside, on both sides and off the circle, or that one is on it."""

    def name(value: sp.Expr) -> sp.Expr:
        return names.if_long(value, 1, "r")

    found = {"in": _all_positive(stability_conditions(polynomial, True, name))}
    if len(polynomial) == 2:
        found["out"] = sp.Or(_compared(polynomial[1] - 1, ">"), _compared(polynomial[1] + 1, "<"))
    elif len(polynomial) == 3:
        ends = [1 + polynomial[1] + polynomial[2], 1 - polynomial[1] + polynomial[2]]
        above, below = ([_compared(end, operator) for end in ends] for operator in "><")
        found["out"] = sp.And(*above, _compared(polynomial[2] - 1, ">")) | sp.And(*below)
        found["both"] = (above[0] & below[1]) | (below[0] & above[1])
    else:
        found["out"] = _all_positive(source_conditions(polynomial, name))
    if (clauses := border_conditions(polynomial, True)) is None:
        return found
    found["border"] = sp.Or(*(sp.And(*itertools.starmap(_compared, clause)) for clause in clauses))
    if len(polynomial) == 2:
        return found | {"both": sp.false}
    if len(polynomial) == 3:
        return found
    return found | {"both": sp.And(*(sp.Not(other).to_nnf(False) for other in found.values()))}


def _reduced(condition: sp.Basic, inequalities: Inequalities) -> sp.Basic:
    """In the parameters, without what cannot occur, where that is short."""
    equilibrium, write = inequalities.equilibrium, inequalities.spectrum.write
    if length(condition) < 150:
        with attempt(200):
            formula, region = (
                equilibrium.system.ring.formula(inequalities.names.expand(condition)),
                equilibrium.by_states,
            )
            if equilibrium.solution.is_closed_form:
                formula, region = equilibrium.at(formula), equilibrium.by_parameters
            if size(formula) < 1500 and size(formula := stripped(formula, region)) < 160:
                shorter = write.condition(formula)
                with attempt(100):
                    shorter = write.condition(minimised(formula, region, 50))
                return shorter if length(shorter) <= max(2 * length(condition), 30) else condition
    return condition
