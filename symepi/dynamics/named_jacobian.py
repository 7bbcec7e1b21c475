"""The Jacobian as a paper writes it: by the chain rule through the user's own names, such as N and a force."""

from functools import lru_cache

import sympy as sp

from symepi.dynamics.system import System


@lru_cache(maxsize=2)
def named_jacobian(system: System) -> sp.ImmutableMatrix | None:
    """None where the equations have cases, or functions whose derivatives need care."""
    model = system.dynamics.model
    rough = sp.Tuple(*model.rhs).has(sp.Piecewise, sp.Abs, sp.Min, sp.Max)
    if rough or any(not power.exp.is_Integer for power in sp.Tuple(*model.rhs).atoms(sp.Pow)):
        return None
    moving = [name for name in model.definitions if model.expand(name).has(*system.states)]
    gradients = {state: {state: sp.S.One} for state in system.states}

    def gradient(formula: sp.Expr) -> dict[sp.Symbol, sp.Expr]:
        found: dict[sp.Symbol, sp.Expr] = {}
        for name in sorted(formula.free_symbols & {*moving, *system.states}, key=str):
            if name not in gradients:
                body = model.definitions[name]
                gradients[name] = {state: _with_name(slope, body, name) for state, slope in gradient(body).items()}
            slope = formula.diff(name)
            found |= {state: found.get(state, 0) + slope * inner for state, inner in gradients[name].items()}
        return found

    rows = [gradient(model.equations[state]) for state in system.states]
    return sp.ImmutableMatrix([[row.get(state, 0) for state in system.states] for row in rows])


def _with_name(slope: sp.Expr, body: sp.Expr, name: sp.Symbol) -> sp.Expr:
    """So the slope of a force in N is -force/N."""
    factors = sp.Mul.make_args(body)
    if not body.is_Mul:
        return slope
    terms = sp.Add.make_args(slope)
    return sp.Add(
        *(name * share if len(sp.Mul.make_args(share := t / body)) < min(3, len(factors)) else t for t in terms)
    )
