"""The formulas that only a Markov chain needs: the rates of its jumps, and the borders that a leap must not cross."""

from collections.abc import Iterator, Sequence

import sympy as sp

from symepi.codegen.constants import Constants
from symepi.codegen.dependence import depends, parts_of, symbols_of
from symepi.codegen.names import CodeNames
from symepi.codegen.printer import block, sparse_block
from symepi.codegen.rounding import magnitude, without_cancellation
from symepi.codegen.switches import Switches
from symepi.errors import InputError
from symepi.model import TIME, Model
from symepi.model.jumps import Jump, stops_when_empty

_NEARLY_0 = sp.Float(1e-100)  # the kernel takes a quotient by it for no number, unless the dividend is 0


def parts(model: Model, jumps: Sequence[Jump], constants: Constants, names: CodeNames) -> dict[str, object]:
    if not jumps:
        raise InputError("bad-flow", "the model has no flows, so its Markov chain would never move")
    states, switches = model.states, Switches(model.states)
    written = [without_cancellation(_gated(jump)) for jump in jumps]
    rates = [_guarded(constants.hoisted(switches.between_breaks(rate)), states) for rate in written]
    events = [switches.between_breaks(event.when) for event in model.events if event.when is not None]
    conditions = [constants.hoisted(condition) for condition in events]
    return {
        "changes": [{state.name: step for state, step in jump.change} for jump in jumps],
        "infected": [state.name for state in model.infected],
        "rates": sparse_block(dict(enumerate(written)), names),
        "jump_rates": block(rates, names),
        "sizes": block([magnitude(rate) for rate in rates], names),
        "borders": block(list(dict.fromkeys(_borders([*rates, *conditions], states))), names),
        "conditions": block(conditions, names),
        "field": block([constants.hoisted(switches.between_breaks(rate)) for rate in model.rhs], names),
        "thinned": any(TIME in symbols_of(formula) for formula in (*rates, *conditions)),
        "breaks": block(list(switches.breaks), names),
    }


def _gated(jump: Jump) -> sp.Expr:
    """The rate, which is 0 while a source is empty whatever its formula says."""
    tests = [state > 0 for state in jump.sources if not stops_when_empty(jump.rate, state)]
    return sp.Piecewise((jump.rate, sp.And(*tests)), (0, True)) if tests else jump.rate


def _guarded(rate: sp.Expr, states: Sequence[sp.Symbol]) -> sp.Expr:
    """The rate with 0/0 as 0. A whole population may die out, and beta*S*I/N then infects nobody."""

    def divides(node: sp.Basic) -> bool:
        return node.is_Pow and node.exp.is_Rational and node.exp < 0 and depends(node.base, states)

    return rate.replace(divides, lambda power: (power.base + _NEARLY_0) ** power.exp)


def _borders(formulas: Sequence[sp.Basic], states: Sequence[sp.Symbol]) -> Iterator[sp.Basic]:
    """The comparisons in the formulas, and the signs of factors such as N - I, which can end a flow."""
    for node in parts_of(formulas, {TIME, *states}):
        if node.is_Relational:
            yield node
        elif node.is_Add and any(term.could_extract_minus_sign() and depends(term, states) for term in node.args):
            yield sp.Gt(node, 0, evaluate=False)
