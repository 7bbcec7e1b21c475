"""The words of a claim at one place.

Where the checker cannot tell a word's truth, it takes the answer that is of no use to the certificate: in a proof the
word may have either truth, and in a counterexample it has neither.
"""

from collections.abc import Mapping, Sequence
from functools import cached_property

from symepi.checker.calculus import nodes
from symepi.checker.declaration import HAS_POINT, LONG_RUN_WORDS, Declaration, names_in
from symepi.checker.eigenvalues import SPECTRAL_WORDS, implied
from symepi.checker.evaluation import Amount, real
from symepi.checker.invariance import NAGUMO, way_out
from symepi.checker.limits import BeyondChecker
from symepi.checker.logic import ABOVE, ALL, NIL, NOT_BELOW, EigenvalueTest, Test, all_of, any_of, opposite
from symepi.checker.places import WITHOUT_DISEASE, Location, Threshold
from symepi.checker.syntax import Tree
from symepi.checker.world import World

LINEARISATION = "the principle of linearised stability, with the centre-stable manifold (Perko 2001, chapter 2)"
_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<=", "=": "=", "!=": "!="}


class ClaimPlace(Location):
    """`exists` says whether there is an equilibrium of the name here; without one, the states have no values."""

    def __init__(
        self, model: Declaration, world: World, variables: Mapping[str, Amount], name: str | None, for_proof: bool
    ) -> None:
        super().__init__(model, world, variables, name)
        self.for_proof = for_proof
        self.exists: Test = True
        self.endemic: Location = self  # the point of endemic(S)
        self.goal: Tree | None = None  # of a proof
        self.region: Sequence[Tree] = ()
        self.others: Sequence[ClaimPlace] = ()  # further equilibria of a counterexample

    @cached_property
    def threshold(self) -> Threshold:
        return Threshold(self)

    def word_value(self, node: Tree) -> Amount:
        if node.kind == "R0":
            if not node.parts:
                raise BeyondChecker("R0 has no closed form, and does not stand alone in a comparison")
            return real(self.value(node.parts[0]).re, self.threshold.defined)
        word, *arguments = node.text.split() or [""]
        if word == "count":
            return self._count
        if word not in ("trace", "det", "coeff", "slope"):
            return super().word_value(node)
        if word == "slope":
            return self.endemic.slope_at_rest(*arguments)
        if self.exists is False or self.jacobian[1] is False:
            return self.undefined
        order = {"trace": 1, "det": len(self.jacobian[0])}.get(word) or int(arguments[0])
        return -self.coefficient(order) if word != "coeff" and order % 2 else self.coefficient(order)

    @cached_property
    def _count(self) -> Amount:
        """Those equilibria that are shown, and a whole number of further ones."""
        if self.exists is False:
            return real(self.undefined.re)
        shown = [self]
        for other in self.others:
            if other.is_equilibrium is True and all(other.lies_apart_from(one) for one in shown):
                shown.append(other)
        more = self.world.variable("#more", NOT_BELOW)
        self.world.facts[min(more.variables)] = any_of(
            self.test(more * (more - 1), NIL), self.test(more - 2, NOT_BELOW)
        )
        return real(more + len(shown))

    def lies_apart_from(self, other: Location) -> bool:
        return any(self.test(self.variables[s].re - other.variables[s].re, NIL) is False for s in self.states)

    def compared(self, node: Tree, truth: bool) -> Test:
        """R0 is compared with a number by the signs of its polynomial, which hold no root."""
        if node.text not in _MIRRORED or [side.kind for side in node.parts].count("R0") != 1:
            return super().compared(node, truth)
        (R0, other), sign = node.parts, node.text
        if R0.kind != "R0":
            R0, other, sign = other, R0, _MIRRORED[sign]
        has_roots = any(
            part.kind == "piecewise" or (part.kind == "^" and not part.parts[1].text.isdigit()) for part in nodes(R0)
        )
        if R0.parts and not (has_roots and other.kind == "number"):
            return super().compared(node, truth)
        level = self.real_value(other)
        if (defined := all_of(self.threshold.defined, level.defined)) is False:
            return False
        below, not_above = (self.threshold.is_below(level.re, signs) for signs in (ABOVE, NOT_BELOW))
        equal = all_of(not_above, opposite(below))
        holds = {
            "<": below,
            "<=": not_above,
            "=": equal,
            ">": opposite(not_above),
            ">=": opposite(below),
            "!=": opposite(equal),
        }
        return all_of(defined, holds[sign] if truth else opposite(holds[sign]))

    def word_has(self, node: Tree, truth: bool) -> Test:
        if node.text in ("exists", HAS_POINT):
            holds = self.exists if node.text == "exists" else self.threshold.has_point
            return holds if truth else opposite(holds)
        if self.exists is False and node.text != "persistent":
            return False
        if node.kind == "invariant":
            if truth or (self.for_proof and node is not self.goal):
                return self.for_proof
            self.world.cited |= {NAGUMO} if self.for_proof and not self.model.discrete else set()
            return self.has(way_out(self.model, node.parts[0], self.for_proof), True)
        if node.text in LONG_RUN_WORDS:
            if self.for_proof:  # only a cited theorem tells
                return self.test(self.world.variable(f"#{node.text}"), ABOVE if truth else ALL - ABOVE)
            return not truth and (self._dies_out() if node.text == "persistent" else self._is_not_global())
        if node.kind != "eigenvalue" and node.text not in SPECTRAL_WORDS:
            return super().word_has(node, truth)
        found, defined = self._of_eigenvalues(node, truth)
        return any_of(opposite(defined), found) if self.for_proof else all_of(defined, found)

    def _of_eigenvalues(self, node: Tree, truth: bool) -> tuple[Test, Test]:
        """With where the equations have the derivatives that it needs."""
        jacobian, defined = self.jacobian
        if node.kind == "eigenvalue":
            if defined is False or (z := self.value(node.parts[0])).defined is False:
                return False, defined
            return all_of(z.defined, self.is_eigenvalue(z) if truth else opposite(self.is_eigenvalue(z))), defined
        noise = self.model.noise if node.text == "mean_square_stable" else []
        slopes = [self.within_totals(column) for column in noise]
        if (defined := all_of(defined, *(smooth for _, smooth in slopes))) is False:
            return False, False
        word = EigenvalueTest(
            node.text, truth, self.model.discrete, [jacobian, [self.point], *(rows for rows, _ in slopes)]
        )
        found: Test = word
        if not self.for_proof:
            if not self.world.is_number(*(e for rows in word.matrices for row in rows for e in row)):
                raise BeyondChecker("a Jacobian is not one of numbers")
            found = implied(word, "roots", self.world, lambda _: ALL)
        is_quiet = self.is_zero(*(size for column in noise for state, size in column.items() if state in self.states))
        return (all_of(is_quiet, found) if truth else any_of(opposite(is_quiet), found)), defined

    def _is_plainly(self, word: str) -> bool:
        """By the eigenvalues, at a point beside which the totals leave room for positive states."""
        gaps = [names_in(gap) for gap, _ in self.totals]
        private = ([s for s in self.states if s in gap and sum(s in other for other in gaps) == 1] for gap in gaps)
        has_room = all(any(self.are([s], ABOVE) is True for s in states) for states in private)
        if has_room and not self.model.noise and self.has(Tree("word", text=word), True) is True:
            self.world.cited.add(LINEARISATION)
            return True
        return False

    def _is_not_global(self) -> bool:
        """A solution that starts at another equilibrium stays there."""
        for other in self.others:
            is_start = self.name in WITHOUT_DISEASE or other.are(other.states, ABOVE) is True
            is_inside = all(other.has(part, True) is True for part in self.region)
            if is_start and is_inside and other.is_at_rest is True and other.lies_apart_from(self):
                return True
        return self._is_plainly("unstable")

    def _dies_out(self) -> bool:
        quiet = (
            other for other in self.others if all_of(other.is_at_rest, other.are(self.model.infected, NIL)) is True
        )
        return not self.region and any(other._is_plainly("stable") for other in quiet)
