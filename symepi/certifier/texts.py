"""A model and its claims as a certificate states them."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import sympy as sp

from symepi.algebra.rational import Rat
from symepi.algebra.ring import NotAlgebraic, Ring
from symepi.checker.exhibits import ROOT
from symepi.claims.claim_check import ClaimCheck
from symepi.claims.context import ClaimContext
from symepi.claims.statement import Statement, Unknown
from symepi.claims.terms import TermReader
from symepi.claims.verdict import Verdict
from symepi.dynamics import equilibria
from symepi.dynamics.plane import Plane
from symepi.model import Model
from symepi.model.kinds import MAP, ODE, SDE
from symepi.readers.syntax import Node
from symepi.readers.unparse import formula_text

_LEVELS = ("if", "or", "and", "not", "comparison", "sum", "product", "power")  # from the loosest
_SAME_LEVEL = {"only if": "if", "iff": "if", "negative": "sum"}


def can_be_replayed(model: Model) -> bool:
    return model.autonomous and model.traits in (ODE, MAP, SDE)


class Texts:
    """Of one model. The value of a total that was found gets another name if the model calls the sum itself so."""

    def __init__(self, model: Model) -> None:
        self.model, self.context = model, ClaimContext(model)
        self.found_totals = self.context.dynamics.found_totals if can_be_replayed(model) else ()
        taken = {s.name for s in (*model.states, *model.parameters, *model.definitions)}
        self.renamed = {equilibria.ROOT: sp.Symbol(ROOT)}
        for name in (total.value for total in self.found_totals if total.value.name in taken):
            self.renamed[name] = sp.Symbol(next(n for k in range(99) if (n := f"{name}_total" + "_" * k) not in taken))

    def of(self, formula: sp.Basic) -> str:
        return formula_text(formula.xreplace(self.renamed))

    def by_name(self, formulas: Mapping[sp.Symbol, sp.Basic]) -> dict[str, str]:
        return {self.of(name): self.of(formula) for name, formula in formulas.items()}

    def in_ring(self, ring: Ring, value: Rat) -> str:
        return self.of(ring.expr(ring.written_out(value)))

    def declaration(self) -> dict[str, Any]:
        """Without the next-generation matrix."""
        model = self.model

        def plain(formulas: Mapping[sp.Symbol, sp.Basic]) -> dict[str, str]:
            return {name.name: formula_text(formula) for name, formula in formulas.items()}

        data: dict[str, Any] = {"name": model.name, "kind": model.kind, "states": [s.name for s in model.states]}
        data["equations"] = plain(model.equations)
        data["noise"] = {process.name: plain(column) for process, column in model.noise.items()}
        data["order"] = model.order and formula_text(model.order)
        data["definitions"] = plain(model.definitions)
        real = self.context.dynamics.real if self.found_totals else model.real
        data["parameters"] = {
            self.of(p): "real" if p in real else "nonnegative" if p in model.nonnegative else "positive"
            for p in (*model.parameters, *(total.value for total in self.found_totals))
        }
        data["assume"], data["infected"] = (list(map(formula_text, each)) for each in (model.assume, model.infected))
        if can_be_replayed(model):
            data["totals"], data["set_aside"] = self._totals(), list(map(formula_text, self.context.dynamics.set_aside))
            pinned = model.disease_free if model.disease_free and self.context.names_a_point else {}
            data["disease_free"] = plain(pinned)
        return {key: value for key, value in data.items() if value or key == "parameters"}

    def _totals(self) -> list[dict[str, Any]]:
        system, declared = self.context.system, self.context.whole.totals
        if not system.totals:
            return []
        jacobian = [[system.ring.one * int(f.has(s)) for s in system.states] for f in system.dynamics.rhs]
        gone = [system.states[i] for i in Plane(system, jacobian).replaced]
        return [
            {"sum": formula_text(t.sum), "value": self.of(t.value), "replaces": state.name, "declared": t in declared}
            for t, state in zip(system.totals, gone, strict=True)
        ]

    def next_generation(self) -> dict[str, Any] | None:
        try:
            threshold, R0 = self.context.threshold, self.context.R0
        except (Unknown, NotAlgebraic):
            return None
        system, free = self.context.system, threshold.equilibrium.solution.branch.free
        levels = {system.states[i]: value for i, value in threshold.point.items() if i not in (*free, *system.infected)}
        return {
            "new_infections": {s.name: self.of(gain) for s, gain in threshold.gains.items() if gain != 0},
            "at": {s.name: self.in_ring(system.ring, value) for s, value in levels.items()},
            "R0": R0 and self.of(R0.value),
        }

    def claim(self, verdict: Verdict, statement: Statement) -> dict[str, Any]:
        """In the claim's own words, with each product written out."""
        claim = verdict.claim
        reader = TermReader(self.model, claim, {})

        def plain(text: str) -> str:
            source = reader.source("", text)
            assert isinstance(source, Node)
            return _written(source)

        data: dict[str, Any] = {"id": claim.id, "at": statement.at, "says": plain(claim.says)}
        data |= {key: list(map(plain, getattr(claim, key))) for key in ("given", "let", "region")}
        data["tolerance"] = str(claim.tolerance) if "~" in str(data) else None
        data = {key: value for key, value in data.items() if value}
        if statement.values is not None:
            values = (
                ClaimCheck(self.context, statement, verdict).values if can_be_replayed(self.model) else statement.values
            )
            data["values"] = self.by_name({name: value for name, value in values.items() if name in self._valued})
        return data | {"verdict": verdict.verdict}

    @cached_property
    def _valued(self) -> set[sp.Symbol]:
        return {*self.model.states, *self.model.parameters, *(total.value for total in self.found_totals)}


def _written(node: Node, least: str = "if") -> str:
    """With brackets if it binds more loosely than the level `least`."""
    if node.kind in ("number", "name"):
        return node.text
    if node.kind in ("call", "index"):
        return node.text + "{}{}{}".format(
            "(["[node.kind == "index"], ", ".join(map(_written, node.parts)), ")]"[node.kind == "index"]
        )
    level = _LEVELS.index(_SAME_LEVEL.get(node.kind, node.kind))
    tighter = [*_LEVELS, "atom"][level + 1]
    first, *others = (_written(part, tighter) for part in node.parts)
    if node.kind in ("not", "negative"):
        text = ("not " if node.kind == "not" else "-") + first
    else:
        signs = node.operators or ["^" if node.kind == "power" else node.kind] * len(others)
        gap = "" if node.kind in ("product", "power") else " "
        text = first + "".join(f"{gap}{sign}{gap}{other}" for sign, other in zip(signs, others, strict=True))
    return text if level >= [*_LEVELS, "atom"].index(least) else f"({text})"
