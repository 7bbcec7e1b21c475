"""The period of an ODE whose coefficients are built from sines and cosines of time, and their means."""

import math

import sympy as sp

from symepi.errors import InputError, Place
from symepi.model.declared import DeclaredModel
from symepi.model.kinds import ODE
from symepi.model.records import TIME

_HIGHEST_HARMONIC = 12  # of a mean in closed form


def waves_of(model: DeclaredModel) -> dict[sp.Expr, sp.Expr] | None:
    """The angular frequency of each wave. None unless the model is an ODE in which time enters through waves alone."""
    if model.traits is not ODE or model.autonomous or model.events:
        return None
    rates = sp.Tuple(*model.rhs)
    waves = {wave: wave.args[0].diff(TIME) for wave in sorted(rates.atoms(sp.sin, sp.cos), key=str) if wave.has(TIME)}
    waves = {wave: w for wave, w in waves.items() if not w.has(TIME) and not wave.has(*model.states, sp.Piecewise)}
    return None if rates.xreplace({wave: sp.Dummy() for wave in waves}).has(TIME) else waves


def period_of(model: DeclaredModel) -> sp.Expr | None:
    """A common period of the waves, at the model's values if it needs them. None where it has none or lacks values."""
    if (waves := waves_of(model)) is None:
        if model.period is not None and model.traits is ODE and not model.autonomous:
            message = "the model has a period, but also events, or a t that is not within a sine or cosine"
            raise InputError("bad-value", message, about="period")
        return None
    values = dict(model.values)
    moving = {wave: w for wave, w in waves.items() if w.xreplace(values) != 0}
    if model.period is not None:
        cycles = {wave: (w * model.period / (2 * sp.pi)).xreplace(values) for wave, w in moving.items()}
        for wave in (wave for wave, count in cycles.items() if count.is_number and not count.is_Integer):
            raise InputError("bad-value", f"{wave} does not have the period {model.period}", about="period")
        if all(count.is_Integer for count in cycles.values()):
            return model.period
    if not moving:
        return None
    (first, base), denominators = next(iter(moving.items())), []
    for wave, frequency in moving.items():
        ratio = sp.cancel(frequency / base).xreplace(values)
        if ratio.free_symbols:
            return None
        if not ratio.is_Rational:
            hint = "R0 needs one period for the whole model. It can still be simulated."
            message = f"the periods of {first} and {wave} have no common multiple"
            raise InputError("bad-value", message, hint, _place_of(wave, model), about="period")
        denominators.append(ratio.q)
    period = 2 * sp.pi * math.lcm(*denominators) / base
    return -period if period.could_extract_minus_sign() else period


def _place_of(wave: sp.Expr, model: DeclaredModel) -> Place | None:
    """The line in which it is written, if the model was read from a file."""
    written = {**model.definitions, **model.equations}
    holders = [name for name in model._places if name in written and model.expand(written[name]).has(wave)]
    return model._places[min(holders, key=lambda name: not written[name].has(wave))] if holders else None


def mean_rates(model: DeclaredModel) -> list[sp.Expr] | None:
    """Each right-hand side averaged over time, for all values. None unless they are polynomials in the harmonics."""
    waves = waves_of(model) or {}
    base, angle, c, s = next(iter(waves.values()), sp.S.Zero), sp.Dummy(), sp.Dummy(), sp.Dummy()
    signs = {p: sp.Dummy(positive=True) for p in model.parameters if p not in (*model.real, *model.nonnegative)}
    ratios = {wave: sp.cancel(frequency / base) for wave, frequency in waves.items()}
    if not base.xreplace(signs).is_nonzero or not all(ratio.is_Rational for ratio in ratios.values()):
        return None
    common, written = math.lcm(*(ratio.q for ratio in ratios.values())), {}
    for wave, ratio in ratios.items():
        if abs(ratio * common) > _HIGHEST_HARMONIC:
            return None
        phase = sp.Dummy()
        expanded = sp.expand_trig(wave.func(ratio * common * angle + phase))
        written[wave] = expanded.xreplace({sp.cos(angle): c, sp.sin(angle): s, phase: wave.args[0].subs(TIME, 0)})
    means = []
    for rate in (rate.xreplace(written) for rate in model.rhs):
        steady, varying = rate.as_independent(c, s, as_Add=True)
        if not varying.is_polynomial(c, s):
            return None
        terms = sp.Poly(varying, c, s).terms()
        means.append(steady + sp.factor_terms(sp.Add(*(k * _mean_power(a, b) for (a, b), k in terms))))
    return means


def _mean_power(a: int, b: int) -> sp.Expr:
    """Of cos^a sin^b, by Wallis's formula."""
    return sp.S.Zero if a % 2 or b % 2 else sp.factorial2(a - 1) * sp.factorial2(b - 1) / sp.factorial2(a + b)
