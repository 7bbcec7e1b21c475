"""Global stability with delays, by Volterra functionals (McCluskey 2010, with weights as in Guo, Li and Shuai 2008).

Hypotheses. With each h_j(X) = X/(1 + a X), a >= 0, of one infected state, and every other coefficient above 0:

    S'   = Lambda - mu S - the sum of b_j S h_j(t - tau_j)
    X_i' = e_i times that sum, each term perhaps at an earlier time, + a sum of c X_k(t - d) - k_i X_i

where some e_i may be absent. There may be several S, as hosts and vectors, each with its own sum and its own e_i. The S
and the X_i all act on one another. Any other state has Y' = G - m Y, where G is a polynomial in the h_j and in states
on which Y does not act.

Conclusion. An endemic equilibrium is globally stable. The disease-free one is so unless it is unstable for the ODE.

Proof. Let g(x) = x - 1 - log x, and let small letters be shares of the endemic values. A gain m of X_i adds
g(m) - g(x_i) - g(m/x_i) to the rate of g(x_i), and a loss of S adds g(h) - g(s h) - g(1/s) to that of g(s). The
integral of g(m) over the delay turns g(m(t - tau)) into g(m(t)), and g(h) <= g(x) since h lies between 1 and x. Give
the X_i the weights of Kirchhoff's theorem, and each S the sum of those times its e_i. That cancels all but the negative
terms, and LaSalle's principle leaves the equilibrium.
Without infection, take S0 g(S/S0), the X_i weighted by the left Perron vector, and the integrals of the gains.
"""

from collections.abc import Iterator, Sequence

import sympy as sp

from symepi.algebra.matrices import blocks
from symepi.facts.proofs import NotApplicable
from symepi.model import Model
from symepi.model.delays import delayed, without_delays
from symepi.model.kinds import DDE, require_kind
from symepi.results.proofs import ProofStep

Terms = dict[sp.Expr, sp.Expr]  # the coefficient of each product of states
Route = tuple[sp.Expr, sp.Expr]  # of an infection: h(X), and by how much X is earlier than S


def volterra_functional(model: Model, states: Sequence[sp.Symbol]) -> ProofStep | None:
    """The proof, which holds where its `formulas` do; None if the equations of `states` have another form."""
    require_kind(model.traits, (DDE,), "a Volterra functional")
    rates = {state: _terms(rate, model) for state, rate in zip(model.states, model.rhs, strict=True) if state in states}
    uses = [[any(shape.has(other) for shape in rates[state]) for other in states] for state in states]
    groups = [[states[i] for i in block] for block in blocks(uses)]
    cores = [group for group in groups if len(group) > 1]
    try:
        if len(cores) != 1:
            raise NotApplicable("there is not one group of states that act on one another")
        signs = [*_core(cores[0], rates, model)]
        signs += [sign for (y, *rest) in groups if not rest for sign in _follower(y, rates[y], cores[0], model.states)]
    except NotApplicable:
        return None
    statement = "a sum of terms x - 1 - log(x), and of their integrals over the delays, falls along every solution"
    formulas = tuple(dict.fromkeys(sign for sign in signs if sign != sp.true))
    return ProofStep(statement, "a Volterra functional and LaSalle's principle", formulas, source="McCluskey 2010")


def _terms(rate: sp.Expr, model: Model) -> Terms:
    found: Terms = {}
    for term in sp.Add.make_args(rate):
        constant, shape = term.as_independent(*model.states, as_Add=False)
        factors = sp.Mul.make_args(shape)
        total = next((factor for factor in factors if factor.is_Add), None)
        parts = {shape: 1} if total is None else _terms(sp.Add(*(shape / total * a for a in total.args)), model)
        for part, coefficient in parts.items():
            found[part] = found.get(part, sp.S.Zero) + constant * coefficient
    return found


