"""The results of the sections that no theorem of the store concludes, stated as facts with their proof trees."""

from dataclasses import dataclass

import sympy as sp

from symepi.analysis.context import ModelContext
from symepi.facts import Proof, checked
from symepi.facts.propositions import Proposition
from symepi.results.bifurcations import Crossing
from symepi.results.global_stability import NoiseBounds
from symepi.results.sensitivity import FinalSize


@dataclass(frozen=True)
class HasFinalSize(Proposition[None]):
    words = "the final sizes satisfy their relation"


@dataclass(frozen=True)
class MomentsDecay(Proposition[None]):
    label: str
    entry: int
    words = "the second moments of the linearised equations decay at {label}"
    noisy = True


@dataclass(frozen=True)
class OnBorder(Proposition[None]):
    label: str
    entry: int
    kind: str
    case: int  # one equilibrium may have several conditions of a kind
    words = "eigenvalues lie on the border, as at a {kind} point, at {label}"


@dataclass(frozen=True)
class SchemeIsStable(Proposition[None]):
    label: str
    entry: int
    scheme: str
    words = "the {scheme} scheme keeps {label} stable"


def state_final_size(context: ModelContext, found: FinalSize) -> None:
    premises = [
        checked("each susceptible state only falls, by a linear force of infection", "the form of the equations"),
        checked("no rate of infection or share is negative, and V is a nonsingular M-matrix", "their signs"),
    ]
    proof = Proof(None, premises, found.requires, formulas=tuple(found.relations.values()))
    context.facts.add(HasFinalSize(), proof, "the final-size relation", "Arino et al. 2007")


def state_noise_bounds(context: ModelContext, found: NoiseBounds) -> None:
    if found.sufficient is None:
        return
    premises = [checked("the noise vanishes at the point, and drift and noise have derivatives there", "their form")]
    for form in found.forms:
        premises.append(checked("the function is positive definite", "its minors", form.function))
        premises.append(checked("its generator is negative definite under these bounds", "its minors", *form.bounds))
    goal = MomentsDecay(context.findings[found.entry].label, found.entry)
    context.facts.add(goal, Proof(None, premises, found.sufficient), "a quadratic function", "Khasminskii 2012")


def state_crossings(context: ModelContext, crossings: list[Crossing]) -> None:
    source = "Jury 1974" if context.system.discrete else "Gantmacher 1959, chapter 15"
    for case, found in enumerate(crossings):
        goal = OnBorder(context.findings[found.entry].label, found.entry, found.kind, case)
        proof = Proof(None, [checked("the equations have a Jacobian at the point", "their form")], found.condition)
        context.facts.add(goal, proof, "the determinants of the characteristic polynomial", source)


def state_stable_steps(context: ModelContext, entry: int, scheme: str, condition: sp.Basic) -> None:
    """The condition is read where the equilibrium exists and is stable for the ODE."""
    premises = [
        checked("the scheme has the ODE's equilibria, and its multipliers follow from the Jacobian", "its form")
    ]
    goal = SchemeIsStable(context.findings[entry].label, entry, scheme)
    context.facts.add(goal, Proof(None, premises, condition), "the multipliers of the scheme", "Mickens 1994")
