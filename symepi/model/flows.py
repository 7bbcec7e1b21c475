"""The transfers between compartments that a model's equations imply."""

import itertools
from collections.abc import Iterator
from dataclasses import replace

import sympy as sp

from symepi.model.declared import DeclaredModel
from symepi.model.limits import resolved
from symepi.model.records import Flow
from symepi.model.terms import SignedTerm, is_share, terms_of


def flows_of(model: DeclaredModel, named: bool = False) -> tuple[Flow, ...]:
    """Flows that add up to the model's drift (for a map, to the change in one step); at most one for a pair of ends.

    A term that leaves one equation and enters another is a transfer; any other comes from or goes to the outside.
    With `named`, rates keep definitions such as a force of infection, for display.
    """
    if model.flows:
        found = [flow if named else replace(flow, rate=model.expand(flow.rate)) for flow in model.flows]
    else:
        transfers, rest = matched(model, named)
        found = [
            *transfers,
            *(_with_outside(term, rest, model.traits.discrete_time and bool(model.infected)) for term in rest),
        ]
    rates: dict[tuple[sp.Symbol | None, sp.Symbol | None], list[sp.Expr]] = {}
    for flow in found:
        rates.setdefault((flow.source, flow.target), []).append(flow.rate)
    position = {state: k for k, state in enumerate((None, *model.states))}
    order = sorted(rates, key=lambda ends: (position[ends[0] or ends[1]], position[ends[0]], position[ends[1]]))
    return tuple(Flow(*ends, gathered(rates[ends])) for ends in order)


def gathered(rates: list[sp.Expr]) -> sp.Expr:
    """The sum, with the factors that all its terms share in front."""
    shared = set.intersection(*({f for f in sp.Mul.make_args(rate) if not f.is_Number} for rate in rates))
    return sp.Mul(*shared, sp.Add(*(sp.Mul(*(f for f in sp.Mul.make_args(r) if f not in shared)) for r in rates)))


def _with_outside(term: SignedTerm, rest: list[SignedTerm], survival: bool) -> Flow:
    if term.number < 0:
        return Flow(term.state, None, term.size)
    if survival and term.shape == term.state and SignedTerm(term.state, -sp.S.One, sp.S.One, term.state) in rest:
        return Flow(term.state, None, -term.size)  # S[n+1] = p*S: the share 1 - p is lost
    return Flow(None, term.state, term.size)


def matched(model: DeclaredModel, named: bool = False) -> tuple[list[Flow], list[SignedTerm]]:
    """The transfers between states, and the terms that are left over."""
    changes, moving = dict(zip(model.states, model.rhs, strict=True)), set(model.states)
    if named:
        kept = {name for name in model.definitions if _is_named_rate(model, name)}
        others = resolved({name: body for name, body in model.definitions.items() if name not in kept}, "equations")
        changes, moving = {state: f.xreplace(others) for state, f in model.equations.items()}, moving | kept
    terms = terms_of(changes, moving, steps=model.traits.discrete_time)
    by_shape: dict[sp.Expr, list[SignedTerm]] = {}
    for term in terms:
        by_shape.setdefault(term.shape, []).append(term)
    # A state that never loses anything, such as a count of cases, is the last choice of target.
    losing = {term.state for term in terms if term.number < 0}
    transfers = []
    for group in by_shape.values():
        gains = sorted((term for term in group if term.number > 0), key=lambda term: term.state not in losing)
        losses = sorted((term for term in group if term.number < 0), key=lambda term: not term.shape.has(term.state))
        transfers += [flow for loss in losses for flow in _same_rate(loss, gains)]
        for loss in [loss for loss in losses if loss.number]:
            shares, remainder = _in_shares(loss, gains)
            transfers += shares
            terms += remainder
    return transfers, [term for term in terms if term.number]


def _is_named_rate(model: DeclaredModel, name: sp.Symbol) -> bool:
    body = model.expand(name)
    positive = all(term.as_coeff_Mul()[0] > 0 for term in sp.Add.make_args(body))
    return positive and body.has(*model.states) and name not in model.equations.values()


def _same_rate(loss: SignedTerm, gains: list[SignedTerm]) -> Iterator[Flow]:
    for gain in gains:
        if gain.rate == loss.rate and gain.state != loss.state and (amount := min(gain.number, -loss.number)):
            gain.number, loss.number = gain.number - amount, loss.number + amount
            yield Flow(loss.state, gain.state, sp.Mul(amount, loss.rate, loss.shape))


def _in_shares(loss: SignedTerm, gains: list[SignedTerm]) -> tuple[list[Flow], list[SignedTerm]]:
    """A loss that arrives in shares p and 1 - p, or of which only the share 1 - p arrives; and what remains of it."""
    ratios = [(gain, gain.size / loss.size) for gain in gains if gain.number and gain.state != loss.state]
    ratios = [(gain, ratio) for gain, ratio in ratios if not sp.denom(ratio).free_symbols][:6]
    shares = [(gain, ratio) for gain, ratio in ratios if any(map(is_share, sp.Mul.make_args(ratio)))]
    subsets = (s for size in range(2, len(ratios) + 1) for s in itertools.combinations(ratios, size) if shares)
    whole = next((subset for subset in subsets if _is_one([ratio for _, ratio in subset])), None)
    chosen = whole or [(gain, ratio) for gain, ratio in shares if is_share(ratio)][:1]
    if not chosen:
        return [], []
    flows = [Flow(loss.state, gain.state, gain.size) for gain, _ in chosen]
    remainder = [] if whole else [replace(loss, rate=loss.rate * (1 - chosen[0][1]))]
    for term in (loss, *(gain for gain, _ in chosen)):
        term.number = sp.S.Zero
    return flows, remainder


def _is_one(ratios: list[sp.Expr]) -> bool:
    total = sp.Add(*ratios)
    return sp.count_ops(total) < 40 and sp.expand_mul(total) == 1
