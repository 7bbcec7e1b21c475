"""What a model consists of, and what follows from that at once. `Model` adds the ways to build one."""

from dataclasses import dataclass, field
from functools import cached_property

import sympy as sp

from symepi.errors import InputError, Place, suggestion
from symepi.model import limits
from symepi.model.control import ControlProblem
from symepi.model.delays import on_states
from symepi.model.functions import UnspecifiedFunction
from symepi.model.kinds import DDE, KINDS, ModelKind
from symepi.model.records import TIME, ByName, Claim, Event, Flow, Total


@dataclass(frozen=True, repr=False)
class DeclaredModel:
    """`equations`, `noise`, `flows` and `definitions` are as the user wrote them.

    `rhs` and `diffusion` have the definitions substituted. Every other formula is free of definitions.
    """

    kind: str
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
    control: ControlProblem | None = None
    _idle_values: ByName[sp.Expr] = field(default_factory=ByName, compare=False)  # a fit's observation may use them
    history: ByName[sp.Expr] = field(default_factory=ByName)  # with delays: states before the start, in terms of t
    order: sp.Expr | None = None  # of Caputo's derivative
    period: sp.Expr | None = None  # of the coefficients, where the user states it
    functions: tuple[UnspecifiedFunction, ...] = ()  # those that the equations use, and that have no formula
    _other_parameters: tuple[sp.Symbol, ...] = field(default=(), compare=False)  # of the model that it stands in for
    _places: ByName[Place] = field(default_factory=ByName, compare=False)  # in a file, of the formulas with waves

    @property
    def traits(self) -> ModelKind:
        """Those of its kind."""
        return KINDS[self.kind]

    @property
    def operator(self) -> str:
        """What a model file has before each equation of fractional order."""
        if self.order is None:
            return ""
        return f"D^{self.order} " if self.order.is_Symbol else f"D^({self.order}) ".replace("**", "^")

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
        formulas += self.control.formulas if self.control else ()
        formulas += [name for name in self.outputs if name in self.values]  # as a fixed species in SBML
        formulas += [*self.history.values(), *self._other_parameters, *([] if self.order is None else [self.order])]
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
        expanded = limits.substituted(expression, self._expansions)
        return on_states(expanded, self.states) if self.traits is DDE else expanded

    def symbol(self, key: sp.Symbol | str) -> sp.Symbol:
        """The model's state, parameter or definition of that name."""
        known = {s.name: s for s in (*self.states, *self.parameters, *self.definitions)}
        name = getattr(key, "name", str(key))
        if name not in known:
            raise InputError("unknown-name", f"the model has no {name}", suggestion(name, known), about=name)
        return known[name]
