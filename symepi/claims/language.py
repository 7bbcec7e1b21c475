"""From a claim's text, or a sympy relation, to a `Statement`. Every name is resolved here, before any work."""

from collections.abc import Mapping
from dataclasses import replace
from decimal import Decimal

import sympy as sp

from symepi.claims.invariance import borders
from symepi.claims.statement import (
    LONG_RUN,
    SIMULATED,
    ClaimTerm,
    Compare,
    Condition,
    Joined,
    KeptBorder,
    Not,
    Statement,
    Word,
    conjuncts,
    leaves,
    needs_jacobian,
    terms,
)
from symepi.claims.terms import AT_REST, VALUES, WORDS, Source, TermReader
from symepi.claims.wording import condition_text
from symepi.claims.words import BIFURCATIONS, WITH_PARAMETER
from symepi.errors import InputError, Place, suggestion
from symepi.model import Claim, Model
from symepi.model.kinds import DDE
from symepi.model.memory import WITH_MEMORY, check_memory_values
from symepi.model.records import TIME, ByName
from symepi.readers.syntax import Node
from symepi.readers.unparse import formula_text

EQUILIBRIA = ("trivial", "disease-free", "endemic", "boundary", "interior")
_LINKS = ("if", "only if", "iff")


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


class _ClaimReader(TermReader):
    """Reads the conditions of a claim, and its setting."""

    def check_kind(self, statement: Statement) -> None:
        """Most words were defined for an ODE. A model with memory or seasons has those that are listed here."""
        kind, at = self.model.traits, self.claim.at
        if kind in WITH_MEMORY:
            known = {"R0", "exists", "count", *AT_REST, *(["stable", "unstable", "globally_stable"] if at else [])}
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
        if name in self.lets or name in self.own or name in VALUES:
            raise InputError("syntax", f"{name} is a value, but a condition belongs here", f"Compare it: {name} > 0.")
        if name in ("true", "false"):
            return name == "true"
        if name in BIFURCATIONS:
            return self._bifurcation(name, None)
        if name not in WORDS:
            hint = suggestion(name, (*WORDS, *BIFURCATIONS)) or f"The words are {', '.join(WORDS)}."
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
