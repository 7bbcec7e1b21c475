"""Global stability of the equilibrium with every state positive: each construction in turn."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import sympy as sp

from symepi.algebra.logic import POSITIVE, Formula, conjuncts, every, has_sign
from symepi.algebra.minimise import minimised
from symepi.budget import allow, remaining
from symepi.model.records import ByName
from symepi.sections.domain import Cap, Domain
from symepi.sections.lyapunov.clearance import Persistence, persistence
from symepi.sections.lyapunov.dulac import Multiplier, are_sinks, multiplier
from symepi.sections.lyapunov.frames import Frame, Interior, Proof, reduced
from symepi.sections.lyapunov.limits import Limits, limit_facts
from symepi.sections.lyapunov.quadratic import goh, with_populations
from symepi.sections.lyapunov.records import NoCycles, NotEstablished, Step, Theorem
from symepi.sections.lyapunov.volterra import Volterra
from symepi.sections.wellposedness.bounds import populations
from symepi.sections.wellposedness.home import Home


class Endemic:
    """`limits` is None where solutions are not known to be bounded; some constructions do not need that."""

    def __init__(self, home: Home, limits: Limits | None) -> None:
        self.home, self.space, self.limits = home, home.space, limits
        space = self.space
        self.findings = [f for f in space.study.findings if len(f.site.face.support) == len(space.states)]
        self.name = space.system.name(space.indices)
        self.stars = ByName((s, space.study.names.fresh(f"{s}_star")) for s in space.states)
        self.timed_out = False

    @cached_property
    def persistence(self) -> Persistence | None:
        with allow(remaining() / 3), suppress(NotEstablished, ZeroDivisionError):
            return persistence(self.limits) if self.limits and self.space.system.infected else None
        return None

    def theorem(self) -> Theorem:
        if self.space.discrete:
            raise NotEstablished("the constructions for this equilibrium are those for differential equations")
        if any(f.site.solution.branch.free for f in self.findings):
            raise NotEstablished("these equilibria form a continuum, so none of them attracts all solutions")
        ways = [(self._by_function, True), (self._by_plane, False), (self._by_function, self._all_positive())]
        for k, (way, argument) in enumerate([*ways, (self._by_plane, True)]):
            with allow(remaining() * (0.6 if k < 3 else 0.9)):
                if argument is not None and (theorem := way(argument)):  # type: ignore[operator]
                    return theorem
                continue
            self.timed_out = True
        raise NotEstablished("no Volterra function, quadratic function or Dulac multiplier was found that has a sign")

    def _all_positive(self) -> Formula | None:
        """What the second try asks: no parameter at 0, and the shares that keep the states non-negative."""
        ring, invariant = self.space.ring, self.home.invariant
        loose = [v for v in self.space.system.parameters if v in ring.orthant.nonnegative]
        wanted = every(
            *(has_sign(ring.gen(v), POSITIVE) for v in loose), invariant.domain.requires if invariant else True
        )
        return None if wanted is True else wanted

    def _by_function(self, requires: Formula) -> Theorem | None:
        space = self.space
        domain = self.home.orthant.assuming(requires)
        if proof := next(self._proofs(domain, space.totals), None):
            domain = self._loosened(domain, space.totals)
            start = sp.And(*(state > 0 for state in space.named(proof.positive)), *limit_facts(self.home.orthant))
            return self._record(proof, domain, start, ())
        if not self.limits or not self.limits.relaxing or not (persists := self.persistence):
            return None
        planes = self.limits.domain.planes
        for proof in self._proofs(domain := persists.domain.assuming(requires), planes):
            if persists.present >= {*proof.positive}:
                text = "A limit set that meets the basin of a stable equilibrium is that equilibrium."
                first = self.limits.step(domain)
                return self._record(proof, domain, persists.start, (first, persists.step, Step(text)))
        return None

    def _loosened(self, domain: Domain, planes: tuple[Cap, ...]) -> Domain:
        """Without the requirements that the proof does not use."""
        kept = list(conjuncts(domain.requires))
        for part in list(kept) if len(kept) > 1 else ():
            with allow(min(1.0, remaining() / 6)):
                fewer = [other for other in kept if other is not part]
                kept = fewer if next(self._proofs(self.home.orthant.assuming(*fewer), planes), None) else kept
        return self.home.orthant.assuming(*kept)

    def _proofs(self, domain: Domain, planes: tuple[Cap, ...]) -> Iterator[Proof]:
        space, interior = self.space, Interior(domain, self.findings, self.stars)
        for refilled in (False, True)[: 1 + bool(planes)]:
            with suppress(ZeroDivisionError):
                yield from filter(None, [Volterra(interior, planes, refilled).proof()])
        for frame in reduced(space, planes, domain):
            yield from filter(None, (goh(interior, f) for f in with_populations(space, frame, populations(space))))

    def _record(self, proof: Proof, domain: Domain, start: sp.Basic, lifting: tuple[Step, ...]) -> Theorem:
        exists, above = self._exists(), self.space.study.R0_symbol > 1 if lifting else sp.true
        if exists == sp.false and (persists := self.persistence) and len(persists.present) == len(self.space.states):
            exists = self.space.study.R0_symbol > 1  # a persistent system in a bounded convex set has an equilibrium
            domain = domain.assuming(persists.domain.requires)
        return Theorem(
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
            site, existence = findings.site, findings.existence
            if site.solution.is_closed_form and findings.point is not None:
                strict = every(*(has_sign(site.solution.branch.values[i], POSITIVE) for i in site.lax))
                extra = space.condition(minimised(strict, site.by_parameters, 0.3))
                conditions.append(sp.And(existence.feasible.xreplace(dict(findings.point)), extra))
            elif not site.lax:
                conditions += [count.condition for count in existence.counts if 0 not in count.counts]
        known = {*space.system.symbols, space.study.R0_symbol}
        return sp.Or(*(c for c in conditions if space.study.names.expand(c).free_symbols <= known))

    def _planar(self, domain: Domain) -> Iterator[tuple[Frame, list[int]]]:
        frames = ((frame, frame.core(domain)) for frame in reduced(self.space, domain.planes, domain))
        return (item for item in frames if len(item[1]) <= 2)

    def _by_plane(self, conditional: bool) -> Theorem | None:
        space = self.space
        if not self.limits or not any(self._planar(self.limits.domain)) or not (persists := self.persistence):
            return None
        present = persists.present
        for frame, core in self._planar(persists.domain):
            if not present >= {*core}:
                continue
            found = Multiplier(persists.domain, space.ring.one, space.ring.zero)
            if len(core) == 2 and not (found := multiplier(persists.domain, frame, core, present, conditional)):  # type: ignore[assignment]
                continue
            above = space.study.threshold.formula(POSITIVE) if space.study.threshold else False
            if are_sinks(found.domain, frame, core, present) and found.domain.allows(above):
                return self._planar_record(persists, frame, core, found)
        return None

    def _planar_record(self, persists: Persistence, frame: Frame, core: list[int], found: Multiplier) -> Theorem:
        space, line = self.space, len(core) == 1
        assert self.limits
        names = " and ".join(map(str, space.named(core)))
        steps = [self.limits.step(found.domain)]
        if len(core) < len(space.states):
            steps.append(
                Step(f"In the limit, the equations come down to {'that' if line else 'those'} of {names}.", (), True)
            )
        steps.append(replace(persists.step, prepares=True))
        if not line:
            steps.append(Step("The divergence is negative, so there is no periodic orbit and no loop."))
        steps.append(Step("Every equilibrium with infection is proved to be a sink, so there is just one."))
        steps.append(
            Step(
                "So it attracts all these solutions."
                if line
                else "By the Poincare-Bendixson theorem it attracts them all."
            )
        )
        return Theorem(
            equilibrium=self.name,
            condition=sp.And(space.study.R0_symbol > 1, found.domain.written_requirement()),
            start=persists.start,
            method="phase line" if line else "Dulac",
            function=None if line else space.write(found.value),
            derivative=None if line else space.write(found.divergence),
            limit_set=sp.And(*limit_facts(found.domain)),
            steps=tuple(steps),
        )

    def no_cycles(self) -> NoCycles | None:
        """Dulac's criterion by itself. A periodic orbit is its own limit set, so it lies in the plane."""
        space = self.space
        if space.discrete or not self.limits or not self.limits.is_smooth:
            return None
        domain = self.limits.domain
        for conditional in (False, True):
            for frame, core in (item for item in self._planar(domain) if len(item[1]) == 2):
                positive = [*core, *frame.eliminated]
                if found := multiplier(domain, frame, core, positive, conditional):
                    written = (space.write(value) for value in (found.value, found.divergence))
                    return NoCycles(
                        found.domain.written_requirement(),
                        space.named(positive),
                        *written,
                        sp.And(*limit_facts(domain)),
                    )
        return None
