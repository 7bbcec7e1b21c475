"""One store of what is proved of a model. Theorems add to it; reports and verdicts read it."""

from symepi.facts.proofs import Fact, NotApplicable, NotEstablished, Proof, Unproved, checked
from symepi.facts.store import FactStore, Theorem, theorem

__all__ = ["Fact", "FactStore", "NotApplicable", "NotEstablished", "Proof", "Theorem", "Unproved", "checked", "theorem"]
