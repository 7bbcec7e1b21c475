"""The facts about one model, and the search for more."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Generic, TypeVar

import sympy as sp

from symepi.algebra.ring import NotAlgebraic
from symepi.budget import affordable, note_stop
from symepi.budget.meter import Attempt
from symepi.dynamics.vector_field import VectorField
from symepi.dynamics.workings import Workings
from symepi.facts.proofs import Fact, NotApplicable, NotEstablished, Proof, Unproved
from symepi.facts.propositions import Construction, Proposition
from symepi.model.kinds import ModelKind
from symepi.results.proofs import ProofStep

Goal = TypeVar("Goal", bound=Proposition[Any])
CUT_SHORT = "the search was cut short by a limit of work or time"
_WORTH_RETRYING = 2.5  # times the allowance under which a theorem was cut short


@dataclass(frozen=True)
class Theorem(Generic[Goal]):
    """`apply` proves a goal or raises `NotEstablished`. It may use a `share` of the work that is left."""

    name: str
    citation: str
    concludes: type[Goal]
    kinds: tuple[ModelKind, ...]
    apply: Callable[[Goal, "FactStore"], Proof[Any]]
    share: float = 1.0


def theorem(
    name: str, citation: str, *, concludes: type[Goal], kinds: tuple[ModelKind, ...], share: float = 1.0
) -> Callable[[Callable[[Goal, "FactStore"], Proof[Any]]], Theorem[Goal]]:
    """Makes a `Theorem` of a function. It is used once `theorems/catalogue.py` lists it."""
    return lambda apply: Theorem(name, citation, concludes, kinds, apply, share)


@dataclass(frozen=True)
class _Failure:
    unproved: Unproved
    allowance: float | None  # under which it was cut short; None if more would not help


class FactStore:
    """Facts are only added.

    `special_case` gives the store of the model with some parameters fixed, and `smaller` that of the model in lumped
    constants, if there is one.
    """

    def __init__(
        self,
        workings: Workings,
        theorems: Sequence[Theorem[Any]],
        special_case: Callable[[Mapping[sp.Symbol, sp.Expr]], "FactStore"],
        smaller: Callable[[], "FactStore | None"],
    ) -> None:
        self.workings, self.theorems, self.special_case, self.smaller = workings, theorems, special_case, smaller
        self._facts: dict[Proposition[Any], dict[str, Fact[Any]]] = defaultdict(dict)
        self._failures: dict[tuple[Proposition[Any], str], _Failure] = {}
        self._shared: dict[Hashable, Any] = {}
        self._in_progress: set[Proposition[Any]] = set()

    @cached_property
    def drift(self) -> VectorField:
        """Raises `NotApplicable`."""
        return self.field(noisy=False)

    def field(self, noisy: bool) -> VectorField:
        try:
            return VectorField(self.workings, noisy)
        except (NotAlgebraic, ZeroDivisionError):
            raise NotApplicable("the equations are given piece by piece, or are not defined") from None

    def shared(self, key: Hashable, make: Callable[[], Construction]) -> Construction:
        """A piece of work that several theorems need, done once."""
        if key not in self._shared:
            self._shared[key] = make()
        return self._shared[key]

    def __iter__(self) -> Iterator[Fact[Any]]:
        return (fact for by_theorem in self._facts.values() for fact in by_theorem.values())

    def trees(self) -> tuple[ProofStep, ...]:
        """Of the facts that are no premise of another."""
        found = [fact.tree for fact in self]
        used = {id(premise) for tree in found for premise in tree.premises}
        return tuple(tree for tree in found if id(tree) not in used)

    def known(self, goal: Proposition[Construction]) -> tuple[Fact[Construction], ...]:
        """The sharp ones first."""
        return tuple(sorted(self._facts.get(goal, {}).values(), key=lambda fact: not fact.is_sharp))

    def add(self, goal: Proposition[Construction], proof: Proof[Construction], name: str, citation: str) -> None:
        """A later proof by the same theorem says the same in a shorter form, or more, and takes the earlier's place."""
        of_drift = self.workings.model.traits.stochastic and not getattr(goal, "noisy", False)
        tree = ProofStep(
            statement="for the drift alone, " * of_drift + goal.statement,
            by=name,
            formulas=proof.formulas,
            condition=proof.condition,
            is_necessary=proof.is_necessary,
            source=citation,
            premises=tuple(proof.premises),
        )
        self._facts[goal][name] = Fact(goal, tree, proof.construction, proof.is_sharp)

    def prove(self, goal: Proposition[Construction], thoroughly: bool = False) -> Fact[Construction] | Unproved:
        """The best fact about the goal, after trying each theorem in turn until one is sharp or, `thoroughly`, all."""
        if goal in self._in_progress:
            return Unproved("not applicable", "the proof would rest on itself")
        failures = []
        self._in_progress.add(goal)
        try:
            for candidate in self._theorems_for(goal):
                if not thoroughly and any(fact.is_sharp for fact in self.known(goal)):
                    break
                if candidate.name not in self._facts[goal] and (failure := self._try(candidate, goal)) is not None:
                    failures.append(failure)
        finally:
            self._in_progress.remove(goal)
        return next(iter(self.known(goal)), None) or _summary(failures)

    def require(self, goal: Proposition[Construction]) -> Fact[Construction]:
        """Ends the calling theorem's attempt unless the goal is proved."""
        if isinstance(found := self.prove(goal), Unproved):
            raise (NotApplicable if found.reason == "not applicable" else NotEstablished)(found.detail)
        return found

    def _theorems_for(self, goal: Proposition[Any]) -> list[Theorem[Any]]:
        kind = self.workings.model.traits
        return [each for each in self.theorems if isinstance(goal, each.concludes) and kind in each.kinds]

    def _try(self, candidate: Theorem[Any], goal: Proposition[Any]) -> Unproved | None:
        allowance = candidate.share * affordable()
        earlier = self._failures.get((goal, candidate.name))
        if earlier and earlier.allowance is None:
            return earlier.unproved
        if earlier and earlier.allowance is not None and allowance < _WORTH_RETRYING * earlier.allowance:
            note_stop("work limit", could_use_more=True)
            return earlier.unproved
        failure = None
        with Attempt(candidate.name, share=candidate.share) as search:
            try:
                self.add(goal, candidate.apply(goal, self), candidate.name, candidate.citation)
                return None
            except NotApplicable as reason:
                failure = Unproved("not applicable", str(reason))
            except NotEstablished as reason:
                failure = Unproved("not found", str(reason))
            except ZeroDivisionError:
                failure = Unproved("not found", "the equations are not defined on the edge of the region")
        if failure is None or not search.is_whole:
            doubt = f"{failure.detail}, though some steps of the search were cut short" if failure is not None else None
            if failure is None or failure.reason != "not applicable":
                failure = Unproved("work limit" if search.could_use_more else "size limit", doubt or CUT_SHORT)
        self._failures[goal, candidate.name] = _Failure(failure, allowance if search.could_use_more else None)
        return failure


def _summary(failures: Sequence[Unproved]) -> Unproved:
    """The reason of the first theorem that had a chance; a limit, if any search met one."""
    if not failures:
        return Unproved("not applicable", "no theorem on this is known for the kind of model")
    first = next((failure for failure in failures if failure.reason != "not applicable"), failures[0])
    limited = next((failure for failure in failures if failure.reason.endswith("limit")), None)
    if limited is None or limited is first:
        return first
    return Unproved(limited.reason, f"{first.detail}, and another search was cut short")
