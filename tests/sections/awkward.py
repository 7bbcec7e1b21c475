"""Seeded models that strain the hypotheses of theorems: parameters at 0, Allee terms, kinks, relapse and noise.

`awkward_model(seed)` draws a model, and `admissible_values(model, rng)` values for it, often with some at 0.
"""

import random

import numpy as np

import symepi

# {N} is the population. The force of infection acts on each susceptible.
FORCES = [
    "b*I",
    "b*I",
    "b*I/({N})",
    "b*I/(1 + a*I)",
    "b*I/(1 + a*S)",
    "b*I/(1 + a*I^2)",
    "b*I*(1 + a*I)",
    "b*min(I, a)",
]
BIRTHS = ["A", "A", "A", "r*S*(1 - S/K)", "r*S*(S/A - 1)*(1 - S/(A + K))"]
# From where to where ("" is outside the population), and at what rate.
EXTRAS = [
    ("R", "S", "w*R"),  # waning
    ("I", "S", "c*I"),  # recovery without immunity
    ("I", "S", "j*I^2"),  # recovery that speeds up with prevalence
    ("S", "R", "v*S"),  # vaccination
    ("I", "", "d*I"),  # deaths from the disease
    ("R", "I", "eta*R"),  # relapse
    ("R", "I", "q*R*{force}"),  # reinfection
    ("I", "R", "u*I/(h + I)"),  # saturated treatment
    ("I", "R", "min(u*I, h)"),  # capped treatment
    ("I", "", "z*max(0, I - h)"),  # deaths beyond a capacity
    ("", "I", "p"),  # infected immigrants
    ("S", "", "y"),  # a harvest, which can take S below 0
]
MAY_BE_ZERO = ["a", "c", "d", "eta", "g", "h", "j", "m", "p", "q", "u", "v", "w", "y", "z"]


def awkward_text(seed, noisy=None):
    """The model file. It is an SDE for one seed in five, unless `noisy` says which."""
    rng = random.Random(seed)
    states = rng.choice([["S", "I"], ["S", "I", "R"], ["S", "I", "R"], ["S", "E", "I", "R"]])
    force = rng.choice(FORCES).format(N=" + ".join(states))
    flows = [("S", states[1], f"S*{force}"), ("I", "R" if "R" in states else "S", "g*I")]
    flows += [("E", "I", "k*E")] * ("E" in states)
    closed = rng.random() < 0.2
    extras = [flow for flow in EXTRAS if {*flow[:2]} <= {*states, *[""] * (not closed)}]
    flows += [(at, to, rate.format(force=force)) for at, to, rate in rng.sample(extras, 2)[: rng.randint(1, 2)]]
    if not closed:
        births = rng.choice(BIRTHS)
        flows += [("", "S", births), *((s, "", f"m*{s}") for s in states if s != "S" or births == "A")]
    drifts = {
        s: "0" + "".join(f" {'+' if s == to else '-'} {rate}" for at, to, rate in flows if s in (at, to))
        for s in states
    }
    noise = rng.choice([{"I": "s*I"}, {"I": "s*S*I", "S": "-s*S*I"}, {"I": "s"}, {s: f"s*{s}" for s in states}])
    if rng.random() < 0.2 if noisy is None else noisy:
        lines = [f"d{s} = ({drift})*dt" + f" + ({noise.get(s)})*dW1" * (s in noise) for s, drift in drifts.items()]
    else:
        lines = [f"d{s}/dt = {drift}" for s, drift in drifts.items()]
    equations = 'equations = """\n' + "\n".join(lines) + '\n"""\n'
    used = {parameter.name for parameter in symepi.loads(equations).parameters}
    nonnegative = [name for name in MAY_BE_ZERO if name in used and rng.random() < (0.2 if name in "gm" else 0.6)]
    return f"infected = {[s for s in states if s in 'EI']}\nnonnegative = {nonnegative}\n{equations}"


def awkward_model(seed, noisy=None):
    return symepi.loads(awkward_text(seed, noisy))


def admissible_values(model, rng, parameters=None):
    """A number for each parameter, from a numpy generator. One that may be 0 is so one time in three."""
    values = {p: float(np.exp(rng.uniform(-2, 1.2))) for p in parameters or model.parameters}
    return values | {p: 0.0 for p in values if p in model.nonnegative and rng.random() < 1 / 3}
