"""`symepi.compile`, and the simulator that it returns."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from types import ModuleType
from typing import Any

import numpy as np

from symepi.codegen import require_simulator
from symepi.errors import InputError
from symepi.model import Model
from symepi.model.kinds import CHAIN, SDE, ModelKind
from symepi.simulate import execution, failures, inputs, loading, memory
from symepi.simulate import options as checks
from symepi.simulate.counts import require_counts
from symepi.simulate.run import Run
from symepi.simulate.shortcut import Shortcut
from symepi.simulate.stepsize import default_dt, points_on_steps
from symepi.simulate.sweep import Sweep
from symepi.simulate.sweeping import Request, sweep

DEFAULT_POINTS = 201
_SHORTCUTS = 16  # kinds of single run that are remembered


def compile(model: Model) -> "Simulator":
    """The model's simulator. Each kernel is compiled when a call first needs it, and then kept on disk."""
    if not isinstance(model, Model):
        raise InputError("bad-option", f"compile takes a Model, not {model!r:.60}", "symepi.load reads a model file.")
    return Simulator(model)


class Simulator:
    """Runs and sweeps of one model."""

    def __init__(self, model: Model) -> None:
        require_simulator(model)
        self.model = model
        self._inputs = inputs.Inputs(model)
        self._shortcuts: dict[object, Shortcut] = {}

    @cached_property
    def module(self) -> ModuleType:
        """The model's generated module, with `rhs`, `jacobian` and the like."""
        return loading.module_of(self.model)

    @cached_property
    def _chain(self) -> ModuleType:
        return loading.module_of(self.model, as_chain=True)

    def _module_for(self, kind: ModelKind) -> ModuleType:
        return self._chain if kind is CHAIN else self.module

    def __reduce__(self) -> tuple[Any, ...]:
        return Simulator, (self.model,)

    def __repr__(self) -> str:
        return f"<Simulator of {checks.KINDS[self.model.traits]} in {', '.join(self._inputs.states)}>"

    def run(
        self,
        until: float,
        points: int | None = None,
        *,
        values: Mapping[Any, Any] | None = None,
        initial: Mapping[Any, Any] | None = None,
        times: Sequence[float] | None = None,
        burn_in: float | None = None,
        threads: int | None = None,
        **options: Any,
    ) -> Run:
        """Run the model up to `until`, and report it at `points` even times from `burn_in` on, or at `times`.

        `values` and `initial` default to the model's; arrays in them broadcast, with a run for each element. A map's
        `until` counts steps, and by default each is reported. The options are:

        - `start`, the time at which `initial` holds, by default the model's;
        - for an ODE, `rtol` (1e-9), `atol`, `method` ("auto", "taylor", "dopri5", "rosenbrock", or "rk4" with
          `dt`), `max_step` and `max_steps`;
        - with delays or of fractional order, `rtol` (1e-9, or 1e-6), `atol` and `max_steps`; with delays, `max_step`;
        - for an SDE, `paths`, `dt`, `seed`, `method` ("auto", "euler" or "milstein") and `negative` ("clip",
          "reflect" or "allow");
        - to run a model of flows or an ODE as a Markov chain, `method` ("gillespie", or "tau-leap" with `dt` as the
          longest leap), `paths`, `seed` and `max_steps`.
        """
        try:  # what makes two calls alike but for their values
            grid = None if times is None else np.asarray(times, float).tobytes()
            shortcut = self._shortcuts.get(request := (until, points, grid, burn_in, threads, *options.items()))
        except (TypeError, ValueError):  # the checks will refuse such options
            shortcut, request = None, ()
        if shortcut and (repeated := shortcut.run(values, initial)):
            return repeated
        values, initial = self._inputs.resolve(values, initial)
        module = self._module_for(kind := checks.kind_of(self.model, options))
        arguments = checks.checked(self.model, module.METHODS, until, burn_in, options)
        runs = math.prod(inputs.shape_of(values, initial)) * arguments.get("paths", 1)
        count = self._schedule(kind, arguments, points, times)
        memory.require(
            runs * (count * len(self._inputs.states) + 2) + 4 * count,
            f"{runs:,} run{'s' * (runs > 1)} of {count:,} points",
            "Ask for fewer points, or use a sweep, which keeps only summaries.",
        )
        arguments |= {"values": values, "initial": initial}
        if kind is CHAIN:
            require_counts(module, values, initial)
        elif kind is SDE and "dt" not in arguments:
            arguments["dt"] = default_dt(module, arguments, values, initial)
        result = execution.execute(module, runs, threads := checks.threads_of(threads), arguments)
        again, run = vars(result).pop("again"), Run(self.model, module, arguments, threads, result)
        if again and request:
            known = [*self._shortcuts.items(), (request, Shortcut(run, self._inputs, again))]
            self._shortcuts = dict(known[-_SHORTCUTS:])
        failures.warn_of(self.model, result.status, result.faults, arguments.get("negative"), kind)
        return run

    def _schedule(
        self, kind: ModelKind, arguments: dict[str, Any], points: int | None, times: Sequence[float] | None
    ) -> int:
        """Add the times of the report to the arguments, and count them."""
        if times is not None:
            if points is not None:
                raise InputError("bad-option", "give points or times, not both")
            arguments["times"] = checks.times_of(kind, times, arguments)
            return len(arguments["times"])
        most = arguments["until"] - arguments["burn_in"] + 1 if kind.discrete_time else math.inf
        default = most if kind.discrete_time else DEFAULT_POINTS
        if kind is SDE and "dt" in arguments:
            default = points_on_steps(arguments["until"] - arguments["burn_in"], arguments["dt"], DEFAULT_POINTS)
        arguments["points"] = default if points is None else min(checks.whole("points", points), most)
        return arguments["points"]

    def sweep(
        self,
        until: float,
        vary: Mapping[Any, Any],
        *,
        design: str | None = None,
        samples: int | None = None,
        summaries: Sequence[str] | None = None,
        states: Sequence[Any] | None = None,
        keep: int = 0,
        values: Mapping[Any, Any] | None = None,
        initial: Mapping[Any, Any] | None = None,
        burn_in: float | None = None,
        threads: int | None = None,
        client: Any = None,
        progress: bool | Callable[[int, int], None] = False,
        **options: Any,
    ) -> Sweep:
        """Make many runs, and keep only summaries of each. `vary` names parameters or initial states.

        The `design` "grid" takes every combination of arrays or of tuples (low, high, count); "sobol" and "lhs" draw
        `samples` points between tuples (low, high); "rows" takes arrays of one length side by side. A tuple that ends
        in "log" is spaced by its logarithm.

        `summaries` are among "peak", "peak_time", "final", "min", "max" and "mean", for each of `states`, and for a
        map "lyapunov" and "period", for a Markov chain "final_size" and "extinction_time"; by default all. `keep` also
        keeps a map's last steps, for an orbit diagram.
        `client` is a dask.distributed Client or a scheduler's address. `progress` shows a bar, or is called with the
        runs done and their total. The options are those of `run`.
        """
        request = Request(until, vary, design, samples, summaries, states, keep, values, initial, burn_in, options)
        kind = checks.kind_of(self.model, options)
        result, faults = sweep(self.model, self._module_for(kind), self._inputs, request, threads, client, progress)
        failures.warn_of(self.model, result._codes, faults, options.get("negative"), kind)
        return result
