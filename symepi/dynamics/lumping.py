"""A smaller model with the same equilibria, the same R0 and the same direction at R0 = 1.

At an equilibrium each stage is a fixed multiple of the kept states that feed it. So every sum over stages is a
constant times those states: a group's size, its infectiousness, its rate of dying of the disease, its rate of return.
Each such constant gets a name, and the smaller model has them as parameters. What is proved of it for all positive
values holds for the true ones. What is known of them is kept by writing a state's rate of exit as the sum of its
parts: so a chance of returning is below 1, and the dead are missing from the population.

The eigenvalues are not the same, so the smaller model says nothing of stability but the sign of a determinant.
"""

import functools
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace

import sympy as sp

from symepi.algebra.logic import ANY, NONNEGATIVE, NONPOSITIVE, POSITIVE, Signs
from symepi.algebra.matrices import blocks, solve_linear, submatrix
from symepi.algebra.polynomials import common_factor, terms
from symepi.algebra.rational import Rat, least_common_multiple
from symepi.algebra.shorten import length
from symepi.dynamics.compartments import Balance, balance, gathered, stages, weighted_sums, weights_of
from symepi.dynamics.equations import Dynamics
from symepi.dynamics.naming import Abbreviations, Writer
from symepi.dynamics.new_infections import new_infections
from symepi.dynamics.populations import populations
from symepi.dynamics.reproduction_number import ReproductionNumber
from symepi.dynamics.system import System, derivatives
from symepi.model import Total
from symepi.model.records import ByName

Weights = Mapping[int, Rat]
_LONGEST_RATIO = 7  # symbols in a stage's ratio that needs no name


@dataclass(frozen=True, eq=False)
class Constant:
    """`value` is one variable of the model's ring, which knows what it stands for."""

    symbol: sp.Symbol
    meaning: str
    value: Rat
    signs: Signs
    weights: tuple[Rat, ...] = ()  # it is 0 just where they all are


@dataclass(frozen=True, eq=False)
class Ratio:
    """The number in a stage for each one in a kept state."""

    written: sp.Expr
    value: Rat


