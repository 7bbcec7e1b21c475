"""The proof of one obligation. Whatever is found is kept only once the checker has accepted it."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any

from symepi.budget import affordable, attempt
from symepi.certifier.fast_algebra import FastAlgebra
from symepi.certifier.search import SearchPlan, refutation
from symepi.checker.assertion import Assertion, Data
from symepi.checker.calculus import nodes
from symepi.checker.declaration import AT_REST, LONG_RUN_WORDS, Declaration, names_in
from symepi.checker.limits import Rejected, start_counting
from symepi.checker.logic import EigenvalueTest, leaves_of
from symepi.checker.obligations import Obligation, denial
from symepi.checker.places import WITHOUT_DISEASE
from symepi.checker.steps import Z3, ProofState, replay
from symepi.checker.syntax import Tree
from symepi.checker.verification import checked_proof
from symepi.checker.world import World

ProofData = dict[str, Any]
_MOST_TRIES = 40
_SPARE_VARIABLES = 30


class ProofSearch:
    """For one obligation. `settings` are the choices of witnesses and cited theorems, the likeliest first."""

    def __init__(self, statement: Assertion, obligation: Obligation, chosen: Mapping[str, Tree] | None = None) -> None:
        self.statement, self.obligation, self.chosen, self.model = statement, obligation, chosen or {}, statement.model
        self.proof: ProofData | None = None
        self.trust = 4  # that the proof needs: 1 for a cited theorem, and 2 more for z3
        self._seeds = itertools.count(1)

    def improve(self, settings: Sequence[Data], may_use_z3: bool) -> None:
        """Tries in turn, each with a part of the work that is left. A later call goes on with other random choices."""
        starts: dict[int, ProofState | None] = {}
        floor = affordable() / 20
        for turn, (k, setting) in itertools.product(range(_MOST_TRIES), enumerate(settings)):
            if self.trust <= ("cites" in setting) + 2 * may_use_z3 or affordable() < floor:
                continue
            steps = None
            with attempt(share=1 / 3), suppress(Rejected):
                if k not in starts:
                    starts[k] = None
                    starts[k] = self._start(setting)
                if (start := starts[k]) is not None:
                    steps = refutation(start, replace(self._plan(start, turn), may_use_z3=may_use_z3))
            if steps is not None:
                with suppress(Rejected):
                    self._keep({**setting, "steps": steps})

    def _start(self, setting: Data) -> ProofState:
        start_counting()
        model = self.model
        algebra = FastAlgebra(2 * len(model.states) + len(model.parameters) + _SPARE_VARIABLES)
        world = World(algebra, tangents=bool(setting.get("tangents")))
        conditions = denial(self.statement, self.obligation, world, setting, self.chosen)
        return ProofState(world, world.signs, {}, conditions)

    def _plan(self, start: ProofState, turn: int) -> SearchPlan:
        has_words = any(isinstance(leaf, EigenvalueTest) for leaf in leaves_of(start.pending))
        expansions = self._expansions if has_words else [("roots",)]
        centres = self._centres if turn % 2 == 0 else {}
        seed = next(self._seeds) if turn >= len(expansions) * (1 + bool(self._centres)) else 0
        words_first = seed % 4 == 1 if seed else self.statement.at in WITHOUT_DISEASE
        return SearchPlan(seed, expansions[turn % len(expansions)], seed % 3 == 2, words_first, centres=centres)

    @cached_property
    def _expansions(self) -> list[tuple[object, ...]]:
        model, gone = self.model, [state for _, state, _ in self.model.totals]
        rows = [state for state in model.resting if state not in gone]
        found: list[tuple[object, ...]] = [("minors",), ("roots",)]
        if len(rows) > 2 and not model.discrete and self.statement.at not in WITHOUT_DISEASE:
            found = [
                ("dominance", *(i for i, s in enumerate(rows) if s not in model.infected)),
                ("dominance",),
                ("minors",),
            ]
        return found

    @cached_property
    def _centres(self) -> dict[str, str]:
        """The equilibrium about which a Lyapunov function is likely to be written."""
        statement, model, goal = self.statement, self.model, self.obligation.goal
        if not statement.along_solutions or goal is None or goal.kind != "compare":
            return {}
        if any(name.endswith(AT_REST) for name in names_in(goal)):
            return {state: state + AT_REST for state in model.resting}
        levels = model.data.get("next_generation", {}).get("at", {})
        return dict.fromkeys(model.infected, "0") | levels if levels else {}

    def _keep(self, proof: ProofData) -> None:
        """A second run through the steps alone gives the factors that they need."""
        start = self._start(proof)
        replay(start, proof["steps"])
        algebra = start.world.algebra
        assert isinstance(algebra, FastAlgebra)
        proof |= {"factors": [algebra.text(p.poly) for p in algebra.found]} if algebra.found else {}
        uses_z3 = Z3 in checked_proof(self.statement, self.obligation, proof, self.chosen)
        self.proof, self.trust = proof, ("cites" in proof) + 2 * uses_z3


def needs_theorems(obligation: Obligation) -> bool:
    """Whether it holds a word of which the checker knows nothing by itself."""
    trees = [*obligation.hypotheses, *filter(None, [obligation.goal])]
    return any(node.kind == "word" and node.text in LONG_RUN_WORDS for node in nodes(*trees))


def plain_settings(model: Declaration, statement: Assertion) -> Iterator[dict[str, Any]]:
    """The tangents of exp are one more constraint each, so a proof is first sought without them."""
    yield {}
    if any(node.kind in ("exp", "log") for node in nodes(*statement.trees, *model.rhs.values())):
        yield {"tangents": True}
