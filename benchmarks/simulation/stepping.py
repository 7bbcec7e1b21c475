"""Maps and SDEs against plain numba loops, and SDEs against diffrax."""

from functools import partial

import numba
import numpy as np

import symepi
from simulation import measure
from simulation.cases import load

_RUNS, _STEPS = 4096, 2000
plain = numba.njit(error_model="numpy", fastmath=True)


@plain
def _saturated(betas):
    final = np.empty(len(betas))
    for run, beta in enumerate(betas):
        S, I = 8.0, 1.0
        for _ in range(_STEPS):
            new = beta * S * I / (1 + 0.01 * S + 0.1 * I)
            S, I = S + 0.94 - 0.001 * S - new, I + new - 0.601 * I
        final[run] = I
    return final


@plain
def _escape(betas):
    final = np.empty(len(betas))
    for run, beta in enumerate(betas):
        S, I = 99.0, 1.0
        for _ in range(_STEPS):
            escape = np.exp(-beta * I)
            S, I = 10 + 0.9 * S * escape, 0.9 * S * (1 - escape) + 0.54 * I
        final[run] = I
    return final


def maps():
    rows = []
    for name, loop, ends in (("euler_map", _saturated, (0.05, 0.15)), ("escape_map", _escape, (0.01, 0.03))):
        simulator, betas = symepi.compile(load(name)), np.linspace(*ends, _RUNS)
        ours = partial(simulator.run, _STEPS, 1, values={"beta": betas}, threads=1)
        np.testing.assert_allclose(ours()["I"][:, 0], loop(betas), rtol=1e-9)
        times = measure.race({"ours": ours, "loop": partial(loop, betas)})
        rows.append([simulator.model.name, 1e9 * times["ours"] / (_RUNS * _STEPS), times["loop"] / times["ours"]])
    measure.table("Maps, one thread", ["model", "symepi ns for a step", "numba loop ÷ symepi"], rows)


def _euler_loop(normal):
    @plain
    def loop(rng, dt):
        final, scale = np.empty(_RUNS), 0.1 * np.sqrt(dt)
        for run in range(_RUNS):
            S, I, R = 5.0, 1.0, 3.0
            for _ in range(_STEPS):
                new = 0.2 * S * I
                S, I, R = (
                    max(S + (2 - new - 0.2 * S) * dt + scale * S * normal(rng), 0.0),
                    max(I + (new - 0.7 * I) * dt + scale * I * normal(rng), 0.0),
                    max(R + (0.5 * I - 0.2 * R) * dt + scale * R * normal(rng), 0.0),
                )
            final[run] = I + 1e-300 * R  # so that R is not optimised away
        return final

    return loop


def _diffrax(dt):
    import diffrax as dx
    import jax
    import jax.numpy as jnp

    jax.config.update("jax_enable_x64", True)

    def drift(t, x, _):
        S, I, R = x
        return jnp.stack([2 - 0.2 * S * I - 0.2 * S, 0.2 * S * I - 0.7 * I, 0.5 * I - 0.2 * R])

    def all_paths(key):  # one large system, which measures faster than a vmap over paths
        import lineax

        start = jnp.tile(jnp.array([[5.0], [1.0], [3.0]]), _RUNS)
        path = dx.UnsafeBrownianPath((start.size,), key)
        noise = dx.ControlTerm(lambda t, x, _: lineax.DiagonalLinearOperator(0.1 * x), path)
        terms = dx.MultiTerm(dx.ODETerm(lambda t, x, _: drift(t, x.reshape(3, -1), _).ravel()), noise)
        settings = {"adjoint": dx.ForwardMode(), "max_steps": _STEPS + 1}
        return dx.diffeqsolve(terms, dx.Euler(), 0.0, dt * _STEPS, dt, start.ravel(), **settings).ys.reshape(3, -1)[1]

    compiled = jax.jit(all_paths)
    return lambda: np.asarray(compiled(jax.random.key(0)))


def sdes():
    simulator, dt, rng = symepi.compile(load("noisy_sir")), 0.01, np.random.default_rng(0)
    ours = partial(simulator.run, dt * _STEPS, 1, paths=_RUNS, dt=dt, seed=1, threads=1)
    calls = {
        "symepi, Euler-Maruyama": lambda: ours(method="euler")["I"],
        "symepi, Milstein": lambda: ours(method="milstein")["I"],
        "numba loop, np.random.normal": partial(_euler_loop(plain(lambda rng: np.random.normal())), rng, dt),
        "numba loop, Generator's ziggurat": partial(_euler_loop(plain(lambda rng: rng.standard_normal())), rng, dt),
        "diffrax, Euler": _diffrax(dt),
    }
    means = {name: float(call().mean()) for name, call in calls.items()}
    times = measure.race(calls, 3)
    base = times["symepi, Euler-Maruyama"]
    rows = [[name, 1e9 * times[name] / (_RUNS * _STEPS), times[name] / base, means[name]] for name in calls]
    header = ["contender", "ns for a step", "÷ symepi's Euler", "mean of I at the end"]
    measure.table("An SDE with three states and three noises, one thread", header, rows)
