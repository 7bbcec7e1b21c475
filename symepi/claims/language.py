"""From a claim's text, or a sympy relation, to a `Statement`. Every name is resolved here, before any work."""

from collections.abc import Mapping
from dataclasses import replace
from decimal import Decimal
from typing import Any, TypeAlias

import sympy as sp

from symepi.claims import control, derivatives
from symepi.claims.derivatives import denominators
from symepi.claims.invariance import borders
from symepi.claims.statement import (
    COUNT,
    LONG_RUN,
    SIMULATED,
    SPECTRAL,
    ClaimTerm,
    Compare,
    Condition,
    Joined,
    KeptBorder,
    Not,
    Quantity,
    Statement,
    Word,
    conjuncts,
    leaves,
    needs_jacobian,
    terms,
)
from symepi.claims.wording import condition_text
from symepi.claims.words import BIFURCATIONS, WITH_PARAMETER
from symepi.errors import InputError, Place, suggestion
from symepi.model import Claim, Model
from symepi.model.delays import delayed, without_delays
from symepi.model.kinds import DDE, MAP, ODE
from symepi.model.limits import apply, substituted
from symepi.model.memory import WITH_MEMORY, check_memory_values
from symepi.model.periods import waves_of
from symepi.model.records import TIME, ByName
from symepi.readers.formula import Builder
from symepi.readers.syntax import Node, parse_tree
from symepi.readers.unparse import formula_text

EQUILIBRIA = ("trivial", "disease-free", "endemic", "boundary", "interior")
_LINKS = ("if", "only if", "iff")
_WORDS = ("exists", "sink", *SPECTRAL, "mean_square_stable", "unique", *LONG_RUN)
_VALUES = ("R0", "trace", "det", "count")
_CONDITIONS = ("eigenvalue", "invariant", "rounds_to")
_DERIVATIVES = ("rate", "diff", "index")
_AT_REST = ("endemic", "disease_free")
_CALLS = ("coeff", "rhs", *_CONDITIONS, *_DERIVATIVES, *_AT_REST, *SIMULATED)
Source: TypeAlias = Node | sp.Basic


def statement_of(model: Model, claim: Claim, formulas: Mapping[str, sp.Basic] | None = None) -> Statement:
    """`formulas` has a sympy object for each key (says, given.0, let.1) that was passed as one. Raises `InputError`."""
    reader = _ClaimReader(model, claim, formulas or {})
    reader.check_place()
    given = tuple(reader.claimed(reader.source(f"given.{k}", text)) for k, text in enumerate(claim.given))
    left, link, right = _sides(reader.source("says", claim.says))
    statement = Statement(reader.claimed(left), link, reader.claimed(right), given, claim.at, reader.quantities)
    for name in reader.lets:  # a slip in one that is not used is still a slip
        reader.named(name)
    region = reader.region(statement)
    reader.check_free_states(statement)
    reader.check_kind(statement)
    simulated = statement.uses(*SIMULATED)
    return replace(
        statement,
        at=_place(model, statement),
        region=region,
        along_solutions=reader.along_solutions,
        names=reader.names,
        tolerance=claim.tolerance,
        values=reader.values() if claim.values is not None or simulated else None,
        initial=reader.initial(simulated),
        until=claim.until,
        states=model.states,
    )


def _place(model: Model, statement: Statement) -> str | None:
    """In a model in proportions, such as that of Ross and Macdonald, a theorem's disease-free point is the origin."""
    is_origin = statement.at == "disease-free" and {*model.infected} == {*model.states}
    return "trivial" if is_origin and statement.uses("globally_stable") else statement.at


def _has_border(condition: Condition) -> bool:
    if isinstance(condition, Not):
        return _has_border(condition.part)
    return isinstance(condition, KeptBorder) or (
        isinstance(condition, Joined) and any(map(_has_border, condition.parts))
    )


def _sides(says: Source) -> tuple[Source, str, Source]:
    if isinstance(says, Node) and says.kind in _LINKS:
        return says.parts[0], says.kind, says.parts[1]
    if isinstance(says, sp.Implies | sp.Equivalent) and len(says.args) == 2:
        return says.args[0], "only if" if isinstance(says, sp.Implies) else "iff", says.args[1]
    return says, "", sp.true


