"""From an ODE to an Ito SDE, by the two usual perturbations."""

from collections.abc import Mapping
from typing import Any

import sympy as sp

from symepi.model import TIME, Model, endemic, sample, validate
from symepi.model.inputs import listed
from symepi.model.kinds import ODE, SDE
from symepi.model.names import unused
from symepi.model.transforms.common import Transform, refusal


def noise_around(model: Model, point: Any = "endemic", strengths: Any = None) -> Model:
    """Add sigma_i*(x_i - x_i*)*dW_i to each equation, so that the noise vanishes at the equilibrium x*.

    `point` is "endemic", or a mapping from states to the equilibrium's coordinates; a state that it omits is 0 there.
    `strengths` names the new parameters, one for each state; they are sigma1, sigma2, ... by default.
    """
    work = Transform(model, "with noise around an equilibrium", [ODE])
    states = work.model.states
    if point == "endemic" and work.model.infected:
        centre = {state: endemic(state) for state in states}
    elif isinstance(point, Mapping):
        centre = _equilibrium(work, point)
    else:
        raise refusal('the point is "endemic", in a model with infected states, or a mapping from states to formulas')
    names = listed(strengths) or [unused(f"sigma{k}", work.taken) for k in range(1, len(states) + 1)]
    if len(names) != len(states):
        raise refusal(f"{len(states)} strengths are needed, one for each state")
    sigmas = [work.new(name) for name in names]
    noise = {state: sigma * (state - centre[state]) for state, sigma in zip(states, sigmas, strict=True)}
    return work.result("sde", work.model.equations, noise, nonnegative=[*work.model.nonnegative, *sigmas])


def _equilibrium(work: Transform, point: Mapping[Any, Any]) -> dict[sp.Symbol, sp.Expr]:
    model, given = work.model, work.names.table("point", point)
    centre = dict.fromkeys(model.states, sp.S.Zero) | {state: model.expand(value) for state, value in given.items()}
    for state, value in centre.items():
        validate.require(state, model.states, "state", "the point", model)
        for symbol in value.free_symbols:
            validate.require(symbol, model.parameters, "parameter", "the point", model)
    for values in sample.points([*model.parameters, TIME]) if given else ():
        values |= {state: sample.value(value, values) for state, value in centre.items()}
        for state, rate in zip(model.states, model.rhs, strict=True):
            if abs(sample.value(rate, values)) > 1e-9 * max(1.0, *map(abs, values.values())) ** 2:
                raise refusal(f"the point is not an equilibrium: {state} changes there")
    return centre


def noise_on(model: Model, parameter: Any, strength: Any = None) -> Model:
    """Replace parameter*dt by parameter*dt + sigma*dW, in Ito's sense. `strength` names the new parameter."""
    work = Transform(model, f"with noise on {parameter}", [ODE, SDE])
    plain, name = work.model, work.names.symbol(parameter)
    validate.require(name, plain.parameters, "parameter", "the noise", plain)
    slopes = {}
    for (state, written), rate in zip(plain.equations.items(), plain.rhs, strict=True):
        hidden = any(plain.expand(symbol).has(name) for symbol in written.free_symbols - {name})
        slopes[state] = (rate if hidden else written).diff(name)
    if any(slope.has(name, sp.Heaviside, sp.sign) for slope in slopes.values()) or not any(slopes.values()):
        raise refusal(f"white noise can only be put on a parameter in which the drift is linear, and {name} is not one")
    sigma = work.new(unused("sigma", work.taken) if strength is None else strength)
    noise = [*plain.noise.values(), {state: sigma * slope for state, slope in slopes.items()}]
    return work.result("sde", plain.equations, noise, nonnegative=[*plain.nonnegative, sigma])
