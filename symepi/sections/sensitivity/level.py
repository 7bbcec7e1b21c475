"""The indices of the infected states at an endemic equilibrium."""

from collections.abc import Iterator
from functools import cached_property

import sympy as sp

from symepi.algebra.logic import ANY, POSITIVE, Signs, has_sign
from symepi.algebra.minimise import size, stripped
from symepi.algebra.rational import Rat
from symepi.analysis.entry import Findings
from symepi.analysis.equilibria import ROOT
from symepi.analysis.study import Study
from symepi.budget import allow
from symepi.sections.sensitivity.calculus import WORDS, derivative, evaluator, proved_signs
from symepi.sections.sensitivity.records import Index

_LONGEST_SHORTENED, _LONGEST_PROVED = 60, 1500  # terms


class Level:
    """A state at an equilibrium, as a function of the parameters and perhaps of a root that moves with them."""

    def __init__(self, study: Study, findings: Findings, state: int) -> None:
        self.study, self.findings, self.site, self.ring = study, findings, findings.site, study.system.ring
        self.branch, self.level = self.site.solution.branch, self.site.solution.branch.values[state]
        present = self.ring.depends(self.level)
        if self.branch.unknown in present:
            present |= self.ring.depends(Rat(self.branch.equation))
        self.parameters = [v for v in study.system.parameters if v in present]

    def _values(self) -> dict[sp.Symbol, sp.Expr] | None:
        """The model's, where the equilibrium exists at them; of several, the stable one."""
        numbers, entry = self.study.numbers, self.study.findings.index(self.findings)
        points = [point for point in numbers.points if point.entry == entry] if numbers else []
        if not numbers or not points:
            return None
        point = max(points, key=lambda point: point.type.startswith(("stable", "sink")))
        return dict(numbers.values) | ({} if point.root is None else {self.study.root_symbol: sp.Float(point.root)})

    def index(self, variable: int, seconds: float) -> Index:
        own = self.ring.gen(variable) * derivative(self.ring, self.level, variable) / self.level
        if self.branch.unknown is None:
            formula, signs = self._written(own), proved_signs(self.site.by_parameters, own, seconds)
        else:
            formula, signs = self._through_root(own, variable, seconds)
        positive = None
        if signs not in WORDS and self.branch.unknown is None and own.size < 200:
            with allow(seconds):
                wanted = stripped(has_sign(own, POSITIVE), self.site.by_parameters)
                positive = self.study.write.condition(wanted) if size(wanted) <= 40 else None
        values = self._values()
        number = None if values is None else evaluator(self.study.names.expand, values)(formula)
        return Index(formula, WORDS.get(signs), positive, number)

    @cached_property
    def _per_root(self) -> tuple[Rat, Rat, sp.Expr]:
        """The slopes in the root of log(level) and of the equation, and their quotient as it is written."""
        assert self.branch.unknown is not None
        growth = derivative(self.ring, self.level, self.branch.unknown) / self.level
        slope = derivative(self.ring, Rat(self.branch.equation), self.branch.unknown)
        return growth, slope, self._written(growth) / self._written(slope)

    def _through_root(self, own: Rat, variable: int, seconds: float) -> tuple[sp.Expr, Signs]:
        """The root of E = 0 moves by -E_p/E_x. The parts are written apart, which is far shorter than one fraction."""
        growth, slope, written = self._per_root
        push = -self.ring.gen(variable) * derivative(self.ring, Rat(self.branch.equation), variable)
        signs = ANY
        with allow(seconds if push.size * growth.size < _LONGEST_PROVED else 0):
            signs = proved_signs(self.site.by_parameters, own + push * growth / slope, seconds * 0.9)
        return self._written(own) + self._written(push) * written, signs

    def _written(self, value: Rat) -> sp.Expr:
        write = self.study.write if value.size < _LONGEST_SHORTENED else self.study.plain_write
        return write(value).xreplace({ROOT: self.study.root_symbol})


def levels(study: Study) -> Iterator[tuple[Findings, int]]:
    """Each infected state at each isolated endemic equilibrium, first those that transmit."""
    system, threshold = study.system, study.threshold
    columns = zip(system.infected, zip(*threshold.F, strict=True), strict=True) if threshold else ()
    transmitting = [state for state, column in columns if any(column)]
    for state in dict.fromkeys([*transmitting, *system.infected]):
        for findings in study.findings:
            if findings.site.face.name == "endemic" and not findings.site.solution.branch.free and findings.point:
                yield findings, state
