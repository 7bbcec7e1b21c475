"""The results of an analysis, as statements in the language of claims."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import sympy as sp

from symepi.certifier.citations import ATTRACTS, Citation, citation, lyapunov_function
from symepi.certifier.texts import Texts
from symepi.dynamics.definitions import needed, written_out
from symepi.results.analysis import Derivation, Entry
from symepi.results.global_stability import GlobalStability

Result = tuple[dict[str, Any], list[Citation]]  # a statement, and the theorems that it cites
_R0 = sp.Symbol("R0")


@dataclass(frozen=True)
class _Statements:
    """Writes statements in which the analysis's abbreviations are `let`s."""

    texts: Texts
    names: Mapping[sp.Symbol, sp.Expr]

    def one(
        self, label: str, at: str | None, says: str, formula: sp.Basic, **keys: Sequence[sp.Basic]
    ) -> dict[str, Any]:
        """`says` has a place for the formula."""
        of, own = self.texts.of, self.texts.model.definitions
        used = needed(self.names, [formula, *(part for parts in keys.values() for part in parts)])
        lets = [f"{name} = {of(value)}" for name, value in used.items() if name not in own]
        data = {"id": label, "at": at, "says": says.format(of(formula)), "let": lets}
        data |= {key: [of(part) for part in parts if part != sp.true] for key, parts in keys.items()}
        return {key: value for key, value in data.items() if value} | {"verdict": "proved"}


def results_of(texts: Texts, derivation: Derivation) -> Iterator[Result]:
    names, entries = dict(derivation.definitions), derivation.entries or ()
    if derivation.R0_symbol == _R0:
        names.pop(_R0, None)  # the checker has its own
        if formula := derivation.next_generation and written_out(derivation.next_generation.R0, names):
            at = "disease-free" if formula.has(*derivation.states) else None  # on a continuum
            yield _Statements(texts, {}).one("R0", at, "R0 = {}", formula), []
    for k, entry in enumerate(entries):
        places = [m for m, other in enumerate(entries) if other.name == entry.name]
        label = f"{entry.name} {places.index(k) + 1}" if places[1:] else entry.name
        own = names | {**entry.definitions, **entry.working}
        if entry.point is not None and entry.feasible is not None:
            yield _is_equilibrium(texts, entry, label, own), []
            yield from ((data, []) for data in _stability(texts, entry, label, own))
    for section in derivation.sections.values():
        if isinstance(section, GlobalStability) and not texts.model.traits.stochastic:
            yield from _global_theorems(_Statements(texts, names), section)


def _is_equilibrium(texts: Texts, entry: Entry, label: str, names: Mapping[sp.Symbol, sp.Expr]) -> dict[str, Any]:
    """The root of its equation, and the free states of a continuum, are further unknowns."""
    unknowns = {state: sp.Symbol(f"{state}_free") for state in entry.free}
    if entry.root:
        unknowns[entry.root.symbol] = sp.Symbol(f"{entry.root.symbol}_root")
    point = {state: written_out(value, {**names, **unknowns}) for state, value in (entry.point or {}).items()}
    there = {**names, **unknowns, **point}
    given = [sp.Eq(written_out(entry.root.equation, there), 0, evaluate=False)] if entry.root else []
    feasible = written_out(entry.feasible, there)
    data = _Statements(texts, {}).one(
        f"{label}: equilibrium", entry.name, "exists if {}", feasible, given=given, unknowns=list(unknowns.values())
    )
    return data | {"point": texts.by_name(point)}


def _stability(texts: Texts, entry: Entry, label: str, names: Mapping[sp.Symbol, sp.Expr]) -> Iterator[dict[str, Any]]:
    """At any equilibrium that has the entry's values."""
    root, point = entry.root, dict(entry.point or {})
    statements = _Statements(
        texts, {**names, root.symbol: root.meaning} if root and root.symbol != root.meaning else names
    )
    given = [state > 0 if state in entry.support else sp.Eq(state, 0) for state in point]
    given += [sp.Eq(s, value, evaluate=False) for s, value in point.items() if s in entry.support and s != value]
    conditions = {"stable": entry.stable, "mean_square_stable": entry.mean_square_stable}
    conditions |= {word: entry.regions.get(word) for word in ("source", "saddle", "nonhyperbolic")}
    for word, condition in conditions.items():
        if condition is not None:
            says = {sp.true: word, sp.false: f"not {word}"}.get(condition, word + " iff {}")
            name = f"{label}: {word.replace('_', ' ')}"
            yield statements.one(name, entry.name, says, condition, given=[*given, entry.case])


def _global_theorems(statements: _Statements, section: GlobalStability) -> Iterator[Result]:
    texts, names = statements.texts, statements.names
    for k, result in enumerate((section.disease_free, section.endemic, *section.special_cases)):
        if result and result.proof and result.condition is not None:
            label = f"{result.equilibrium}: globally stable" + f", special case {k - 1}" * (k > 1)
            region, theorem = (
                sp.And.make_args(result.start),
                citation(texts, result.proof, ATTRACTS, result.condition, names),
            )
            data = statements.one(label, result.equilibrium, "globally_stable if {}", result.condition, region=region)
            yield data, [theorem | lyapunov_function(texts, result, names)]
    if found := section.persistence:
        data = statements.one(
            "persistence", None, "persistent if {}", found.condition, region=sp.And.make_args(found.start)
        )
        yield data, [citation(texts, found.proof, "persistent", found.condition, names)]
