"""The fold at which a backward branch turns round: the threshold below which no endemic point is left."""

from dataclasses import replace

import sympy as sp

from symepi.algebra.logic import POSITIVE, ZERO
from symepi.algebra.polynomials import coefficients, factors
from symepi.algebra.rational import Rat
from symepi.algebra.ring import Ring
from symepi.analysis.context import ModelContext
from symepi.continuation.diagram import Tracer
from symepi.continuation.family import Family
from symepi.dynamics.strains import strains
from symepi.results.bifurcations import Direction, Range, TurningPoint


def turning_point(context: ModelContext) -> TurningPoint | None:
    """For a quadratic a2*x^2 + a1*x + a0 with a0 = K*(1 - R0^n), the discriminant gives a threshold for R0."""
    endemic = [k for k, equilibrium in enumerate(context.equilibria) if equilibrium.face.name == "endemic"]
    if len(endemic) != 1 or (branch := context.equilibria[endemic[0]].solution.branch).unknown is None:
        return None
    found, solution = TurningPoint(endemic[0]), context.equilibria[endemic[0]].solution
    if (lumped := context.lumped) and solution in lumped.origins:
        context, branch = lumped.smaller, lumped.origins[solution].equilibrium.solution.branch
    assert branch.unknown is not None
    ring = context.system.ring
    parts = [Rat(c) for c in coefficients(branch.equation, branch.unknown)]
    strains = context.threshold.radius.parts if context.threshold else []
    if len(parts) != 3 or any(branch.unknown in ring.depends(c) for c in parts):
        return found
    if not context.threshold or len(strains) != 1 or not strains[0].power:
        return found
    order, power = strains[0].power
    sign = -1 if 1 not in ring.signs(parts[2]) else 1
    a0, a1, a2 = (c * sign for c in parts)
    scale = a0 / (1 - context.threshold.radius.rat(power))
    if ring.signs(a2 * scale) - ZERO != POSITIVE or not _is_regular(ring, scale, a2):
        return found
    names = [context.names.define(context.write(c), f"a{k}", f"A{k}", f"b{k}") for k, c in ((2, a2), (1, a1), (0, a0))]
    level = 1 - names[1] ** 2 / (4 * names[0] * context.plain_write(scale))
    return replace(found, coefficients=tuple(names), threshold=level if order == 1 else sp.root(level, order))


def _is_regular(ring: Ring, scale: Rat, a2: Rat) -> bool:
    """Whether K is neither 0 nor infinite where the equation is a quadratic. Else a0 does not follow 1 - R0."""
    doubtful = (f for part in (scale.num, scale.den) for f, _ in factors(part)[1] if 0 in ring.signs(Rat(f)))
    return all(Rat(a2.num, f).den.is_constant() for f in doubtful)


def at_values(context: ModelContext, found: TurningPoint, direction: Direction) -> TurningPoint:
    """With the fold that is lowest in R0, as the direction's parameter alone moves away from the threshold."""
    dynamics, parameter, ring = context.system.dynamics, direction.parameter, context.system.ring
    assert context.threshold
    critical = ring.expr(strains(context.threshold)[0].critical or ring.zero).xreplace(dynamics.values)
    if not critical.is_number or not critical > 0:
        return found
    critical = sp.Rational(str(float(critical)))
    below = (reproduction_number(context, {parameter: float(critical) * 0.99}) or 0) < 1
    span = Range(parameter, sp.S.Zero, critical) if below else Range(parameter, critical, 1000 * critical)
    tracer = Tracer(Family(dynamics, [parameter]), span)
    for _ in tracer.steps():
        pass
    folds = [point.value for point in tracer.record.points if point.kind == "fold" and point.branch == "endemic"]
    if not folds:
        return found
    value = min(folds) if below else max(folds)
    return replace(found, value=value, R0=reproduction_number(context, {parameter: value}))


def reproduction_number(context: ModelContext, changed: dict[sp.Symbol, float]) -> float | None:
    """At the model's values but for some."""
    if not context.threshold or context.threshold.value is None:
        return None
    values = context.system.dynamics.values | {p: sp.Float(value, 20) for p, value in changed.items()}
    value = context.names.expand(context.threshold.value).xreplace(values)
    return float(value) if value.is_number and value.is_real else None