class Lumping:
    """`dynamics` is the smaller model; None where nothing would be gained, or the model has no such form."""

    def __init__(self, system: System, names: Abbreviations, write: Writer, threshold: ReproductionNumber | None):
        self.system, self.ring, self.names, self.write, self.threshold = system, system.ring, names, write, threshold
        self.constants: dict[sp.Expr, Constant] = {}  # by their formulas
        self._variables: dict[sp.Symbol, sp.Dummy] = {}  # by which the ring knows them
        self._denominators: dict[Rat, Rat] = {}
        self.ratios: dict[int, dict[int, Ratio]] = {}  # by kept state and stage
        self.dynamics: Dynamics | None = None
        self.balances_at_rest: dict[sp.Symbol, sp.Expr] = {}  # what vanishes at an equilibrium, by kept state
        if len(system.pieces) != 1 or not self._has_plain_totals():
            return
        piece = system.pieces[0]
        self.balances = [balance(system, change) for change in piece.changes(piece.simple)]
        self.gains = new_infections(piece) if system.infected else {}
        self.stages = stages(system, self.balances, [i for i in system.infected if self.gains[system.states[i]] != 0])
        self.kept = [i for i in range(len(system.states)) if i not in self.stages]
        if self.stages:
            self.ratios = {source: self._ratios(source) for source in self.kept}
            self.dynamics = self._smaller_model()

    def _has_plain_totals(self) -> bool:
        members = [term for total in self.system.totals for term in sp.Add.make_args(total.sum)]
        return len({*members}) == len(members) and {*members} <= {*self.system.states}

    def _ratios(self, source: int) -> dict[int, Ratio]:
        """Block by block, with nothing multiplied out: a chain of fifty stages costs fifty products."""
        ring, found = self.ring, {source: Ratio(sp.S.One, self.ring.one)}
        losses = [[-self.balances[i].linear.get(j, ring.zero) for j in self.stages] for i in self.stages]
        for block in blocks(losses):
            members = [self.stages[k] for k in block]
            inflows = [{j: rate for j, rate in self.balances[i].linear.items() if j in found} for i in members]
            if not any(inflows):
                continue
            identity = [[ring.one * int(i == j) for j in block] for i in block]
            times, before = solve_linear(submatrix(losses, block), identity), dict(found)
            for stage, row in zip(members, times, strict=True):
                shares = [
                    (time * rate, before[j])
                    for time, inflow in zip(row, inflows, strict=True)
                    for j, rate in inflow.items()
                ]
                written = sp.Add(*(self.write.by_names(share) * ratio.written for share, ratio in shares))
                value = sum((self._over_one_name(share) * ratio.value for share, ratio in shares), ring.zero)
                if length(written) > _LONGEST_RATIO:
                    meaning = f"the number in {self._name(stage)} for each one in {self._name(source)}"
                    constant = self._constant(written, value, POSITIVE, f"r_{self._name(stage)}", meaning)
                    written, value = constant.symbol, constant.value
                found[stage] = Ratio(written, value)
        return found

    def _over_one_name(self, share: Rat) -> Rat:
        """With a sum below the line as one variable, so that a product of many is not multiplied out."""
        if len(share.den) == 1:
            return share
        if (below := Rat(share.den)) not in self._denominators:
            signs = self.system.admissible.signs(below)
            self._denominators[below] = (
                self.ring.named(sp.Dummy(), self.write.by_names(below), below, signs) if signs == POSITIVE else below
            )
        return Rat(share.num) / self._denominators[below]

    def _name(self, state: int) -> str:
        return self.system.states[state].name

    def _constant(
        self, written: sp.Expr, value: Rat, signs: Signs, wish: str, meaning: str, weights: tuple[Rat, ...] = ()
    ) -> Constant:
        """Equal formulas get one name, as for two groups with the same course of disease."""
        for known in (constant for constant in self.constants.values() if constant.symbol == written):
            return known
        if written not in self.constants:
            symbol = written if written in self.names.definitions else self.names.define(written, wish)
            self._variables[symbol] = sp.Dummy(symbol.name)
            atom = self.ring.named(self._variables[symbol], symbol, value, signs)
            self.constants[written] = Constant(symbol, meaning, atom, signs, weights)
        return self.constants[written]

    def _summed(self, weights: Weights, source: int, wish: str, meaning: str) -> sp.Expr:
        """A weighted sum over a kept state and its stages, for each one in that state: a factor times one name."""
        ratios, signs_of = self.ratios[source], self.system.admissible.signs
        weights = {i: weight for i, weight in weights.items() if weight and i in ratios}
        if weights.keys() <= {source}:
            return self.ring.expr(weights.get(source, self.ring.zero))
        factor = _common_factor(list(weights.values()))
        if all(signs_of(weight / factor) <= NONPOSITIVE for weight in weights.values()):
            factor = -factor
        weights = {i: weight / factor for i, weight in weights.items()}
        possible = [signs_of(weight) for weight in weights.values()]
        signs = ANY if any(-1 in each for each in possible) else POSITIVE if POSITIVE in possible else NONNEGATIVE
        written = sp.Add(*(self.write.by_names(weight) * ratios[i].written for i, weight in weights.items()))
        value = sum((weight * ratios[i].value for i, weight in weights.items()), self.ring.zero)
        if len(weights) == 1:
            wish, meaning = f"r_{self._name(min(weights))}", f"the number in {self._name(min(weights))} for each one in"
            meaning += f" {self._name(source)}"
        return (
            self.ring.expr(factor) * self._constant(written, value, signs, wish, meaning, (*weights.values(),)).symbol
        )

    def _size(self, source: int) -> sp.Expr:
        """Of a kept state with those of its stages that are in its population."""
        members = {i: self.ring.one for i in self.ratios[source] if i in self._population(source)[0]}
        name = self._name(source)
        if len(members) == 2:  # so that it is known to be the ratio of that one stage, plus 1
            return 1 + self._summed({max(members, key=lambda i: i != source): self.ring.one}, source, "", "")
        return self._summed(members, source, f"n_{name}", f"the number in {name} and its stages for each one in {name}")

    def _weighed(self, weights: Weights, source: int, wish: str, meaning: str) -> sp.Expr:
        """As `_summed`, with what all members of the population have alike, such as natural death, kept apart."""
        population, is_counted = self._population(source)
        members = [i for i in self.ratios[source] if i in population]
        if len(members) < 2:
            return self._summed(weights, source, wish, meaning)
        shared = _shared_part([weights.get(i, self.ring.zero) for i in members])
        rest = {**weights, **{i: weights.get(i, self.ring.zero) - shared for i in members}}
        if not shared or (not is_counted and any(rest.get(i) for i in self.ratios[source])):
            return self._summed(weights, source, wish, meaning)
        return self.ring.expr(shared) * self._size(source) + self._summed(rest, source, wish, meaning)

    def _population(self, state: int) -> tuple[frozenset[int], bool]:
        """Its members, and whether their sum stands in the equations."""
        for group in self._counted:
            if state in group:
                return group, True
        return next((group for group in self._populations if state in group), frozenset({state})), False

    @functools.cached_property
    def _populations(self) -> list[frozenset[int]]:
        return populations(self.system)

    @functools.cached_property
    def _counted(self) -> list[frozenset[int]]:
        """The totals, and then the sums of equal weights that hold an uninfected state, the largest first."""
        system, found = self.system, set()
        for total in (part for row in self.balances for t in row.others for part in weighted_sums(t, system.states)):
            weights = weights_of(system, total)[1]
            if len(weights) > 1 and len({*weights.values()}) == 1 and not weights.keys() <= {*system.infected}:
                found.add(frozenset(weights))
        totals = [frozenset(weights_of(system, total.sum)[1]) for total in system.totals]
        return totals + sorted(found, key=lambda group: (-len(group), sorted(group)))

    def _column(self, source: int) -> dict[int, sp.Expr]:
        """What one in a kept state, with its stages, adds linearly to each kept state."""
        name, column = self._name(source), {}
        for target in (i for i in self.kept if i != source):
            meaning = f"the flow to {self._name(target)} for each one in {name}"
            column[target] = self._weighed(
                self.balances[target].linear, source, f"q_{name}_{self._name(target)}", meaning
            )
        population, is_counted = self._population(source)
        moves = sp.Add(*(flow for target, flow in column.items() if target in population))
        if len(self.ratios[source]) > 1 and (is_counted or moves != 0):
            leaks = {
                j: -sum((self.balances[i].linear.get(j, self.ring.zero) for i in population), self.ring.zero)
                for j in self.ratios[source]
            }
            meaning = f"the further deaths and other losses for each one in {name}"
            column[source] = -moves - self._weighed(leaks, source, f"d_{name}", meaning)
        else:
            own = {i: -rate for i, rate in self.balances[source].linear.items()}
            column[source] = -self._exit(own, source)
        return column

    def _exit(self, rates: Weights, source: int) -> sp.Expr:
        """The rate at which a state is left for good, where none of its parts matters alone."""
        meaning = f"the rate at which {self._name(source)} is left"
        returning = [i for i in self.ratios[source] if i != source and i in rates]
        if not returning:
            return self.ring.expr(rates.get(source, self.ring.zero))
        cycle = [source, *(i for i in self.ratios[source] if i != source)]
        losses = [[-self.balances[i].linear.get(j, self.ring.zero) for j in cycle] for i in cycle]
        if len(cycle) <= 8:  # its parts have either sign, so only their sum can show that it is positive
            (time,), *_ = solve_linear(losses, [[self.ring.one * int(i == source)] for i in cycle])
            if self.system.admissible.signs(time) == POSITIVE:
                written = sp.Add(
                    *(self.write.by_names(rates[i]) * self.ratios[source][i].written for i in (source, *returning))
                )
                return self._constant(
                    written, 1 / time, POSITIVE, f"k_{self._name(source)}", f"{meaning} for good"
                ).symbol
        return self._summed(rates, source, f"k_{self._name(source)}", f"{meaning} for good")

    def _lumped(self, term: sp.Expr) -> sp.Expr:
        """A term in the kept states alone."""
        system, changes = self.system, {}
        for total in weighted_sums(term, system.states):
            constant, weights = weights_of(system, total)
            if weights.keys().isdisjoint(self.stages):
                continue
            parts = []
            for source in self.kept:
                meaning = f"the infectiousness for each one in {self._name(source)}"
                parts.append(self._weighed(weights, source, f"b_{self._name(source)}", meaning) * system.states[source])
            changes[total] = sp.Add(constant, *parts)
        return term.xreplace(changes)

    def _lumped_terms(self, row: Balance) -> list[sp.Expr]:
        passive = [self.system.states[i] for i in self.stages]
        return [self._lumped(term) for term in gathered(row.others, self.system, passive)]

    def _new_infections(self, state: int) -> sp.Expr:
        """If they are the nonlinear gains, these are used, so that both are written with the same names."""
        system, threshold = self.system, self.threshold
        given = balance(system, self.gains[system.states[state]].xreplace(system.pieces[0].settled_sums))
        if threshold and not given.linear and given.others:
            gains = tuple(t for t in self.balances[state].others if not t.could_extract_minus_sign())
            slopes = threshold.equilibrium.face.matrix(derivatives([sp.Add(*gains)], threshold.infected))[0]
            at_point = [self.ring.substitute(slope, threshold.point) for slope in slopes]
            if at_point == threshold.F[system.infected.index(state)]:
                given = Balance({}, gains)
        linear = (
            self._weighed(given.linear, j, f"v_{self._name(j)}", "infections that need no contact") * system.states[j]
            for j in self.kept
        )
        return sp.Add(*self._lumped_terms(given), *linear)

    def _smaller_model(self) -> Dynamics | None:
        system, states, old = self.system, self.system.states, self.system.dynamics.model
        others = {i: sp.Add(*self._lumped_terms(self.balances[i])) for i in self.kept}
        columns = {source: self._column(source) for source in self.kept}
        changes = {i: others[i] + sp.Add(*(columns[j][i] * states[j] for j in self.kept)) for i in self.kept}
        own_names = self._own_constants(list(changes.values()))
        changes = {i: change.subs(own_names) for i, change in changes.items()}
        self.balances_at_rest = {states[i]: self.write.with_names(change) for i, change in changes.items()}
        gains = {i: self._new_infections(i).subs(own_names) for i in self.kept if i in system.infected}

        # A total holds each kept state times its size. Dividing that state's equation by it keeps the total constant.
        sizes = {i: self._size(i) for total in system.totals for i in self.kept if total.sum.has(states[i])}
        totals = tuple(
            Total(sp.Add(*(size * states[i] for i, size in sizes.items() if total.sum.has(states[i]))), total.value)
            for total in system.totals
        )
        constants = list(self.constants.values())
        model = replace(
            old,
            kind="ode",
            equations=ByName((states[i], change / sizes.get(i, 1)) for i, change in changes.items()),
            new_infections=ByName((states[i], gain / sizes.get(i, 1)) for i, gain in gains.items()),
            definitions=ByName((name, rate.subs(own_names)) for name, rate in self._exit_names(columns).items()),
            infected=tuple(states[i] for i in gains),
            disease_free=ByName((s, value) for s, value in old.disease_free.items() if states.index(s) in self.kept),
            totals=totals,
            noise=ByName(),
            initial=ByName(),
            flows=(),
            claims=(),
            outputs=(),
        )
        used = {*model.parameters}
        model = replace(
            model,
            assume=self._assumptions(used),
            nonnegative=tuple(
                p for p in (*old.nonnegative, *(c.symbol for c in constants if c.signs == NONNEGATIVE)) if p in used
            ),
            real=tuple(
                p for p in (*system.dynamics.real, *(c.symbol for c in constants if c.signs == ANY)) if p in used
            ),
            values=ByName(self._values(used)),
        )
        return Dynamics(model, model.states, model.rhs, (), totals)

    def _own_constants(self, changes: list[sp.Expr]) -> list[tuple[sp.Expr, sp.Symbol]]:
        """The user's own names for constants, such as a biting rate, if they hide all the parameters within them."""
        model, system, found = self.system.dynamics.model, self.system, []
        for name in model.definitions:
            body = model.expand(name)
            is_constant = len(body.free_symbols) > 1 and body.free_symbols <= {*system.symbols}
            if is_constant and system.admissible.signs(self.ring.rat(body)) == POSITIVE:
                found.append((body, name))
        hidden = sp.Tuple(*(body for body, _ in found)).free_symbols
        left = sp.Tuple(*changes, *(total.value for total in system.totals), *model.disease_free.values())
        if not found or not hidden.isdisjoint(left.subs(found).free_symbols):
            return []
        for body, name in found:
            self._constant(name, self.ring.rat(body), POSITIVE, "", "")
        return found

    def _exit_names(self, columns: Mapping[int, Mapping[int, sp.Expr]]) -> dict[sp.Symbol, sp.Expr]:
        """The report's names for the rates of exit, with what they are in the constants."""
        found: dict[sp.Symbol, sp.Expr] = {}
        for i in self.kept:
            name = self.write.by_names(-self.balances[i].linear.get(i, self.ring.zero))
            returns = any(j != i and j in self.balances[i].linear for j in self.ratios[i])
            is_free = name in self.names.definitions and name not in self._variables
            if is_free and not returns and (rate := sp.expand_mul(-columns[i][i])).is_Add:
                found.setdefault(name, rate)
        return found

    def _assumptions(self, used: set[sp.Symbol]) -> tuple[sp.Basic, ...]:
        """The model's, as far as they are about these parameters; p + q < 1 still says that p < 1."""
        system, ring = self.system, self.ring
        kept = [assumption for assumption in system.dynamics.model.assume if assumption.free_symbols <= used]
        lost = sp.Tuple(*(a for a in system.dynamics.model.assume if a not in kept)).free_symbols & used
        shares = (p for p in sorted(lost, key=str) if system.admissible.signs(1 - ring.rat(p)) <= NONNEGATIVE)
        return (*kept, *(p <= 1 for p in shares))

    def _values(self, used: set[sp.Symbol]) -> dict[sp.Symbol, sp.Expr]:
        values = dict(self.system.dynamics.values)
        for name, formula in self.names.definitions.items():  # each uses only those before it
            if (value := formula.xreplace(values)).is_number and value.is_finite:
                values[name] = value
        return {p: value for p, value in values.items() if p in used}

    def lifted(self, value: Rat, smaller: System) -> Rat:
        """A function of the smaller model's states and parameters, in the ring of the whole one."""
        above, below = (self.ring.rat(self.with_variables(smaller.ring.expanded(p))) for p in (value.num, value.den))
        return above / below

    def with_variables(self, formula: sp.Expr) -> sp.Expr:
        """With each constant as the whole model's ring reads it."""
        return formula.xreplace(self._variables)

    def stage_ratios(self) -> dict[int, dict[int, Ratio]]:
        """For each stage, its ratio to each kept state that feeds it."""
        found: dict[int, dict[int, Ratio]] = defaultdict(dict)
        for source, ratios in self.ratios.items():
            for stage in ratios.keys() - {source}:
                found[stage][source] = ratios[stage]
        return dict(sorted(found.items()))


def _common_factor(weights: list[Rat]) -> Rat:
    above = functools.reduce(common_factor, (weight.num for weight in weights))
    return Rat(above, functools.reduce(least_common_multiple, (weight.den for weight in weights)))


def _shared_part(weights: list[Rat]) -> Rat:
    """The terms that stand in every one of the weights."""
    if len({*weights}) == 1:
        return weights[0]
    if not all(weight.den.is_one() for weight in weights):
        return weights[0] * 0
    shared = set.intersection(*({*terms(weight.num)} for weight in weights))
    return Rat(weights[0].num.context().from_dict(dict(shared)))
