"""The store of facts, with theorems made up for the purpose."""

from dataclasses import dataclass
from types import SimpleNamespace

import pytest

from symepi.budget import attempt, charge, meter
from symepi.budget.limits import Price
from symepi.facts import Fact, FactStore, NotApplicable, NotEstablished, Proof, theorem
from symepi.facts.propositions import Proposition
from symepi.model.kinds import MAP, ODE


@dataclass(frozen=True)
class Lemma(Proposition[None]):
    words = "the lemma"


@dataclass(frozen=True)
class Goal(Proposition[None]):
    words = "the goal"


def store(*theorems, kind=ODE):
    meter.start_job()
    return FactStore(SimpleNamespace(model=SimpleNamespace(traits=kind)), theorems, None, lambda: None)


def proving(goal, name, *premises, calls=None):
    @theorem(name, "a source", concludes=goal, kinds=(ODE,))
    def apply(_, facts):
        (calls if calls is not None else []).append(name)
        return Proof(None, [facts.require(premise()).tree for premise in premises])

    return apply


def failing(goal, error, calls):
    @theorem("a failure", "a source", concludes=goal, kinds=(ODE,))
    def apply(_, facts):
        calls.append("a failure")
        raise error("its hypothesis fails")

    return apply


def test_a_proof_holds_its_premises_and_each_is_proved_once():
    calls = []
    facts = store(proving(Goal, "first", Lemma, calls=calls), proving(Lemma, "second", calls=calls))
    tree = facts.prove(Goal()).tree
    assert (tree.by, tree.source, [premise.by for premise in tree.premises]) == ("first", "a source", ["second"])
    assert isinstance(facts.prove(Lemma()), Fact)
    assert calls == ["first", "second"]
    assert facts.trees() == (tree,)


@pytest.mark.parametrize("error", [NotApplicable, NotEstablished])
def test_a_failed_premise_proves_nothing_and_is_not_tried_again(error):
    calls = []
    facts = store(proving(Goal, "first", Lemma), failing(Lemma, error, calls))
    assert facts.prove(Goal()).detail == facts.prove(Lemma()).detail == "its hypothesis fails"
    assert calls == ["a failure"]
    assert not list(facts)


def test_no_proof_rests_on_itself():
    facts = store(proving(Goal, "first", Lemma), proving(Lemma, "second", Goal))
    assert not isinstance(facts.prove(Goal()), Fact)


def test_a_theorem_is_not_applied_to_another_kind_of_model():
    assert facts_reason(store(proving(Goal, "first"), kind=MAP)) == "not applicable"


def facts_reason(facts):
    return facts.prove(Goal()).reason


def test_a_search_that_was_cut_short_returns_with_more_work():
    @theorem("a long search", "a source", concludes=Goal, kinds=(ODE,), share=0.5)
    def long(_, facts):
        for _ in range(100):
            charge(Price.EIGENVALUES, 10 / Price.EIGENVALUES.value)
        return Proof(None, [])

    facts = store(long)
    with attempt(100):
        assert facts_reason(facts) == "work limit"
    with attempt(10_000):
        assert isinstance(facts.prove(Goal()), Fact)
