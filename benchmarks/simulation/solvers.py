"""Each contender for ODE ensembles, as a function from parameter draws to final states, [state, run]."""

import numba
import numpy as np


def ours(case, tolerance, threads=1, **options):
    """Through the public call, with all of its checks."""
    atol = tolerance * 0.01 * case.start.max()

    def solve(draws):
        values = dict(zip(case.ranges, draws, strict=True))
        run = case.simulator.run(case.until, 1, values=values, rtol=tolerance, atol=atol, threads=threads, **options)
        return [run[state][:, 0] for state in case.simulator.model.states]

    return solve


@numba.njit(nogil=True)
def _logistic_map(steps):
    x = 0.3
    for _ in range(steps):
        x = 3.9 * x * (1.0 - x)
    return x


def arithmetic(helper, threads, steps=30_000_000):
    """Work that touches no memory and needs no Python, shared evenly between the caller and a helping thread."""
    shares = [helper.submit(_logistic_map, steps // threads) for _ in range(threads - 1)]
    return [_logistic_map(steps // threads), *(share.result() for share in shares)]


def heyoka_system(case):
    import heyoka as hy

    x = hy.make_vars(*(f"x{i}" for i in range(len(case.start))))
    return list(zip(x, case.rates(hy, hy.time, x, hy.par[0], hy.par[1]), strict=True))


def heyoka(case, tolerance, batch, fast_math=True):
    import heyoka as hy

    start = np.repeat(case.start[:, None], batch, axis=1)
    integrator = hy.taylor_adaptive_batch(heyoka_system(case), start, tol=tolerance, fast_math=fast_math)
    state, parameters, until = integrator.state, integrator.pars, float(case.until)

    def solve(draws):
        final = np.empty((len(start), draws.shape[1]))
        for first in range(0, draws.shape[1], batch):
            integrator.set_time(0.0)
            state[:], parameters[:] = start, draws[:, first : first + batch]
            integrator.propagate_for(until)
            final[:, first : first + batch] = state
        return final

    return solve


def diffrax(case, method, batch):
    """Returns a function of the tolerance, since one compilation serves them all."""
    import diffrax as dx
    import jax
    import jax.numpy as jnp

    jax.config.update("jax_enable_x64", True)
    term = dx.ODETerm(lambda t, x, p: tuple(case.rates(jnp, t, x, p[0], p[1])))

    def one(p, tolerance):
        control = dx.PIDController(tolerance, tolerance * 0.01 * case.start.max())
        solver, start = getattr(dx, method)(), tuple(case.start)
        settings = {"stepsize_controller": control, "adjoint": dx.ForwardMode(), "max_steps": 10**5, "throw": False}
        return jnp.concatenate(dx.diffeqsolve(term, solver, 0.0, float(case.until), None, start, p, **settings).ys)

    many = jax.jit(jax.vmap(one, in_axes=(1, None), out_axes=1))
    return lambda tolerance: (
        lambda draws: np.hstack([many(draws[:, i : i + batch], tolerance) for i in range(0, draws.shape[1], batch)])
    )


def scipy_loop(case, tolerance, method, rates=None, **options):
    import math

    from scipy.integrate import solve_ivp

    rates = rates or (lambda t, x, u, v: case.rates(math, t, x.tolist(), u, v))
    options |= {"method": method, "rtol": tolerance, "atol": tolerance * 0.01 * case.start.max()}

    def solve(draws):
        runs = (solve_ivp(rates, (0, case.until), case.start, args=p, **options) for p in draws.T.tolist())
        return np.transpose([run.y[:, -1] for run in runs])

    return solve
