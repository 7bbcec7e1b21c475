"""A delay with a gamma distribution, as a chain of stages."""

from itertools import count, pairwise

import sympy as sp

from symepi.model import Model
from symepi.model.delays import delayed, delays_in, without_delays
from symepi.model.kinds import DDE, ODE
from symepi.model.limits import MAX_STATES
from symepi.model.transforms.common import Transform, refusal


def stages(model: Model, shape: int) -> Model:
    """The ODE in which each fixed delay is spread out: a gamma distribution with the same mean and this whole shape.

    What is delayed as a whole, such as S(t - tau)*I(t - tau), passes through the new states Z1_1, Z1_2, ...
    """
    work = Transform(model, "with gamma-distributed delays", (DDE,))
    model = work.model
    if type(shape) is not int or not 1 <= shape <= MAX_STATES:
        raise refusal(f"the shape must be a whole number from 1 to {MAX_STATES}, not {shape!r:.40}")
    if model.history or not model.autonomous:
        raise refusal("the stages start from a constant history, in a model that does not depend on time")
    chains: dict[sp.Expr, list[sp.Symbol]] = {}

    def last_stage(whole: sp.Expr) -> sp.Symbol:
        if whole not in chains:
            stem = next(f"Z{k}_" for k in count(1) if not any(name.startswith(f"Z{k}_") for name in work.taken))
            chains[whole] = [work.new(f"{stem}{k + 1}") for k in range(shape)]
        return chains[whole][-1]

    def spread(term: sp.Expr) -> sp.Expr:
        if not term.has(delayed):
            return term
        if term.is_Add:
            return sp.Add(*map(spread, term.args))
        earlier, present = sp.sift(sp.Mul.make_args(term), lambda factor: factor.has(delayed), binary=True)
        whole = sp.Mul(*earlier)
        if whole.is_Add:
            return sp.Mul(*present) * spread(whole)
        if len(delays_in([whole])) > 1 or whole.xreplace({d: sp.Dummy() for d in whole.atoms(delayed)}).has(
            *model.states
        ):
            raise refusal(f"{whole} joins values at two times, so it is not one delayed quantity")
        return sp.Mul(*present) * last_stage(whole)

    equations = {state: spread(rate) for state, rate in zip(model.states, model.rhs, strict=True)}
    initial = dict(model.initial)
    for whole, chain in chains.items():
        source, (delay,) = without_delays(whole), delays_in([whole])
        equations |= {stage: shape * (before - stage) / delay for before, stage in pairwise([source, *chain])}
        if not (start := source.xreplace(dict(model.initial))).has(*model.states):
            initial |= dict.fromkeys(chain, start)
        work.remarks.append(f"{chain[-1]} stands for {whole}, averaged over the delay.")
    clear = dict.fromkeys(model.infected, sp.S.Zero)
    carrying = [
        z for whole, chain in chains.items() if clear and without_delays(whole).xreplace(clear) == 0 for z in chain
    ]
    return work.result(
        ODE.name,
        equations,
        initial=initial,
        infected=(*model.infected, *carrying),
        definitions={},
        outputs=(),
        new_infections={},
    )
