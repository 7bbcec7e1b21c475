"""The costly and optional stage: up the prover's ladder with whatever is still open."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from symepi.algebra.logic import NEGATIVE
from symepi.algebra.prover import Effort
from symepi.algebra.shorten import length
from symepi.analysis.entry import Findings
from symepi.analysis.existence import existence
from symepi.analysis.inequalities import Test
from symepi.analysis.naming import Writer
from symepi.analysis.regions import regions
from symepi.analysis.stability import Stability
from symepi.analysis.threshold import Threshold
from symepi.analysis.witnesses import witness
from symepi.budget import allow, remaining, stops


@dataclass(frozen=True)
class Refinement:
    findings: Sequence[Findings]
    threshold: Threshold | None
    write: Writer

    def steps(self) -> Iterator[None]:
        """Failing values are sought before any costly proof."""
        yield from self._in_invasion_numbers()
        yield from self._each_open(Stability.restate, 0.25)
        yield from self._each_open(Stability.search, 1.5, 3)
        yield from self._each_open(Stability.prove, 2.0, Effort.QUICK)
        yield from self._endemic_thresholds()
        searched: set[Test] = set()
        tried: set[Test] = set()
        yield from self._each_open(Stability.search, 2.0, 25, whole=searched)
        yield from self._shortened()
        yield from self._each_open(Stability.prove, 10.0, Effort.FULL, whole=tried)
        for test in searched & tried:
            test.condition = replace(test.condition, searched=True)

    def _each_open(
        self, step: Callable[..., None], seconds: float, *arguments: Any, whole: set[Test] | None = None
    ) -> Iterator[None]:
        """A step on each open inequality. Those on which it ran to its end join `whole`."""
        for stability in (f.stability for f in self.findings if f.stability):
            for test in stability.open_tests():
                before = stops()
                # Once the point is known to be unstable somewhere, dropping one more inequality is worth less.
                with allow(min(seconds, remaining() / 2, 1.0 if stability.can_fail else seconds)):
                    step(stability, test, *arguments)
                if whole is not None and stops() == before:
                    whole.add(test)
                yield

    def _in_invasion_numbers(self) -> Iterator[None]:
        """An equilibrium exists, as a rule, where those on the faces around it can be invaded: say it so."""
        for findings in self.findings:
            site, write = findings.site, self.write
            around = (f.stability for f in self.findings if {*f.site.face.support} < {*site.face.support})
            with allow(min(1.5, remaining() / 8)):
                for number in (number for stability in around if stability for number in stability.inequalities.shared):
                    write = write.with_comparison(*number, site.system.admissible)
                if write.thresholds != self.write.thresholds and site.solution.is_closed_form:
                    anew = existence(site, self.threshold, write, Effort.QUICK, 0.2)
                    findings.existence = min(findings.existence, anew, key=lambda found: length(found.feasible))
            yield

    def _endemic_thresholds(self) -> Iterator[None]:
        """For an endemic point that is not known to need R0 > 1: values at which it does not, or a proof."""
        threshold = self.threshold
        if not threshold or threshold.value in (None, 0) or threshold.site.solution.branch.free:
            return
        for findings in (f for f in self.findings if f.site.face.name == "endemic" and not f.existence.needs_threshold):
            with allow(min(2.0, remaining() / 4)):
                margins, below = threshold.radius.margins(), threshold.formula(NEGATIVE)
                findings.below_threshold = witness(findings.site, margins, list, True, 10, below)
            if findings.below_threshold is None:
                with allow(min(6.0, remaining() / 3)):
                    anew = existence(findings.site, threshold, self.write, Effort.FULL, min(2.0, remaining() / 3))
                    findings.existence = anew if anew.needs_threshold else findings.existence
            yield

    def _shortened(self) -> Iterator[None]:
        for findings, stability in ((f, f.stability) for f in self.findings if f.stability):
            with allow(min(0.4, remaining() / 4)):
                for test in (t for t in stability.tests if t.is_final and t.inputs):
                    stability.restate(test)
                stability.drop_implied(0.1)
            if findings.site.system.discrete and (sink := stability.stable) is not None:
                with allow(remaining() / 4):
                    findings.regions = regions(stability.inequalities, sink)
            yield
