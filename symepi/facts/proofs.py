"""What a theorem gives, and what the store makes of it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Generic, Literal

import sympy as sp

from symepi.facts.propositions import Construction, Proposition
from symepi.results.proofs import ProofStep


def checked(statement: str, by: str = "", *formulas: sp.Basic) -> ProofStep:
    """A hypothesis that a theorem has checked for itself."""
    return ProofStep(statement, by, formulas)


@dataclass(frozen=True)
class Proof(Generic[Construction]):
    """Where `condition` holds, the goal follows from the premises. It has to include what those require."""

    construction: Construction
    premises: Sequence[ProofStep]
    condition: sp.Basic = sp.true
    formulas: tuple[sp.Basic, ...] = ()
    is_necessary: bool = False
    is_sharp: bool = True  # no weaker condition is worth looking for


@dataclass(frozen=True, eq=False)
class Fact(Generic[Construction]):
    """`tree` is in sympy and plain text, so it outlives the ring and can leave the worker. The rest stays there."""

    proposition: Proposition[Construction]
    tree: ProofStep
    construction: Construction
    is_sharp: bool = True

    @property
    def condition(self) -> sp.Basic:
        return self.tree.condition


@dataclass(frozen=True)
class Unproved:
    """Only "not found" and "not applicable" say that a search ran to its end."""

    reason: Literal["not applicable", "not found", "work limit", "size limit"]
    detail: str

    def __bool__(self) -> bool:
        return False


class NotEstablished(Exception):
    """A step of a proof failed; the message says which."""


class NotApplicable(NotEstablished):
    """The model is not of the form that the theorem is about."""
