"""Maps that are written from the last step to this one: S(t) = S(t-1) - ..., as programs and some papers have them."""

import re

import sympy as sp

from symepi.model import TIME, limits
from symepi.readers.equations.heads import spelt
from symepi.readers.equations.statements import EquationStatement
from symepi.readers.usage import NEXT

Table = dict[sp.Symbol, sp.Expr]


def take_as_map(found: list[EquationStatement]) -> bool:
    """Where nothing else is an equation and some S(n) is also used as S(n-1), each such line becomes one of a map."""
    if any(statement.states for statement in found):
        return False
    timed = [(s, *pair) for s in found if s.kind == "definition" and (pair := _name_and_index(s))]
    earlier = {pair for statement in found for pair in _earlier_values(statement)}
    indices = {index for _, name, index in timed if (name, index) in earlier}
    for statement, name, index in timed:
        if index in indices:
            statement.kind, statement.name, statement.index, statement.arguments = "map", name, index, ()
    return bool(indices)


def _name_and_index(definition: EquationStatement) -> tuple[str, str] | None:
    match = re.fullmatch(r"(\w+)[_(]([a-z])", "(".join([str(definition.name), *definition.arguments]))
    return (match[1], match[2]) if match else None


def _earlier_values(statement: EquationStatement) -> set[tuple[str, str]]:
    """S and n for each S(n-1) or S_{n-1}. Of a run of letters, the last alone may be the name."""
    found = set()
    for at, token in enumerate(statement.body):
        after = spelt(statement.body[at + 1 : at + 6])
        for name in (token.text, *token.pieces[-1:]) if token.kind == "NAME" else ():
            if match := re.match(r"(\w+)(?:_([a-z])-1;|;\(([a-z])-1\))", f"{name};{after}"):
                found.add((match[1], match[2] or match[3]))
    return found


def from_this_step(equations: Table, definitions: Table) -> tuple[Table, Table]:
    """The equations and definitions of the same map, from n to n + 1.

    Not every line is one of a state. N(n) = S(n) + I(n) holds within one step, and so is a definition. A rate such as
    p(n) = beta*I(n-1), of which no earlier value is used, belongs to neither step, and is written out.
    """
    following = {name: sp.Symbol(name.name + NEXT) for name in equations}
    changing = {TIME, *following, *following.values()}
    inner = {k: body for k, body in limits.resolved(definitions, "equations").items() if body.free_symbols & changing}
    bodies = {name: limits.substituted(body, inner) for name, body in equations.items()}
    rates, states = _rates_and_states(bodies, following)
    later = {name: limits.substituted(body, {TIME: TIME + 1}) for name, body in bodies.items()}
    written_out = limits.resolved({following[k]: body for k, body in later.items() if k not in states}, "equations")
    present = {symbol: name for name, symbol in following.items()}
    kept = {name: body for name, body in definitions.items() if name not in inner}
    kept |= {name: limits.substituted(body, present) for name, body in bodies.items() if name not in rates | states}
    return {name: limits.substituted(body, written_out) for name, body in later.items() if name in states}, kept


def _rates_and_states(bodies: Table, following: dict[sp.Symbol, sp.Symbol]) -> tuple[set[sp.Symbol], set[sp.Symbol]]:
    """Both need the last step, at first hand or through a rate."""
    uses = {name: body.free_symbols for name, body in bodies.items()}
    used = set().union(*uses.values())
    passing = {name for name in bodies.keys() - used if following[name] in used and following[name] not in uses[name]}
    found, new = set[sp.Symbol](), {name for name in bodies if not uses[name].isdisjoint(bodies)}
    while new:
        found, rates = found | new, {following[name] for name in new & passing}
        new = {name for name in bodies if name not in found and uses[name] & rates}
    return found & passing, found - passing
