"""The text of a model's equations, to sympy."""

from collections.abc import Collection
from dataclasses import dataclass, field

import sympy as sp

from symepi.errors import InputError, Place
from symepi.model import TIME, Flow, limits
from symepi.readers.formula import Builder
from symepi.readers.latex import is_latex
from symepi.readers.lexer import scan
from symepi.readers.notation import WIENER, Notation, Spelling
from symepi.readers.statements import Statement, statements
from symepi.readers.syntax import Node, tree_of
from symepi.readers.tokens import Source
from symepi.readers.usage import EULER, NEXT

Table = dict[sp.Symbol, sp.Expr]
_KINDS = {"ode": "an ODE", "map": "a map", "sde": "an SDE"}


@dataclass
class System:
    """What a text of equations says. `places` has the line that gives each state or definition."""

    spelling: Spelling
    kind: str | None = None  # None where there are only flows
    equations: Table = field(default_factory=dict)
    noise: dict[str, Table] = field(default_factory=dict)
    definitions: Table = field(default_factory=dict)
    initial: Table = field(default_factory=dict)
    flows: list[Flow] = field(default_factory=list)
    states: list[str] = field(default_factory=list)
    places: dict[str, Place] = field(default_factory=dict)
    remarks: list[str] = field(default_factory=list)


def read_equations(text: str, place: Place, given: Collection[str] = ()) -> System:
    """`given` are the names that the file lists elsewhere. They are never taken apart as products."""
    remarks: list[str] = []
    found = statements(scan(Source(text, place)), is_latex(text), remarks)
    if len(found) > 10 * limits.MAX_STATES:
        raise limits.too_large(f"there are more than {10 * limits.MAX_STATES:,} equations").at(place)
    notation = Notation(found, given, is_latex(text), remarks)
    system = System(notation.spelling, _kind(found), remarks=remarks)
    trees = [(statement, tree_of(notation.clean(statement), notation.functions)) for statement in found]
    builder = _WithFunctions({str(s.name): (s, tree) for s, tree in trees if s.arguments})
    for statement, tree in trees:
        try:
            _add(system, statement, builder.expression(tree), notation.states)
        except InputError as error:
            raise error.at(statement.first.place) from None
    _solve_for_next(system)
    _rename_time(system, found, notation)
    remarks += _doubts([node for _, tree in trees for node in tree.walk()], notation)
    return system


def _kind(found: list[Statement]) -> str | None:
    kinds = [statement for statement in found if statement.kind in _KINDS]
    for statement in kinds:
        if statement.kind != kinds[0].kind:
            message = f"this line is {_KINDS[statement.kind]}, but that of {kinds[0].name} is {_KINDS[kinds[0].kind]}"
            raise statement.first.error(
                "mixed-kinds", message, "In an SDE, write dR = (...)*dt for a state without noise."
            )
    return kinds[0].kind if kinds else None


class _WithFunctions(Builder):
    """Writes out the calls of functions that the user has defined, as with f(S, I) = beta*S*I."""

    def __init__(self, functions: dict[str, tuple[Statement, Node]]) -> None:
        super().__init__()
        self.functions, self.open = functions, list[str]()
        self.bodies: dict[str, sp.Expr] = {}

    def name(self, node: Node) -> sp.Expr:
        if node.text in self.functions:
            raise InputError("syntax", f"the function {node.text} needs its arguments")
        return super().name(node)

    def call(self, node: Node) -> sp.Expr:
        if node.text not in self.functions:
            return super().call(node)
        statement, tree = self.functions[node.text]
        if len(node.parts) != len(statement.arguments):
            raise InputError("syntax", f"{node.text} is defined with the arguments {', '.join(statement.arguments)}")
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


