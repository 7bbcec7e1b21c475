"""Checking a request for a sweep, dividing its work, and gathering the results."""

import secrets
from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from types import ModuleType
from typing import Any

import numpy as np

from symepi.errors import InputError, suggestion
from symepi.model import Model
from symepi.model.kinds import CHAIN, ODE, SDE, ModelKind
from symepi.simulate import designs, memory, tasks
from symepi.simulate import options as checks
from symepi.simulate import summaries as names
from symepi.simulate.cluster import on_cluster
from symepi.simulate.counts import require_counts
from symepi.simulate.failures import Faults
from symepi.simulate.inputs import Inputs, name_of, shape_of
from symepi.simulate.progress import Progress, reporter
from symepi.simulate.stepsize import default_dt
from symepi.simulate.sweep import Key, Sweep


@dataclass(frozen=True)
class Request:
    """The arguments of `Simulator.sweep` that say what to compute, not yet checked."""

    until: float
    vary: Mapping[Any, Any]
    design: str | None
    samples: int | None
    summaries: Sequence[str] | None
    states: Sequence[Any] | None
    keep: int
    values: Mapping[Any, Any] | None
    initial: Mapping[Any, Any] | None
    burn_in: float | None
    options: dict[str, Any]


def sweep(
    model: Model,
    module: ModuleType,
    inputs: Inputs,
    request: Request,
    threads: Any,
    client: Any,
    progress: bool | Progress,
) -> tuple[Sweep, Faults]:
    options = request.options | ({"seed": secrets.randbits(32)} if request.options.get("seed") is None else {})
    arguments = checks.checked(model, module.METHODS, request.until, request.burn_in, options)
    kind = checks.kind_of(model, options)
    paths = (arguments.pop("paths"),) if "paths" in arguments else ()
    vary = _varied(inputs, request.vary)
    arguments |= _fixed(inputs, vary, request.values, request.initial)
    keep = _kept(kind, request.keep, arguments)
    keys = _keys(model, kind, inputs, request.summaries, request.states, keep)
    arguments |= names.switches([summary for summary, _ in keys])
    if kind is ODE:
        arguments["watch"] = list(dict.fromkeys(state for summary, state in keys if summary not in ("final", "mean")))
    arguments["times"] = arguments["until"] - np.arange(max(keep, 1))[::-1]

    def afford(points: int) -> None:
        runs, each = points * (paths or (1,))[0], sum(keep if summary == "orbit" else 1 for summary, _ in keys)
        way_out = "Keep fewer summaries or states, or make the sweep in parts."
        memory.require(runs * (each + 1) + points * len(vary), f"{runs:,} runs with {each} numbers each", way_out)

    seed = int(options["seed"])
    design = designs.design(vary, request.design, request.samples, seed, afford)
    columns = {name: column.reshape(column.shape + (1,) * len(paths)) for name, column in design.columns.items()}
    plan = tasks.Plan(
        shape=design.shape + paths,
        values={name: column for name, column in columns.items() if name in inputs.parameters},
        initial={name: column for name, column in columns.items() if name in inputs.states},
        arguments=arguments,
        keys=keys,
        numbers=len(inputs.states) * (5 + keep) + 3 * len(vary) + 4,
    )
    values, initial = arguments["values"] | plan.values, arguments["initial"] | plan.initial
    if kind is CHAIN:
        require_counts(module, values, initial)
    elif kind is SDE and "dt" not in arguments:
        arguments["dt"] = default_dt(module, arguments, values, initial)
    codes, results, faults = _gathered(plan, module, threads, client, progress)
    random = kind.stochastic or design.kind in ("sobol", "lhs")
    return Sweep(model, plan.shape, seed if random else None, design, codes, results, kind), faults


