"""Bifurcations: the direction at R0 = 1, the conditions for the others, and diagrams in one or two parameters.

What was asked for by name comes first; the rest goes from the quick to the costly.
"""

import os
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import sympy as sp

from symepi.algebra.prover import Effort
from symepi.algebra.ring import NotAlgebraic
from symepi.analysis import analysis_of
from symepi.analysis.context import ModelContext
from symepi.analysis.request import Options
from symepi.analysis.sections import Section
from symepi.analysis.sections import turning_point as turning
from symepi.analysis.sections.causes import forward_cases
from symepi.analysis.sections.crossings import Candidate, candidates
from symepi.analysis.sections.direction import Finder, LumpedFinder, backward
from symepi.analysis.sections.proof_trees import state_crossings
from symepi.budget import attempt
from symepi.continuation.diagram import Tracer, with_R0
from symepi.continuation.family import Family
from symepi.continuation.stability_map import stability_map
from symepi.display import bifurcation_picture
from symepi.dynamics.reproduction_number import ReproductionNumber
from symepi.dynamics.strains import NoBifurcation, strains
from symepi.errors import InputError
from symepi.model import Model
from symepi.results.bifurcations import OF_THE_DRIFT, Bifurcations, Crossing, Range
from symepi.theorems.castillo_chavez_song import NO_ROOM, criteria, no_infection_below_threshold, state_direction

_DIRECTION = "the direction of the bifurcation at R0 = 1"
_NOT_SMOOTH = "The equations have no second derivative without infection, which a needs."
_DIAGRAM = "the bifurcation diagram"


class BifurcationSection(Section):
    def plot(self, path: str | os.PathLike[str] | None = None, show: Any = None) -> Any:
        """The diagram or the stability map as a matplotlib figure, saved if there is a `path`. `show` picks states."""
        return bifurcation_picture(self.analysis, path, show)


def bifurcations(model: Model, vary: Mapping[Any, Any] | None = None, budget: float = 30) -> BifurcationSection:
    """The direction at R0 = 1 (`backward`, `directions`) and each equilibrium's conditions (`crossings`).

    With `vary={"beta": (low, high)}` and values for the other parameters, `diagram` has every critical point and the
    branches. With two ranges, `stability_map` says which equilibria are stable where.
    """
    analysis = analysis_of(model, budget, ("bifurcations",), vary, sections_only=True)
    return BifurcationSection("bifurcations", analysis, Bifurcations())


def derive(context: ModelContext, options: Options) -> Iterator[Bifurcations]:
    work = _BifurcationWork(context, options.vary)
    yield work.record()
    for stage in (work.varied, work.directions, work.conditions, work.refined):
        for _ in stage():
            yield work.record()
    state_crossings(context, list(work.record().crossings))


