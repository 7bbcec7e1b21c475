"""The quantity whose uncertainty is studied: a formula in the parameters, R0, the states and summaries of a run."""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np
import sympy as sp
from sympy.core.function import AppliedUndef

from symepi.errors import InputError
from symepi.model import TIME, Model, endemic
from symepi.model.calculus import jacobian
from symepi.model.kinds import DDE, MAP, ODE, require_kind
from symepi.model.names import unused
from symepi.model.records import ByName
from symepi.simulate import Simulator
from symepi.simulate.progress import Progress
from symepi.simulate.summaries import OF_STATES
from symepi.studies.formulas import array_function, at_start, fixed_values, read_formula
from symepi.studies.threshold import R0, at_endemic_point, threshold_function

_KINDS_THAT_RUN = (ODE, MAP, DDE)  # the noise of a random path would count as an effect of every input


class StudiedQuantity:
    """`typical` has a value for each name that is varied."""

    def __init__(self, model: Model, given: object, typical: Mapping[str, float]) -> None:
        self.model, self.varied = model, list(typical)
        self.formula = read_formula(given, model, (*OF_STATES, endemic.name), [R0.name])
        calls = sorted(self.formula.atoms(AppliedUndef), key=str)
        outer = self.formula.xreplace({call: sp.Symbol(str(call)) for call in calls})
        self.over_time = outer.has(TIME, *model.states)
        levels = {sp.Symbol(str(call)): call for call in calls if call.func == endemic}
        calls = [call for call in calls if call.func != endemic]
        current = {state: sp.Function("final")(state) for state in model.states if outer.has(state)}
        # Each part that needs a run is a column, under a name that no symbol of a model file can have.
        self.parts = {str(call): call for call in (*calls, *current.values())}
        self.outer = outer.xreplace({state: sp.Symbol(str(call)) for state, call in current.items()})
        if levels:  # last, since here a state's name is its initial value
            self.outer = at_endemic_point(self.outer.xreplace(levels), model, self.varied)
        needs_threshold = outer.has(R0) and R0 not in model.parameters and R0 not in model.states
        self.threshold = threshold_function(model, typical) if needs_threshold else None
        given_names = [*self.varied, *self.parts, TIME.name, *[R0.name] * needs_threshold]
        self.values = fixed_values(model, [self.outer], given_names)
        if self.parts:
            require_kind(model.traits, _KINDS_THAT_RUN, "the uncertainty of a run")
            for name in (name for event in model.events for name in event.changes if self.outer.has(name)):
                raise InputError("unsupported", f"the quantity holds {name}, which an event changes")
        self._followers: dict[sp.Expr, sp.Symbol] = {}

    def at(
        self, points: Mapping[str, np.ndarray], until: float | None, options: Mapping[str, object], report: Progress
    ) -> np.ndarray:
        """Its value at each point, with runs that last `until`. `options` are those of a sweep."""
        columns: dict[str, np.ndarray | float] = {**self.values, **points, TIME.name: until or 0.0}
        if self.threshold:
            columns[R0.name] = self.threshold(points)
        if self.parts and until is not None:
            columns |= self._summaries(points, until, options, report)
        return array_function([self.outer])(columns)[0]

    def _summaries(
        self, points: Mapping[str, np.ndarray], until: float, options: Mapping[str, object], report: Progress
    ) -> dict[str, np.ndarray]:
        simulator, rows = self._simulator, dict(points)
        for formula, follower in self._followers.items():
            start = at_start(formula, self.model, self.varied)
            rows[follower.name] = array_function([start])({**fixed_values(self.model, [start], points), **points})[0]
        keys = {
            name: (call.name, self._followers.get(call.args[0], call.args[0]).name) for name, call in self.parts.items()
        }
        summaries, states = ([*dict.fromkeys(names)] for names in zip(*keys.values(), strict=True))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)  # a failed run gives NaN, which the study refuses
            request = {"design": "rows", "summaries": summaries, "states": states, "progress": report, **options}
            sweep = simulator.sweep(until, rows, **request)  # type: ignore[arg-type]
        return {name: sweep[key] for name, key in keys.items()}

    @cached_property
    def _simulator(self) -> Simulator:
        """A sweep summarises states, so each other formula gets a state that follows it."""
        model, equations = self.model, dict(self.model.equations)
        for formula in dict.fromkeys(call.args[0] for call in self.parts.values()):
            if formula not in model.states:
                taken = [symbol.name for symbol in (*equations, *model.parameters, *model.definitions)]
                follower = self._followers[formula] = sp.Symbol(unused("followed", taken))
                equations[follower] = _equation_of(formula, model)
        return Simulator(replace(model, equations=ByName(equations)))


def _equation_of(formula: sp.Expr, model: Model) -> sp.Expr:
    if model.events or formula.has(sp.Piecewise) or formula.free_symbols - {*model.states, *model.parameters, TIME}:
        hint = "With events, cases or R0, summarise single states."
        raise InputError("unsupported", f"a run cannot summarise {formula!s:.60}", hint)
    if model.traits.discrete_time:
        return formula.xreplace(dict(zip(model.states, model.rhs, strict=True)) | {TIME: TIME + 1})
    return jacobian([formula], [*model.states, TIME]).dot([*model.rhs, 1])
