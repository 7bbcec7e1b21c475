"""The check of a whole certificate, statement by statement."""

import hashlib
import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from typing import Any

from symepi.checker.assertion import RADIUS, SETTING, TOTALS, Assertion, Data
from symepi.checker.counterexamples import chosen_values, is_counterexample
from symepi.checker.declaration import Declaration, has_only
from symepi.checker.findings import NOT_REPLAYED, Z3_ANSWER, CheckedStatement, listed
from symepi.checker.limits import Rejected, require, start_counting
from symepi.checker.obligations import Obligation, denial, obligations
from symepi.checker.quotients import Algebra
from symepi.checker.steps import Z3, ProofState, rational, replay
from symepi.checker.syntax import Tree, parse
from symepi.checker.world import World

FORMAT = 1
_MALFORMED = (LookupError, TypeError, ValueError, AttributeError, ArithmeticError, AssertionError, RecursionError)


def digest(certificate: Data) -> str:
    """Shows any later change, even one that leaves the statements true. It is no signature: the steps are the proof."""
    content = json.dumps({key: value for key, value in certificate.items() if key != "digest"}, sort_keys=True)
    return hashlib.sha256(content.encode("ascii")).hexdigest()


@contextmanager
def rejecting_malformed() -> Iterator[None]:
    try:
        yield
    except (*_MALFORMED, MemoryError) as error:
        raise Rejected(f"it is malformed ({type(error).__name__}: {str(error)[:60]})") from None


def checked_statements(model_data: Data, statements: Sequence[Data]) -> Iterator[CheckedStatement]:
    """A statement inherits what is trusted in those about the model itself, which come first."""
    model, lemmas = cache(lambda: Declaration(model_data)), dict[str, CheckedStatement]()
    for data in statements:
        setting = tuple(listed(data, SETTING))
        result = CheckedStatement(str(data["id"]), str(data["says"]), str(data["verdict"]), setting)
        try:
            with rejecting_malformed():
                theorems, on_trust = _grounds(model, data, lemmas)
            result = replace(result, theorems=frozenset(theorems), on_trust=frozenset(on_trust))
        except Rejected as problem:
            result = replace(result, problem=str(problem))
        if result.says in (TOTALS, RADIUS) and result.verdict == "proved" and not result.problem:
            lemmas[result.says] = result
        yield result


def _grounds(
    model: Callable[[], Declaration], data: Data, lemmas: Mapping[str, CheckedStatement]
) -> tuple[set[str], set[str]]:
    """The classical theorems that a statement rests on, and what is taken on trust. Raises `Rejected`."""
    start_counting()
    verdict = data["verdict"]
    require(verdict in ("proved", "refuted", "vacuous"), f"there is no verdict {verdict}")
    evidence, other = ("counterexample", "proofs")[:: 1 if verdict == "refuted" else -1]
    require(other not in data, "the evidence is for another verdict")
    if evidence not in data:
        return set(), {NOT_REPLAYED}
    statement = Assertion(model(), data)
    cited = (_refutation if verdict == "refuted" else _proofs)(statement)
    theorems, on_trust = cited - {Z3}, {Z3_ANSWER} if Z3 in cited else set()
    needed = [TOTALS] * (bool(model().totals) and not statement.is_about_model)
    for name in needed + [RADIUS] * (statement.needs_R0 and verdict != "refuted" and not statement.values):
        require(name in lemmas, f"it needs the statement that {name}")
        theorems, on_trust = theorems | lemmas[name].theorems, on_trust | lemmas[name].on_trust
    for theorem in data.get("theorems", ()):
        has_only(theorem, {"name", "source", "hypotheses", "gives", "where", "lyapunov"})
        source = f" ({theorem['source']})" if theorem["source"] else ""
        rest = "its hypotheses, but for the sign of the function's rate" if "lyapunov" in theorem else "its hypotheses"
        on_trust.add(f"{theorem['name']}{source} and {rest}: {theorem['gives']} if {theorem['where']}")
        if "lyapunov" in theorem:
            more = _grounds(model, lyapunov_statement(data, theorem), lemmas)
            theorems, on_trust = theorems | more[0], on_trust | more[1]
    return theorems, on_trust


def lyapunov_statement(data: Data, theorem: Data) -> dict[str, Any]:
    """That a theorem's function does not rise, under the theorem's condition and in the set that it names."""
    own = theorem["lyapunov"]
    has_only(own, {"function", "within", "proofs"})
    parse(own["function"])  # it is one formula, and cannot change what is said of it
    says = {"id": data["id"], "says": f"rate({own['function']}) <= 0", "given": [theorem["where"], own["within"]]}
    values = {"values": data["values"]} if "values" in data else {}
    return {**says, **values, "verdict": "proved", "proofs": own["proofs"]}


def _proofs(statement: Assertion) -> set[str]:
    needed, proofs = obligations(statement), statement.data["proofs"]
    require(len(proofs) == len(needed), f"it needs {len(needed)} proofs, and has {len(proofs)}")
    return set[str]().union(*(checked_proof(statement, *pair, {}) for pair in zip(needed, proofs, strict=True)))


def checked_proof(statement: Assertion, obligation: Obligation, proof: Data, chosen: Mapping[str, Tree]) -> set[str]:
    """The theorems that it used."""
    start_counting()
    has_only(proof, {"steps", "factors", "witnesses", "cites", "tangents"})
    world = World(algebra := Algebra(), tangents=bool(proof.get("tangents")))
    conditions = denial(statement, obligation, world, proof, chosen)
    blank = ProofState(world, world.signs, {}, True)
    algebra.divisors = [p for text in proof.get("factors", ()) for p in rational(parse(text), blank).factors]
    replay(blank.assuming(conditions), proof["steps"])
    return world.cited


def _refutation(statement: Assertion) -> set[str]:
    example, world = statement.data["counterexample"], World(Algebra())
    require(is_counterexample(statement, example, world), "the claim is not shown to fail at the counterexample")
    if statement.at and "point" not in example:
        require("cites" not in example["absent"], "a counterexample cites no theorem")
        return world.cited | checked_proof(
            statement, Obligation("here"), example["absent"], chosen_values(statement, example)
        )
    return world.cited