def _add(system: System, statement: Statement, value: sp.Expr, states: Collection[str]) -> None:
    ends = [name for name in (statement.name, statement.target) if name]
    if statement.kind not in ("definition", "initial"):
        system.states += [name for name in ends if name not in system.states]
    if statement.kind == "flow":
        source, target = (sp.Symbol(name) if name else None for name in (statement.name, statement.target))
        system.flows.append(Flow(source, target, value))
        system.places |= {f"equations.{name}": statement.first.place for name in ends}
        return
    name, key = sp.Symbol(ends[0]), f"{'initial' if statement.kind == 'initial' else 'equations'}.{ends[0]}"
    if key in system.places:
        hint = f"For its start, write {name}(0) = ..." if statement.kind == "definition" and ends[0] in states else None
        line = system.places[key].line
        raise InputError("duplicate", f"{name} is given twice" + f", first on line {line}" * bool(line), hint)
    system.places[key] = statement.first.place
    if statement.kind == "sde":
        _add_stochastic(system, name, value)
    elif not statement.arguments:
        {"definition": system.definitions, "initial": system.initial}.get(statement.kind, system.equations)[name] = (
            value
        )


def _add_stochastic(system: System, state: sp.Symbol, value: sp.Expr) -> None:
    differentials = sorted((s for s in value.free_symbols if s.name == "dt" or WIENER.fullmatch(s.name)), key=str)
    parts = {d.name: value.diff(d) for d in differentials}
    if any(part.has(*differentials) for part in parts.values()) or value.xreplace(dict.fromkeys(differentials, 0)) != 0:
        hint = "Write dS = (drift)*dt + (noise)*dW1."
        raise InputError("syntax", f"each term of d{state} needs exactly one factor dt or dW", hint)
    system.equations[state] = parts.pop("dt", sp.S.Zero)
    for name, part in parts.items():
        system.noise.setdefault(name[1:], {})[state] = part


def _solve_for_next(system: System) -> None:
    """A scheme may use next values on the right, as Mickens's do, if each can be solved for in turn."""
    following = {sp.Symbol(state.name + NEXT): state for state in system.equations}
    if not any(f.free_symbols & {*following} for f in (*system.equations.values(), *system.definitions.values())):
        return
    formulas = dict(system.definitions)
    for unknown, state in following.items():
        formula = system.equations[state]
        slope = formula.diff(unknown)
        linear = formula.has(unknown) and not slope.has(unknown) and slope != 1
        formulas[unknown] = formula.xreplace({unknown: 0}) / (1 - slope) if linear else formula
    try:
        solved = limits.resolved(formulas, "equations")
    except InputError as error:
        place = system.places.get(str(error.about).removesuffix(NEXT))
        raise InputError(error.code, error.message, error.hint or "Solve for the next values first.", place) from None
    values = {unknown: solved[unknown] for unknown in following}
    system.equations = {state: limits.substituted(formulas[unknown], values) for unknown, state in following.items()}
    system.definitions = {name: limits.substituted(body, values) for name, body in system.definitions.items()}


def _rename_time(system: System, found: list[Statement], notation: Notation) -> None:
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


def _doubts(nodes: list[Node], notation: Notation) -> list[str]:
    """Remarks on readings that are likely but not certain."""
    names = {node.text for node in nodes if node.kind == "name"}
    remarks = []
    if notation.split:
        remarks.append(f"Read as products: {', '.join(f'{k} = {v}' for k, v in notation.split.items())}.")
    if any(node.text == "exp" and node.token and node.token.text == EULER for node in nodes) and "e" in {
        *names,
        *notation.varying,
        *notation.given,
    }:
        remarks.append("e^x is read as exp(x), though e is also a name in this model. For a power of it, write (e)^x.")
    elif "e" not in {*notation.varying, *notation.given} and "e" in names:
        bases = sum(node.kind == "power" and node.parts[0].text == "e" for node in nodes)
        if bases == sum(node.text == "e" for node in nodes):
            remarks.append("e is read as a parameter. For the exponential, write exp(...).")
    for name in sorted(names & {*"fgFGH"} - {*notation.given, *notation.varying}):
        uses = [node.token for node in nodes if node.text == name and node.token]
        if all(token.source.text.startswith("(", token.end) for token in uses):
            remarks.append(f"{name}(...) is read as a product. For a function, add a line {name}(x) = ...")
    if notation.steps:
        for index in sorted((notation.indices & names) - {"t", *notation.given, *notation.varying}):
            remarks.append(f"{index} is read as a parameter. For the number of the step, write t.")
    return remarks
