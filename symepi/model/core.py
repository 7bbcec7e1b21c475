"""The immutable `Model`."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields, is_dataclass, replace
from functools import cached_property
from typing import Any, Literal, TypeVar

import sympy as sp

from symepi.errors import InputError, suggestion
from symepi.model import declare
from symepi.model.records import TIME, ByName, Claim, Event, Flow, Total

Kind = Literal["ode", "map", "sde"]
T = TypeVar("T")


@dataclass(frozen=True)
class Model:
    """An ODE, a map or an Ito SDE. Build one with `ode`, `map`, `sde`, `from_flows` or `symepi.load`.

    `equations`, `noise` and `definitions` are as the user wrote them; `rhs` and `diffusion` have the definitions
    substituted. Every other formula is free of definitions.
    """

    kind: Kind
    equations: ByName[sp.Expr]  # the rate of change, the next value, or the drift
    noise: ByName[ByName[sp.Expr]] = field(default_factory=ByName)  # Wiener process -> state -> coefficient
    definitions: ByName[sp.Expr] = field(default_factory=ByName)
    infected: tuple[sp.Symbol, ...] = ()
    assume: tuple[sp.Basic, ...] = ()
    nonnegative: tuple[sp.Symbol, ...] = ()
    real: tuple[sp.Symbol, ...] = ()
    totals: tuple[Total, ...] = ()
    disease_free: ByName[sp.Expr] = field(default_factory=ByName)
    new_infections: ByName[sp.Expr] = field(default_factory=ByName)
    values: ByName[sp.Expr] = field(default_factory=ByName)  # exact numbers
    initial: ByName[sp.Expr] = field(default_factory=ByName)  # exact numbers, or formulas in the parameters
    events: tuple[Event, ...] = ()
    flows: tuple[Flow, ...] = field(default=(), compare=False)  # where the model was declared by them
    claims: tuple[Claim, ...] = ()
    name: str | None = None
    source: str | None = None
    remarks: tuple[str, ...] = field(default=(), compare=False)  # likely slips, and what was inferred

    @classmethod
    def ode(cls, equations: Mapping[Any, Any], **options: Any) -> "Model":
        """The system d(state)/dt = expression. The options are the keys of a model file."""
        return declare.checked(cls(**declare.fields("ode", equations, **options)))

    @classmethod
    def map(cls, equations: Mapping[Any, Any], **options: Any) -> "Model":
        """The system state[n+1] = expression."""
        return declare.checked(cls(**declare.fields("map", equations, **options)))

    @classmethod
    def sde(cls, drift: Mapping[Any, Any], noise: Any, **options: Any) -> "Model":
        """The Ito system d(state) = drift*dt + noise*dW.

        `noise` maps each state to the coefficient of its own Wiener process, or is a list of such mappings, one for
        each Wiener process, or a matrix with a row for each state.
        """
        return declare.checked(cls(**declare.fields("sde", drift, noise=noise, **options)))

    @classmethod
    def from_flows(cls, flows: Iterable[Sequence[Any]], kind: Kind = "ode", **options: Any) -> "Model":
        """The model of transfers (source, target, rate); `None` is the outside.

        For a map a rate is the amount moved in one step. An SDE gets demographic noise, sqrt(rate) for each flow.
        """
        return declare.checked(cls(**declare.flow_fields(kind, flows, **options)))

    @cached_property
    def states(self) -> tuple[sp.Symbol, ...]:
        return tuple(self.equations)

    @cached_property
    def rhs(self) -> tuple[sp.Expr, ...]:
        return tuple(self.expand(e) for e in self.equations.values())

    @cached_property
    def diffusion(self) -> sp.ImmutableMatrix:
        """A row for each state and a column for each Wiener process."""
        entries = [self.expand(column.get(s, sp.S.Zero)) for s in self.states for column in self.noise.values()]
        return sp.ImmutableMatrix(len(self.states), len(self.noise), entries)

    @cached_property
    def parameters(self) -> tuple[sp.Symbol, ...]:
        """In the order of their names."""
        formulas = [*self.rhs, *self.diffusion, *self._expansions.values(), *self.disease_free.values()]
        formulas += [*self.initial.values(), *(e for total in self.totals for e in (total.sum, total.value))]
        formulas += [e for event in self.events for e in (event.time, *event.changes.values())]
        found = {s for e in formulas for s in e.free_symbols} - {*self.states}
        return tuple(sorted((s for s in found if s.name != TIME.name), key=lambda s: s.name))

    @cached_property
    def autonomous(self) -> bool:
        """Whether the equations are the same at all times."""
        names = {s.name for e in (*self.rhs, *self.diffusion) for s in e.free_symbols}
        return TIME.name not in names and not self.events

    @cached_property
    def _expansions(self) -> dict[sp.Symbol, sp.Expr]:
        return declare.expansions(self.definitions)

    def expand(self, expression: sp.Basic) -> sp.Basic:
        """The expression with the model's definitions substituted."""
        return expression.xreplace(self._expansions)

    def symbol(self, key: sp.Symbol | str) -> sp.Symbol:
        """The model's state, parameter or definition of that name."""
        known = {s.name: s for s in (*self.states, *self.parameters, *self.definitions)}
        if str(key) not in known:
            raise InputError("unknown-name", f"the model has no {key}", suggestion(str(key), known), about=str(key))
        return known[str(key)]

    def with_values(self, values: Mapping[Any, Any] | None = None, initial: Mapping[Any, Any] | None = None) -> "Model":
        """The same model with some parameter values or initial states set anew."""

        def merged(old: ByName[sp.Expr], new: Mapping[Any, Any] | None) -> ByName[sp.Expr]:
            return ByName([*old.items(), *((self.symbol(k), declare.exact(v)) for k, v in (new or {}).items())])

        return declare.checked(replace(self, values=merged(self.values, values), initial=merged(self.initial, initial)))

    @cached_property
    def _own_symbols(self) -> dict[sp.Symbol, sp.Symbol]:
        times = {s for e in (*self.rhs, *self.diffusion) for s in e.free_symbols if s.name == TIME.name}
        symbols = (*self.states, *self.parameters, *self.definitions, *times)
        return {sp.Symbol(s.name): s for s in symbols if s != sp.Symbol(s.name)}

    def _plain(self) -> "Model":
        """The same model in symbols that carry no assumptions, on which all the work is done."""
        return _renamed(self, {own: plain for plain, own in self._own_symbols.items()})

    def _own(self, result: T) -> T:
        """A result (any nest of dataclasses, tuples, mappings and sympy objects) in the caller's symbols again."""
        return _renamed(result, self._own_symbols)


def _renamed(thing: Any, symbols: Mapping[sp.Symbol, sp.Symbol]) -> Any:
    if not symbols:
        return thing
    if isinstance(thing, sp.Basic):
        return thing.xreplace(symbols)
    if isinstance(thing, tuple | list):
        return type(thing)(_renamed(part, symbols) for part in thing)
    if isinstance(thing, ByName | dict):
        return type(thing)((_renamed(k, symbols), _renamed(v, symbols)) for k, v in thing.items())
    if is_dataclass(thing) and not isinstance(thing, type):
        return replace(thing, **{f.name: _renamed(getattr(thing, f.name), symbols) for f in fields(thing) if f.init})
    return thing
