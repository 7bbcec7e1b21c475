"""The section as the worker runs it: what was asked for by name first, then from the quick to the costly."""

from collections.abc import Iterator
from dataclasses import replace

import sympy as sp

from symepi.algebra.prover import Effort
from symepi.analysis.request import Options, Range
from symepi.analysis.study import Study
from symepi.budget import allow, remaining
from symepi.errors import InputError
from symepi.sections.bifurcations import turning
from symepi.sections.bifurcations.centre import NoBifurcation, centres
from symepi.sections.bifurcations.crossings import Candidate, candidates
from symepi.sections.bifurcations.diagram import Tracer, with_R0
from symepi.sections.bifurcations.direction import Finder, backward
from symepi.sections.bifurcations.family import Family
from symepi.sections.bifurcations.records import Bifurcations, Crossing
from symepi.sections.bifurcations.stability_map import stability_map

_DIRECTION = "the direction of the bifurcation at R0 = 1"
_DIAGRAM = "the bifurcation diagram"


def derive(study: Study, options: Options) -> Iterator[Bifurcations]:
    work = _Work(study, options.vary)
    yield work.record()
    for stage in (work.varied, work.directions, work.conditions, work.refined):
        for _ in stage():
            yield work.record()


class _Work:
    def __init__(self, study: Study, vary: tuple[Range, ...]) -> None:
        self.study, self.vary, self.found = study, vary, Bifurcations()
        self.finders: list[Finder] = []
        self.candidates: dict[int, list[Candidate]] = {}  # by entry
        self.remarks: list[str] = []
        self.has_direction = bool(study.system.infected)
        self.undrawn = [_DIAGRAM] * bool(vary)

    def directions(self) -> Iterator[None]:
        threshold = self.study.threshold
        if not threshold or not threshold.is_known:
            self.has_direction &= any(line.startswith("R0") for line in self.study.unfinished())
            return
        try:
            with allow(remaining() / 4):
                found = centres(threshold)
                self.finders = [Finder(self.study, centre, len(found) == 1) for centre in found]
            for finder in self.finders:
                yield from finder.quick_steps()
        except NoBifurcation as reason:
            self._without_direction(str(reason))
        except ZeroDivisionError:
            self._without_direction("The equations have no second derivative without infection, which a needs.")
        if self.finders and not threshold.generations.nonnegative:
            self.remarks.append("The direction holds where the hypotheses of the next-generation theorem do.")
        if any(finder.record.cubic == 0 for finder in self.finders):
            self._without_direction("At R0 = 1 the terms of second and third order are 0, so they give no direction.")
        yield

    def _without_direction(self, reason: str) -> None:
        study, self.finders, self.has_direction = self.study, [], False
        self.remarks.append(reason)
        infected = any(site.face.name in ("endemic", "boundary") for site in study.sites)
        if study.all_faces_seen and not study.unsolved and not infected:
            self.found = replace(self.found, backward=sp.false)
            self.remarks.append("There is no isolated equilibrium with infection, so there is no backward branch.")

    def varied(self) -> Iterator[None]:
        if not self.vary:
            return
        family, dynamics = None, self.study.system.dynamics
        if unknown := [t for t in dynamics.found_totals if t.value not in dynamics.values]:
            hint = "Give every state an initial value, or name the total in `totals` and give that a value."
            raise InputError("missing-value", f"the conserved total {unknown[0].sum} has no value", hint)
        with allow(remaining() / 2):
            family = Family(dynamics, [span.parameter for span in self.vary])
        if family:
            self.remarks += [*family.remarks, *self._past_assumptions()]
            if not family.is_solved:
                self.remarks.append("Some branches were found by Newton's method from many starts, which can miss one.")
            yield from self._traced(family) if len(self.vary) == 1 else self._mapped(family)

    def _past_assumptions(self) -> list[str]:
        corners = [self.study.system.dynamics.values]
        for span in self.vary:
            inside = (span.high - span.low) / 10**9
            corners = [c | {span.parameter: end} for c in corners for end in (span.low + inside, span.high - inside)]
        broken = any(a.xreplace(corner) == sp.false for a in self.study.model.assume for corner in corners)
        return ["Part of the range breaks the model's assumptions. It is drawn all the same."] * broken

    def _traced(self, family: Family) -> Iterator[None]:
        tracer, parameter = Tracer(family, self.vary[0]), self.vary[0].parameter
        for _ in tracer.steps():
            diagram = with_R0(tracer.record, lambda value: turning.reproduction_number(self.study, {parameter: value}))
            self.found, self.undrawn = replace(self.found, diagram=diagram), tracer.unfinished
            yield

    def _mapped(self, family: Family) -> Iterator[None]:
        for side in (40, 200 if family.is_solved else 80):
            with allow(remaining() * 0.6):
                self.found = replace(self.found, stability_map=stability_map(family, self.vary[0], self.vary[1], side))
                self.undrawn = []
            yield

    def conditions(self) -> Iterator[None]:
        for entry, findings in enumerate(self.study.findings):
            if findings.site.solution.branch.free:
                self.candidates[entry] = []
            elif findings.stability:
                with allow(remaining() / 3):
                    self.candidates[entry] = list(candidates(self.study, entry))
                    for candidate in self.candidates[entry]:
                        candidate.write()
        yield
        for candidate in self._open():
            with allow(min(0.5, remaining() / 8)):
                candidate.rule_out(Effort.GLANCE)
        yield
        for candidate in self._open():
            with allow(min(2.5, remaining() / 5)):
                candidate.restate([finder.centre.parameter for finder in self.finders if finder.record.parameter])
            yield

    def _open(self) -> list[Candidate]:
        return [candidate for group in self.candidates.values() for candidate in group if candidate.is_open]

    def refined(self) -> Iterator[None]:
        for finder in self.finders:
            yield from finder.costly_steps()
        if len(self.finders) == 1 and (direction := self.finders[0].record).backward not in (None, sp.false):
            with allow(min(3, remaining() / 3)):
                self.found = replace(self.found, turning_point=turning.turning_point(self.study))
            if (found := self.found.turning_point) and direction.at_values == "backward":
                with allow(min(5, remaining() / 3)):
                    self.found = replace(self.found, turning_point=turning.at_values(self.study, found, direction))
            yield
        for candidate in self._open():
            with allow(min(1.0, remaining() / 5)):
                candidate.rule_out(Effort.QUICK)
            yield

    def record(self) -> Bifurcations:
        directions = [finder.record for finder in self.finders]
        found = replace(self.found, backward=backward(directions)) if directions else self.found
        unfinished = [_DIRECTION] * (self.has_direction and found.backward is None)
        if not unfinished and any(direction.a is None for direction in directions):
            unfinished.append("the coefficients a and b at R0 = 1")
        crossings: list[Crossing] = []
        remarks = list(self.remarks)
        for entry, findings in enumerate(self.study.findings):
            records = [candidate.record for candidate in self.candidates.get(entry, ())]
            if any(record and record.condition == sp.true for record in records):
                remarks.append(f"An eigenvalue of {findings.label} is on the border for all values.")
            elif entry in self.candidates and all(records):
                crossings += _merged([record for record in records if record])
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
