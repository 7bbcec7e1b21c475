"""What every model must satisfy. All of it works on a model in plain symbols."""

from collections.abc import Collection, Iterable, Iterator

import sympy as sp

from symepi.errors import InputError, suggestion
from symepi.model import sample
from symepi.model.declared import DeclaredModel
from symepi.model.delays import delayed
from symepi.model.functions import calls_in
from symepi.model.kinds import KINDS
from symepi.model.limits import MAX_ARGUMENTS, check_size, concerning, is_series, substituted, too_large
from symepi.model.memory import check_delays, check_memory, check_memory_values
from symepi.model.periods import period_of
from symepi.model.records import TIME, endemic
from symepi.model.stand_ins import check_functions, with_products
from symepi.model.totals import check_totals

_SUPPORTED = (
    *(sp.Symbol, sp.Rational, sp.Add, sp.Mul, sp.Pow, sp.exp, sp.log, sp.Abs, sp.Min, sp.Max, sp.sin, sp.cos),
    *(sp.Piecewise, sp.functions.elementary.piecewise.ExprCondPair, sp.Rel, sp.And, sp.Or, sp.Not, sp.ITE),
    *(type(sp.true), type(sp.false), type(sp.pi), type(sp.E), endemic),
)
_NOT_FINITE = {sp.oo, -sp.oo, sp.zoo, sp.nan}


def require(
    name: sp.Symbol, known: Collection[sp.Symbol], what: str, key: str, model: DeclaredModel | None = None
) -> None:
    """`name`, which stands in the option `key`, must be one of `known`."""
    if name in known:
        return
    hint = suggestion(name.name, known)
    if model and name in model.definitions:
        hint = f"{name} is defined as {model.definitions[name]!s:.200}."
    elif model and name in model.states:
        hint = f"{name} is a state."
    elif model and name in model.parameters:
        hint = f"{name} has no equation, so it is a parameter."
    article = "an" if what[0] in "aeiou" else "a"
    raise InputError("unknown-name", f"{key} names {name}, which is not {article} {what}", hint, about=f"{key}.{name}")


def check_formula(formula: sp.Basic, endemic_of: Collection[sp.Symbol] = ()) -> None:
    """A formula must be real, finite, and made of the functions that symepi knows."""
    for node in _distinct_parts(formula):
        if node is sp.I or (node.is_Pow and node.base.is_negative and node.exp.is_Rational and node.exp.q > 1):
            hint = "If you used sympy's I for the infected, declare your own: I = sympy.Symbol('I')."
            raise InputError("not-finite", "a formula holds an imaginary number", hint)
        if node in _NOT_FINITE:
            raise InputError("not-finite", f"a formula holds {node}, which is not a finite number")
        if not isinstance(node, _SUPPORTED):
            name, hint = node.func.__name__, "Formulas may use exp, log, sqrt, abs, min, max, sin, cos and piecewise."
            raise InputError("unknown-function", f"{name} is not supported: {node!s:.60}", hint)
        if isinstance(node, endemic) and (len(node.args) != 1 or node.args[0] not in endemic_of):
            raise InputError("misplaced", f"{node} cannot stand here", "endemic takes a state, in an SDE's noise.")
        if isinstance(node, sp.Piecewise) and node.args[-1].cond != sp.true:
            raise InputError("not-finite", "a Piecewise has no value in some case", "End it with (value, True).")


def _distinct_parts(formula: sp.Basic) -> Iterator[sp.Basic]:
    waiting, seen = [formula], set()
    while waiting:
        if (node := waiting.pop()) not in seen:
            seen.add(node)
            yield node
            waiting += node.args[::-1]


def _check_long_cases(formula: sp.Basic, states: Collection[sp.Symbol]) -> None:
    """The analysis would take every case apart, so only those that time switches may be many."""
    for part in filter(is_series, _distinct_parts(formula)):
        names = {name for case in part.args for name in case.cond.free_symbols}
        if TIME not in names or not names.isdisjoint(states):
            raise too_large(f"piecewise has more than {MAX_ARGUMENTS} cases, and they are not those of a series in t")


