"""Equilibria that exist only on an edge of the admissible values: where a parameter is 0, or an assumption is tight.

The general formulas are found for an open set of parameters. On an edge an equation can lose a term, as when nobody
immigrates infected, and gain solutions. So the model is solved anew there, and what the formulas miss is listed.
"""

import itertools
import random
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

import sympy as sp

from symepi.algebra.logic import ZERO
from symepi.algebra.minimise import minimised
from symepi.algebra.polynomials import pseudo_remainder
from symepi.algebra.rational import Rat
from symepi.algebra.ring import NotAlgebraic
from symepi.budget import attempt
from symepi.dynamics.disease_free import infection_free
from symepi.dynamics.equilibria import ROOT, SolvedFace, solutions
from symepi.dynamics.naming import Abbreviations, Writer
from symepi.dynamics.reproduction_number import NoClosedForm, ReproductionNumber
from symepi.dynamics.symbolic_equilibrium import SymbolicEquilibrium
from symepi.dynamics.system import Piece, System
from symepi.model.records import ByName
from symepi.results.analysis import EdgeEquilibrium

Edge = dict[sp.Symbol, sp.Expr]  # the values of the parameters that it fixes
MOST_COMBINED = 3  # with more edges than these, they are taken one at a time, and all at once
_LONGEST = 30  # terms in a value that is worth showing


def edges(system: System) -> list[Edge]:
    """The single ones first."""
    model = system.dynamics.model
    used = sp.Tuple(*system.dynamics.rhs, *(total.value for total in system.totals)).free_symbols
    single = [{p: sp.S.Zero} for p in (*model.nonnegative, *model.real) if p in used]
    single += [edge for assumption in model.assume if (edge := _tight(assumption)) and edge.keys() <= used]
    sizes = range(1, len(single) + 1) if len(single) <= MOST_COMBINED else (1, len(single))
    found: list[Edge] = []
    for chosen in (chosen for size in sizes for chosen in itertools.combinations(single, size)):
        if (edge := _joined(chosen)) and edge not in found:
            found.append(edge)
    return found


def _tight(assumption: sp.Basic) -> Edge | None:
    """p = 1 for p <= 1."""
    if not isinstance(assumption, sp.Le | sp.Ge):
        return None
    gap = assumption.lhs - assumption.rhs
    for parameter in sorted(gap.free_symbols, key=lambda p: (not assumption.lts.has(p), p.name)):
        if (slope := gap.diff(parameter)).is_Rational and slope:
            return {parameter: sp.expand_mul(parameter - gap / slope)}
    return None


def _joined(chosen: Sequence[Edge]) -> Edge | None:
    """None where two of them fix one parameter."""
    joint: Edge = {}
    for parameter, value in (item for edge in chosen for item in edge.items()):
        if parameter in joint or (value := value.xreplace(joint)).has(parameter):
            return None
        joint = {known: old.xreplace({parameter: value}) for known, old in joint.items()} | {parameter: value}
    return joint


def edge_equilibria(
    system: System,
    edge: Edge,
    known: list[SymbolicEquilibrium],
    solved: Mapping[tuple[Piece, tuple[int, ...]], SolvedFace],
) -> Iterator[EdgeEquilibrium]:
    """Those that no known equilibrium stands for; each joins `known`. Raises `Unsolved`."""
    there = _on_edge(system, edge)
    if there is None:
        return
    faces = list(there.faces())
    if len(system.pieces) == len(there.pieces) == 1:
        general = {support: found for (_, support), found in solved.items()}
        faces = [f for f in faces if f.name == "disease-free" or not _still_holds(general.get(f.support), system, edge)]
    found = infection_free([solution for face in faces for solution in solutions(face, choosy=False)])
    for solution in found.listed:
        equilibrium = SymbolicEquilibrium(solution, found.closed.get(solution, frozenset()))
        if solution in found.ends or any(_stands_for(other, equilibrium, edge) for other in known):
            continue
        with suppress(ZeroDivisionError):  # the equations are not defined at it
            if not _never_exists(equilibrium):
                known.append(equilibrium)
                yield _record(equilibrium, edge, with_R0=solution in found.candidates[:1])


def _still_holds(solved: SolvedFace | None, system: System, edge: Edge) -> bool:
    """Whether the elimination on a face took nothing for granted that fails all along the edge."""
    if not solved or not solved.genericity.is_exact or any(solution.branch.free for solution in solved.solutions):
        return False
    ring = system.ring
    equations = (solution.branch.equation for solution in solved.solutions if not solution.is_closed_form)
    values = {ring.index[parameter]: ring.rat(value) for parameter, value in edge.items()}
    with suppress(ZeroDivisionError):
        assumed = [*map(Rat, solved.genericity.unless_zero), *map(Rat, equations)]
        return not ring.atoms and all(ring.substitute(value, values) for value in assumed)
    return False


def _never_exists(equilibrium: SymbolicEquilibrium) -> bool:
    with attempt(1000):
        return bool(equilibrium.by_parameters.is_empty())
    return False


