"""What a check gives."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import sympy as sp

from symepi.display import Reported
from symepi.model import Claim, Model
from symepi.model.records import ByName
from symepi.results.proofs import ProofStep

Kind = Literal["proved", "refuted", "vacuous", "supported"]

# Why a claim is undecided, where no method has more to say.
OUT_OF_TIME = "The time ended before every method was tried; a larger budget may decide it."
CUT_SHORT = "The searches for a proof and for a counterexample were cut short at their limits of work or size."
NOT_FOUND = "Neither a proof nor a counterexample was found."


@dataclass(frozen=True)
class Correction:
    """`subject` equals `formula`, proved. `difference` says in words how the claimed formula departs from it."""

    subject: sp.Expr
    formula: sp.Expr
    difference: str | None = None


@dataclass(frozen=True, repr=False)
class Verdict(Reported):
    """The verdict on one claim, with its `reason` in a sentence or two."""

    claim: Claim
    verdict: Kind
    reason: str
    counterexample: ByName[sp.Expr] | None = None
    correction: Correction | None = None
    remarks: tuple[str, ...] = ()
    unfinished: bool = False  # the time ended before every method was tried
    simulated: bool = False  # the verdict rests on a run
    proofs: tuple[ProofStep, ...] = ()  # the theorems on which it rests, each with its hypotheses

    @property
    def undecided(self) -> bool:
        """Whether it is "supported" by nothing but the lack of a counterexample."""
        return self.verdict == "supported" and not self.simulated

    @property
    def id(self) -> str:
        return self.claim.id

    @property
    def as_expected(self) -> bool:
        """Whether the verdict is the claim's `expect` or, where it has none, anything but refuted."""
        return self.verdict == self.claim.expect if self.claim.expect else self.verdict != "refuted"

    def __repr__(self) -> str:
        return f"<Verdict {self.verdict}: {self.claim.says}>"


@dataclass(frozen=True, repr=False)
class Verdicts(Reported, Sequence[Verdict]):
    """The verdicts on a model's claims, in their order. A claim's id is an index too."""

    model: Model = field(compare=False)
    verdicts: tuple[Verdict, ...] = ()

    def __getitem__(self, key: Any) -> Any:
        return {verdict.id: verdict for verdict in self}[key] if isinstance(key, str) else self.verdicts[key]

    def __iter__(self) -> Iterator[Verdict]:
        return iter(self.verdicts)

    def __len__(self) -> int:
        return len(self.verdicts)

    @property
    def as_expected(self) -> bool:
        return all(verdict.as_expected for verdict in self)

    def __repr__(self) -> str:
        return f"<Verdicts {', '.join(f'{verdict.id}: {verdict.verdict}' for verdict in self)}>"