def _timed(value: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """The state and its delay."""
    return (value.args[0], value.args[1]) if isinstance(value, delayed) else (value, sp.S.Zero)


def _now(formula: sp.Expr) -> sp.Expr:
    """With a name for each earlier value, so that only the present states are left."""
    return formula.xreplace({call: sp.Dummy() for call in formula.atoms(delayed)})


def _incidence(shape: sp.Expr, healthy: Sequence[sp.Symbol], infected: Sequence[sp.Symbol]) -> tuple[sp.Expr, Route]:
    """For S(t - a) h(X(t - b)): S, and then h(X) and b - a."""
    hosts = [factor for factor in sp.Mul.make_args(shape) if _timed(factor)[0] in healthy]
    sources = [factor for factor in sp.Mul.make_args(shape) if _timed(factor)[0] in infected]
    if len(hosts) != 1 or len(sources) != 1:
        raise NotApplicable("a term is no incidence")
    x = sp.Dummy()
    if (hosts[0] * sources[0] / shape).xreplace({sources[0]: x}).has(*healthy, *infected, delayed):
        raise NotApplicable("an incidence saturates in another state, or at another time")
    return _timed(hosts[0])[0], (without_delays(shape / hosts[0]), _timed(sources[0])[1] - _timed(hosts[0])[1])


def _saturation(divisor: sp.Expr, infected: Sequence[sp.Symbol], others: Sequence[sp.Symbol]) -> list[sp.Basic]:
    """That the divisor is c + a X, with c > 0 and a >= 0."""
    used = [state for state in infected if divisor.has(state)]
    slope = divisor.diff(used[0]) if used else sp.S.Zero
    if divisor.has(*others) or len(used) > 1 or slope.has(*infected):
        raise NotApplicable("a divisor is not linear in one infected state")
    return [divisor.xreplace(dict.fromkeys(used, sp.S.Zero)) > 0, slope >= 0]


def _core(core: list[sp.Symbol], rates: dict[sp.Symbol, Terms], model: Model) -> Iterator[sp.Basic]:
    infected = [state for state in core if state in model.infected]
    outside = [state for state in model.states if state not in core]
    healthy = [state for state in core if state not in infected]
    if not healthy or any(shape.has(*outside) for state in core for shape in rates[state]):
        raise NotApplicable("there is no susceptible state, or another state acts on these")
    losses: dict[sp.Expr, dict[Route, sp.Expr]] = {state: {} for state in healthy}
    for state in healthy:
        own = dict(rates[state])
        yield from (own.pop(sp.S.One, sp.S.Zero) > 0, own.pop(state, sp.S.Zero) < 0)
        for shape, coefficient in own.items():
            if state not in sp.Mul.make_args(shape):
                raise NotApplicable("the susceptible are not lost at the present time")
            _, route = _incidence(shape, healthy, infected)
            (source,) = (x for x in infected if route[0].has(x))
            losses[state][route] = -coefficient
            yield from (coefficient < 0, *_saturation(source / route[0], infected, healthy))
    for state in infected:
        gains: dict[sp.Expr, dict[Route, sp.Expr]] = {}
        for shape, coefficient in rates[state].items():
            yield coefficient < 0 if shape == state else coefficient > 0
            if _timed(shape)[0] not in infected:
                host, route = _incidence(shape, healthy, infected)
                gains.setdefault(host, {})[route] = gains.get(host, {}).get(route, sp.S.Zero) + coefficient
        if state not in rates[state] or any(routes.keys() != losses[host].keys() for host, routes in gains.items()):
            raise NotApplicable("the gains of an infected state are not the losses of the susceptible")
        for host, routes in gains.items():
            shares = [gain / losses[host][route] for route, gain in routes.items()]
            if any(sp.cancel(share - shares[0]) != 0 for share in shares):
                raise NotApplicable("the routes of infection are not shared out alike")


def _follower(state: sp.Symbol, terms: Terms, core: list[sp.Symbol], states: Sequence[sp.Symbol]) -> Iterator[sp.Basic]:
    """Y' = G - m Y tends to the limit of G/m."""
    yield terms.get(state, sp.S.Zero) < 0
    for shape in (without_delays(shape) for shape in terms if shape != state):
        if shape.has(state):
            raise NotApplicable("a later state acts on itself")
    for factor in (factor for shape in terms for factor in sp.Mul.make_args(shape) if factor != 1):
        base, power = factor.as_base_exp()
        if power == -1 and base.is_Add and sum(term.has(*states) for term in base.args) == 1:
            if len(base.atoms(delayed)) > 1 or (base.has(delayed) and _now(base).has(*states)):
                raise NotApplicable("a divisor holds two times")
            yield from _saturation(without_delays(base), core, [other for other in states if other not in core])
        elif not (_timed(base)[0].is_Symbol and power.is_Integer and power > 0):
            raise NotApplicable("a later state has a term that is not a polynomial")
