"""The text of a model's equations, to sympy."""

import re
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, field, replace

import sympy as sp

from symepi.errors import InputError, Place
from symepi.model import TIME, Flow, limits
from symepi.model.delays import delayed
from symepi.readers.equations.backward import Table, from_this_step
from symepi.readers.equations.caputo import without_decorations, without_orders
from symepi.readers.equations.chains import check_forms
from symepi.readers.equations.differentials import WIENER
from symepi.readers.equations.doubts import check_number, doubts
from symepi.readers.equations.ellipses import without_ellipses
from symepi.readers.equations.heads import spelt
from symepi.readers.equations.indices import IndexedEquations
from symepi.readers.equations.labels import with_labels
from symepi.readers.equations.notation import EARLIER, EquationNotation
from symepi.readers.equations.products import Spelling
from symepi.readers.equations.ranges import IndexRange, index_letters, range_of_sum, without_ranges
from symepi.readers.equations.runs import Run, runs
from symepi.readers.equations.statements import EquationStatement, statements
from symepi.readers.formula import Builder
from symepi.readers.lexer import scan_system
from symepi.readers.syntax import Node, tree_of
from symepi.readers.tokens import Source, Token
from symepi.readers.typeset import with_counts
from symepi.readers.usage import NEXT, RATE

_KINDS = {"ode": "an ODE", "map": "a map", "sde": "an SDE"}


@dataclass
class WrittenSystem:
    """What a text of equations says. `places` has the line that gives each state or definition."""

    spelling: Spelling
    kind: str | None = None  # None where there are only flows
    equations: Table = field(default_factory=dict)
    noise: dict[str, Table] = field(default_factory=dict)
    definitions: Table = field(default_factory=dict)
    initial: Table = field(default_factory=dict)
    flows: list[Flow] = field(default_factory=list)
    assume: list[sp.Basic] = field(default_factory=list)
    totals: list[tuple[sp.Expr, ...]] = field(default_factory=list)
    states: list[str] = field(default_factory=list)
    places: dict[str, Place] = field(default_factory=dict)
    remarks: list[str] = field(default_factory=list)
    order: sp.Expr | None = None  # of Caputo's derivative


def read_equations(text: str, place: Place, given: Collection[str] = (), opaque: Collection[str] = ()) -> WrittenSystem:
    """`given` are the names that the file lists elsewhere. They are never taken apart as products.

    The calls of the functions that are `opaque` are kept, whatever the text defines these as.
    """
    remarks: list[str] = []
    source = without_decorations(Source(text, place))
    tokens, orders = without_orders(scan_system(source, given, remarks))
    found, open_ranges = _statements(source, tokens, given, remarks)
    if len(found) > 10 * limits.MAX_STATES:
        raise limits.too_large(f"there are more than {10 * limits.MAX_STATES:,} equations").at(place)
    if sum(len(statement.body) for statement in found) > 2 * limits.MAX_TOKENS:
        raise limits.too_large("with each chain a = b = c written out, the text is too long").at(place)
    notation = EquationNotation(found, given, source.is_latex, remarks)
    for stated in open_ranges:
        if not notation.indices.issuperset(stated.letters):
            raise stated.no_end()
    found = [statement for statement in found if not _goes_without_saying(statement, notation)]
    for statement in found:
        check_number(statement, notation)
    system = WrittenSystem(notation.spelling, _kind(found), remarks=remarks)
    trees = [(statement, _tree(statement, notation)) for statement in found]
    builder = _WithFunctions({str(s.name): (s, tree) for s, tree in trees if s.arguments}, opaque)
    for statement, tree in trees:
        try:
            _add(system, statement, tree, builder)
        except InputError as error:
            raise error.at(statement.first.place) from None
    _check_chains(system, trees, notation, builder)
    if orders:
        _add_order(system, orders, found, notation)
    _make_explicit(system, notation.backward)
    _rename_time(system, found, notation)
    remarks += doubts([node for _, tree in trees for node in tree.walk()], notation)
    return system


def _tree(statement: EquationStatement, notation: EquationNotation) -> Node:
    return tree_of(notation.clean(statement), {*notation.functions, EARLIER})


def _add_order(
    system: WrittenSystem, orders: list[list[Token]], found: list[EquationStatement], notation: EquationNotation
) -> None:
    written = [EquationStatement("definition", None, order, order[0]) for order in orders]
    values = [Builder().expression(_tree(statement, notation)) for statement in written]
    for statement, value in zip(written, values, strict=True):
        if value != values[0]:
            message = f"this order is {value} and the first is {values[0]}, but all states must have the same"
            raise statement.first.error("unsupported", message)
    starts = [order[0].offset for order in orders]
    for statement in (statement for statement in found if statement.states):
        if not any(statement.first.offset <= start < statement.body[0].offset for start in starts):
            hint = "Write each state's equation as D^alpha S = ..."
            raise statement.first.error("mixed-kinds", "this line is not of fractional order, as others are", hint)
    system.order, system.places["order"] = values[0], orders[0][0].place


