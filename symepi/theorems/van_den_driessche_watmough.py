"""The next-generation theorem.

Hypotheses: no infection appears where there is none; at the disease-free point F has no negative entry, and V is a
nonsingular M-matrix. For a map, no state loses more than all of itself in a step (Allen and van den Driessche 2008).
Conclusion: the linearised infected states decay if R0, the spectral radius of F V^-1, is below 1, and grow if above.

`dynamics/reproduction_number.py` works out F and V, and the signs that are asked for here.
"""

from dataclasses import dataclass

import sympy as sp

from symepi.dynamics.reproduction_number import THEOREM, ReproductionNumber
from symepi.facts import FactStore, NotApplicable, NotEstablished, Proof, theorem
from symepi.facts.propositions import Proposition
from symepi.model.kinds import MAP, ODE, SDE
from symepi.results.proofs import ProofStep


@dataclass(frozen=True)
class IsThreshold(Proposition[ReproductionNumber]):
    words = "infection can invade the disease-free point if R0 > 1, and cannot if R0 < 1"


@theorem(THEOREM, "van den Driessche and Watmough 2002, theorem 2", concludes=IsThreshold, kinds=(ODE, MAP, SDE))
def next_generation(goal: IsThreshold, facts: FactStore) -> Proof[ReproductionNumber]:
    threshold = facts.workings.threshold
    if not threshold or not threshold.is_known:
        raise NotApplicable("R0 is not known")
    premises = []
    for hypothesis in threshold.hypotheses:
        if not hypothesis.holds and hypothesis.requires is None:
            raise NotEstablished(f"it is not proved that {hypothesis.statement}")
        condition = sp.true if hypothesis.holds else hypothesis.requires
        premises.append(ProofStep(hypothesis.statement, "the signs of its entries", condition=condition))
    return Proof(threshold, premises, sp.And(*(premise.condition for premise in premises)))
