"""When an equilibrium is stable or unstable just where it is so for the ODE with the same right-hand side.

The characteristic function is a product over blocks of states, so each block may have a reason of its own.

Cooperative blocks. Hypotheses: A_0 has no negative entry off its diagonal, and no other A_k has any. Conclusion: the
rightmost root is real, and has the sign of the rightmost eigenvalue of the sum of the A_k (Smith 1995, Monotone
Dynamical Systems, section 5.5). A real root is on the same side of Matignon's sector for every order, too.

No crossing. Hypothesis: with the characteristic function P(z) + the sum of m terms Q_k(z) exp(-z lag_k),
|P(iw)|^2 > m times the sum of |Q_k(iw)|^2 for all w >= 0. Conclusion: no root lies on the imaginary axis for any
delays, so as many lie right of it as without delays (Cooke and van den Driessche 1986). The coefficients are held
fixed in that argument, so they may depend on the delays. For one state, x' = a x + the sum of b_k x(t - tau_k), it is
enough that -a exceeds the sum of the |b_k|.

A short delay. Hypothesis: x' = a x + b x(t - tau), with -b tau < 1, or with a <= 0 and -b tau < pi/2. Conclusion: the
same. A root i w needs b < -|a| or b > |a|. The second makes it unstable for every delay. With the first, the least such
delay is the angle acos(-a/b), over -b times its sine: at least 1/|b|, and for a <= 0 at least pi/(2 |b|).
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import product

import sympy as sp

from symepi.dynamics.delayed_jacobians import DelayedBlock
from symepi.facts.proofs import checked
from symepi.model import Model
from symepi.model.kinds import DDE, FRACTIONAL, require_kind
from symepi.results.proofs import ProofStep

Prover = Callable[[Sequence[sp.Basic]], bool]  # whether some inequalities are proved at the equilibrium
FOR_A_SHORT_DELAY = "a bound on the critical delay"
_SHORT = 30  # operations of coefficients whose discriminant is worth a try
_BELOW_HALF_PI = sp.Rational(15707963, 10**7)


def criteria(model: Model, blocks: Sequence[DelayedBlock]) -> list[list[ProofStep]]:
    """For each block that needs a reason, those that may serve. A reason holds where all its `formulas` do."""
    require_kind(model.traits, (DDE, FRACTIONAL), "the comparison with an ODE")
    if model.traits is DDE:
        return [
            [_cooperative(block), *_no_crossing(block), *_of_one_state(block)] for block in blocks if block.has_delay
        ]
    return [[_cooperative(block)] for block in blocks if len(block.states) > 1]


def as_without_memory(reasons: Sequence[Sequence[ProofStep]], proves: Prover) -> ProofStep | None:
    """The proof, if each block has a reason that holds."""
    premises = []
    for candidates in reasons:
        if (found := next((c for c in candidates if _holds(c.formulas, proves)), None)) is None:
            return None
        premises.append(found)
    if not premises:
        premises = [checked("no delay or order bears on the signs of the roots", "the blocks of the linearisation")]
    statement = "the equilibrium is stable, or unstable, just where it is so for the ODE"
    return ProofStep(statement, "block by block", premises=tuple(premises))


def _holds(inequalities: Sequence[sp.Basic], proves: Prover) -> bool:
    return sp.false not in inequalities and (not inequalities or proves(inequalities))


def _reason(statement: str, by: str, source: str, inequalities: Sequence[sp.Basic]) -> ProofStep:
    return ProofStep(statement, by, tuple(dict.fromkeys(i for i in inequalities if i != sp.true)), source=source)


def _names(block: DelayedBlock) -> str:
    return ", ".join(map(str, block.states))


def _cooperative(block: DelayedBlock) -> ProofStep:
    signs = [
        entry >= 0
        for delay, matrix in block.matrices.items()
        for (i, j), entry in sorted(matrix.todok().items())
        if delay != 0 or i != j
    ]
    statement = f"the rightmost root of the block of {_names(block)} is real"
    return _reason(statement, "the theorem for cooperative systems", "Smith 1995, section 5.5", signs)


def _no_crossing(block: DelayedBlock) -> Iterator[ProofStep]:
    if (coefficients := frequency_polynomial(block)) is not None:
        signs = [coefficients[0] > 0, *(c >= 0 for c in coefficients[1:])]
        statement = f"for no delay has the block of {_names(block)} a root on the imaginary axis"
        yield _reason(statement, "the polynomial in the frequency", "Cooke and van den Driessche 1986", signs)
        if len(coefficients) == 3 and sp.count_ops(coefficients) < _SHORT:
            signs = [coefficients[1] ** 2 < 4 * coefficients[0]]
            yield _reason(statement, "the discriminant in the frequency", "Cooke and van den Driessche 1986", signs)


def _of_one_state(block: DelayedBlock) -> Iterator[ProofStep]:
    if len(block.states) > 1 or len(block.matrices) > 5:
        return
    (_, a), *rest = ((delay, matrix[0, 0]) for delay, matrix in block.matrices.items())
    if len(rest) > 1:
        signs = [a + sp.Add(*terms) < 0 for terms in product(*((b, -b) for _, b in rest))]
        yield _reason(f"the loss of {_names(block)} outweighs its delayed terms", "the triangle inequality", "", signs)
        return
    ((delay, b),), statement = rest, f"the delay in the equation of {_names(block)} is below its first critical value"
    for signs in ([a <= 0, -b * delay < _BELOW_HALF_PI], [-b * delay < 1]):
        yield _reason(statement, FOR_A_SHORT_DELAY, "", signs)


def frequency_polynomial(block: DelayedBlock) -> list[sp.Expr] | None:
    """The coefficients of |P(iw)|^2 - m sum |Q_k(iw)|^2, by rising powers of w^2."""
    return None if block.characteristic is None else in_the_frequency(block.characteristic.values())


def in_the_frequency(parts: Iterable[Sequence[sp.Expr]]) -> list[sp.Expr]:
    """The same, from the coefficients of P and of each Q."""
    first, *rest = map(_squared_modulus, parts)
    return [c - len(rest) * sp.Add(*(other[k] for other in rest)) for k, c in enumerate(first)]


def _squared_modulus(p: Sequence[sp.Expr]) -> list[sp.Expr]:
    """p(z) p(-z) at z = iw."""
    indices = range(len(p))
    return [sp.Add(*((-1) ** (k + j) * p[j] * p[2 * k - j] for j in indices if 2 * k - j in indices)) for k in indices]