class _BifurcationWork:
    def __init__(self, context: ModelContext, vary: tuple[Range, ...]) -> None:
        self.context, self.vary, self.found = context, vary, Bifurcations()
        self.finders: list[Finder] = []
        self.candidates: dict[int, list[Candidate]] = {}  # by entry
        self.remarks = [OF_THE_DRIFT] * (context.model.traits.stochastic)
        self.has_direction = bool(context.system.infected)
        self.undrawn = [_DIAGRAM] * bool(vary)

    def directions(self) -> Iterator[None]:
        threshold = self.context.threshold
        if not threshold or not threshold.is_known:
            self.has_direction &= any(line.startswith("R0") for line in self.context.unfinished())
            return
        try:
            with attempt(share=1 / 4):
                self.finders = self._finders(threshold)
            for finder in self.finders:
                yield from finder.quick_steps()
        except NoBifurcation as reason:
            self._without_direction(str(reason), threshold)
        except (ZeroDivisionError, NotAlgebraic):
            self._without_direction(_NOT_SMOOTH, threshold)
        if self.finders and not threshold.generations.nonnegative:
            self.remarks.append("The direction holds where the hypotheses of the next-generation theorem do.")
        if self.finders and sum(equilibrium.face.name == "disease-free" for equilibrium in self.context.equilibria) > 1:
            self.remarks.append("The direction is that at the disease-free point where R0 is taken, and at no other.")
        if any(finder.strain.rivals for finder in self.finders):
            self.remarks.append("Where two strains have the number 1 at once, nothing is said of the direction.")
        yield

    def _finders(self, threshold: ReproductionNumber) -> list[Finder]:
        """A large model has the direction of its smaller one, whose equilibria are the same."""
        context = self.context
        if (lumped := context.lumped) and lumped.smaller.threshold and lumped.smaller.threshold.generations.nonnegative:
            self.remarks.append("The direction is worked out in the lumped constants.")
            return [LumpedFinder(context, criterion) for criterion in criteria(strains(lumped.smaller.threshold))]
        return [Finder(context, criterion) for criterion in criteria(strains(threshold))]

    def _without_direction(self, reason: str, threshold: ReproductionNumber) -> None:
        context, self.finders, self.has_direction = self.context, [], False
        self.remarks.append(reason)
        names = {
            *(equilibrium.face.name for equilibrium in context.equilibria),
            *(edge.name for edge in context.edges if not edge.free),
        }
        is_complete = context.has_all_equilibria and context.has_all_edges and not context.system.doubtful
        varies = threshold.value is None or not context.names.expand(threshold.value).is_number
        if is_complete and names.isdisjoint(("endemic", "boundary")):
            self.found = replace(self.found, backward=sp.false)
            self.remarks.append("There is no isolated equilibrium with infection, so there is no backward branch.")
        elif varies and threshold.generations.nonnegative and no_infection_below_threshold(threshold):
            self.found = replace(self.found, backward=sp.false)
            self.remarks.append(f"It is proved that {NO_ROOM}, so there is no backward branch.")

    def varied(self) -> Iterator[None]:
        if not self.vary:
            return
        family, dynamics = None, self.context.system.dynamics
        if unknown := [t for t in dynamics.found_totals if t.value not in dynamics.values]:
            hint = "Give every state an initial value, or name the total in `totals` and give that a value."
            raise InputError("missing-value", f"the conserved total {unknown[0].sum} has no value", hint)
        with attempt(share=1 / 2):
            family = Family(dynamics, [span.parameter for span in self.vary])
        if family:
            self.remarks += [*family.remarks, *self._past_assumptions()]
            if not family.is_solved:
                self.remarks.append("Some branches were found by Newton's method from many starts, which can miss one.")
            yield from self._traced(family) if len(self.vary) == 1 else self._mapped(family)

    def _past_assumptions(self) -> list[str]:
        corners = [self.context.system.dynamics.values]
        for span in self.vary:
            inside = (span.high - span.low) / 10**9
            corners = [c | {span.parameter: end} for c in corners for end in (span.low + inside, span.high - inside)]
        broken = any(a.xreplace(corner) == sp.false for a in self.context.model.assume for corner in corners)
        return ["Part of the range breaks the model's assumptions. It is drawn all the same."] * broken

    def _traced(self, family: Family) -> Iterator[None]:
        tracer, parameter = Tracer(family, self.vary[0]), self.vary[0].parameter
        for _ in tracer.steps():
            diagram = with_R0(
                tracer.record, lambda value: turning.reproduction_number(self.context, {parameter: value})
            )
            self.found, self.undrawn = replace(self.found, diagram=diagram), tracer.unfinished
            yield

    def _mapped(self, family: Family) -> Iterator[None]:
        for side in (40, 200 if family.is_solved else 80):
            with attempt(share=0.6):
                self.found = replace(self.found, stability_map=stability_map(family, self.vary[0], self.vary[1], side))
                self.undrawn = []
            yield

    def conditions(self) -> Iterator[None]:
        for entry, findings in enumerate(self.context.findings):
            if findings.equilibrium.solution.branch.free:
                self.candidates[entry] = []
            elif findings.stability:
                with attempt(share=1 / 3):
                    self.candidates[entry] = list(candidates(self.context, entry))
                    for candidate in self.candidates[entry]:
                        candidate.write()
        yield
        for candidate in self._open():
            with attempt(40 if self.context.is_large else 500, share=1 / 8):
                candidate.rule_out(Effort.GLANCE)
        yield
        for candidate in self._open():
            with attempt(60 if self.context.is_large else 2500, share=1 / 5):
                candidate.restate([self.context.system.ring.index.get(f.record.parameter) for f in self.finders])
            yield

    def _open(self) -> list[Candidate]:
        return [candidate for group in self.candidates.values() for candidate in group if candidate.is_open]

    def refined(self) -> Iterator[None]:
        for finder in self.finders:
            yield from finder.costly_steps()
        if len(self.finders) == 1 and (direction := self.finders[0].record).backward not in (None, sp.false):
            with attempt(3000, share=1 / 3):
                self.found = replace(self.found, turning_point=turning.turning_point(self.context))
            with attempt(1500, share=1 / 3):
                for case in forward_cases(self.context, self.finders[0]) if self.finders[0].outcome else ():
                    self.found = replace(self.found, forward_cases=(*self.found.forward_cases, case))
            if (found := self.found.turning_point) and direction.at_values == "backward":
                with attempt(5000, share=1 / 3):
                    self.found = replace(self.found, turning_point=turning.at_values(self.context, found, direction))
            yield
        state_direction(self.context.facts, [finder.record for finder in self.finders], self.record().backward)
        for candidate in [] if self.context.is_large else self._open():
            with attempt(1000, share=1 / 5):
                candidate.rule_out(Effort.QUICK)
            yield

    def record(self) -> Bifurcations:
        directions = [finder.record for finder in self.finders]
        if self.finders and self.context.lumped:
            self.context.lumped.share_names()
        found = replace(self.found, backward=backward(directions)) if directions else self.found
        is_late = not directions or any(d.backward is None and d.undecided == sp.false for d in directions)
        unfinished = [_DIRECTION] * (self.has_direction and is_late)
        if not unfinished and any(d.a is None and d.undecided != sp.true for d in directions):
            unfinished.append("the coefficients a and b at R0 = 1")
        crossings: list[Crossing] = []
        remarks = list(self.remarks)
        for entry, findings in enumerate(self.context.findings):
            records = [candidate.record for candidate in self.candidates.get(entry, ())]
            if any(candidate.has_no_test for candidate in self.candidates.get(entry, ())):
                remarks.append(f"The test for a pair on the border fails for all values at {findings.label}.")
            elif any(record and record.condition == sp.true for record in records):
                remarks.append(f"An eigenvalue of {findings.label} is on the border for all values.")
            elif entry in self.candidates and all(records):
                crossings += _merged([record for record in records if record])
            elif findings.has_no_polynomial:
                remarks.append(f"The conditions for a bifurcation of {findings.label} would be too long to give.")
            elif findings.has_derivative:
                unfinished.append(f"the bifurcation conditions of {findings.label}")
        return replace(
            found,
            directions=tuple(directions),
            crossings=tuple(crossings),
            remarks=tuple(dict.fromkeys(remarks)),
            unfinished=(*unfinished, *self.undrawn),
        )


def _merged(crossings: list[Crossing]) -> list[Crossing]:
    """Each possible one once, and one that is false for each kind that has none."""
    possible = {(c.kind, c.condition): c for c in crossings if c.condition != sp.false}
    never = {c.kind: c for c in crossings if all(kind != c.kind for kind, _ in possible)}
    return [*possible.values(), *never.values()]
