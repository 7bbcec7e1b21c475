"""A model read as a continuous-time Markov chain: the jumps of its counts, and their rates.

Many chains have the same ODE as their mean field. Declared flows settle which is meant. From equations it is inferred
only where they have one plain reading; docs/markov-chains.md lists the rules.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import sympy as sp

from symepi.errors import InputError
from symepi.model.declared import DeclaredModel
from symepi.model.flows import gathered, matched
from symepi.model.kinds import ODE, SDE
from symepi.model.records import TIME, ByName, Flow
from symepi.model.terms import SignedTerm, terms_of

Change = tuple[tuple[sp.Symbol, int], ...]
Substitution = dict[sp.Expr, sp.Expr]
_WRITE_FLOWS = "Write the model as flows, such as `S -> I: beta*S*I/N`, to say which jumps are meant."


@dataclass(frozen=True)
class Jump:
    """At `rate`, each state in `change` moves by its whole number. It cannot happen while a source is empty."""

    change: Change
    rate: sp.Expr

    @property
    def sources(self) -> list[sp.Symbol]:
        return [state for state, step in self.change if step < 0]

    @property
    def arrow(self) -> str:
        """As in `S -> I`, or `S -> I + C` where C counts the cases."""
        ends = [[f"{state}" for state, step in self.change for _ in range(sign * step)] for sign in (-1, 1)]
        return " -> ".join(map(" + ".join, ends)).strip()

    def __str__(self) -> str:
        return f"{self.arrow}: {_text(self.rate)}"


def jumps_of(model: DeclaredModel) -> tuple[Jump, ...]:
    """The jumps of the model's chain, no two with the same change. `InputError` if they cannot be told."""
    if model.traits is not ODE and not (model.traits is SDE and is_declared(model)):
        message = "a Markov chain is made from a model of flows in continuous time, or from an ODE"
        raise InputError("unsupported", message, _WRITE_FLOWS)
    jumps = [_jump(replace(flow, rate=model.expand(flow.rate))) for flow in model.flows]
    if lost := set().union(*(jump.rate.free_symbols for jump in jumps)) - {TIME, *model.states, *model.parameters}:
        message = f"{min(map(str, lost))} cancels out of the equations, and so is not among the model's parameters"
        raise InputError("unsupported", message, "Give the two flows that cancel a parameter each.")
    if not is_declared(model):
        jumps = _with_inferred(model, jumps)
    position = {state: k for k, state in enumerate(model.states)}
    rates: dict[Change, list[sp.Expr]] = {}
    for jump in jumps:
        rates.setdefault(tuple(sorted(jump.change, key=lambda part: position[part[0]])), []).append(jump.rate)
    merged = (Jump(change, gathered(parts)) for change, parts in rates.items())
    return tuple(jump for jump in merged if jump.rate != 0)


def is_declared(model: DeclaredModel) -> bool:
    """Whether flows were given for every state, so that nothing is inferred."""
    return {end for flow in model.flows for end in (flow.source, flow.target)} >= set(model.states)


def stops_when_empty(rate: sp.Expr, state: sp.Symbol) -> bool:
    """Whether the rate is 0 when nobody is in the state."""
    if state in sp.Mul.make_args(rate):
        return True
    counts = {symbol: sp.Dummy(positive=True) for symbol in rate.free_symbols}
    return rate.xreplace(counts | {state: sp.S.Zero}) == 0


def _jump(flow: Flow) -> Jump:
    ends = ((flow.source, -1), (flow.target, 1))
    return Jump(tuple((state, step) for state, step in ends if state is not None), flow.rate)


def _text(rate: sp.Expr) -> str:
    return f"{str(rate).replace('**', '^'):.120}"


