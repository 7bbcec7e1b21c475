"""Delays against JiTCDDE and fractional order against pycaputo, at equal error. Compilation is not timed."""

import contextlib
import tempfile
import warnings
from functools import partial

import numpy as np

import symepi
from simulation import measure

_RATES = ("A - beta*S*{0} - mu*S", "beta*S*{0} - (gamma + mu)*I", "gamma*I - mu*R")
_VALUES, _START = {"A": 20, "beta": 0.0005, "gamma": 0.2, "mu": 0.02}, {"S": 990.0, "I": 10.0, "R": 0.0}
_DELAY, _ORDER, _UNTIL, _RUNS = 4, 0.85, 200, 200


def _ours(left, infectious):
    lines = [f"{left.format(state)} = {rate.format(infectious)}" for state, rate in zip(_START, _RATES, strict=True)]
    return symepi.compile(symepi.loads("\n".join(lines)).with_values(_VALUES, _START))


def _finals(simulator, betas, rtol):
    run = simulator.run(_UNTIL, 2, values={"beta": betas}, rtol=rtol, threads=1)
    return np.array([run[state][..., -1] for state in _START]).reshape(3, -1)


def _jitcdde():
    import symengine
    from jitcdde import jitcdde, t, y

    beta, (inflow, _, gamma, mu) = symengine.Symbol("beta"), _VALUES.values()
    cases = beta * y(0) * y(1, t - _DELAY)
    rates = [inflow - cases - mu * y(0), cases - (gamma + mu) * y(1), gamma * y(1) - mu * y(2)]
    system = jitcdde(rates, control_pars=[beta], max_delay=_DELAY, verbose=False)
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):  # its build would read our pyproject.toml
        system.compile_C(simplify=False)

    def finals(betas, rtol):
        found = []
        for value in np.atleast_1d(betas):
            system.purge_past()
            system.constant_past(list(_START.values()))
            system.set_parameters(value)
            system.set_integration_parameters(rtol=rtol, atol=1e-12, first_step=1e-2, min_step=1e-14)
            system.adjust_diff(1e-7)
            found.append(system.integrate(_UNTIL))
        return np.transpose(found)

    return finals


def _row(name, calls, exact, errors, rounds):
    times = measure.race(calls, rounds)
    points = {who: [] for who, _ in calls}
    for key, call in calls.items():
        if np.isfinite(error := measure.error_of(call(), exact)):
            points[key[0]].append((max(error, 1e-15), times[key]))
    return [name, *(measure.time_at(points["peer"], e) / measure.time_at(points["ours"], e) for e in errors)]


def delays():
    ours, peer, rows = partial(_finals, _ours("d{}/dt", f"I(t - {_DELAY})")), _jitcdde(), []
    for name, betas in {"One run": _VALUES["beta"], f"{_RUNS} runs": np.linspace(3e-4, 1e-3, _RUNS)}.items():
        calls = {("ours", k): partial(ours, betas, 10.0**-k) for k in range(2, 10)}
        calls |= {("peer", k): partial(peer, betas, 10.0**-k) for k in range(3, 11)}
        with warnings.catch_warnings(action="ignore"):
            rows.append(_row(name, calls, ours(betas, 1e-13), (1e-4, 1e-6, 1e-8), 7))
    measure.table("Delays: JiTCDDE ÷ symepi", ["", "error 1e-4", "1e-6", "1e-8"], rows)


def _pycaputo(name, steps):
    from pycaputo.controller import make_fixed_controller
    from pycaputo.derivatives import CaputoDerivative
    from pycaputo.events import StepCompleted
    from pycaputo.fode import caputo
    from pycaputo.stepping import evolve

    inflow, beta, gamma, mu = _VALUES.values()

    def rates(_, x):
        cases = beta * x[0] * x[1]
        return np.array([inflow - cases - mu * x[0], cases - (gamma + mu) * x[1], gamma * x[1] - mu * x[2]])

    def jacobian(_, x):
        s, i = beta * x[0], beta * x[1]
        return np.array([[-i - mu, -s, 0], [i, s - gamma - mu, 0], [0, gamma, -mu]])

    more = {"PECE": {"corrector_iterations": 1}, "ExplicitTrapezoidal": {}, "Trapezoidal": {"source_jac": jacobian}}
    control = make_fixed_controller(_UNTIL / steps, tstart=0.0, tfinal=float(_UNTIL))
    start, orders = (np.array(list(_START.values())),), (CaputoDerivative(_ORDER),) * 3
    method = getattr(caputo, name)(ds=orders, control=control, source=rates, y0=start, **more[name])
    return [event.y for event in evolve(method, dtinit=_UNTIL / steps) if isinstance(event, StepCompleted)][-1][:, None]


def fractional():
    ours = partial(_finals, _ours(f"D^{_ORDER} {{}}", "I"), _VALUES["beta"])
    calls = {("ours", k): partial(ours, 10.0**-k) for k in range(2, 8)}
    for name in ("PECE", "ExplicitTrapezoidal", "Trapezoidal"):
        calls |= {("peer", (name, steps)): partial(_pycaputo, name, steps) for steps in (50, 100, 200, 400, 800, 1600)}
    row = _row("One run", calls, ours(1e-9), (1e-4, 1e-5, 1e-6), 5)
    measure.table("Fractional order: pycaputo ÷ symepi", ["", "error 1e-4", "1e-5", "1e-6"], [row])