def check_system(model: DeclaredModel) -> None:
    """The equations, the noise and the definitions."""
    if not model.states:
        raise InputError("no-equations", "the model has no equations", "Write one such as dS/dt = -beta*S*I.")
    for name in (*model.states, *model.definitions):
        if name == TIME:
            raise InputError("misplaced", "t is time, and cannot be given an equation", about="equations.t")
        if name in model.equations and name in model.definitions:
            raise InputError("duplicate", f"{name} is both a state and a definition", about=f"equations.{name}")
    check_delays(model)
    check_functions(model)
    written: list[tuple[sp.Symbol, sp.Expr, Collection[sp.Symbol]]]  # each with the states that endemic may take
    written = [(name, formula, ()) for name, formula in model.equations.items()]
    written += [(name, formula, model.states) for name, formula in model.definitions.items()]
    for column in model.noise.values():
        for name, formula in column.items():
            require(name, model.states, "state", "noise")
            written.append((name, formula, model.states))
    expanded = []
    for name, formula, _ in written:
        with concerning(f"equations.{name}"):
            expanded.append(model.expand(formula))
    with concerning("equations"):
        check_size(expanded)
    for (name, _, endemic_of), formula in zip(written, expanded, strict=True):
        with concerning(f"equations.{name}"):
            for call in formula.atoms(delayed):
                check_formula(call.args[1])
            calls = (*formula.atoms(delayed), *calls_in([formula], model.functions))
            check_formula(formula.xreplace({call: sp.Dummy() for call in calls}), endemic_of)
            _check_long_cases(formula, model.states)


def _check_uses(model: DeclaredModel, about: str, formula: sp.Basic, barred: Iterable[sp.Symbol] = ()) -> None:
    with concerning(about):
        check_size([formula])
        check_formula(formula)
        for name in sorted(formula.free_symbols & {*barred}, key=str):
            message = f"{about.replace('.', ' of ')} depends on {name}, but may use only parameters"
            raise InputError("misplaced", message)


def check_options(model: DeclaredModel) -> None:
    """Everything but the equations."""
    moving = (*model.states, TIME)
    for key in ("infected", "initial", "disease_free", "history"):
        for name in getattr(model, key):
            require(name, model.states, "state", key, model)
    for key in ("nonnegative", "real"):
        for name in getattr(model, key):
            require(name, model.parameters, "parameter", key, model)
    for name in model.outputs:
        require(name, (*model.definitions, *model.parameters), "definition or parameter", "outputs", model)
    for condition in model.assume:
        if condition == sp.false:
            raise InputError("contradiction", "an assumption is false whatever the parameters are", about="assume")
        _check_uses(model, "assume", condition, moving)
        for name in sorted(condition.free_symbols, key=str):
            require(name, model.parameters, "parameter", "assume", model)
    if model.functions and model.new_infections:
        raise InputError(
            "unsupported", "with an unspecified function, symepi chooses the new infections", about="new_infections"
        )
    for state, formula in model.new_infections.items():
        require(state, model.infected, "infected state", "new_infections", model)
        _check_uses(model, f"new_infections.{state}", formula)
        for name in sorted(formula.free_symbols, key=str):
            require(name, (*moving, *model.parameters), "state or parameter", "new_infections")
    for state, formula in model.disease_free.items():
        _check_uses(model, f"disease_free.{state}", formula, moving)
        if state in model.infected and formula != 0:
            message = f"{state} is infected, so it is 0 at the disease-free point"
            raise InputError("contradiction", message, about=f"disease_free.{state}")
    for state, formula in model.history.items():
        _check_uses(model, f"history.{state}", formula, model.states)
    if model.period is not None:
        _check_uses(model, "period", model.period, moving)
        if model.period.is_nonpositive:
            raise InputError("bad-value", f"the period is {model.period}, which is not above 0", about="period")
        period_of(model)
    check_memory(model)
    for total in model.totals:
        _check_uses(model, "totals", total.sum - total.value, [TIME])
    with concerning("totals"):
        check_totals(with_products(model))
    _check_events(model)
    _check_control(model)
    check_values(model)


def check_start(start: sp.Expr, kind: str) -> None:
    check_formula(start)
    if not abs(sample.value(start, {})) < float("inf"):
        raise InputError("bad-value", f"start is {start}, which is not a number", "Write start = 1990.")
    if KINDS[kind].discrete_time and not start.is_Integer:
        raise InputError("bad-value", f"start is {start}, but the time of a map counts whole steps")


def _check_events(model: DeclaredModel) -> None:
    for number, event in enumerate(model.events):
        with concerning(f"events.{number}"):
            if event.when is None:
                _check_event_time(model, event.time)
            else:
                _check_event_condition(model, event.when)
        for name, formula in event.changes.items():
            require(name, (*model.states, *model.parameters), "state or parameter", "events", model)
            _check_uses(model, f"events.{name}", formula)


