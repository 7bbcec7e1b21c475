"""The evidence for one statement of a certificate: a proof of each obligation, or a counterexample."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from functools import cached_property
from typing import Any

import sympy as sp

from symepi.algebra.exact import Undecided
from symepi.algebra.prover import Effort
from symepi.algebra.ring import NotAlgebraic
from symepi.budget import attempt
from symepi.certifier.citations import Citation, citations
from symepi.certifier.points import PointData, exact_points, witnesses
from symepi.certifier.proof_search import ProofSearch, needs_theorems, plain_settings
from symepi.certifier.texts import Texts
from symepi.checker.assertion import Assertion
from symepi.checker.counterexamples import chosen_values, is_counterexample
from symepi.checker.declaration import Declaration
from symepi.checker.limits import Rejected, start_counting
from symepi.checker.obligations import Obligation, obligations
from symepi.checker.quotients import Algebra
from symepi.checker.verification import lyapunov_statement
from symepi.checker.world import World
from symepi.claims.context import ClaimContext
from symepi.claims.language import EQUILIBRIA
from symepi.claims.statement import Statement, Unknown

StatementData = dict[str, Any]
Values = Mapping[sp.Symbol, sp.Expr]
NOT_FOUND = (Rejected, Unknown, Undecided, NotAlgebraic, ZeroDivisionError, RecursionError)


class Proofs:
    """Of a statement that is proved or vacuous. `theorems` finds those that it may cite."""

    def __init__(
        self,
        model: Declaration,
        texts: Texts,
        data: StatementData,
        theorems: Callable[[], list[Citation]] | None = None,
        values: Values | None = None,
    ) -> None:
        self.model, self.texts, self.plain, self.values = model, texts, data, values or {}
        self._theorems, self._searches = theorems, dict[Obligation, ProofSearch]()
        self._functions: dict[int, Proofs] = {}  # for each theorem with a Lyapunov function
        self._witnesses: list[list[PointData]] | None = None

    @cached_property
    def statement(self) -> Assertion:
        return Assertion(self.model, dict(self.plain))

    @property
    def searches(self) -> list[ProofSearch]:
        return [
            self._searches.setdefault(each, ProofSearch(self.statement, each)) for each in obligations(self.statement)
        ]

    @property
    def is_finished(self) -> bool:
        """Whether nothing better can be found."""
        best = all(search.trust <= needs_theorems(search.obligation) for search in self.searches)
        return best and all(function.is_finished for function in self._functions.values())

    def improve(self, may_use_z3: bool) -> None:
        for k, search in enumerate(searches := self.searches):
            with attempt(share=1 / min(len(searches) - k, 2)):
                self._improve(search, may_use_z3)
        for function in self._functions.values():
            with attempt(share=1 / 2), suppress(*NOT_FOUND):
                function.improve(may_use_z3)

    def _improve(self, search: ProofSearch, may_use_z3: bool) -> None:
        settings = list(plain_settings(self.model, self.statement))
        if not needs_theorems(search.obligation) and search.trust:
            with attempt(share=1 / 2 if self._theorems else 1):
                if search.obligation.about == "absent":
                    with attempt(share=1 / 20):  # the claim may ask nothing there
                        search.improve(settings, False)
                    settings = [{"witnesses": each, **plain} for plain in settings for each in self._existence(search)]
                search.improve(settings, may_use_z3)
        if search.trust > 1 and (cited := self._cited()):
            search.improve([{"cites": cited}], may_use_z3)

    def _existence(self, search: ProofSearch) -> list[list[PointData]]:
        if self._witnesses is None and search.trust:
            texts, name = self.texts, self.plain["at"]
            if {*texts.context.dynamics.parameters} <= self.values.keys():
                self._witnesses = [exact_points(texts, self.values, name)[:1]]
            else:
                own = ClaimContext(texts.model, self.values, texts.context) if self.values else texts.context
                self._witnesses = list(witnesses(texts, own, name))
        return self._witnesses or []

    def _cited(self) -> list[int]:
        data: Any = self.statement.data
        if self._theorems and not data.get("theorems"):
            data["theorems"] = self._theorems()
            for k, theorem in enumerate(data["theorems"]):
                if function := theorem.get("lyapunov"):
                    own = lyapunov_statement(self.plain, {**theorem, "lyapunov": {**function, "proofs": []}})
                    self._functions[k] = Proofs(self.model, self.texts, own)
        return list(range(len(data.get("theorems", ()))))

    def data(self) -> StatementData:
        """With evidence only if it is whole."""
        proofs = [search.proof for search in self.searches]
        if None in proofs:
            return self.plain
        if not any("cites" in proof for proof in filter(None, proofs)):
            needed = obligations(Assertion(self.model, self.plain))
            return self.plain | {"proofs": proofs[: len(needed)]}
        theorems = [
            {key: value for key, value in each.items() if key != "lyapunov"} for each in self.statement.data["theorems"]
        ]
        for k, function in self._functions.items():
            with suppress(Rejected):
                if own := function.data().get("proofs"):
                    theorems[k]["lyapunov"] = self.statement.data["theorems"][k]["lyapunov"] | {"proofs": own}
        return self.plain | {"theorems": theorems, "proofs": proofs}


def proofs_of_claim(
    model: Declaration, texts: Texts, data: StatementData, statement: Statement, values: Values, by_facts: bool
) -> Proofs:
    def theorems() -> list[Citation]:
        context = ClaimContext(texts.model, values, texts.context) if values else texts.context
        return citations(texts, context, statement, Effort.QUICK) or citations(texts, context, statement, Effort.FULL)

    return Proofs(model, texts, data, theorems if by_facts else None, values)


class Counterexample:
    """Of a statement that is refuted at some values."""

    def __init__(self, model: Declaration, texts: Texts, data: StatementData, values: Values) -> None:
        self.model, self.texts, self.plain, self.given = model, texts, data, values
        self.found: dict[str, Any] | None = None
        self.absence: ProofSearch | None = None

    @property
    def is_finished(self) -> bool:
        return self.found is not None and (self.absence is None or not self.absence.trust)

    def improve(self, may_use_z3: bool) -> None:
        statement = Assertion(self.model, self.plain)
        for example in self._candidates(statement) if self.found is None else ():
            start_counting()
            with suppress(Rejected):
                if is_counterexample(statement, example, World(Algebra())):
                    self.found = example
                    if statement.at and "point" not in example:
                        self.absence = ProofSearch(statement, Obligation("here"), chosen_values(statement, example))
                    break
        if self.absence:
            self.absence.improve(list(plain_settings(self.model, statement)), may_use_z3)

    def _candidates(self, statement: Assertion) -> Iterator[dict[str, Any]]:
        texts, values = self.texts, self._values(statement)
        chosen = {name: text for name, text in texts.by_name(values).items() if name not in statement.values}
        name = statement.at or ("endemic" if statement.names_endemic_point else None)
        points = [{"point": point} for point in exact_points(texts, values, name)] if name else []
        yield from ({"values": chosen, **point} for point in points or [{}])
        if statement.uses("count", "globally_stable", "persistent"):
            others = [point for each in EQUILIBRIA for point in exact_points(texts, values, each)]
            for point in points or [{}]:
                yield {"values": chosen, **point, "others": [other for other in others if other != point.get("point")]}

    def _values(self, statement: Assertion) -> dict[sp.Symbol, sp.Expr]:
        """A name that the claim does not use gets any value; the states of a total share it."""
        model, context = self.texts.model, self.texts.context
        values = {p: self.given.get(p, sp.S.One) for p in context.dynamics.parameters}
        if statement.at:
            return values
        shares = {
            s: (t.value / t.sum.xreplace(dict.fromkeys(model.states, 1))).xreplace(values)
            for t in context.whole.totals
            for s in t.sum.free_symbols
        }
        return values | {state: self.given.get(state, shares.get(state, sp.S.One)) for state in model.states}

    def data(self) -> StatementData:
        if self.found is None or (self.absence and not self.absence.proof):
            return self.plain
        return self.plain | {"counterexample": self.found | ({"absent": self.absence.proof} if self.absence else {})}
