"""The results of an analysis, as statements in the language of claims."""

from collections.abc import Iterator, Mapping
from typing import Any

import sympy as sp

from symepi.certifier.citations import ATTRACTS, Citation, citation, lyapunov_function
from symepi.certifier.texts import Texts
from symepi.dynamics.definitions import needed, written_out
from symepi.results.analysis import Derivation, Entry
from symepi.results.global_stability import GlobalStability

Result = tuple[dict[str, Any], list[Citation]]


def results_of(texts: Texts, derivation: Derivation) -> Iterator[Result]:
    """Each with the theorems that it cites."""
    names, R0 = dict(derivation.definitions), sp.Symbol("R0")
    if (generation := derivation.next_generation) and generation.R0 is not None and derivation.R0_symbol == R0:
        formula = written_out(generation.R0, names)
        at = {"at": "disease-free"} if formula.has(*derivation.states) else {}  # type: ignore[union-attr]
        yield {"id": "R0", **at, "says": f"R0 = {texts.of(formula)}", "verdict": "proved"}, []
    if derivation.R0_symbol == R0:
        names.pop(R0, None)  # the checker has its own
    entries = derivation.entries or ()
    for k, entry in enumerate(entries):
        namesakes = [other for other in entries[: k + 1] if other.name == entry.name]
        is_alone = sum(other.name == entry.name for other in entries) == 1
        label = entry.name + f" {len(namesakes)}" * (not is_alone)
        yield from (
            (data, []) for data in _of_entry(texts, entry, label, names | {**entry.definitions, **entry.working})
        )
    for section in derivation.sections.values():
        yield from _global(texts, section, names) if isinstance(section, GlobalStability) else ()


def _statement(
    texts: Texts,
    names: Mapping[sp.Symbol, sp.Expr],
    label: str,
    at: str | None,
    says: str,
    conditions: Mapping[str, Any],
) -> dict[str, Any]:
    """`says` has a place for the first of the conditions; the others are the keys of a claim."""
    (_, condition), *others = conditions.items()
    formulas = [condition, *(f for _, each in others for f in (each.values() if isinstance(each, dict) else each))]
    lets = [
        f"{name} = {texts.of(value)}"
        for name, value in needed(names, formulas).items()
        if name not in texts.model.definitions
    ]
    data: dict[str, Any] = {"id": label, "at": at, "says": says.format(texts.of(condition)), "let": lets}
    data |= {key: texts.by_name(each) if isinstance(each, dict) else list(map(texts.of, each)) for key, each in others}
    return {key: value for key, value in data.items() if value} | {"verdict": "proved"}


def _of_entry(texts: Texts, entry: Entry, label: str, names: Mapping[sp.Symbol, sp.Expr]) -> Iterator[dict[str, Any]]:
    if entry.point is None or entry.feasible is None:
        return
    root = entry.root
    # The point by itself, with its root and the free states of a continuum as further unknowns.
    unknowns = {s: sp.Symbol(f"{s}_free") for s in entry.free} | (
        {root.symbol: sp.Symbol(f"{root.symbol}_root")} if root else {}
    )
    point = {state: written_out(value, names).xreplace(unknowns) for state, value in entry.point.items()}  # type: ignore[union-attr]

    def there(formula: sp.Basic) -> sp.Basic:
        return written_out(formula, names).xreplace(unknowns | point)  # type: ignore[union-attr]

    given = [sp.Eq(there(root.equation), 0, evaluate=False)] if root else []
    conditions = {"": there(entry.feasible), "point": point, "given": given, "unknowns": list(unknowns.values())}
    yield _statement(texts, {}, f"{label}: equilibrium", entry.name, "exists if {}", conditions)

    # Its stability, at any equilibrium that has these values.
    names = {**names, **({root.symbol: root.meaning} if root and root.symbol != root.meaning else {})}
    on_face = [state > 0 if state in entry.support else sp.Eq(state, 0) for state in entry.point]
    own = [sp.Eq(s, value, evaluate=False) for s, value in entry.point.items() if s in entry.support and s != value]
    given = [*on_face, *own, *([] if entry.case == sp.true else [entry.case])]
    words = {"stable": entry.stable, "mean_square_stable": entry.mean_square_stable}
    for word, condition in (
        words | {word: entry.regions.get(word) for word in ("source", "saddle", "nonhyperbolic")}
    ).items():
        if condition is not None:
            says = {sp.true: word, sp.false: f"not {word}"}.get(condition, word + " iff {}")
            yield _statement(
                texts, names, f"{label}: {word.replace('_', ' ')}", entry.name, says, {"": condition, "given": given}
            )


def _global(texts: Texts, section: GlobalStability, names: Mapping[sp.Symbol, sp.Expr]) -> Iterator[Result]:
    if texts.model.traits.stochastic:
        return
    for k, result in enumerate((section.disease_free, section.endemic, *section.special_cases)):
        if result and result.proof and result.condition is not None:
            label = f"{result.equilibrium}: globally stable" + f", special case {k - 1}" * (k > 1)
            conditions = {
                "": result.condition,
                "region": [part for part in sp.And.make_args(result.start) if part != sp.true],
            }
            theorem = citation(texts, result.proof, ATTRACTS, result.condition, names) | lyapunov_function(
                texts, result, names
            )
            yield _statement(texts, names, label, result.equilibrium, "globally_stable if {}", conditions), [theorem]
    if found := section.persistence:
        conditions = {
            "": found.condition,
            "region": [part for part in sp.And.make_args(found.start) if part != sp.true],
        }
        yield (
            _statement(texts, names, "persistence", None, "persistent if {}", conditions),
            [citation(texts, found.proof, "persistent", found.condition, names)],
        )
