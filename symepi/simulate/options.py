"""Checking the options of a run."""

import math
import numbers
import os
import secrets
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from symepi.errors import InputError, suggestion
from symepi.model import Model
from symepi.model.kinds import CHAIN, DDE, FRACTIONAL, MAP, ODE, SDE, ModelKind

KINDS = {ODE: "an ODE", MAP: "a map", SDE: "an SDE", CHAIN: "a Markov chain"}
KINDS |= {DDE: "a model with delays", FRACTIONAL: "a model of fractional order"}
CHAIN_METHODS = ("gillespie", "tau-leap")
NEGATIVE_RULES = ("clip", "reflect", "allow")
_MOST_STEPS = 10**13  # of one run with fixed steps: days of work


def _number(value: Any) -> float:
    try:
        return math.nan if isinstance(value, str | bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        return math.nan


def real(name: str, value: Any, zero: bool = False) -> float:
    """A finite number above 0, or at 0 if that is allowed."""
    number = _number(value)
    if not (0 < number < math.inf or (zero and number == 0)):
        raise InputError(
            "bad-option", f"{name} must be a number {'from 0 up' if zero else 'above 0'}, not {value!r:.40}"
        )
    return number


def moment(kind: ModelKind, name: str, value: Any) -> float:
    """A time, which for a map is a whole number."""
    if kind.discrete_time:
        return whole(name, value, -_MOST_STEPS, _MOST_STEPS)
    if not math.isfinite(number := _number(value)):
        raise InputError("bad-option", f"{name} must be a number, not {value!r:.40}")
    return number


def whole(name: str, value: Any, least: int = 1, most: float = math.inf) -> int:
    if type(value) is not int and isinstance(value, numbers.Real) and float(value).is_integer():
        value = math.floor(value)
    if type(value) is not int or not least <= value <= most:
        bounds = f"from {least} " + ("up" if most == math.inf else f"to {most:,}")
        raise InputError("bad-option", f"{name} must be a whole number {bounds}, not {value!r:.40}")
    return value


def choice(name: str, value: Any, known: Sequence[str]) -> str:
    if not isinstance(value, str) or value not in known:
        hint = suggestion(str(value), known)
        raise InputError("bad-option", f"{name} must be one of {', '.join(known)}, not {value!r:.40}", hint)
    return value


_CHECKS: dict[str, tuple[Callable[[str, Any], Any], tuple[ModelKind, ...]]] = {
    "rtol": (real, (ODE, MAP, SDE, DDE, FRACTIONAL)),
    "atol": (partial(real, zero=True), (ODE, MAP, SDE, DDE, FRACTIONAL)),
    "dt": (real, (ODE, SDE, CHAIN)),
    "max_step": (real, (ODE, DDE)),
    "max_steps": (partial(whole, most=2**50), (ODE, CHAIN, DDE, FRACTIONAL)),
    "paths": (whole, (SDE, CHAIN)),
    "seed": (partial(whole, least=0, most=2**64 - 1), (ODE, MAP, SDE, CHAIN, DDE, FRACTIONAL)),
    "negative": (partial(choice, known=NEGATIVE_RULES), (SDE,)),
}


def kind_of(model: Model, options: Mapping[str, Any]) -> ModelKind:
    """What the model is run as: its own kind or, by the method, its Markov chain."""
    method = options.get("method")
    return CHAIN if isinstance(method, str) and method in CHAIN_METHODS else model.traits


def checked(model: Model, methods: Sequence[str], until: Any, burn_in: Any, given: dict[str, Any]) -> dict[str, Any]:
    """The options as a generated module takes them. `None` stands for the default."""
    kind, given = kind_of(model, given), dict(given)
    start = given.pop("start", None)
    options = _span(kind, float(model.start) if start is None else start, until, burn_in)
    for name, value in given.items():
        if name != "method" and name not in _CHECKS:
            raise InputError(
                "bad-option", f"there is no option {name}", suggestion(name, [*_CHECKS, "method", "start"])
            )
        if value is not None:
            options[name] = _method(kind, methods, value) if name == "method" else _option(kind, name, value)
    if not kind.stochastic:
        options.pop("seed", None)  # it has no noise to seed
    elif "seed" not in options:
        options["seed"] = secrets.randbits(32)
    _check_together(kind, options)
    return options


def _span(kind: ModelKind, start: Any, until: Any, burn_in: Any) -> dict[str, Any]:
    start = moment(kind, "start", start)
    if not start < _number(until) < math.inf:
        hint = f"It is the last time, and not a length of time: runs start at {start:g}." if start else None
        raise InputError("bad-option", f"until must be a number above {start:g}, not {until!r:.40}", hint)
    span = {"start": start, "until": moment(kind, "until", until)}
    span["burn_in"] = start if burn_in is None else moment(kind, "burn_in", burn_in)
    if span["burn_in"] == 0:
        span["burn_in"] = max(span["burn_in"], start)
    if span["burn_in"] < start:
        hint = "It is a time, and not a length of time."
        raise InputError("bad-option", f"burn_in must be a number from {start:g} up, not {burn_in}", hint)
    if span["burn_in"] >= span["until"]:
        raise InputError("bad-option", f"burn_in, {burn_in}, must be less than until, {until}")
    return span


def _option(kind: ModelKind, name: str, value: Any) -> Any:
    check, kinds = _CHECKS[name]
    if kind not in kinds:
        users = " or ".join(KINDS[k] for k in kinds)
        hint = "The method gillespie runs it as a Markov chain." if kind is ODE and CHAIN in kinds else None
        this = "this model is run as" if kind is CHAIN else "this model is"
        raise InputError("bad-option", f"{name} is an option for {users}, and {this} {KINDS[kind]}", hint)
    return check(name, value)


def _method(kind: ModelKind, methods: Sequence[str], method: Any) -> str:
    if kind.stochastic and method == "milstein" and method not in methods:
        raise InputError("bad-option", "Milstein's method needs smooth noise that commutes", "Use the method euler.")
    return choice("method", method, ("auto", *methods, *CHAIN_METHODS * (kind is ODE)))


def _check_together(kind: ModelKind, options: dict[str, Any]) -> None:
    if options.get("rtol", 0) >= 1:
        raise InputError("bad-option", f"rtol must be below 1, not {options['rtol']}")
    if kind is ODE and "dt" in options and options.get("method") != "rk4":
        raise InputError("bad-option", "an ODE's method chooses its own steps", "Use dt with rk4, or else max_step.")
    if kind is CHAIN and "dt" in options and options["method"] != "tau-leap":
        raise InputError("bad-option", "an exact path has no step", "With the method tau-leap, dt is the longest leap.")
    if (options["until"] - options["start"]) / options.get("dt", math.inf) > _MOST_STEPS:
        raise InputError("too-large", f"a run would take more than {_MOST_STEPS:.0e} steps", "Use a larger dt.")


def times_of(kind: ModelKind, given: Any, options: dict[str, Any]) -> np.ndarray:
    """The times at which a run is reported."""
    try:
        times = np.array(given, float, ndmin=1)
    except (TypeError, ValueError):
        times = np.empty(0)
    if times.ndim != 1 or not len(times) or not (np.diff(times) > 0).all():
        raise InputError("bad-option", "times must be a list of numbers that increase")
    if not options["start"] <= times[0] <= times[-1] <= options["until"]:
        raise InputError("bad-option", f"times must lie between {options['start']:g} and until")
    if kind.discrete_time and (times % 1).any():
        raise InputError("bad-option", "a map's times must be whole numbers")
    return times


def threads_of(threads: Any) -> int:
    """By default, as many as there are processors for this process."""
    if threads is not None:
        return whole("threads", threads, most=4096)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
