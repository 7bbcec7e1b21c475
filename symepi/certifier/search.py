"""The search for steps that lead a state to a contradiction."""

import random
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from copy import copy
from dataclasses import dataclass, field, replace

from symepi.algebra.smt import satisfiable
from symepi.budget import Price, attempt, charge
from symepi.certifier.tactics import Split, Step, Tactics, centring
from symepi.checker.limits import Rejected, start_counting
from symepi.checker.logic import NIL, NOT_BELOW, SIGNS, SignTest, opposite
from symepi.checker.steps import ProofState, rational, taken
from symepi.checker.syntax import parse

_MOST_STEPS = 80  # on one branch
_MOST_ELIMINATIONS = 3  # of inequalities, one after the other


@dataclass(frozen=True)
class SearchPlan:
    """The choices of one try."""

    seed: int = 0
    expansion: tuple[object, ...] = ("roots",)
    cases_first: bool = False
    words_first: bool = False  # before the inequalities are used up
    may_use_z3: bool = False
    centres: Mapping[str, str] = field(default_factory=dict)  # a level for each free state of a Lyapunov function


def refutation(state: ProofState, plan: SearchPlan) -> list[Step] | None:
    return _StepSearch(state, plan).from_start()


class _StepSearch:
    def __init__(self, start: ProofState, plan: SearchPlan) -> None:
        self.start, self.plan, self.rng = start, plan, random.Random(plan.seed) if plan.seed else None
        names = start.world.algebra.names
        levels = {names.index(name): level for name, level in plan.centres.items() if name in names}
        self.centred = [v for v, level in levels.items() if level != "0"]
        self.vanishing = [v for v, level in levels.items() if level == "0"]
        self.fixed = frozenset(levels)

    def from_start(self) -> list[Step] | None:
        state, steps = self._positive_variables(self.start)
        rest = self._after(state, centring(state, self.plan.centres), 0, _MOST_ELIMINATIONS)
        return None if rest is None else steps + rest

    def _positive_variables(self, state: ProofState) -> tuple[ProofState, list[Step]]:
        """Most states cannot be 0 at rest, and that is soon seen."""
        steps: list[Step] = []
        names, count = state.world.algebra.names, -1
        while count < len(steps) and not state.is_absurd:
            count = len(steps)
            for v in sorted(frozenset().union(*(p.variables for p, signs in state.known.items() if signs == NIL))):
                if state.is_absurd or state.variables[v] != NOT_BELOW or v in state.world.numbers:
                    continue
                case = SignTest(state.world.algebra.variable(names[v]), NIL)
                at_zero, inner = ProofState(state.world, state.variables, state.known, case), list[Step]()
                while not at_zero.is_absurd and (step := Tactics(at_zero, None).tidying()):
                    at_zero = taken(at_zero, step)
                    inner.append(step)
                if at_zero.is_absurd and (closing := self._closing(state.assuming(case), inner)) is not None:
                    steps.append(["if", names[v], "=", closing])
                    state = state.assuming(opposite(case))
        return state, steps

    @staticmethod
    def _closing(state: ProofState, steps: Sequence[Step]) -> list[Step] | None:
        """As many of the steps as it takes."""
        for k, step in enumerate([*steps, []]):
            if state.is_absurd:
                return list(steps[:k])
            state = taken(state, step) if step else state
        return None

    def _after(self, state: ProofState, steps: Sequence[Step], depth: int, eliminations: int) -> list[Step] | None:
        """The steps, if the checker takes them, and then the rest of a proof."""
        done = []
        try:
            for step in steps:
                if not state.is_absurd:
                    state = taken(state, step)
                    done.append(step)
        except Rejected:
            return None
        rest = self._refuted(state, depth + len(done), eliminations)
        return None if rest is None else done + rest

    def _refuted(self, state: ProofState, depth: int, eliminations: int) -> list[Step] | None:
        charge(Price.STEP, 5)
        start_counting()  # the meter limits the search
        if state.is_absurd:
            return []
        if depth > _MOST_STEPS:
            return None
        tactics = Tactics(state, self.rng, self.fixed)
        if step := tactics.tidying():
            return self._after(state, [step], depth, eliminations)
        if self.plan.cases_first and (split := tactics.by_pending()):
            return self._by_cases(state, split, depth, eliminations)
        if steps := self._plain_steps(tactics):
            return self._after(state, steps, depth, eliminations)
        for steps in self._inequalities(tactics):
            with suppress(Rejected):
                if (closing := self._closing(state, steps)) is not None:
                    return closing
                if len(steps) == 1:
                    return self._after(state, steps, depth, eliminations)
        if split := tactics.by_pending():
            return self._by_cases(state, split, depth, eliminations)
        return self._endgame(tactics, depth, eliminations)

    def _plain_steps(self, tactics: Tactics) -> list[Step] | None:
        """Those that never make a proof harder to find, or that it cannot do without."""
        square = None if tactics.has_words else tactics.squaring()
        if square and not (self.rng and self.rng.random() < 0.3):
            return [square]
        if steps := tactics.exact_move(of_equations=self.plan.words_first and tactics.has_words) or (
            [square] if square else tactics.eliminations(of_equations=True)[:1]
        ):
            return steps
        return [["expand", *self.plan.expansion]] if tactics.has_words else None

    def _inequalities(self, tactics: Tactics) -> Iterator[list[Step]]:
        yield from tactics.means(self.centred, self.vanishing) if self.centred else ()
        found: list[Step] = []
        with attempt(share=1 / 4):
            found += filter(None, [next(tactics.completed_squares(), None) or next(tactics.sums_of_squares(), None)])
        yield from ([step] for step in found)

    def _endgame(self, tactics: Tactics, depth: int, eliminations: int) -> list[Step] | None:
        """Only inequalities are left, and none can be used up. z3 is asked once, after all else."""
        state, may_use_z3 = tactics.state, self.plan.may_use_z3
        if not tactics.constraints:
            return None
        if split := tactics.by_interval():
            return self._by_cases(state, split, depth, eliminations)
        without_z3 = copy(self)
        without_z3.plan = replace(self.plan, may_use_z3=False)
        can_eliminate = len(tactics.constraints) > 1 and eliminations > 0
        for step in tactics.eliminations(of_equations=False)[: 1 + eliminations] if can_eliminate else ():
            with attempt(share=1 / 4):
                if (steps := without_z3._after(state, [step], depth, eliminations - 1)) is not None:
                    return steps
        if not (split := tactics.by_obstacle()) and eliminations:
            split, eliminations = tactics.by_slope(), eliminations - 1
        with attempt(share=1 / 3 if may_use_z3 else 1):
            if split and (steps := without_z3._by_cases(state, split, depth, eliminations)) is not None:
                return steps
        return [["z3"]] if may_use_z3 and satisfiable(tactics.formula, tactics.orthant) is False else None

    def _by_cases(self, state: ProofState, split: Split, depth: int, eliminations: int) -> list[Step] | None:
        case = SignTest(rational(parse(split[0]), state), SIGNS[split[1]])
        if (first := self._refuted(state.assuming(case), depth + 1, eliminations)) is None:
            return None
        rest = self._refuted(state.assuming(opposite(case)), depth + 1, eliminations)
        return None if rest is None else [["if", *split, first], *rest]
