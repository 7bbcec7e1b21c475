"""A fit with its profile intervals, by symepi and by lmfit over scipy's integrators."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import lmfit
import numpy as np
from scipy import integrate, special
from simulation.measure import geometric_mean, race, table

import symepi

AGREEMENT = 1e-3  # of each estimate and each end, as a share of itself


@dataclass(frozen=True)
class Case:
    name: str
    equations: str
    rates: Callable
    start: list[float]
    truth: dict[str, float]
    times: np.ndarray
    observe: dict[str, tuple[str, Callable]]  # for each column, its formula and the same as a function of a run
    noise: str


def _sir(t, x, beta, gamma):
    S, I = x.tolist()
    new = beta * S * I / 763
    return -new, new - gamma * I


def _seir(t, x, beta, gamma, sigma=0.25):
    S, E, I, _ = x.tolist()
    new = beta * S * I / 3000
    return -new, new - sigma * E, sigma * E - gamma * I, sigma * E


def _hospital(t, x, beta, gamma, eta, rho):
    S, E, I, H, _ = x.tolist()
    new = beta * S * I / 100000
    return -new, new - 0.25 * E, 0.25 * E - (gamma + eta) * I, eta * I - rho * H, 0.25 * E


CASES = [
    Case(
        "SIR, prevalence, 2 unknowns",
        "S' = -beta*S*I/763\nI' = beta*S*I/763 - gamma*I",
        _sir,
        [762, 1],
        {"beta": 1.67, "gamma": 0.44},
        np.arange(15.0),
        {"ill": ("I", lambda x: x[1, 1:])},
        "normal",
    ),
    Case(
        "SEIR, incidence, 2 unknowns",
        "S' = -beta*S*I/3000\nE' = beta*S*I/3000 - E/4\nI' = E/4 - gamma*I\nC' = E/4",
        _seir,
        [2995, 0, 5, 0],
        {"beta": 0.5, "gamma": 0.2},
        np.arange(0.0, 121, 5),
        {"cases": ("increase(C)", lambda x: np.diff(x[3]))},
        "poisson",
    ),
    Case(
        "SEIR with a hospital, two series, 4 unknowns",
        "S' = -beta*S*I/100000\nE' = beta*S*I/100000 - E/4\nI' = E/4 - (gamma + eta)*I\nH' = eta*I - rho*H\nC' = E/4",
        _hospital,
        [99980, 0, 20, 0, 0],
        {"beta": 0.5, "gamma": 0.18, "eta": 0.02, "rho": 0.1},
        np.arange(0.0, 151, 3),
        {"cases": ("increase(C)", lambda x: np.diff(x[4])), "beds": ("H", lambda x: x[3, 1:])},
        "poisson",
    ),
]


def _odeint(case, values, rtol):
    return integrate.odeint(case.rates, case.start, case.times, values, rtol=rtol, atol=rtol, tfirst=True).T


def _solve_ivp(method, case, values, rtol):
    span, options = case.times[[0, -1]], {"args": values, "rtol": rtol, "atol": rtol}
    return integrate.solve_ivp(case.rates, span, case.start, method, case.times, **options).y


SOLVERS = {"solve_ivp": [partial(_solve_ivp, method) for method in ("RK45", "LSODA")], "odeint": [_odeint]}


def _means(case, solver, values, rtol):
    run = solver(case, tuple(values), rtol)
    return np.concatenate([of(run) for _, of in case.observe.values()])


def _guess(case):
    return {name: value * (1.3, 0.75)[k % 2] for k, (name, value) in enumerate(case.truth.items())}


def by_lmfit(case, data, solver, rtol):
    """From one start. Poisson noise goes in as deviance residuals, and the intervals are those of chi-squared."""

    def residuals(parameters):
        means = _means(case, solver, parameters.valuesdict().values(), rtol)
        if case.noise == "normal":
            return means - data
        return np.sign(means - data) * np.sqrt(2 * special.kl_div(data, np.maximum(means, 1e-9)))

    def probability(best, other):
        rise = len(data) * np.log(other.chisqr / best.chisqr) if case.noise == "normal" else other.chisqr - best.chisqr
        return special.chdtr(1, max(rise, 0))

    minimizer = lmfit.Minimizer(residuals, lmfit.create_params(**_guess(case)), scale_covar=case.noise == "normal")
    ends = lmfit.conf_interval(minimizer, minimizer.leastsq(), sigmas=[0.95], prob_func=probability)
    return np.array([[value for _, value in ends[name]] for name in case.truth])


def by_symepi(model, case, columns, starts):
    observe = {column: formula for column, (formula, _) in case.observe.items()}
    found = symepi.fit(model, columns, list(case.truth), observe, case.noise, starts=starts, R0=False)
    return np.array([[one.low, one.value, one.high] for one in found.estimates.values()])


def _agreeing(case, data, solvers, exact):
    """lmfit over each solver, at the loosest tolerance that gives the right numbers."""
    for solver in solvers:
        for rtol in (1e-5, 1e-6, 1e-7, 1e-8):
            call = partial(by_lmfit, case, data, solver, rtol)
            if np.allclose(call(), exact, rtol=AGREEMENT, atol=0):
                yield call
                break


def fits():
    rows = []
    for case in CASES:
        means, chance = _means(case, _odeint, case.truth.values(), 1e-12), np.random.default_rng(1)
        data = chance.normal(means, 15) if case.noise == "normal" else chance.poisson(means).astype(float)
        columns = {"t": case.times[1:], **dict(zip(case.observe, np.split(data, len(case.observe)), strict=True))}
        model = symepi.loads(case.equations)
        model = model.with_values(_guess(case), dict(zip(model.states, case.start, strict=True)))
        exact = by_lmfit(case, data, _odeint, 1e-12)
        calls = {(starts, 0): partial(by_symepi, model, case, columns, starts) for starts in (1, 32)}
        assert all(np.allclose(call(), exact, rtol=AGREEMENT, atol=0) for call in calls.values())
        for name, solvers in SOLVERS.items():
            calls |= {(name, k): call for k, call in enumerate(_agreeing(case, data, solvers, exact))}
        times = race(calls, rounds=3)
        one, many, ivp, old = (min(t for (key, _), t in times.items() if key == name) for name in (1, 32, *SOLVERS))
        rows.append([case.name, 1e3 * one, 1e3 * many, ivp / one, ivp / many, old / one, old / many])
    rows.append(["geometric mean", "", "", *(geometric_mean(row[k] for row in rows) for k in range(3, 7))])
    ratios = [f"over {name} ÷ {starts}" for name in SOLVERS for starts in ("1 start", "32 starts")]
    table("A fit with its intervals", ["case", "1 start, ms", "32 starts, ms", *ratios], rows)