def _with_inferred(model: DeclaredModel, declared: list[Jump]) -> list[Jump]:
    """The declared jumps, and those of the states that have equations."""
    flowing = {state for jump in declared for state, _ in jump.change}
    whole, back = _whole_brackets(model)
    equations = ByName(
        (state, sp.S.Zero if state in flowing else rate.xreplace(whole))
        for state, rate in zip(model.states, model.rhs, strict=True)
    )
    transfers, rest = matched(replace(model, equations=equations, definitions=ByName(), flows=()))
    jumps = [part for jump in declared for part in _by_terms(replace(jump, rate=jump.rate.xreplace(whole)), model)]
    jumps += map(_jump, transfers)
    read = set().union(*(rate.free_symbols for rate in model.rhs))
    alone = [term for term in rest if not _joins(term, jumps, is_counter=term.state not in read)]
    _refuse_unequal_ends(alone, transfers, back)
    jumps += [Jump(((term.state, 1 if term.number > 0 else -1),), term.size) for term in alone]
    jumps = [replace(jump, rate=jump.rate.xreplace(back)) for jump in jumps]
    for jump in jumps:
        for state in jump.sources:
            if state not in flowing and not stops_when_empty(jump.rate, state):
                raise _not_inferred(f"{state} loses {_text(jump.rate)} even when it is empty", state)
    return jumps


def _not_inferred(reason: str, state: sp.Symbol) -> InputError:
    return InputError("bad-flow", f"the flows cannot be inferred: {reason}", _WRITE_FLOWS, about=f"equations.{state}")


def _whole_brackets(model: DeclaredModel) -> tuple[Substitution, Substitution]:
    """Symbols for the brackets that are one factor of one rate, to stand for them while terms are matched, and back.

    Multiplied out, the infections `beta*I*(N - I)` would be births and deaths, with the same mean and far more noise.
    """
    hidden: Substitution = {}
    names: Substitution = {}
    states = set(model.states)

    def name(part: sp.Expr) -> sp.Expr:
        return names.setdefault(part, sp.Symbol(f"part {len(names):05}"))  # a Dummy's order differs between processes

    for state, rate in zip(model.states, model.rhs, strict=True):
        for bracket, outside in _brackets(rate, sp.S.One):
            if _is_one_factor(bracket, outside, state, states, state in model.infected):
                hidden[bracket] = -name(-bracket) if -1 in bracket.args else name(bracket)
            elif not bracket.free_symbols & states and _swings_about_a_rate(bracket):
                hidden.setdefault(bracket, sp.Add(*(name(term) if _is_wave(term) else term for term in bracket.args)))
    return hidden, {symbol: part for part, symbol in names.items()}


def _brackets(formula: sp.Expr, outside: sp.Expr) -> Iterator[tuple[sp.Expr, sp.Expr]]:
    """Each sum that is a factor of a term, with the product of all that multiplies it."""
    for term in sp.Add.make_args(formula):
        factors = sp.Mul.make_args(term)
        for k, factor in enumerate(factors):
            if factor.is_Add:
                others = sp.Mul(outside, *factors[:k], *factors[k + 1 :])
                yield factor, others
                yield from _brackets(factor, others)


def _is_one_factor(
    bracket: sp.Expr, outside: sp.Expr, state: sp.Symbol, states: set[sp.Symbol], infected: bool
) -> bool:
    taken = [-term for term in bracket.args if term.could_extract_minus_sign()]
    if not bracket.free_symbols & states:
        is_sum_of_rates = outside.as_independent(*states, as_Add=False)[1].is_Symbol  # as in (b - d)*S
        if 1 in bracket.args or -1 in bracket.args:  # `matched` knows a share such as 1 - p
            return bracket.has(TIME)
        return not is_sum_of_rates and bool(taken or bracket.has(TIME))
    fixed = [term for term in bracket.args if not term.free_symbols & states]
    is_remainder = len(fixed) == 1 and len(taken) == len(bracket.args) - 1 and -fixed[0] not in taken
    if not is_remainder or outside.could_extract_minus_sign():
        return False
    # `mu*(N - S)` and `r*S*(1 - S/K)` are births less deaths, but nobody dies of `omega*(N - S - I)`.
    return infected or not all(stops_when_empty(outside * term, state) for term in taken)


