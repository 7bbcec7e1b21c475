"""Volterra functions for the endemic point, with weights from the graph of the flows at equilibrium.

Write each rate as a sum of flows a*m, where a is the flow at the equilibrium and m is 1 there, and u = x/x*. With
h(z) = z - 1 - log(z) >= 0 and V = sum of c*x*'s h(u), V' is the sum over all flows of c*a*(m - m/u). The flows of
each state add up to 0, so this is also the sum of c*a*(h(m) - h(m/u)). The weights are chosen so that each h(m) is
paid as much as it costs, which is Kirchhoff's balance on the transmission graph (Guo, Li and Shuai 2006).

LaSalle's principle then needs all of these, for every admissible value of the parameters: each m is positive and
Lipschitz among positive states; each weight has a value and is positive, so that V grows without bound towards the
edge and towards infinity; and the equilibrium is the only orbit on which V' stays 0.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import sympy as sp

from symepi.algebra.calculus import derivative
from symepi.algebra.logic import NEGATIVE, NONNEGATIVE, NONPOSITIVE, NONZERO, POSITIVE, Signs
from symepi.algebra.prover import Effort
from symepi.algebra.rational import Rat
from symepi.algebra.shorten import length
from symepi.algebra.span import Span
from symepi.budget import Price, attempt, charge
from symepi.dynamics.terms import features
from symepi.dynamics.vector_field import LinearBound
from symepi.results.global_stability import Step
from symepi.theorems.reduced_system import Interior, LyapunovProof, ReducedSystem

Flows = dict[sp.Expr, Rat]  # a function of the states -> its term of one equation, at the equilibrium
Form = dict[int, Rat]  # a linear form in the weights


@dataclass(frozen=True, eq=False)
class Saturation:
    """A function of one state that lies between its value at the equilibrium and that state's linear growth."""

    state: int
    strict: bool  # it equals that growth only at the equilibrium