def _statements(
    source: Source, tokens: list[Token], given: Collection[str], remarks: list[str]
) -> tuple[list[EquationStatement], list[IndexRange]]:
    """With the ranges that could not be written out."""
    tokens, ranges = without_ranges(with_counts(tokens))
    if not ranges and (dots := next((token for token in tokens if token.text == "⋮"), None)):
        hint = "Write out each equation, or one over an index: i = 1, ..., n."
        raise dots.error("ambiguous", "it is not clear which equations these dots stand for", hint)
    found = runs(tokens, source.is_latex)
    found = without_ellipses(with_labels(found, index_letters([*ranges, *_sums(found)]), given, remarks))
    indices = IndexedEquations(found, ranges, _sums(found))
    return statements(indices.written_out(remarks)), indices.open


def _sums(found: list[Run]) -> list[IndexRange]:
    return [range_of_sum(token) for run in found for token in run if token.kind == "SUM"]


def _check_chains(
    system: WrittenSystem, trees: list[tuple[EquationStatement, Node]], notation: EquationNotation, builder: Builder
) -> None:
    names = [{sp.Symbol(node.text) for node in tree.walk() if node.kind == "name"} for _, tree in trees]
    uses, states = Counter(name for used in names for name in used), {*map(sp.Symbol, system.states)}
    for (statement, _), own in zip(trees, names, strict=True):
        if statement.forms and statement.kind != "total":
            bodies = [statement.body, *statement.forms]
            parsed = [_tree(replace(statement, body=body), notation) for body in bodies]
            known = {name for name in uses if uses[name] > (name in own)} | states | {*map(sp.Symbol, notation.given)}
            forms = list(zip(bodies, map(builder.expression, parsed), strict=True))
            check_forms(forms, system.definitions, known, states, system.remarks)


def _goes_without_saying(statement: EquationStatement, notation: EquationNotation) -> bool:
    """Papers add that t > 0, that t lies in [0, T], or that S(0) >= 0."""
    text = spelt(statement.body) if statement.kind == "condition" else ""
    match = re.fullmatch(r"(\w+)(\([0t]\))?>=?0\.?", text) or re.fullmatch(r"0<=?(t)(<=?\w+)?", text)
    return match is not None and notation.spelling(match[1]) in {*notation.indices, *notation.states}


def _kind(found: list[EquationStatement]) -> str | None:
    kinds = [statement for statement in found if statement.kind in _KINDS]
    for statement in kinds:
        if statement.kind != kinds[0].kind:
            message = f"this line is {_KINDS[statement.kind]}, but that of {kinds[0].name} is {_KINDS[kinds[0].kind]}"
            hint = "In an SDE, write dR = (...)*dt for a state without noise."
            raise statement.first.error("mixed-kinds", message, hint)
    return kinds[0].kind if kinds else None


class _WithFunctions(Builder):
    """Writes out the calls of functions that the user has defined, as with f(S, I) = beta*S*I."""

    def __init__(self, functions: dict[str, tuple[EquationStatement, Node]], opaque: Collection[str]) -> None:
        super().__init__()
        self.functions, self.opaque, self.open = functions, opaque, list[str]()
        self.bodies: dict[str, sp.Expr] = {}

    def name(self, node: Node) -> sp.Expr:
        if node.text in self.functions:
            raise InputError("syntax", f"the function {node.text} needs its arguments")
        return super().name(node)

    def call(self, node: Node) -> sp.Expr:
        if node.text == EARLIER:
            if len(node.parts) != 2:
                raise InputError("unsupported", "a state has one argument, its time")
            return delayed(self.expression(node.parts[0]), -self.expression(node.parts[1]))
        if node.text not in self.functions:
            return super().call(node)
        statement, tree = self.functions[node.text]
        if len(node.parts) != len(statement.arguments):
            raise InputError("syntax", f"{node.text} is defined with the arguments {', '.join(statement.arguments)}")
        if node.text in self.opaque:
            return sp.Function(node.text)(*map(self.expression, node.parts))
        if node.text in self.open:
            raise InputError("circular", f"the function {node.text} is given in terms of itself")
        if node.text not in self.bodies:
            self.open.append(node.text)
            self.bodies[node.text] = self.expression(tree)
            self.open.pop()
        values = {sp.Symbol(a): self.expression(part) for a, part in zip(statement.arguments, node.parts, strict=True)}
        result = limits.substituted(self.bodies[node.text], values)
        limits.check_size([result])
        return result


