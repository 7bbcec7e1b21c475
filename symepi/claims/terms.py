"""The values in a claim: its abbreviations, the model's names, and words such as R0, J[1,2] and rate(L)."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, TypeAlias

import sympy as sp

from symepi.claims import control, derivatives
from symepi.claims.derivatives import denominators
from symepi.claims.statement import (
    COUNT,
    LONG_RUN,
    SIMULATED,
    SPECTRAL,
    ClaimTerm,
    Quantity,
)
from symepi.claims.words import BIFURCATIONS
from symepi.errors import InputError, suggestion
from symepi.model import Claim, Model
from symepi.model.delays import delayed, without_delays
from symepi.model.kinds import MAP, ODE
from symepi.model.limits import apply, substituted
from symepi.model.memory import WITH_MEMORY
from symepi.model.periods import waves_of
from symepi.model.records import TIME
from symepi.readers.formula import Builder
from symepi.readers.syntax import Node, parse_tree
from symepi.readers.unparse import formula_text

WORDS = ("exists", "sink", *SPECTRAL, "mean_square_stable", "unique", *LONG_RUN)
VALUES = ("R0", "trace", "det", "count")
_CONDITIONS = ("eigenvalue", "invariant", "rounds_to")
_DERIVATIVES = ("rate", "diff", "index")
AT_REST = ("endemic", "disease_free")
_CALLS = ("coeff", "rhs", *_CONDITIONS, *_DERIVATIVES, *AT_REST, *SIMULATED)
Source: TypeAlias = Node | sp.Basic


class TermReader(Builder):
    """Builds formulas in the names as they are written; `term` then writes those out."""

    def __init__(self, model: Model, claim: Claim, formulas: Mapping[str, sp.Basic]) -> None:
        super().__init__()
        self.model, self.claim, self.formulas = model, claim, formulas
        self.quantities: dict[sp.Symbol, Quantity] = {}
        self.along_solutions = False
        self.own = {s.name: s for s in (*model.states, *model.parameters, *model.definitions)}
        self.lets: dict[str, Source] = {}
        self._meanings: dict[str, ClaimTerm | None] = {}  # None while it is being worked out
        self._shadowing = {*self.own, *(text.partition("=")[0].strip() for text in claim.let)}
        for k, text in enumerate(claim.let):
            self._add_let(f"let.{k}", text)

    @property
    def names(self) -> dict[sp.Symbol, ClaimTerm]:
        """A `let` is shown as its own formula, in the other names."""
        return {sp.Symbol(name): term for name, term in self._meanings.items() if term}

    def error(self, key: str, code: str, message: str, hint: str | None = None) -> InputError:
        return InputError(code, message, hint, self.claim.places.get(key) or self.claim.places.get("says"))

    def source(self, key: str, text: str) -> Source:
        if key in self.formulas:
            return self.formulas[key]
        calls, matrices = (
            [w for w in words if w not in self._shadowing]
            for words in ((*_CALLS, *BIFURCATIONS, *control.CALLS), ("J",))
        )
        return parse_tree(text, self.claim.places.get(key), calls, matrices, self.own)

    def _add_let(self, key: str, text: str) -> None:
        body = self.source(key, text)
        name = text.partition("=")[0].strip()
        if isinstance(body, Node):
            if body.operators != ("=",) or body.parts[0].kind != "name":
                raise self.error(key, "syntax", "a `let` gives a name its meaning", "Write name = formula.")
            name, body = body.parts[0].text, body.parts[1]
        if self.lets.setdefault(name, body) is not body:
            raise self.error(key, "duplicate", f"`let` defines {name} twice")

    @property
    def _is_periodic(self) -> bool:
        return bool(self.model.infected and waves_of(self.model))

    def _at_one_time(self, name: str, value: sp.Expr) -> sp.Expr:
        """At an equilibrium the earlier values are the present ones."""
        if value.has(delayed) and self.claim.at is None:
            raise InputError("bad-claim", f"{name} holds a delay, so it has a value only in a claim with `at`")
        return without_delays(value)

    def _needs_equilibrium(self, name: str) -> None:
        if self.claim.at is None:
            raise InputError("bad-claim", f"`{name}` needs an equilibrium", 'Add at = "endemic", or another name.')

    def _needs_solutions(self, name: str) -> None:
        if self.model.traits not in (ODE, MAP, *WITH_MEMORY * (name == "globally_stable")):
            raise InputError("bad-claim", f"{name} is said of an ODE or a map")

    def _count(self) -> ClaimTerm:
        self._needs_equilibrium("count")
        self.quantities[COUNT] = Quantity("count")
        return ClaimTerm(COUNT, sp.Symbol("count"))

    def term(self, source: Source) -> ClaimTerm:
        outer, self.domain = self.domain, []
        shown = self.expression(source) if isinstance(source, Node) else source
        own, self.domain = self.domain if isinstance(source, Node) else denominators(source), outer
        symbols = shown.free_symbols.union(*(value.free_symbols for _, value in own))
        named = {symbol: self.named(symbol.name) for symbol in sorted(symbols, key=str)}
        values = {symbol: term.value for symbol, term in named.items() if term.value != symbol}
        domain = [(kind, substituted(value, values)) for kind, value in own]
        domain += [entry for term in named.values() for entry in term.domain]
        return ClaimTerm(substituted(shown, values), shown, tuple(dict.fromkeys(domain)))

    def named(self, name: str) -> ClaimTerm:
        if name not in self._meanings:
            self._meanings[name] = None
            self._meanings[name] = self._meaning(name)
        if (meaning := self._meanings[name]) is None:
            raise InputError("circular", f"{name} is defined in terms of itself")
        return meaning

    def _meaning(self, name: str) -> ClaimTerm:
        symbol = sp.Symbol(name)
        if name in self.lets:
            return self.term(self.lets[name])
        if name in self.own:
            return ClaimTerm(
                value := self._at_one_time(name, self.model.expand(symbol)), symbol, tuple(denominators(value))
            )
        if control.is_word(name):
            return ClaimTerm(
                value := control.meaning(name, self.model, self.claim.at), symbol, tuple(denominators(value))
            )
        if name == TIME.name and self.claim.at is None and control.has_time(self.model):
            return ClaimTerm(TIME, symbol)
        if name == "pi" or (name == TIME.name and not self.model.autonomous):
            return ClaimTerm(sp.pi if name == "pi" else TIME, symbol)
        if name in WORDS:
            raise InputError("syntax", f"{name} is a condition, but a value belongs here")
        if name not in VALUES:
            hint = suggestion(name, (*self.lets, *self.own, *VALUES)) or "An abbreviation is defined under `let`."
            raise InputError("unknown-name", f"{name} is not a name of the model or of the claim", hint, about=name)
        if name == "count":
            return self._count()
        if name == "R0" and not (self.model.infected and self.model.autonomous) and not self._is_periodic:
            reason = "depends on time" if self.model.infected else "has no infected states"
            raise InputError("bad-claim", f"the model {reason}, so it has no R0")
        return ClaimTerm(self._quantity(name, Quantity(name)), symbol)

    def _quantity(self, name: str, quantity: Quantity) -> sp.Symbol:
        symbol = sp.Symbol(name)
        self.quantities[symbol], self._meanings[name] = quantity, ClaimTerm(symbol, symbol)
        return symbol

    def _raised(self, base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
        if not exponent.is_Rational:  # whether 0^p has a value depends on p
            self.domain.append(("power", sp.Tuple(base, exponent)))
            return apply(sp.Pow, base, exponent)
        return super()._raised(base, exponent)

    def name(self, node: Node) -> sp.Expr:
        self.named(node.text)  # here the error gets the place of the name
        return sp.Symbol(node.text)

    def index(self, node: Node) -> sp.Expr:
        if len(node.parts) != 2:
            raise InputError("syntax", "J takes a row and a column", "Write J[1,2].")
        row, column = (self._whole(part, 1, len(self.model.states)) for part in node.parts)
        return self._quantity(f"J[{row},{column}]", Quantity("J", (row - 1, column - 1)))

    def call(self, node: Node) -> sp.Expr:
        if node.text in (*_CONDITIONS, *BIFURCATIONS):
            raise InputError("syntax", f"{node.text}(...) is a condition, but a value belongs here")
        is_of_costate = node.text == "rate" and (node.parts[0].kind, node.parts[0].text) == ("call", "costate")
        if node.text in control.CALLS or is_of_costate:
            return self.name(replace(node, text=control.name_of(node, self.model)))
        if node.text in _DERIVATIVES:
            return self._derivative(node)
        if node.text not in _CALLS:
            return super().call(node)
        if node.text == "coeff":
            k = self._whole(self._argument(node), 0, len(self.model.states) - len(self.model.totals))
            return self._quantity(f"coeff({k})", Quantity("coeff", (k,)))
        state, states = self._argument(node), [s.name for s in self.model.states]
        if state.kind != "name" or state.text not in states:
            raise InputError("unknown-name", f"{node.text} takes a state", suggestion(state.text, states), state.place)
        name, k = f"{node.text}({state.text})", states.index(state.text)
        if node.text == "rhs":
            rate = self._at_one_time(name, self.model.rhs[k])
            self._meanings[name] = ClaimTerm(rate, sp.Symbol(name), tuple(denominators(rate)))
            return sp.Symbol(name)
        if node.text in AT_REST:
            return self._at_rest(name, Quantity(node.text, (k,)))
        if self.model.traits.stochastic:
            raise InputError("bad-claim", f"{node.text} is said of an ODE or a map: the runs of an SDE differ")
        return self._quantity(name, Quantity(node.text, (k,)))

    def _at_rest(self, name: str, quantity: Quantity) -> sp.Symbol:
        if not (self.model.infected and self.model.autonomous):
            raise InputError("bad-claim", f"{name} needs a model with infected states that does not depend on time")
        if quantity.kind == "endemic" and self.claim.at:
            raise InputError(
                "bad-claim", "endemic(...) belongs in a claim without `at`", "Remove the one or the other."
            )
        self.along_solutions = True
        return self._quantity(name, quantity)

    def _derivative(self, node: Node) -> sp.Symbol:
        if node.text == "rate":
            self._needs_solutions("rate")
            self._check_rate(term := self.term(self._argument(node)))
            found, name = derivatives.rate(self.model, term), f"rate({formula_text(term.shown)})"
            self.along_solutions = True
        else:
            term, parameter = map(self.term, self._arguments(node, "a formula and a parameter"))
            if parameter.value not in self.model.parameters:
                hint = suggestion(str(parameter.shown), self.model.parameters)
                raise InputError("bad-claim", f"{node.text} takes a parameter second", hint, node.parts[1].place)
            at_rest = {s: Quantity("endemic", (k,)) for k, s in enumerate(self.model.states) if self.claim.at}
            found = derivatives.in_parameter(term, parameter.value, self.quantities | at_rest, self._name_of)
            if node.text == "index":
                domain = (*found.domain, ("nonzero", term.value))
                found = replace(found, value=found.value * parameter.value / term.value, domain=domain)
            name = f"{node.text}({formula_text(term.shown)}, {parameter.shown})"
        self._meanings[name] = replace(found, shown=sp.Symbol(name))
        return sp.Symbol(name)

    def _check_rate(self, term: ClaimTerm) -> None:
        for symbol in term.value.free_symbols & self.quantities.keys():
            if self.quantities[symbol].kind not in derivatives.CONSTANT_IN_TIME:
                raise InputError("bad-claim", f"{symbol.name} cannot be followed along solutions")
        if any(control.is_word(symbol.name) and symbol.name not in self.own for symbol in term.value.free_symbols):
            raise InputError("bad-claim", "the rate of a costate stands alone, as in rate(costate(S))")

    def _name_of(self, quantity: Quantity) -> sp.Symbol:
        parts = (quantity.kind, *quantity.indices, *quantity.by)
        self.quantities[symbol := sp.Symbol(" ".join(map(str, ("derivative", *parts))))] = quantity
        return symbol

    def _arguments(self, node: Node, wanted: str) -> tuple[Node, ...]:
        if len(node.parts) != 2:
            raise InputError("syntax", f"{node.text} takes {wanted}")
        return node.parts

    def _argument(self, node: Node) -> Node:
        if len(node.parts) != 1:
            raise InputError("syntax", f"{node.text} takes one argument")
        return node.parts[0]

    def _whole(self, node: Node, least: int, most: int) -> int:
        value: Any = self.expression(node)
        if not value.is_Integer or not least <= value <= most:
            raise InputError("bad-claim", f"the index must be a whole number from {least} to {most}", place=node.place)
        return int(value)