class _ClaimReader(Builder):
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

    def check_kind(self, statement: Statement) -> None:
        """Most words were defined for an ODE. A model with memory or seasons has those that are listed here."""
        kind, at = self.model.traits, self.claim.at
        if kind in WITH_MEMORY:
            known = {"R0", "exists", "count", *_AT_REST, *(["stable", "unstable", "globally_stable"] if at else [])}
            known |= set() if kind is DDE else {"J", "trace", "det", "coeff", "eigenvalue"}
            what = f"a model of the kind {kind.name}"
        elif not self.model.autonomous and (at or statement.uses("R0")):
            known, what = {"R0", *(["exists", "stable", "unstable"] if at else [])}, "a periodic model"
            if statement.symbols & {TIME, *self.model.states}:
                raise self.error("says", "bad-claim", "t and the states cannot stand beside R0 or a periodic solution")
        else:
            return
        used = {leaf.name for leaf in statement.leaves if isinstance(leaf, Word)}
        used |= {statement.quantities[symbol].kind for symbol in statement.symbols & {*statement.quantities}}
        for name in sorted(used - known):
            hint = f"It has {', '.join(sorted(known))}." + " Stability needs `at`." * (not at)
            raise self.error("says", "bad-claim", f"{name} is not supported for {what}", hint)
        if kind in WITH_MEMORY and self.claim.values is not None:
            try:
                check_memory_values(replace(self.model, values=self.values()))
            except InputError as error:
                raise self.error(str(error.about), error.code, error.message) from None

    def _at_one_time(self, name: str, value: sp.Expr) -> sp.Expr:
        """At an equilibrium the earlier values are the present ones."""
        if value.has(delayed) and self.claim.at is None:
            raise InputError("bad-claim", f"{name} holds a delay, so it has a value only in a claim with `at`")
        return without_delays(value)

    def check_place(self) -> None:
        at, infected = self.claim.at, self.model.infected
        if at is None:
            return
        names = [e for e in EQUILIBRIA if e not in (("interior",) if infected else ("disease-free", "endemic"))]
        if at not in names:
            hint = suggestion(at, names) or f"Its equilibria are named {', '.join(names)}."
            hint += "" if infected else " List the `infected` states to have the other names."
            raise self.error("at", "unknown-name", f"this model has no equilibrium named {at}", hint)
        if not self.model.autonomous and not (self._is_periodic and at in ("disease-free", "trivial")):
            raise self.error(
                "at",
                "bad-claim",
                "the equations depend on time or have events, so there are no equilibria",
                "A periodic model has a disease-free solution, and no other is followed."
                if self._is_periodic
                else None,
            )

    def region(self, statement: Statement) -> tuple[sp.Basic, ...]:
        found = []
        for k, text in enumerate(self.claim.region):
            key, was_along = f"region.{k}", self.along_solutions
            if not statement.uses(*LONG_RUN):
                hint = "For other claims, write the inequalities under `given`."
                raise self.error(key, "bad-claim", "`region` narrows the starts of globally_stable or persistent", hint)
            for part in conjuncts(self.claimed(self.source(key, text))):
                if not isinstance(part, Compare) or part.operator not in ("<", "<=", ">", ">=", "="):
                    raise self.error(key, "bad-claim", "`region` takes inequalities, such as N <= Lambda/mu")
                found.append(
                    sp.Rel(
                        part.left.value,
                        part.right.value,
                        part.operator.replace("=", "==", part.operator == "="),
                        evaluate=False,
                    )
                )
            self.along_solutions = was_along
        return tuple(found)

    def check_free_states(self, statement: Statement) -> None:
        """What cannot stand beside `invariant`, `rate` or `endemic(S)` in a claim without `at`."""
        if self.claim.at or not self.along_solutions:
            return
        if statement.uses("J", "trace", "det", "coeff", *SIMULATED) or any(map(needs_jacobian, statement.leaves)):
            raise self.error(
                "says", "bad-claim", "the Jacobian and runs cannot stand beside these words", "Make two claims."
            )
        others = [part for part in conjuncts(statement.left) if not isinstance(part, KeptBorder)]
        others += [statement.right, *statement.given]
        if any(map(_has_border, others)) or (statement.has_borders and statement.link in ("iff", "only if")):
            hint = "Write invariant(...) if ..., and make another claim for the case in which it fails."
            raise self.error("says", "bad-claim", "invariant can only be a conclusion", hint)
        used = sp.Tuple(*(term.value for part in others for leaf in leaves(part) for term in terms(leaf)))
        if statement.has_borders and sp.Tuple(used, *(self.claim.values or {})).has(*self.model.states):
            hint = "Put each condition on the states between its brackets."
            raise self.error("says", "bad-claim", "invariant is said of all states in a region", hint)

    def values(self) -> ByName[sp.Expr]:
        free = self.model.states if self.claim.at is None else ()
        known = {s.name for s in (*self.model.parameters, *free)}
        for name, value in (self.claim.values or {}).items():
            if name.name not in known:
                hint = suggestion(name.name, known)
                raise self.error(f"values.{name}", "unknown-name", f"the model has no parameter {name}", hint)
            if value.free_symbols or not value.is_real:
                raise self.error(f"values.{name}", "bad-value", f"the value of {name} is not a real number")
        return ByName({**self.model.values, **(self.claim.values or {})})

    def initial(self, for_run: bool) -> ByName[sp.Expr]:
        """A run needs an end too, and a number for every name."""
        for name in (name for name in self.claim.initial if name not in self.model.states):
            hint = suggestion(name.name, self.model.states)
            raise self.error(f"initial.{name}", "unknown-name", f"the model has no state {name}", hint)
        initial, values = ByName({**self.model.initial, **self.claim.initial}), self.values()
        missing = ["`until`"] * (self.claim.until is None) + [p.name for p in self.model.parameters if p not in values]
        missing += [f"the initial {s}" for s in self.model.states if s not in initial]
        if missing and for_run:
            raise self.error("says", "missing-value", f"peak and final need a value for {', '.join(missing)}")
        return initial

    def claimed(self, source: Source) -> Condition:
        if not isinstance(source, Node):
            return self._from_sympy(source)
        try:
            return self._from_tree(source)
        except InputError as error:
            raise error.at(source.place or Place()) from None

    def _from_tree(self, node: Node) -> Condition:
        if node.kind in ("and", "or"):
            return Joined(node.kind == "and", tuple(map(self.claimed, node.parts)))
        if node.kind == "not":
            return Not(self.claimed(node.parts[0]))
        if node.kind == "comparison":
            sides = [self.term(part) for part in node.parts]
            domain = tuple(dict.fromkeys(entry for side in sides for entry in side.domain))
            sides = [replace(side, domain=domain) for side in sides]
            links = tuple(Compare(sides[k], sign, sides[k + 1]) for k, sign in enumerate(node.operators))
            return links[0] if len(links) == 1 else Joined(True, links)
        if node.kind == "call" and node.text == "eigenvalue":
            return Word(node.text, self.term(self._argument(node)))
        if node.kind == "call" and node.text == "invariant":
            return self._invariant(self.claimed(self._argument(node)))
        if node.kind == "call" and node.text == "rounds_to":
            return self._rounds_to(*self._arguments(node, "a value and a number"))
        if node.kind == "call" and node.text in BIFURCATIONS:
            return self._bifurcation(node.text, self.term(self._argument(node)))
        if node.kind in _LINKS:
            raise InputError("syntax", f"'{node.kind}' cannot stand here", "It joins the two sides of `says`.")
        if node.kind != "name":
            raise InputError("syntax", "a condition belongs here", "Compare with = != < <= > >= ~, as in R0 < 1.")
        return self._word(node.text)

    def _from_sympy(self, formula: sp.Basic) -> Condition:
        if isinstance(formula, sp.Rel):
            return Compare(self.term(formula.lhs), formula.rel_op.replace("==", "="), self.term(formula.rhs))
        if isinstance(formula, sp.And | sp.Or):
            return Joined(isinstance(formula, sp.And), tuple(map(self._from_sympy, formula.args)))
        if isinstance(formula, sp.Not):
            return Not(self._from_sympy(formula.args[0]))
        if isinstance(formula, sp.Implies | sp.Equivalent | sp.Xor | sp.ITE):
            return self._from_sympy(formula.to_nnf(simplify=False))
        if formula.is_Symbol or formula in (sp.true, sp.false):
            return self._word(formula_text(formula))
        raise InputError("not-a-formula", f"{formula} is not a condition such as R0 < 1")

    def _word(self, name: str) -> Condition:
        if name in self.lets or name in self.own or name in _VALUES:
            raise InputError("syntax", f"{name} is a value, but a condition belongs here", f"Compare it: {name} > 0.")
        if name in ("true", "false"):
            return name == "true"
        if name in BIFURCATIONS:
            return self._bifurcation(name, None)
        if name not in _WORDS:
            hint = suggestion(name, (*_WORDS, *BIFURCATIONS)) or f"The words are {', '.join(_WORDS)}."
            raise InputError("unknown-name", f"there is no word {name}", hint)
        if name in ("exists", "unique", "globally_stable"):
            self._needs_equilibrium(name)
        if name == "unique":
            count = self._count()
            return Joined(True, (Compare(count, "=", ClaimTerm(sp.S.One, sp.S.One)),), Word(name))
        if name in LONG_RUN:
            self._needs_solutions(name)
            needs_infection = name == "persistent" or self.claim.at == "trivial"
            if not self.model.autonomous or (needs_infection and not self.model.infected):
                raise InputError("bad-claim", f"{name} needs a model with infected states that does not depend on time")
            if name == "globally_stable" and self.claim.at == "boundary":
                raise InputError("bad-claim", f"{name} is not said of a boundary equilibrium")
        if name == "mean_square_stable" and not self.model.traits.stochastic:
            raise InputError("bad-claim", "mean_square_stable is said of an SDE, and this model has no noise")
        return Word("stable" if name == "sink" else name, shown=name)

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

    def _invariant(self, condition: Condition) -> Condition:
        self._needs_solutions("invariant")
        if self.claim.at or self.model.events:
            raise InputError("bad-claim", "invariant is said of a model without events, in a claim without `at`")
        for term in (term for leaf in leaves(condition) for term in terms(leaf)):
            self._check_rate(term)
        self.along_solutions = True
        return borders(self.model, condition, condition_text(condition))

    def _rounds_to(self, value: Node, printed: Node) -> Condition:
        """Within half a unit of the last digit that is printed."""
        digits = printed.parts[0] if printed.kind == "negative" else printed
        if digits.kind != "number":
            raise InputError("syntax", "rounds_to takes a number as it is printed", place=printed.place)
        term, number = self.term(value), self.term(printed).value
        half = sp.Integer(10) ** Decimal(digits.text).as_tuple().exponent / 2
        low, high = (ClaimTerm(end, end) for end in (number - half, number + half))
        return Joined(True, (Compare(low, "<=", term), Compare(term, "<=", high)))

    def _bifurcation(self, name: str, argument: ClaimTerm | None) -> Word:
        kinds, takes_parameter = BIFURCATIONS[name], name in WITH_PARAMETER
        if self.model.traits not in kinds or self.claim.at is None:
            names = " or ".join(kind.name for kind in kinds)
            raise InputError("bad-claim", f"{name} is said at an equilibrium of {names} models")
        if takes_parameter != (argument is not None) or (argument and argument.value not in self.model.parameters):
            raise InputError("bad-claim", f"{name} takes {'a parameter' if takes_parameter else 'no argument'}")
        return Word(name, argument)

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
        if name in _WORDS:
            raise InputError("syntax", f"{name} is a condition, but a value belongs here")
        if name not in _VALUES:
            hint = suggestion(name, (*self.lets, *self.own, *_VALUES)) or "An abbreviation is defined under `let`."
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
        if node.text in _AT_REST:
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
