"""The indices of the infected states at an endemic equilibrium."""

from collections.abc import Iterator

import sympy as sp

from symepi.algebra.logic import POSITIVE, has_sign
from symepi.algebra.minimise import size, stripped
from symepi.algebra.rational import Rat
from symepi.analysis.entry import Findings
from symepi.analysis.equilibria import ROOT
from symepi.analysis.study import Study
from symepi.budget import allow
from symepi.sections.sensitivity.calculus import WORDS, derivative, evaluator, proved_signs
from symepi.sections.sensitivity.records import Index

_LONGEST = 1500  # terms of an index that is still written out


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
        ring, unknown = self.ring, self.branch.unknown
        slope = derivative(ring, self.level, variable)
        if unknown is not None:
            equation = Rat(self.branch.equation)
            moves = -derivative(ring, equation, variable) / derivative(ring, equation, unknown)
            slope += derivative(ring, self.level, unknown) * moves
        value = ring.gen(variable) * slope / self.level
        signs, positive = proved_signs(self.site.by_parameters, value, seconds), None
        if signs not in WORDS and unknown is None and value.size < 200:
            with allow(seconds):
                wanted = stripped(has_sign(value, POSITIVE), self.site.by_parameters)
                positive = self.study.write.condition(wanted) if size(wanted) <= 40 else None
        write = self.study.write if value.size < _LONGEST else ring.expr
        formula = write(value).xreplace({ROOT: self.study.root_symbol})
        values = self._values()
        number = None if values is None else evaluator(self.study.names.expand, values)(formula)
        return Index(formula, WORDS.get(signs), positive, number)


def levels(study: Study) -> Iterator[tuple[Findings, int]]:
    """Each infected state at each isolated endemic equilibrium, first those that transmit."""
    system, threshold = study.system, study.threshold
    columns = zip(system.infected, zip(*threshold.F, strict=True), strict=True) if threshold else ()
    transmitting = [state for state, column in columns if any(column)]
    for state in dict.fromkeys([*transmitting, *system.infected]):
        for findings in study.findings:
            if findings.site.face.name == "endemic" and not findings.site.solution.branch.free and findings.point:
                yield findings, state