def _is_wave(term: sp.Expr) -> bool:
    return any(isinstance(factor, sp.sin | sp.cos) and factor.has(TIME) for factor in sp.Mul.make_args(term))


def _swings_about_a_rate(bracket: sp.Expr) -> bool:
    """Whether this is like `gamma + mu - g*cos(t)`, in which the wave is part of a rate whatever its sign."""
    means = [term for term in bracket.args if not _is_wave(term)]
    return 0 < len(means) < len(bracket.args) and not any(term.could_extract_minus_sign() for term in means)


def _by_terms(jump: Jump, model: DeclaredModel) -> list[Jump]:
    """A declared jump as one for each term of its rate, as a counter's equation is read."""
    terms = terms_of({jump.change[0][0]: jump.rate}, set(model.states))
    return [replace(jump, rate=term.size) for term in terms] if all(term.number > 0 for term in terms) else [jump]


def _joins(term: SignedTerm, jumps: list[Jump], is_counter: bool) -> bool:
    """Make the term part of a jump at the same rate, if there is one: a count of cases, or a virion that is used up.

    A counter may also see only a share of the jumps, as in `dC/dt = rho*sigma*E`.
    """
    size, step = term.size, 1 if term.number > 0 else -1
    others = [k for k, jump in enumerate(jumps) if term.state not in dict(jump.change)]
    for k in others:
        if jumps[k].rate == size:
            jumps[k] = Jump((*jumps[k].change, (term.state, step)), size)
            return True
    for k in others if is_counter and step > 0 else ():
        if (share := _multiple(size, jumps[k].rate, term.shape)) is not None and not (share - 1).is_positive:
            unseen = replace(jumps[k], rate=jumps[k].rate * (1 - share))
            jumps[k : k + 1] = [Jump((*jumps[k].change, (term.state, step)), size), unseen]
            return True
    return False


def _multiple(size: sp.Expr, rate: sp.Expr, shape: sp.Expr) -> sp.Expr | None:
    """The product of parameters and numbers by which `size` is `rate`, if there is one."""
    if shape == 1 or size.free_symbols & shape.free_symbols != rate.free_symbols & shape.free_symbols:
        return None
    ratio = size / rate
    return None if sp.denom(ratio).free_symbols or ratio.free_symbols & shape.free_symbols else ratio


def _refuse_unequal_ends(alone: Sequence[SignedTerm], transfers: Sequence[Flow], back: Substitution) -> None:
    """A gain and a loss that may be the two ends of one jump: a share of it, a burst, or a slip of the pen."""
    losses: dict[sp.Expr, list[SignedTerm]] = {}
    for term in alone:
        if term.number < 0:
            losses.setdefault(term.shape, []).append(term)
    moved = {(flow.target, flow.rate.as_coeff_Mul()[1]): flow for flow in transfers}
    for gain in (term for term in alone if term.number > 0):
        if flow := moved.get((gain.state, gain.size.as_coeff_Mul()[1])):
            sizes = [_text(size.xreplace(back)) for size in (flow.rate, flow.rate + gain.size)]
            raise _not_inferred(f"{flow.source} loses {sizes[0]}, but {gain.state} gains {sizes[1]}", gain.state)
        for loss in (term for term in losses.get(gain.shape, ()) if term.state != gain.state):
            is_multiple = _multiple(gain.size, loss.size, gain.shape) is not None and loss.rate != 1
            if not gain.shape.is_Symbol or is_multiple:
                sizes = [_text(term.size.xreplace(back)) for term in (loss, gain)]
                reason = f"{loss.state} loses {sizes[0]} and {gain.state} gains {sizes[1]}, in one jump or in two"
                raise _not_inferred(reason, gain.state)