def _varied(inputs: Inputs, vary: Mapping[Any, Any]) -> dict[str, Any]:
    if not hasattr(vary, "items") or not len(named := {name_of(key): values for key, values in vary.items()}):
        raise InputError("bad-option", "vary must name at least one parameter or state")
    for name in named:
        if name not in (known := [*inputs.parameters, *inputs.states]):
            raise inputs.unknown(name, known)
    return named


def _fixed(inputs: Inputs, vary: dict[str, Any], values: Any, initial: Any) -> dict[str, Any]:
    """The values and initial states that all runs share, with 0 in the place of what is varied."""
    for name in map(name_of, [*(values or ()), *(initial or ())]):
        if name in vary:
            raise InputError("bad-option", f"{name} is both varied and set")
    values = dict(values or {}) | {name: 0.0 for name in vary if name in inputs.parameters}
    initial = dict(initial or {}) | {name: 0.0 for name in vary if name in inputs.states}
    values, initial = inputs.resolve(values, initial)
    if shape_of(values, initial):
        raise InputError(
            "bad-value", "a sweep takes arrays only in `vary`", 'For arrays side by side use design="rows".'
        )
    return {"values": values, "initial": initial}


def _kept(kind: ModelKind, keep: Any, arguments: dict[str, Any]) -> int:
    if checks.whole("keep", keep, 0) and not kind.discrete_time:
        raise InputError("bad-option", f"keep is an option for a map, and this model is {checks.KINDS[kind]}")
    return int(min(keep, arguments["until"] - arguments["burn_in"] + 1))


def _keys(
    model: Model, kind: ModelKind, inputs: Inputs, summaries: Sequence[str] | None, states: Any, keep: int
) -> list[Key]:
    def listed(given: Any, default: Sequence[str]) -> list[str]:
        several = isinstance(given, list | tuple | set)
        return list(default if given is None else dict.fromkeys(map(name_of, given if several else [given])))

    usual = [name for name in names.known(kind) if model.infected or name not in names.OF_OUTBREAKS]
    wanted = [checks.choice("a summary", name, names.known(kind)) for name in listed(summaries, usual)]
    names.require_infection(model, wanted)
    # Unless states are named, the final size is of those that are infected.
    sized = listed(states, [state.name for state in model.infected] or inputs.states)
    for name in (states := listed(states, inputs.states)):
        if name not in inputs.states:
            hint = suggestion(name, inputs.states) or f"The states are {', '.join(inputs.states)}."
            raise InputError("unknown-name", f"summaries are of states, and {name} is not one", hint)
    keys: list[Key] = [(summary, state) for state in states for summary in wanted if summary in names.OF_STATES]
    keys += [("final_size", state) for state in sized if "final_size" in wanted]
    keys += [(summary, None) for summary in wanted if summary in names.OF_RUNS]
    return keys + [("orbit", state) for state in states if keep]


def _gathered(
    plan: tasks.Plan, module: ModuleType, threads: Any, client: Any, progress: bool | Progress
) -> tuple[np.ndarray, dict[Key, np.ndarray], Faults]:
    kept = len(plan.arguments["times"])
    codes = np.empty(plan.runs, np.int8)
    results = {key: np.empty((plan.runs, kept) if key[0] == "orbit" else plan.runs) for key in plan.keys}
    slices = (
        tasks.here(plan, module, checks.threads_of(threads)) if client is None else on_cluster(plan, module, client)
    )
    done = 0
    faults: dict[int, Faults] = {}
    with reporter(progress, f"{plan.runs:,} runs", plan.runs) as report, closing(slices):
        for first, statuses, found, faults_found in slices:
            faults[first] = faults_found
            codes[first : first + len(statuses)] = statuses
            for key, values in found.items():
                results[key][first : first + len(statuses)] = values
            report(done := done + len(statuses), plan.runs)
    earliest = {status: fault for first in sorted(faults, reverse=True) for status, fault in faults[first].items()}
    return codes.reshape(plan.shape), {key: a.reshape(plan.shape + a.shape[1:]) for key, a in results.items()}, earliest
