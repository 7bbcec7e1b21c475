"""Sensitivity and control: indices of R0 and of the endemic level, critical values, and the final size."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import TypeVar

import sympy as sp

from symepi.algebra.logic import ANY, size
from symepi.algebra.minimise import minimised, stripped
from symepi.algebra.ring import NotAlgebraic
from symepi.analysis.context import ModelContext
from symepi.analysis.request import Options
from symepi.analysis.sections import Section, section
from symepi.analysis.sections.endemic_indices import Level, levels
from symepi.analysis.sections.proof_trees import state_final_size
from symepi.budget import affordable, attempt
from symepi.dynamics.elasticity import Elasticities
from symepi.dynamics.factored_indices import FactoredReproduction
from symepi.dynamics.index_values import SIGNS, WORDS, NamedValues
from symepi.dynamics.indices import Reproduction, admissible, proviso
from symepi.dynamics.provisos import holds_at_values
from symepi.dynamics.reproduction_number import ReproductionNumber
from symepi.dynamics.vector_field import VectorField
from symepi.model import Model
from symepi.model.records import ByName
from symepi.results.sensitivity import Index, Indices, Sensitivity
from symepi.theorems.kermack_mckendrick import final_size

T = TypeVar("T")
Number = Reproduction | FactoredReproduction
_MOST_LEVELS = 6


def sensitivity(model: Model, budget: float = 30) -> Section:
    """The indices of `R0` and of the `endemic` level by parameter, `critical` values, and the `final_size` relation."""
    return section("sensitivity", Sensitivity(), model, budget)


def derive(context: ModelContext, options: Options) -> Iterator[Sensitivity]:
    work = _SensitivityWork(context)
    for _ in work.steps():
        yield replace(work.record, unfinished=(*work.late, "the rest of the sensitivity analysis"))
    yield replace(work.record, unfinished=tuple(work.late))


class _SensitivityWork:
    def __init__(self, context: ModelContext) -> None:
        self.context, self.record, self.late = context, Sensitivity(), list[str]()
        self.meanings = context.system.ring.meanings

    def steps(self) -> Iterator[None]:
        context, threshold = self.context, self.context.threshold or self.context.nominal
        if context.model.traits.stochastic:
            self._remark("All of this section is about the drift, without the noise.")
        if threshold and any(hypothesis.holds is False for hypothesis in threshold.generations.of_signs):
            self._remark("The next-generation theorem does not apply, so R0 is no threshold and has no indices.")
        elif threshold and threshold.is_known:
            self._state_provisos(threshold)
            rules = context.facts.shared(Elasticities, lambda: Elasticities(context.names))
            for part in threshold.radius.parts:
                make: Callable[[], Number] = partial(Reproduction, context, threshold, part)
                if context.is_large:
                    make = partial(FactoredReproduction, context, threshold, part, rules)
                if number := self._attempt("the indices of R0", 4, make):
                    yield from self._of_number(number)
            if len(self.record.strains) == len(threshold.radius.parts) > 1 and threshold.value is not None:
                self.record = replace(self.record, R0=self._of_the_largest())
        else:
            self._remark(
                "R0 is not known, so it has no indices." if context.system.infected else "The model has no R0."
            )
        if context.system.infected:
            relation = self._attempt("the final-size relation", 4, lambda: final_size(VectorField(context)))
            self.record = replace(self.record, final_size=relation)
            if relation:
                state_final_size(context, relation)
        chosen = list(levels(context))
        if len(chosen) > _MOST_LEVELS:
            self._remark(f"Of the infected states at the endemic equilibrium, the first {_MOST_LEVELS} are taken.")
        for k, (findings, state) in enumerate(chosen := chosen[:_MOST_LEVELS]):
            symbol = context.system.states[state]
            level = Level(context, findings, state)
            indices = self._indices(level, f"the endemic {symbol}", min(len(chosen) - k, 2) + 0.1)
            if level.remark:
                self._remark(level.remark)
            if context.is_large:
                self._remark("The indices of the endemic levels are given at the model's values alone.")
            elif not level.is_short:
                self._remark(f"The formulas for the indices of the endemic {symbol} are too long to give.")
            found = Indices(symbol, indices, context.findings.index(findings))
            self.record = replace(self.record, endemic=(*self.record.endemic, found))
            yield

    def _state_provisos(self, threshold: ReproductionNumber) -> None:
        system, wanted = self.context.system, proviso(threshold)
        whole = admissible(threshold)
        shown = minimised(wanted, whole, 150) if size(wanted) < 60 else stripped(wanted, whole)
        holds = holds_at_values(system, wanted) if system.dynamics.values else None
        self.record = replace(self.record, requires=self.context.plain_write.condition(shown), holds_at_values=holds)
        stated = [hypothesis for hypothesis in threshold.generations.of_signs if hypothesis.requires is not None]
        others = [hypothesis.holds for hypothesis in threshold.hypotheses if hypothesis not in stated]
        if threshold is self.context.nominal:
            self._remark("R0 is taken at a point that is not an equilibrium, so it need not be a threshold.")
        elif False in others:
            self._remark("A hypothesis of the next-generation theorem fails, so R0 < 1 need not end the infection.")
        elif None in others:
            self._remark("R0 is a threshold only where the hypotheses of the next-generation theorem hold.")

    def _of_the_largest(self) -> ByName[Index]:
        """R0 has the indices of the strain whose number is the largest, and none where two are level."""
        strains, values = (
            self.record.strains,
            NamedValues(self.context.names.definitions, self.context.system.dynamics.values),
        )
        leads = [sp.And(*(sp.Gt(own.of, other.of) for other in strains if other is not own)) for own in strains]
        leader = None
        with suppress(KeyError):
            first, second, *_ = sorted(strains, key=lambda strain: -float(values(strain.of)))
            leader = first if values(first.of) > (1 + 1e-12) * values(second.of) else None
        found, zero = {}, Index(sp.S.Zero, "= 0", value=0.0)
        for p in sorted({p for strain in strains for p in strain.indices}, key=str):
            own = [strain.indices.get(p, zero) for strain in strains]
            formulas = [index.formula for index in own]
            formula = None if None in formulas else sp.Piecewise(*zip(formulas, leads, strict=True))
            signs = frozenset().union(*(SIGNS.get(index.sign, ANY) for index in own))
            found[p] = Index(formula, WORDS.get(signs), value=leader.indices.get(p, zero).value if leader else None)
        return ByName(found)

    def _of_number(self, number: Number) -> Iterator[None]:
        indices = self._indices(number, str(number.symbol), 3)
        if number.is_whole:
            self.record = replace(self.record, R0=indices)
        else:
            self.record = replace(self.record, strains=(*self.record.strains, Indices(number.symbol, indices)))
        yield
        for k, v in enumerate(number.parameters):
            what, index = f"the critical value of {self.meanings[v]}", indices[self.meanings[v]]
            found = self._attempt(what, 2 + (len(number.parameters) - k) / 2, partial(number.critical, v, index))
            self.record = replace(self.record, critical=(*self.record.critical, *filter(None, [found])))
        yield

    def _indices(self, quantity: Number | Level, name: str, shares: float) -> ByName[Index]:
        """Within a share of the allowance, of which each parameter may take a few times its own part."""
        found = dict.fromkeys((self.meanings[v] for v in quantity.parameters), Index(None))
        undefined, late = [], list(map(str, found))
        with attempt(share=1 / shares):
            for k, v in enumerate(quantity.parameters):
                part = affordable() / (len(found) - k)
                with attempt(share=min(2.5 / (len(found) - k), 0.9)):
                    try:
                        found[self.meanings[v]] = quantity.index(v, min(400, part / 2))
                    except (NotAlgebraic, ZeroDivisionError):
                        undefined.append(self.meanings[v])
                    late.remove(str(self.meanings[v]))
        if undefined:
            self._remark(
                f"There is no derivative of {name} in {', '.join(map(str, undefined))} that holds for all values."
            )
        if late:
            self.late.append(f"the index of {name} in {', '.join(late)}")
        return ByName(found)

    def _attempt(self, what: str, shares: float, work: Callable[[], T]) -> T | None:
        with attempt(share=1 / shares):
            with suppress(NotAlgebraic, ZeroDivisionError):
                return work()
            return None
        self.late.append(what)
        return None

    def _remark(self, text: str) -> None:
        self.record = replace(self.record, remarks=tuple(dict.fromkeys([*self.record.remarks, text])))
