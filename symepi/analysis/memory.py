"""The analysis of a model with delays or of fractional order, as the worker runs it.

Its equilibria and its R0 are those of an ODE. All that the analysis of that ODE says of stability is put aside, and
comes back only where a theorem carries it over.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

import sympy as sp

from symepi.algebra.exact import Undecided
from symepi.algebra.logic import NONNEGATIVE, POSITIVE, Formula, has_sign
from symepi.algebra.prover import Effort
from symepi.algebra.rational import Rat
from symepi.algebra.ring import NotAlgebraic
from symepi.analysis.context import SETTLES, ModelContext
from symepi.analysis.delay_diagram import delay_diagram
from symepi.analysis.goals import reach_equilibria
from symepi.budget import attempt
from symepi.continuation.root_scan import RootScan
from symepi.dynamics.definitions import written_out
from symepi.dynamics.delayed_jacobians import DelayedBlock, DelayedJacobians, NoLinearisation, obstacle
from symepi.dynamics.equations import dynamics_of
from symepi.dynamics.exact_points import points_at
from symepi.model import Model
from symepi.model.kinds import FRACTIONAL
from symepi.model.names import unused
from symepi.model.records import ByName
from symepi.results.analysis import Derivation, Entry, Hypothesis, NumericPoint
from symepi.results.bifurcations import Bifurcations, Range
from symepi.results.memory import CharacteristicFunction, CountedRoots, MemoryStability
from symepi.results.proofs import ProofStep
from symepi.theorems import matignon
from symepi.theorems.critical_delays import ShortForms, critical_delays, imaginary_roots
from symepi.theorems.memoryless_stability import as_without_memory, criteria
from symepi.theorems.root_counts import rightmost_roots, unstable_roots

_ROOTS, _DIAGRAM, _CONDITIONS = "the roots at the model's values", "the bifurcation diagram", "the stability conditions"
_PROOF_WORK, _SIGN_WORK = 1500, 200


def without_stability(ordinary: Derivation, vary: Sequence[Range]) -> Derivation:
    """What holds of the model with memory too."""
    entries = ordinary.entries and tuple(map(_bare, ordinary.entries))
    numbers, generation = ordinary.numbers, ordinary.next_generation
    if numbers:
        points = tuple(replace(point, eigenvalues=(), type="type unknown") for point in numbers.points)
        remarks = tuple(
            remark.rpartition(": ")[0] + "." if "is also" in remark else remark for remark in numbers.remarks
        )
        numbers = replace(numbers, points=points, remarks=remarks)
    taken = _taken(ordinary)
    left = [line for line in ordinary.unfinished if not any(word in line for word in ("stability", "polynomial"))]
    return replace(
        ordinary,
        jacobian=None,
        next_generation=generation
        and replace(generation, hypotheses=tuple(filter(_is_on_F_and_V, generation.hypotheses))),
        entries=entries,
        corners=(),
        numbers=numbers,
        proofs=(),
        unfinished=(*left, _ROOTS, *[_DIAGRAM] * bool(vary), _CONDITIONS),
        memory=MemoryStability(sp.Symbol(unused("z", taken)), sp.Symbol(unused("omega", taken))),
    )


def _taken(derivation: Derivation) -> set[str]:
    names = [*derivation.states, *derivation.set_aside, *derivation.parameters, *derivation.definitions]
    for entry in derivation.entries or ():
        names += [*entry.definitions, *([entry.root.symbol] if entry.root else [])]
    return {name.name for name in names}


def _is_on_F_and_V(hypothesis: Hypothesis) -> bool:
    return hypothesis.statement != SETTLES


def _bare(entry: Entry) -> Entry:
    kept = Entry(entry.name, entry.support, entry.point, entry.feasible, entry.root, entry.free, entry.case)
    return replace(kept, definitions=entry.definitions, below_threshold=entry.below_threshold)


def derivations_with_memory(
    model: Model, ode: Model, ordinary: Derivation, vary: Sequence[Range]
) -> Iterator[Derivation]:
    derivation, dynamics = without_stability(ordinary, vary), dynamics_of(ode)
    try:
        linear = DelayedJacobians(model, dynamics)
    except NoLinearisation as reason:
        if obstacle(model, dynamics) and derivation.numbers:  # they are for a total that is not this model's
            derivation = replace(derivation, numbers=replace(derivation.numbers, points=(), R0=None, remarks=()))
        yield replace(derivation, remarks=(*derivation.remarks, f"Stability is not analysed: {reason}."))
        return
    yield (derivation := _done(_with_roots(derivation, linear), _ROOTS))
    if vary:
        for record in _bifurcations(linear, vary):
            yield (derivation := replace(derivation, sections={"bifurcations": record}))
        yield (derivation := _done(derivation, _DIAGRAM))
    context = ModelContext(ode)
    reach_equilibria(context)
    for number, entry in enumerate(ordinary.entries or ()):
        yield (derivation := _with_condition(derivation, number, entry, linear, context))
    yield _done(derivation, _CONDITIONS)


def _bifurcations(linear: DelayedJacobians, vary: Sequence[Range]) -> Iterator[Bifurcations]:
    scan = RootScan(linear, linear.dynamics.values, partial(unstable_roots, linear))
    if len(vary) == 2:
        yield Bifurcations(stability_map=scan.stability_map(*vary), remarks=scan.doubts)
        return
    with suppress(Undecided, NoLinearisation):
        yield Bifurcations(diagram=delay_diagram(linear, vary[0]))
        return
    for diagram in scan.diagram(vary[0]):
        yield Bifurcations(diagram=diagram, remarks=scan.doubts)


def _done(derivation: Derivation, task: str) -> Derivation:
    return replace(derivation, unfinished=tuple(line for line in derivation.unfinished if line != task))


def _with_roots(derivation: Derivation, linear: DelayedJacobians) -> Derivation:
    numbers = derivation.numbers
    if not numbers or not numbers.points or not derivation.memory:
        return derivation
    needs = sp.Tuple(*linear.model.rhs, *[linear.model.order] * (linear.model.order is not None)).free_symbols
    if missing := [p.name for p in linear.model.parameters if p in needs and p not in numbers.values]:
        remark = f"There is no value for {', '.join(missing)}, on which stability depends."
        return replace(derivation, numbers=replace(numbers, remarks=(*numbers.remarks, remark)))
    exact = {tuple(point.state): point for point in points_at(linear.dynamics, dict(numbers.values)).found}
    points, counts = list[NumericPoint](), list[CountedRoots]()
    for shown in numbers.points:
        counted = CountedRoots()
        with suppress(Undecided, KeyError):
            point = exact[tuple(shown.state.values())]
            if linear.model.traits is FRACTIONAL:
                roots: Sequence[complex] = linear.roots_at(point)
                counted = CountedRoots(critical_order=matignon.critical_order(roots))
            else:
                roots, line = rightmost_roots(linear, point)
                counted = CountedRoots(right_of=line)
            shown = replace(shown, eigenvalues=tuple(roots))
            counted = replace(counted, unstable=unstable_roots(linear, point))
            shown = replace(shown, type="unstable" if counted.unstable else "stable")
        with suppress(Undecided, KeyError, NoLinearisation):
            if linear.model.traits is not FRACTIONAL:
                counted = replace(counted, critical_delays=critical_delays(linear, exact[tuple(shown.state.values())]))
        points.append(shown)
        counts.append(counted)
    memory = replace(derivation.memory, points=tuple(counts))
    return replace(derivation, numbers=replace(numbers, points=tuple(points)), memory=memory)


def _with_condition(
    derivation: Derivation, number: int, ordinary: Entry, linear: DelayedJacobians, context: ModelContext
) -> Derivation:
    assert derivation.memory and derivation.entries
    memory, model, entry = derivation.memory, linear.model, derivation.entries[number]
    try:
        blocks = linear.blocks([state for state in derivation.states if state not in entry.support])
    except NoLinearisation as reason:
        function = CharacteristicFunction(number, remark=str(reason))
    else:
        proof: ProofStep | None = matignon.FROM_ORDER_ONE
        if model.traits is not FRACTIONAL or ordinary.stable != sp.true:
            proof = as_without_memory(criteria(model, blocks), partial(_proves, context, entry))
        if proof and ordinary.stable is not None:
            entry = replace(entry, stable=ordinary.stable, criterion="as for the ODE", working=ordinary.working)
        elif (
            model.order is not None
            and (condition := matignon.condition(blocks, model.order, _short(entry, derivation))) is not None
        ):
            entry, proof = replace(entry, stable=condition, criterion="Matignon"), None
        factors = [_factor(block, memory.variable) for block in blocks]
        positive = [p for p in (*model.parameters, *entry.support) if p not in (*model.nonnegative, *model.real)]
        forms = ShortForms(
            _short(entry, derivation), positive, partial(_proves, context, entry, work=_SIGN_WORK), _taken(derivation)
        )
        found = (
            imaginary_roots(block, memory.frequency, lambda lag: not linear.is_only_a_delay(lag), forms)
            for block in blocks
            if not proof
        )
        pairs = [pair for pair in found if pair]
        function = CharacteristicFunction(
            number,
            None if None in factors else tuple(factors),
            proof,
            tuple(pairs),
            definitions=ByName(forms.definitions),
        )
    entries = (*derivation.entries[:number], entry, *derivation.entries[number + 1 :])
    return replace(derivation, entries=entries, memory=replace(memory, functions=(*memory.functions, function)))


def _short(entry: Entry, derivation: Derivation) -> dict[sp.Symbol, sp.Expr]:
    """The point in the parameters, if it has a closed form."""
    if entry.root or not entry.point:
        return {}
    names, generation = {**derivation.definitions, **entry.definitions}, derivation.next_generation
    names |= {derivation.R0_symbol: generation.R0} if generation and generation.R0 is not None else {}
    return {state: written_out(value, names) for state, value in entry.point.items()}


def _proves(context: ModelContext, entry: Entry, inequalities: Sequence[sp.Basic], work: float = _PROOF_WORK) -> bool:
    """At every equilibrium with the entry's support."""
    states = context.system.states
    alike = [e for e in context.equilibria if tuple(states[i] for i in e.face.support) == entry.support]
    if not alike or not context.has_all_equilibria:
        return False

    def goal(strict: bool, values: Sequence[Rat]) -> Formula:
        return has_sign(values[0], POSITIVE if strict else NONNEGATIVE)

    with attempt(work * len(inequalities)), suppress(NotAlgebraic, ZeroDivisionError):
        return all(
            e.proves([e.face.rat(i.gts - i.lts)], partial(goal, i.rel_op in ("<", ">")), Effort.QUICK)
            for i in inequalities
            for e in alike
        )
    return False


def _factor(block: DelayedBlock, z: sp.Symbol) -> sp.Expr | None:
    if block.characteristic is None:
        return None
    parts = ((lag, sp.Add(*(c * z**k for k, c in enumerate(p)))) for lag, p in block.characteristic.items())
    return sp.Add(*(part * sp.exp(-z * lag) for lag, part in parts))
