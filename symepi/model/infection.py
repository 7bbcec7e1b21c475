"""Which states are infected, where a model does not say and it is clear.

The infected states form a minimal siphon: once all are 0 they stay 0. A predator does too, so more is asked: the
siphon must grow at the cost of a susceptible state, and either its names or its structure must be those of a disease.
"""

import re

import sympy as sp

from symepi.model import sample
from symepi.model.declared import DeclaredModel
from symepi.model.flows import matched
from symepi.model.records import TIME

# Both stand for 0, so that I/(S + I) keeps a value. States that are lost to contact get the larger, so that it is 0.
_FEW, _NOTHING = 1e-50, 1e-100
_INFECTED_NAME = re.compile(r"I[a-z]?(\d.*|_.*|[A-Z])?|i(\d.*|_.*)?|(?i:infect|expos|sympt).*")
_ILL_NAME = re.compile(r"[EIQ][a-z]?(\d.*|_.*|[A-Z])?|(?i:infect|expos|asympt|sympt).*")
_SUSCEPTIBLE_NAME = re.compile(r"[SX][a-z]?(\d.*|_.*|[A-Z])?|s(\d.*|_.*)?|(?i:suscept).*")
_MOST_STATES = 120  # the search is cubic
States = frozenset[sp.Symbol]


def infected_states(model: DeclaredModel) -> tuple[sp.Symbol, ...]:
    """In the model's order; none where there is doubt."""
    if len(model.states) > _MOST_STATES:
        return ()
    probe = _Probe(model)
    siphons = probe.minimal_siphons()
    sources = {siphon: probe.susceptibles(siphon) for siphon in siphons}
    consumers = {state for siphon in siphons if sources[siphon] for state in siphon}
    # Immune cells grow on the infected, not on the susceptible.
    sources = {siphon: [state for state in found if state not in consumers] for siphon, found in sources.items()}
    named = [siphon for siphon in siphons if any(_INFECTED_NAME.fullmatch(state.name) for state in siphon)]
    chosen = [siphon for siphon in named if sources[siphon] or any(probe.saturates(x, siphon) for x in siphon)]
    chosen = chosen or [siphon for siphon in siphons if probe.acts_as_disease(siphon, sources[siphon])]
    core = frozenset(state for siphon in chosen for state in siphon)
    # Those who infect nobody, as in quarantine, are in no minimal siphon; only their names tell.
    changes = {x: model.traits.change(f, x) for x, f in probe.rhs.items()}
    ill = {x for x in model.states if _ILL_NAME.fullmatch(x.name) and changes[x].has(x)}  # not a mere count
    infected = core and core | probe.largest_siphon(core | ill)
    return tuple(state for state in model.states if state in infected)


class _Probe:
    """Asks of the equations, at an arbitrary point, what happens when some states are 0."""

    def __init__(self, model: DeclaredModel) -> None:
        self.model, self.rhs = model, dict(zip(model.states, model.rhs, strict=True))
        self.uses = {state: frozenset(f.free_symbols) for state, f in self.rhs.items()}
        self.point = sample.points([*model.states, *model.parameters, TIME], 1)[0]
        self.transfers, self.rest = matched(model)
        contacts = [term.state for term in self.rest if term.number < 0 and len(term.shape.free_symbols) > 1]
        contacts += [flow.source for flow in self.transfers if len(flow.rate.free_symbols & {*self.rhs}) > 1]
        self.zero = {state: _FEW if state in contacts else _NOTHING for state in self.rhs}
        self.known: dict[tuple[sp.Symbol, States], float] = {}

    def at(self, state: sp.Symbol, zeros: States) -> float:
        key = state, zeros & self.uses[state]
        if key not in self.known:
            self.known[key] = sample.value(self.rhs[state], self.point | {x: self.zero[x] for x in key[1]})
        return self.known[key]

    def largest_siphon(self, within: States) -> States:
        while fed := {state for state in within if not abs(self.at(state, within)) < _FEW**0.4}:
            within -= fed
        return within

    def minimal_siphons(self) -> list[States]:
        """Disjoint ones. States that are lost to contact are dropped first, so that none holds the susceptible."""
        order = sorted(self.rhs, key=lambda state: -self.zero[state])
        found, left = [], frozenset(self.rhs)
        # A population that breeds is a siphon too, and may overlap the disease's: so names are heeded first.
        for barred in ({state for state in self.rhs if _SUSCEPTIBLE_NAME.fullmatch(state.name)}, set()):
            while siphon := self.largest_siphon(left - barred):
                for state in order:
                    siphon = (state in siphon and self.largest_siphon(siphon - {state})) or siphon
                found.append(siphon)
                left -= siphon
        return found

    def hurts(self, state: sp.Symbol, others: States) -> bool:
        """Whether the meeting of `state` with `others` takes from `state`."""
        itself, none = frozenset([state]), frozenset[sp.Symbol]()
        terms = [
            self.at(state, none),
            -self.at(state, itself),
            -self.at(state, others),
            self.at(state, itself | others),
        ]
        return sample.sign_of_sum(terms) < 0

    def susceptibles(self, siphon: States) -> list[sp.Symbol]:
        gains = [flow.rate for flow in self.transfers if flow.target in siphon]
        gains += [term.shape for term in self.rest if term.state in siphon and term.number > 0]

        def feeds(state: sp.Symbol) -> bool:
            return any(gain.has(state) for gain in gains) and any(
                sample.sign_of_sum([self.at(x, frozenset()), -self.at(x, frozenset([state]))]) > 0 for x in siphon
            )

        return [state for state in self.rhs if state not in siphon and self.hurts(state, siphon) and feeds(state)]

    def saturates(self, state: sp.Symbol, siphon: States) -> bool:
        """Whether the state grows by a term such as a*y*(1 - x), whose susceptibles have no equation."""
        if len(siphon) == 1:
            return any(term.state == state and term.number < 0 and term.shape != state for term in self.rest)
        return self.hurts(state, siphon - {state}) and self.at(state, frozenset([state])) > 0

    def acts_as_disease(self, siphon: States, sources: list[sp.Symbol]) -> bool:
        """Without telling names: it has stages in hosts that do not breed, or its hosts recover."""
        if not sources:
            return len(siphon) == len(self.rhs) > 1 and all(self.saturates(x, siphon) for x in siphon)
        outside = {*self.rhs} - siphon
        breeds = any(t.number > 0 and t.state in sources and t.shape in outside for t in self.rest)
        breeds = breeds or (self.model.traits.discrete_time and {*sources} <= self.largest_siphon(frozenset(self.rhs)))
        recovers = any(flow.source in siphon and flow.target in outside for flow in self.transfers)
        hosts = any(_SUSCEPTIBLE_NAME.fullmatch(state.name) for state in sources)
        return (len(siphon) > 1 and not breeds) or (recovers and hosts)