def _on_edge(system: System, edge: Edge) -> System | None:
    """None where the edge is not admissible, or the equations have no value on it."""
    ring = system.ring
    on_edge = (ring.formula(sp.Eq(parameter, value, evaluate=False)) for parameter, value in edge.items())
    if system.admissible.where(*on_edge).is_empty():
        return None
    try:
        rates = [rate.xreplace(edge) for rate in system.dynamics.rhs]
    except ValueError:  # sympy refuses the minimum of a number that is not real
        return None
    if any(rate.has(sp.zoo, sp.nan) for rate in rates):
        return None
    # A parameter that is given by the others keeps its sign.
    model = system.dynamics.model
    signs = [p >= 0 if p in model.nonnegative else p > 0 for p in edge if p not in model.real]
    assumed = [c for condition in (*model.assume, *signs) if (c := condition.xreplace(edge)) != sp.true]
    return System(replace(system.dynamics, model=replace(model, assume=tuple(assumed))), edge)


def _stands_for(general: SymbolicEquilibrium, special: SymbolicEquilibrium, edge: Edge) -> bool:
    """Whether the formulas of one equilibrium, taken to the edge, give the other and count it as feasible."""
    needed, support = {*general.face.support} - general.lax, {*special.face.support}
    if not needed <= support <= {*general.face.support} or not general.system.values.items() <= edge.items():
        return False
    if general.face.piece.case.xreplace(edge) != special.face.piece.case:
        return False
    ring, own, branch = special.system.ring, special.solution.branch, general.solution.branch
    numbers = _random_values(special.system)

    def in_numbers(value: Rat) -> Rat:
        return ring.substitute(value, {ring.index[p]: ring.rat(number) for p, number in numbers.items()})

    def on_edge(value: Rat) -> sp.Expr:
        return general.system.ring.expr(value).xreplace(edge).xreplace(numbers)

    def at_point(formula: sp.Expr) -> Rat:
        """With the general root and the free states as they are at the special point."""
        if (meaning := general.solution.meaning) is not None:
            formula = formula.xreplace({ROOT: meaning.xreplace(edge).xreplace(numbers)})
        return ring.substitute(special.face.rat(formula), {i: x for i, x in point.items() if i not in own.free})

    def vanishes(value: Rat) -> bool:
        if own.unknown is not None and value:
            return pseudo_remainder(value.num, in_numbers(Rat(own.equation)).num, own.unknown).is_zero()
        return not value or special.system.admissible.signs(value) == ZERO

    with suppress(ZeroDivisionError, NotAlgebraic):
        point = {i: in_numbers(value) for i, value in own.values.items()}
        if branch.equation is not None:
            equation = on_edge(Rat(branch.equation))
            if not ring.rat(equation) or not vanishes(at_point(equation)):
                return False
        return all(vanishes(at_point(on_edge(value)) - point[i]) for i, value in branch.values.items())
    return False


def _random_values(system: System) -> dict[sp.Symbol, sp.Expr]:
    """For the parameters that no atom or assumed equation ties. Formulas that agree there agree everywhere, but for a
    chance of the order of 10^-15 (Schwartz and Zippel), and are far shorter."""
    ring, rng = system.ring, random.Random(0)
    tied = frozenset().union(*(ring.depends(ring.gen(atom)) for atom in ring.atoms))
    for assumption in system.dynamics.model.assume:
        tied |= {ring.index[p] for equation in assumption.atoms(sp.Eq) for p in equation.free_symbols}
    return {p: sp.Integer(rng.getrandbits(60)) for p in system.symbols if ring.index[p] not in tied}


def _record(equilibrium: SymbolicEquilibrium, edge: Edge, with_R0: bool) -> EdgeEquilibrium:
    solution, states = equilibrium.solution, equilibrium.system.states
    write, point, feasible = Writer.plain(equilibrium.system.ring), None, None
    if solution.is_closed_form and solution.size < _LONGEST:
        point = ByName((states[i], write(value)) for i, value in solution.branch.values.items())
        feasible = write.condition(minimised(equilibrium.feasible, equilibrium.solved, 100))
    return EdgeEquilibrium(
        where=ByName(edge),
        name=equilibrium.face.name,
        support=tuple(states[i] for i in equilibrium.face.support),
        point=point,
        feasible=feasible,
        free=tuple(states[i] for i in solution.branch.free),
        R0=_reproduction_number(equilibrium, write) if with_R0 and point and equilibrium.system.infected else None,
    )


def _reproduction_number(equilibrium: SymbolicEquilibrium, write: Writer) -> sp.Expr | None:
    names = Abbreviations(
        symbol.name for symbol in (*equilibrium.system.states, *equilibrium.system.dynamics.parameters)
    )
    with suppress(ZeroDivisionError, NoClosedForm):
        threshold = ReproductionNumber(equilibrium, names.fresh("R0"), names, write)
        threshold.compute()
        if threshold.value is not None and all(hypothesis.holds for hypothesis in threshold.hypotheses):
            return names.expand(threshold.value)
    return None