def _check_event_time(model: DeclaredModel, time: sp.Expr) -> None:
    check_size([time])
    check_formula(time)
    for name in sorted(time.free_symbols & {*model.states, TIME}, key=str):
        hint = 'For an event on the states, write when = "I > 100".'
        raise InputError("misplaced", f"the time of an event depends on {name}, but may use only parameters", hint)
    if (time - model.start).is_negative or (model.traits.discrete_time and time.is_number and not time.is_Integer):
        need = (
            f"a whole number of steps from {model.start}" if model.traits.discrete_time else f"{model.start} or later"
        )
        clock = f"It is a value of t, which starts at {model.start}." if model.start != 0 else None
        raise InputError("bad-value", f"an event is at time {time}, which is not {need}", clock)


def _check_event_condition(model: DeclaredModel, condition: sp.Basic) -> None:
    check_size([condition])
    check_formula(condition)
    flowing = {*model.states, TIME}
    if not condition.free_symbols & flowing.union(*(event.changes for event in model.events)):
        message = f"the condition of an event is {condition}, which never changes, so the event would never fire"
        raise InputError("bad-value", message, "It must hold a state, t, or a parameter that an event sets.")
    for test in sorted(condition.atoms(sp.Eq, sp.Ne), key=str) if not model.traits.discrete_time else ():
        if any(_flows(side, flowing) for side in test.args):
            message = f"an event tests whether {test.lhs} equals {test.rhs}, which holds for an instant at most"
            raise InputError("bad-value", message, "Write >= for a crossing from below, or <= for one from above.")


def _flows(formula: sp.Basic, flowing: set[sp.Symbol]) -> bool:
    """Whether a quantity changes other than by jumps."""
    parts = [case.expr for case in formula.args] if formula.is_Piecewise else formula.args
    return formula in flowing or any(_flows(part, flowing) for part in parts)


def _check_control(model: DeclaredModel) -> None:
    if (problem := model.control) is None:
        return
    controls = list(problem.bounds)
    in_equations = [p for p in model.parameters if any(rate.has(p) for rate in model.rhs)]
    for control, (low, high) in problem.bounds.items():
        require(control, in_equations, "parameter of the equations", "bounds")
        if (high - low).is_negative:
            message = f"the lower bound of {control} is above its upper bound"
            raise InputError("bad-value", message, about=f"bounds.{control}")
        for end in (low, high):
            _check_uses(model, f"bounds.{control}", end, (*model.states, TIME, *controls))
    _check_uses(model, "cost", problem.cost)
    _check_uses(model, "until", problem.until, (*model.states, TIME, *controls))
    _check_uses(model, "final_cost", problem.final_cost)
    if (problem.until - model.start).is_nonpositive:
        raise InputError("bad-value", f"until is {problem.until}, which is not after the start", about="until")
    at_one_time = {"final_cost": problem.final_cost} | {f"initial.{s}": value for s, value in model.initial.items()}
    for about, formula in at_one_time.items():
        for control in (control for control in controls if formula.has(control)):
            message = f"{about.replace('.', ' of ')} depends on {control}, which is a control"
            raise InputError("misplaced", message, about=about)


def check_values(model: DeclaredModel) -> None:
    """Values must be real numbers, at which no formula passes the limits."""
    for name, value in model.values.items():
        with concerning(f"values.{name}"):
            check_formula(value)
            for other in sorted(value.free_symbols, key=str):
                hint = suggestion(other.name, model.values)
                raise InputError("bad-value", f"the value of {name} uses {other}, which has no value", hint)
            if not abs(sample.value(value, {})) < float("inf"):
                raise InputError("not-finite", f"the value of {name} is not a real number below 1e308")
    check_memory_values(model)
    for state, value in model.initial.items():
        _check_uses(model, f"initial.{state}", value, (*model.states, TIME))
    for formula in (*model.rhs, *model.diffusion, *model.initial.values()):
        for power in formula.atoms(sp.Pow):
            if not power.exp.is_number:
                with concerning("values"):
                    _check_power_at(power, model)


def _check_power_at(power: sp.Expr, model: DeclaredModel) -> None:
    try:
        substituted(power, dict(model.values))
    except InputError as error:
        if error.code == "too-large":
            raise InputError("too-large", f"at the given values, in {power!s:.60}, {error.message}") from None