class Volterra:
    """One attempt, on some planes. With `refilled`, what returns to the susceptible is written by the total."""

    def __init__(self, interior: Interior, planes: Sequence[LinearBound], refilled: bool) -> None:
        self.interior, self.field, self.ring, self.planes = interior, interior.field, interior.field.ring, planes
        field = self.field
        sums = {sp.Add(*(self.ring.expr(w) * field.states[i] for i, w in p.weights.items())): p for p in planes}
        values = {total: self.ring.expr(plane.limit) for total, plane in sums.items() if total.is_Add}
        changes = [change.xreplace(values) for change in field.changes]
        for total, plane in sums.items() if refilled else ():
            for i in (i for i in plane.weights if self._is_susceptible(i, changes[i])):
                gains = features(changes[i], field.states)
                returning = [
                    gains[field.states[j]] / self.ring.expr(w)
                    for j, w in plane.weights.items()
                    if j != i and field.states[j] in gains
                ]
                changes[i] += returning[0] * (self.ring.expr(plane.limit) - total) if returning else 0
        self.changes = changes
        self.core = ReducedSystem(dict(enumerate(map(self.ring.rat, changes)))).core(interior.domain)
        self.crowding: dict[int, dict[sp.Expr, Rat]] = {i: {} for i in self.core}
        self.flows = {i: self._flows(i) for i in self.core}

    def _is_susceptible(self, i: int, change: sp.Expr) -> bool:
        state = self.field.states[i]
        nonlinear = (f for f in features(change, self.field.states) if f != state and f.has(state))
        return i not in self.field.system.infected and any(nonlinear)

    def _flows(self, i: int) -> Flows:
        """A loss -k*x*g beside a gain in g, as in (1 - x)*g, is frozen at x*: the rest, -k*(x - x*)*g, only helps."""
        state, field, sign = self.field.states[i], self.field, self.interior.domain.sign
        parts = {f: c for f, e in features(self.changes[i], field.states).items() if (c := self.ring.rat(e))}
        for feature in sorted(parts, key=length, reverse=True):
            lower = feature / state
            gain = lower in parts and (lower == state or lower != 1 and sign(parts[lower]) == POSITIVE)
            if gain and sign(parts[feature]) == NEGATIVE:
                self.crowding[i][lower] = -parts[feature]
                parts[lower] += parts.pop(feature) * field.x[i]
        return {feature: coefficient * self.ring.rat(feature) for feature, coefficient in parts.items()}

    def proof(self) -> LyapunovProof | None:
        interior, field = self.interior, self.field
        used = {feature for table in (*self.flows.values(), *self.crowding.values()) for feature in table}
        if not all(interior.is_defined(self.ring.rat(feature)) for feature in used) or not all(self.flows.values()):
            return None
        forms, true_forms = (self._forms({i: make(i) for i in self.core}) for make in (self._balanced, self.flows.get))
        saturations = {m: found for m in forms if (found := self._saturation(m))}
        for moved in (
            {m: s for m, s in saturations.items() if any(m.has(field.states[i]) for i in field.system.infected)},
            {},
        ):
            for weights in self._weights(_merged(forms, moved, field.states)):
                is_positive = all(interior.has(weight, POSITIVE) for weight in weights.values())
                if is_positive and (proof := self._checked(weights, forms, true_forms, saturations)):
                    return proof
            if not moved:
                break
        return None

    def _balanced(self, i: int) -> Flows:
        """The same flows at an equilibrium, with the state's own loss written as the sum of the others."""
        flows, state = self.flows[i], self.field.states[i]
        own = state if state in flows else next(iter(flows))
        return flows | {own: flows[own] - sum(flows.values(), self.ring.zero)}

    def _forms(self, flows: Mapping[int, Flows | None]) -> dict[sp.Expr, Form]:
        """The coefficient of each h(m) in V'."""
        forms: dict[sp.Expr, Form] = defaultdict(dict)
        for i, table in flows.items():
            for feature, flow in (table or {}).items():
                for m, amount in ((feature, flow), (feature / self.field.states[i], -flow)):
                    if m != 1:
                        forms[m][i] = forms[m].get(i, self.ring.zero) + amount
        return dict(forms)

    def _saturation(self, m: sp.Expr) -> Saturation | None:
        """By the signs of the slopes of m and of m/x between any two values of x; then h(m) <= h(u)."""
        value = self.ring.rat(m)
        if m.is_Symbol or len(states := self.field.inputs(value)) != 1 or not self._slope_has(value, NONNEGATIVE):
            return None
        per_head = value / self.field.x[min(states)]
        if not self._slope_has(per_head, NONPOSITIVE):
            return None
        return Saturation(min(states), self._slope_has(per_head, NEGATIVE))

    def _slope_has(self, value: Rat, signs: Signs) -> bool:
        """Of a function of one state."""
        if not self.field.inputs(value):
            return 0 in signs
        (state,), ring = self.field.inputs(value), self.ring
        region = self.interior.domain.parameters
        if any(ring.atoms[v].kind not in ("exp", "log", "pow") for v in self.field.moving_atoms(value)):
            return False
        slope = derivative(ring, value, state)
        with attempt(500):
            return region.has_sign(slope, signs, Effort.QUICK) is not None
        return False

    def _weights(self, forms: Mapping[sp.Expr, Form]) -> Iterator[Form]:
        """Those that cancel each nonlinear flow between states, and each h(u) of a state that passes infection on.

        Where the infected immigrate, one such h(u) is left over, with a coefficient that is negative.
        """
        field = self.field
        shared = [m for m in forms if not m.is_Symbol and sum(m in self.flows[i] for i in self.core) > 1]
        passing = [i for i in self.core if not self._is_susceptible(i, self.changes[i])]
        infected = [i for i in passing if i in field.system.infected]
        has_immigrants = any(sp.S.One in self.flows[i] for i in infected)
        all_but_one = [[j for j in passing if j != i] for i in reversed(infected)] * has_immigrants
        for states in (passing, infected, *all_but_one):
            rows = [forms[m] for m in (*shared, *(field.states[i] for i in states)) if m in forms]
            if weights := _null_vector(rows, self.core, self.ring.one):
                yield weights
                if not has_immigrants:
                    return

    def _checked(
        self,
        weights: Form,
        forms: Mapping[sp.Expr, Form],
        true_forms: Mapping[sp.Expr, Form],
        saturations: Mapping[sp.Expr, Saturation],
    ) -> LyapunovProof | None:
        """No h(m) may have a positive coefficient, once a saturating m has been charged to its state."""
        interior, states = self.interior, self.field.states

        def value(form: Form) -> Rat:
            return sum((weights[i] * amount for i, amount in form.items()), self.ring.zero)

        def amounts(m: sp.Expr, *tables: Mapping[sp.Expr, Form]) -> list[Rat]:
            return sorted((value(table.get(m, {})) for table in tables), key=lambda amount: (bool(amount), amount.size))

        moved = {}
        for m, saturation in saturations.items():
            if (amount := amounts(m, forms, true_forms)[0]) and interior.has(amount, NONNEGATIVE):
                moved[m] = saturation
        merged = [_merged(table, moved, states) for table in (forms, true_forms)]
        losses: dict[sp.Expr, Rat] = {}
        for m in merged[0]:
            charge(Price.STEP)
            if (found := next((a for a in amounts(m, *merged) if interior.has(a, NONPOSITIVE)), None)) is None:
                return None
            losses |= {m: -found} if found else {}
        gaps = {m: amounts(m, forms, true_forms)[0] for m in moved}
        resting = [m for m, loss in losses.items() if interior.has(loss, POSITIVE)]
        resting += [states[s.state] for m, s in moved.items() if s.strict and interior.has(gaps[m], POSITIVE)]
        resting += [states[i] for i in self.core if self.crowding[i]]
        if not self._only_at_rest(resting):
            return None
        return self._proof(weights, losses, {m: (gaps[m], moved[m].state) for m in moved}, resting)

    def _only_at_rest(self, resting: list[sp.Expr]) -> bool:
        """LaSalle's argument: an orbit on which these functions keep their values at the equilibrium is that point."""
        states = self.field.states
        known = Span([*(states[i] for i in self.core), *resting, *(f for t in self.flows.values() for f in t)], resting)
        while more := [m for m in self._consequences(known) if m not in known]:
            known.add(more)
        return all(states[i] in known for i in self.core)

    def _consequences(self, known: Span) -> Iterator[sp.Expr]:
        field, states = self.field, self.field.states
        fixed = {i for i in self.core if states[i] in known}
        used = {*known.bases, *known.members, *(f for table in self.flows.values() for f in table)}
        for m in used:
            charge(Price.STEP)
            value = self.ring.rat(m)
            if not (loose := field.inputs(value) - fixed):
                yield m
            elif len(loose) == 1 and m in known:  # a strictly monotone function of one state fixes that state
                part = self.ring.rat(m.as_independent(states[min(loose)], as_Add=False)[1])
                if len(field.inputs(part)) == 1 and any(self._slope_has(part, s) for s in (POSITIVE, NEGATIVE)):
                    yield states[min(loose)]
        for i in fixed:  # its rate is 0, so flows that are all in proportion cannot change
            varying = [feature for feature in self.flows[i] if feature not in known]
            alike = bool(varying) and all(feature / varying[0] in known for feature in varying)
            if alike and self.interior.has(sum((self.flows[i][f] for f in varying), self.ring.zero), NONZERO):
                yield varying[0]

    def _proof(
        self, weights: Form, losses: Flows, gaps: Mapping[sp.Expr, tuple[Rat, int]], resting: list[sp.Expr]
    ) -> LyapunovProof:
        interior, field, states = self.interior, self.field, self.field.states
        star, write, names = interior.starred, interior.write, field.context.names

        def h(m: sp.Expr) -> sp.Expr:
            return entropy(m / star(m))

        written = {i: names.if_long(write(weight), 10, "c") for i, weight in weights.items()}
        function = sp.Add(*(written[i] * volterra(states[i], star(states[i])) for i in self.core))
        parts = [write(loss) * h(m) for m, loss in losses.items()]
        parts += [write(gap) * (h(states[i]) - h(m)) for m, (gap, i) in gaps.items()]
        for i in self.core:
            squared = (states[i] - star(states[i])) ** 2 / states[i]
            parts += [written[i] * write(k) * g * squared for g, k in self.crowding[i].items()]
        steps = [Step("The weights balance the flows of the transmission graph at the equilibrium.")] * (
            len(weights) > 1
        )
        steps.append(Step("The sign of each coefficient in the derivative is proved at the equilibrium."))
        if gaps:
            text = (
                "Each of these functions grows with its state but no faster, so its term is outweighed by the state's:"
            )
            steps.append(Step(text, tuple(gaps)))
        shown = Span(resting, ())
        for m in sorted((1 / m if sp.numer(m) == 1 else m for m in resting), key=length):
            shown.add([m] * (m not in shown))
        equal = tuple(sp.Eq(m, star(m), evaluate=False) for m in shown.members)
        steps.append(Step("The derivative is 0 only where", equal))
        steps.append(Step("The only orbit on which that lasts is the equilibrium, so LaSalle's principle applies."))
        steps += interior.followers({*field.indices} - {*self.core})
        return LyapunovProof(
            "Volterra", function, sp.Add(*(-part for part in parts)), self.core, tuple(self.planes), tuple(steps)
        )


