"""The immutable `Model`."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal, TypeVar

import sympy as sp

from symepi.display import Displayed
from symepi.errors import InputError, suggestion
from symepi.model import declare, limits, validate
from symepi.model.abridged import abridged
from symepi.model.records import TIME, ByName, Claim, Event, Flow, Total
from symepi.model.renaming import renamed
from symepi.model.slips import value_slips

Kind = Literal["ode", "map", "sde"]
T = TypeVar("T")


@dataclass(frozen=True, repr=False)
class Model(Displayed):
    """An ODE, a map or an Ito SDE. Build one with `ode`, `map`, `sde`, `from_flows` or `symepi.load`.

    `equations`, `noise`, `flows` and `definitions` are as the user wrote them; `rhs` and `diffusion` have the
    definitions substituted. Every other formula is free of definitions.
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
    outputs: tuple[sp.Symbol, ...] = ()  # definitions or parameters that a run lists after the states
    name: str | None = None
    source: str | None = None
    remarks: tuple[str, ...] = field(default=(), compare=False)  # likely slips, and what was inferred
    start: sp.Expr = sp.S.Zero  # the time at which `initial` holds, an exact number

    @classmethod
    def ode(cls, equations: Mapping[Any, Any], **options: Any) -> "Model":
        """The system d(state)/dt = expression. The options are the keys of a model file."""
        return declare.model(cls, "ode", equations, options)

    @classmethod
    def map(cls, equations: Mapping[Any, Any], **options: Any) -> "Model":
        """The system state[n+1] = expression."""
        return declare.model(cls, "map", equations, options)

    @classmethod
    def sde(cls, drift: Mapping[Any, Any], noise: Any, **options: Any) -> "Model":
        """The Ito system d(state) = drift*dt + noise*dW.

        `noise` maps each state to the coefficient of its own Wiener process, or is a list of such mappings, one for
        each Wiener process, or a matrix with a row for each state.
        """
        return declare.model(cls, "sde", drift, options, noise=noise)

    @classmethod
    def from_flows(cls, flows: Iterable[Sequence[Any]], kind: Kind = "ode", **options: Any) -> "Model":
        """The model of transfers (source, target, rate); `None` is the outside.

        For a map a rate is the amount moved in one step. An SDE gets demographic noise, sqrt(rate) for each flow.
        The states come in the order of the option `states`, else of their first mention.
        """
        return declare.model(cls, kind, {}, options, flows=flows)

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
        formulas += [e for event in self.events for e in event.formulas]
        formulas += [name for name in self.outputs if name in self.values]  # as a fixed species in SBML
        found = {s for e in formulas for s in e.free_symbols} - {*self.states}
        return tuple(sorted((s for s in found if s.name != TIME.name), key=lambda s: s.name))

    @cached_property
    def autonomous(self) -> bool:
        """Whether the equations are the same at all times."""
        names = {s.name for e in (*self.rhs, *self.diffusion) for s in e.free_symbols}
        return TIME.name not in names and not self.events

    @cached_property
    def _expansions(self) -> dict[sp.Symbol, sp.Expr]:
        return limits.resolved(self.definitions, "equations")

    def expand(self, expression: sp.Basic) -> sp.Basic:
        """The expression with the model's definitions substituted."""
        return limits.substituted(expression, self._expansions)

    def symbol(self, key: sp.Symbol | str) -> sp.Symbol:
        """The model's state, parameter or definition of that name."""
        known = {s.name: s for s in (*self.states, *self.parameters, *self.definitions)}
        name = getattr(key, "name", str(key))
        if name not in known:
            raise InputError("unknown-name", f"the model has no {name}", suggestion(name, known), about=name)
        return known[name]

    def with_values(self, values: Mapping[Any, Any] | None = None, initial: Mapping[Any, Any] | None = None) -> "Model":
        """The same model with some parameter values or initial states set anew."""
        plain = self._plain()
        changed = declare.revalued(plain, values or {}, initial or {})
        validate.check_values(changed)
        stale = value_slips(plain)
        remarks = (*(remark for remark in self.remarks if remark not in stale), *value_slips(changed))
        return replace(self, values=self._own(changed.values), initial=self._own(changed.initial), remarks=remarks)

    def __repr__(self) -> str:
        short, series = abridged(self)

        def change(state: sp.Symbol, rate: sp.Expr) -> str:
            if self.kind != "sde":
                return f"d{state}/dt = {rate}" if self.kind == "ode" else f"{state}[n+1] = {rate}"
            noise = [f" + ({column[state]})*d{w}" for w, column in short.noise.items() if state in column]
            return f"d{state} = ({rate})*dt{''.join(noise)}"

        lines = [change(*item) for item in short.equations.items()]
        lines += [f"{name} = {body}" for name, body in short.definitions.items()]
        lines += [f"{name}: {words}" for name, words in series.items()]
        lists: dict[str, Iterable[object]] = {
            "infected": self.infected,
            "assume": self.assume,
            "totals": [f"{total.sum} = {total.value}" for total in self.totals],
            "values": [f"{name} = {value}" for name, value in self.values.items()],
            "initial": [f"{name} = {value}" for name, value in self.initial.items()],
            "start": [self.start] if self.start != 0 else [],
            "events at": [event.time for event in self.events if event.when is None],
            "events when": [event.when for event in self.events if event.when is not None],
        }
        lines += [f"{key}: {', '.join(map(str, items))}" for key, items in lists.items() if items]
        lines += [f"remark: {remark}" for remark in self.remarks]
        return "\n  ".join([f"Model ({self.kind})" + (f" {self.name!r}" if self.name else ""), *lines])

    @cached_property
    def _own_symbols(self) -> dict[sp.Symbol, sp.Symbol]:
        formulas = [*self.rhs, *self.diffusion, *self.definitions.values()]
        formulas += [e for event in self.events for e in event.formulas]
        times = {s for e in formulas for s in e.free_symbols if s.name == TIME.name}
        symbols = (*self.states, *self.parameters, *self.definitions, *times)
        return {sp.Symbol(s.name): s for s in symbols if s != sp.Symbol(s.name)}

    def _plain(self) -> "Model":
        """The same model in symbols that carry no assumptions, on which all the work is done."""
        return renamed(self, {own: plain for plain, own in self._own_symbols.items()})

    def _own(self, result: T) -> T:
        """A result (any nest of dataclasses, tuples, mappings and sympy objects) in the caller's symbols again."""
        return renamed(result, self._own_symbols)
