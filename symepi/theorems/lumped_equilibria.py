"""What is proved of the equilibria of the model in lumped constants holds of the model itself.

Hypotheses: each stage has a linear equation that decays, and is positive whenever a state that feeds it is.
Conclusion: the equilibria of both models match one to one, with the same names and the same R0.
`dynamics/lumping.py` checks the hypotheses, and makes the smaller model.
"""

import sympy as sp

from symepi.dynamics.definitions import written_out
from symepi.facts import FactStore, NotApplicable, NotEstablished, Proof, checked, theorem
from symepi.facts.propositions import AboutEquilibria
from symepi.model.kinds import MAP, ODE, SDE


@theorem("lumping the linear stages", "by elimination", concludes=AboutEquilibria, kinds=(ODE, MAP, SDE), share=0.85)
def lumping(goal: AboutEquilibria, facts: FactStore) -> Proof[None]:
    if goal.name not in ("endemic", "boundary") or not (smaller := facts.smaller()):
        raise NotApplicable("the model has no stages to lump")
    smaller.prove(goal)
    if not (found := smaller.known(goal)):
        raise NotEstablished("it is not proved of the model in lumped constants either")
    workings = smaller.workings
    names = {name: value for name, value in workings.names.definitions.items() if name != workings.R0_symbol}
    condition = written_out(sp.Or(*(fact.condition for fact in found)), names)
    linear = checked("at an equilibrium each stage is a fixed multiple of the other states", "their linear equations")
    return Proof(None, [linear, *(fact.tree for fact in found)], condition, is_sharp=found[0].is_sharp)