def _add(system: WrittenSystem, statement: EquationStatement, tree: Node, builder: Builder) -> None:
    place = statement.first.place
    system.states += [name for name in statement.states if name not in system.states]
    if statement.kind == "condition":
        system.assume.append(builder.condition(tree))
        system.places.setdefault("assume", place)
    elif statement.kind == "total":
        system.totals.append(tuple(map(builder.expression, tree.parts)))
        system.places.setdefault("totals", place)
    elif statement.kind == "flow":
        source, target = (sp.Symbol(name) if name else None for name in (statement.name, statement.target))
        system.flows.append(Flow(source, target, builder.expression(tree)))
        system.places |= {f"equations.{name}": place for name in statement.states}
    else:
        _add_named(system, statement, builder.expression(tree))


def _add_named(system: WrittenSystem, statement: EquationStatement, value: sp.Expr) -> None:
    name = sp.Symbol(statement.name)
    key = f"{'initial' if statement.kind == 'initial' else 'equations'}.{name}"
    if key in system.places:
        meant_as_start = statement.kind == "definition" and statement.name in system.states
        hint, line = f"For its start, write {name}(0) = ..." if meant_as_start else None, system.places[key].line
        raise InputError("duplicate", f"{name} is given twice" + f", first on line {line}" * bool(line), hint)
    system.places[key] = statement.first.place
    if statement.kind == "sde":
        _add_stochastic(system, name, value)
    elif not statement.arguments:
        table = {"definition": system.definitions, "initial": system.initial}.get(statement.kind, system.equations)
        table[name] = value


def _add_stochastic(system: WrittenSystem, state: sp.Symbol, value: sp.Expr) -> None:
    differentials = sorted((s for s in value.free_symbols if s.name == "dt" or WIENER.fullmatch(s.name)), key=str)
    parts = {d.name: value.diff(d) for d in differentials}
    if any(part.has(*differentials) for part in parts.values()) or value.xreplace(dict.fromkeys(differentials, 0)) != 0:
        hint = "Write dS = (drift)*dt + (noise)*dW1."
        raise InputError("syntax", f"each term of d{state} needs exactly one factor dt or dW", hint)
    system.equations[state] = parts.pop("dt", sp.S.Zero)
    for name, part in parts.items():
        system.noise.setdefault(name[1:], {})[state] = part


def _make_explicit(system: WrittenSystem, backward: bool) -> None:
    try:
        if backward:
            system.equations, system.definitions = from_this_step(system.equations, system.definitions)
            system.states = [state.name for state in system.equations]
        _solve_for_unknowns(system)
    except InputError as error:
        place = system.places.get(str(error.about).removesuffix(NEXT).removesuffix(RATE))
        raise InputError(error.code, error.message, error.hint or "Solve for it first.", place) from None


def _solve_for_unknowns(system: WrittenSystem) -> None:
    """Next values or derivatives may stand on both sides, as in Mickens's schemes, if each is solvable in turn."""
    mark = NEXT if system.kind == "map" else RATE
    unknowns = {sp.Symbol(state.name + mark): state for state in system.equations}
    if not any(f.free_symbols & {*unknowns} for f in (*system.equations.values(), *system.definitions.values())):
        return
    formulas = system.definitions | {x: _solved(x, system.equations[state]) for x, state in unknowns.items()}
    solved = limits.resolved(formulas, "equations")
    values = {unknown: solved[unknown] for unknown in unknowns}
    system.equations = {state: limits.substituted(formulas[unknown], values) for unknown, state in unknowns.items()}
    system.definitions = {name: limits.substituted(body, values) for name, body in system.definitions.items()}
    system.flows = [replace(flow, rate=limits.substituted(flow.rate, values)) for flow in system.flows]


def _solved(unknown: sp.Symbol, formula: sp.Expr) -> sp.Expr:
    """The solution of unknown = formula where that is linear; else the formula."""
    slope = 1 - formula.diff(unknown)
    if not formula.has(unknown) or slope.has(unknown) or slope == 0:
        return formula
    sides = formula.xreplace({unknown: 0}), slope
    step = next((1 / term for term in sp.Add.make_args(slope) if sp.numer(term) == 1), 1)  # the h of 1/h + mu
    above, below = (sp.Add(*(step * term for term in sp.Add.make_args(side))) for side in sides)
    return above / below


def _rename_time(system: WrittenSystem, found: list[EquationStatement], notation: EquationNotation) -> None:
    """In dS/dtau the time is tau, which the model calls t."""
    variables = {statement.index for statement in found if statement.kind == "ode" and statement.index}
    if variables <= {"t"}:
        return
    tables = (system.equations, system.definitions)
    if len(variables) > 1 or variables & notation.varying or any(f.has(TIME) for t in tables for f in t.values()):
        first = next(statement for statement in found if statement.kind == "ode" and statement.index not in ("t", None))
        raise first.first.error(
            "ambiguous", f"it is not clear that {first.index} is the time", "Write dS/dt throughout."
        )
    time = {sp.Symbol(variables.pop()): TIME}
    system.equations, system.definitions = ({k: f.xreplace(time) for k, f in table.items()} for table in tables)
