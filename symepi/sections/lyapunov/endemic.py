"""Global stability of the equilibrium with every state positive: each construction in turn."""

from collections.abc import Collection, Iterator
from contextlib import suppress
from functools import cached_property, partial

import sympy as sp

from symepi.algebra.logic import POSITIVE, Formula, conjuncts, every, has_sign
from symepi.algebra.minimise import minimised
from symepi.budget import attempt
from symepi.model.records import ByName
from symepi.sections.domain import Domain
from symepi.sections.lyapunov.disease_free_convergence import Persistence, persistence
from symepi.sections.lyapunov.limit_set import LimitSet, limit_facts
from symepi.sections.lyapunov.plane import planar, planar_theorem
from symepi.sections.lyapunov.quadratic import goh, with_populations
from symepi.sections.lyapunov.records import NotEstablished, StabilityResult, Step
from symepi.sections.lyapunov.reduced_system import Interior, LyapunovProof, reduced
from symepi.sections.lyapunov.volterra import Volterra
from symepi.sections.vector_field import LinearBound
from symepi.sections.wellposedness.bounds import populations
from symepi.sections.wellposedness.invariant_region import InvariantRegion


class Endemic:
    """`limits` is None where solutions are not known to be bounded; some constructions do not need that."""

    def __init__(self, home: InvariantRegion, limits: LimitSet | None) -> None:
        self.home, self.space, self.limits = home, home.space, limits
        space = self.space
        self.findings = [f for f in space.context.findings if len(f.equilibrium.face.support) == len(space.states)]
        self.name = space.system.name(space.indices)
        self.stars = ByName((s, space.context.names.fresh(f"{s}_star")) for s in space.states)
        self.was_cut_short = False

    @cached_property
    def persistence(self) -> Persistence | None:
        with attempt(share=1 / 3), suppress(NotEstablished, ZeroDivisionError):
            return persistence(self.limits) if self.limits and self.space.system.infected else None
        return None

    def theorem(self) -> StabilityResult:
        if self.space.discrete:
            raise NotEstablished("the constructions for this equilibrium are those for differential equations")
        if any(f.equilibrium.solution.branch.free for f in self.findings):
            raise NotEstablished("these equilibria form a continuum, so none of them attracts all solutions")
        ways = [
            partial(self._by_function, True),
            partial(self._by_plane, conditional=False),
            *([partial(self._by_function, wanted)] if (wanted := self._all_positive()) is not True else []),
            partial(self._by_plane, conditional=True),
        ]
        for way in ways:
            with attempt(share=(0.9 if way is ways[-1] else 0.6)):
                if theorem := way():
                    return theorem
                continue
            self.was_cut_short = True
        raise NotEstablished("no Volterra function, quadratic function or Dulac multiplier was found that has a sign")

    def _all_positive(self) -> Formula:
        """What a second try asks: no parameter at 0, and the shares that keep the states non-negative."""
        ring, invariant = self.space.ring, self.home.invariant
        loose = [v for v in self.space.system.parameters if v in ring.orthant.nonnegative]
        return every(*(has_sign(ring.gen(v), POSITIVE) for v in loose), not invariant or invariant.domain.requires)

    def _by_plane(self, conditional: bool) -> StabilityResult | None:
        if self.limits and any(planar(self.limits.domain)) and self.persistence:
            return planar_theorem(self.limits, self.persistence, conditional)
        return None

    def _by_function(self, requires: Formula) -> StabilityResult | None:
        """On the plane of the totals or, failing that, on the one that solutions only approach."""
        space = self.space
        if proof := next(self._proofs(self.home.orthant.assuming(requires), space.totals), None):
            proof, domain = self._loosened(proof, list(conjuncts(requires)))
            start = sp.And(*(state > 0 for state in space.named(proof.positive)), *limit_facts(self.home.orthant))
            if not self._has_kink({*space.indices} - {*proof.positive}):
                return self._record(proof, domain, start, ())
            if (stays := every(*(wall.requires for wall in self.home.walls))) is not False:
                signs = (state >= 0 for i, state in enumerate(space.states) if i not in proof.positive)
                return self._record(proof, domain.assuming(stays), sp.And(start, *signs), ())
        if not self.limits or not self.limits.relaxing or not (persists := self.persistence):
            return None
        for proof in self._proofs(domain := persists.domain.assuming(requires), self.limits.domain.planes):
            if persists.present >= {*proof.positive}:
                last = Step("A limit set that meets the basin of a stable equilibrium is that equilibrium.")
                return self._record(proof, domain, persists.start, (self.limits.step(domain), persists.step, last))
        return None

    def _has_kink(self, free: Collection[int]) -> bool:
        """Whether one of these states stands in an expression such as abs(x), which the ring reads for x >= 0 alone."""
        kinks = sp.Tuple(*self.space.context.model.rhs).atoms(sp.Abs, sp.Min, sp.Max, sp.Piecewise)
        return any(kink.has(*self.space.named(free)) for kink in kinks)

    def _loosened(self, proof: LyapunovProof, kept: list[Formula]) -> tuple[LyapunovProof, Domain]:
        """Without the requirements that a proof can do without."""
        for part in list(kept) if len(kept) > 1 else ():
            with attempt(1000, share=1 / 6):
                fewer = [other for other in kept if other is not part]
                if wider := next(self._proofs(self.home.orthant.assuming(*fewer), self.space.totals), None):
                    proof, kept = wider, fewer
        return proof, self.home.orthant.assuming(*kept)

    def _proofs(self, domain: Domain, planes: tuple[LinearBound, ...]) -> Iterator[LyapunovProof]:
        space, interior = self.space, Interior(domain, self.findings, self.stars)
        for refilled in (False, True)[: 1 + bool(planes)]:
            with suppress(ZeroDivisionError):
                yield from filter(None, [Volterra(interior, planes, refilled).proof()])
        for frame in reduced(space, planes, domain):
            yield from filter(None, (goh(interior, f) for f in with_populations(space, frame, populations(space))))

    def _record(
        self, proof: LyapunovProof, domain: Domain, start: sp.Basic, lifting: tuple[Step, ...]
    ) -> StabilityResult:
        exists, above = self._exists(), self.space.context.R0_symbol > 1 if lifting else sp.true
        if exists == sp.false and (persists := self.persistence) and len(persists.present) == len(self.space.states):
            exists = self.space.context.R0_symbol > 1  # a persistent system in a bounded convex set has an equilibrium
            domain = domain.assuming(persists.domain.requires)
        if (threshold := self.space.context.threshold) and exists.has(threshold.symbol):
            domain = domain.assuming(threshold.requires)  # else R0 may divide by 0, as where nobody recovers or dies
        return StabilityResult(
            equilibrium=self.name,
            condition=sp.And(sp.true if exists == sp.false else exists, above, domain.written_requirement()),
            if_exists=exists == sp.false,
            start=start,
            method=proof.method,
            function=proof.function,
            derivative=proof.derivative,
            limit_set=sp.And(*self.space.limits(proof.planes, "==")),
            stars=self.stars,
            steps=(*lifting[:1], *proof.steps, *lifting[1:]),
        )

    def _exists(self) -> sp.Basic:
        """A condition on the parameters alone that is enough for an equilibrium with every state positive."""
        space, conditions = self.space, []
        for findings in self.findings:
            equilibrium, existence = findings.equilibrium, findings.existence
            if equilibrium.solution.is_closed_form and findings.point is not None:
                strict = every(*(has_sign(equilibrium.solution.branch.values[i], POSITIVE) for i in equilibrium.lax))
                extra = space.condition(minimised(strict, equilibrium.by_parameters, 300))
                conditions.append(sp.And(existence.feasible.xreplace(dict(findings.point)), extra))
            elif not equilibrium.lax:
                conditions += [count.condition for count in existence.counts if 0 not in count.counts]
        known = {*space.system.symbols, space.context.R0_symbol}
        return sp.Or(*(c for c in conditions if space.context.names.expand(c).free_symbols <= known))