def entropy(z: sp.Expr) -> sp.Expr:
    """z - 1 - log(z), which is positive but for z = 1."""
    return z - 1 - sp.log(z)


def volterra(x: sp.Expr, level: sp.Expr) -> sp.Expr:
    return level * entropy(x / level)


def _merged(
    forms: Mapping[sp.Expr, Form], moved: Mapping[sp.Expr, Saturation], states: Sequence[sp.Symbol]
) -> dict[sp.Expr, Form]:
    """With the term of each saturating function added to that of its state."""
    merged = {m: dict(form) for m, form in forms.items() if m not in moved}
    for m, saturation in moved.items():
        target = merged.setdefault(states[saturation.state], {})
        for i, amount in forms[m].items():
            target[i] = target[i] + amount if i in target else amount
    return merged


def _null_vector(rows: Sequence[Form], unknowns: Sequence[int], one: Rat) -> Form | None:
    """A vector on which the forms vanish, with 1 for each unknown that they leave free; None if an entry is 0."""
    pending = [{i: a for i, a in row.items() if a} for row in rows]
    solved: list[tuple[int, Form]] = []
    while pending := sorted(filter(None, pending), key=len):
        charge(Price.STEP)
        first, *others = pending
        pivot = max(first)
        solved.append((pivot, {i: -a / first[pivot] for i, a in first.items() if i != pivot}))
        for row in (row for row in others if pivot in row):
            scale = row.pop(pivot)
            row |= {i: row.get(i, one * 0) + scale * a for i, a in solved[-1][1].items()}
        pending = [{i: a for i, a in row.items() if a} for row in others]
    vector = dict.fromkeys(unknowns, one)
    for pivot, form in reversed(solved):
        vector[pivot] = sum((a * vector[i] for i, a in form.items()), one * 0)
    return vector if all(vector.values()) else None
