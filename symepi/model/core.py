"""The immutable `Model`."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, TypeVar

import sympy as sp

from symepi.display import Displayed
from symepi.model import declare, validate
from symepi.model.abridged import abridged
from symepi.model.declared import DeclaredModel
from symepi.model.records import TIME
from symepi.model.renaming import renamed
from symepi.model.slips import value_slips

Kind = Literal["ode", "map", "sde"]
T = TypeVar("T")


@dataclass(frozen=True, repr=False)
class Model(DeclaredModel, Displayed):
    """Differential equations, a map or an Ito SDE. Build one with `ode`, `map`, `sde`, `from_flows` or `load`."""

    @classmethod
    def ode(cls, equations: Mapping[Any, Any], **options: Any) -> "Model":
        """The system d(state)/dt = expression. The options are the keys of a model file.

        With I(t - tau) in it, for a sympy function I, the kind is "dde". With the option `order` it is "fractional".
        With the option `functions`, sympy functions of the states may stay without a formula: it is "unspecified".
        """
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

        lines = []
        for state, rate in short.equations.items():
            noise = {str(process): str(column[state]) for process, column in short.noise.items() if state in column}
            lines.append(self.operator + self.traits.equation(str(state), str(rate), noise))
        lines += [f"{name} = {body}" for name, body in short.definitions.items()]
        lines += [f"{name}: {words}" for name, words in series.items()]
        lists: dict[str, Iterable[object]] = {
            "infected": self.infected,
            "functions": [f.text(sign) for f in self.functions for sign in f.stated],
            "assume": self.assume,
            "totals": [f"{total.sum} = {total.value}" for total in self.totals],
            "values": [f"{name} = {value}" for name, value in self.values.items()],
            "initial": [f"{name} = {value}" for name, value in self.initial.items()],
            "history": [f"{name} = {value}" for name, value in self.history.items()],
            "start": [self.start] if self.start != 0 else [],
            "events at": [event.time for event in self.events if event.when is None],
            "events when": [event.when for event in self.events if event.when is not None],
            "controls": self.control.bounds if self.control else [],
        }
        lines += [f"{key}: {', '.join(map(str, items))}" for key, items in lists.items() if items]
        lines += [f"remark: {remark}" for remark in self.remarks]
        return "\n  ".join([f"Model ({self.kind})" + (f" {self.name!r}" if self.name else ""), *lines])

    @cached_property
    def _own_symbols(self) -> dict[sp.Symbol, sp.Symbol]:
        formulas = [*self.rhs, *self.diffusion, *self.definitions.values(), *self.history.values()]
        formulas += [e for event in self.events for e in event.formulas]
        formulas += self.control.formulas if self.control else ()
        times = {s for e in formulas for s in e.free_symbols if s.name == TIME.name}
        symbols = (*self.states, *self.parameters, *self.definitions, *times)
        return {sp.Symbol(s.name): s for s in symbols if s != sp.Symbol(s.name)}

    def _plain(self) -> "Model":
        """The same model in symbols that carry no assumptions, on which all the work is done."""
        return renamed(self, {own: plain for plain, own in self._own_symbols.items()})

    def _own(self, result: T) -> T:
        """A result (any nest of dataclasses, tuples, mappings and sympy objects) in the caller's symbols again."""
        return renamed(result, self._own_symbols)
