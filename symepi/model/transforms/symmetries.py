"""The scaling symmetries of a model (Hubert and Labahn 2013), found from the dimensions of its terms."""

import sympy as sp
from sympy.polys.matrices import DomainMatrix

from symepi.model import TIME, Model, endemic


def symmetries(model: Model, variables: list[sp.Symbol]) -> sp.Matrix:
    """A row w for each independent way in which v -> c^w[v] * v leaves the model as it is, for every c > 0."""
    equal: list[sp.Expr] = []  # linear forms in the weights that must vanish; a variable stands for its weight

    def weight(formula: sp.Basic) -> sp.Expr:
        if formula.is_Symbol or isinstance(formula, endemic):
            return formula if formula.is_Symbol else formula.args[0]
        if formula.is_Mul:
            return sp.Add(*map(weight, formula.args))
        if formula.is_Pow and formula.exp.is_Rational:
            return formula.exp * weight(formula.base)
        if formula.is_Piecewise:
            for case in formula.args:
                weight(case.cond)
            return alike([case.expr for case in formula.args])
        if formula.is_Add or isinstance(formula, sp.Min | sp.Max | sp.Abs):
            return alike(formula.args)
        if formula.is_Relational:
            alike(formula.args)
        else:
            equal.extend(map(weight, formula.args))  # what exp, log or a symbolic power takes has no dimension
        return sp.S.Zero

    def alike(formulas: list[sp.Expr] | tuple[sp.Expr, ...]) -> sp.Expr:
        first, *others = [weight(formula) for formula in formulas if formula != 0] or [sp.S.Zero]
        equal.extend(other - first for other in others)
        return first

    for row, (state, rate) in enumerate(zip(model.states, model.rhs, strict=True)):
        for formula in (rate, model.new_infections.get(state, sp.S.Zero)):
            alike([state / TIME, formula])
        for coefficient in model.diffusion[row, :]:
            alike([state / sp.sqrt(TIME), coefficient])
    for pair in (*((total.sum, total.value) for total in model.totals), *model.disease_free.items()):
        alike(pair)
    for formula in (*model.assume, *map(model.expand, model.definitions)):
        weight(formula)
    equal += [TIME] * (model.traits.discrete_time)
    matrix = sp.linear_eq_to_matrix([sp.S.Zero, *{*equal}], variables)[0]
    return DomainMatrix.from_Matrix(matrix).convert_to(sp.QQ).nullspace().to_Matrix()
