"""When an equilibrium is stable or unstable just where it is so for the ODE with the same right-hand side.

The characteristic function is a product over blocks of states, so each block may have a reason of its own.

Cooperative blocks. Hypotheses: A_0 has no negative entry off its diagonal, and no other A_k has any. Conclusion: the
rightmost root is real, and has the sign of the rightmost eigenvalue of the sum of the A_k (Smith 1995, Monotone
Dynamical Systems, section 5.5). A real root is on the same side of Matignon's sector for every order, too.

No crossing. Hypothesis: with the characteristic function P(z) + the sum of m terms Q_k(z) exp(-z lag_k),
|P(iw)|^2 > m times the sum of |Q_k(iw)|^2 for all w >= 0. Conclusion: no root lies on the imaginary axis for any
delays, so as many lie right of it as without delays (Cooke and van den Driessche 1986). The coefficients are held
fixed in that argument, so they may depend on the delays.
"""

from collections.abc import Callable, Iterator, Sequence

import sympy as sp

from symepi.dynamics.delayed_jacobians import DelayedBlock
from symepi.facts.proofs import checked
from symepi.model import Model
from symepi.model.kinds import DDE, FRACTIONAL, require_kind
from symepi.results.proofs import ProofStep

Prover = Callable[[Sequence[sp.Basic]], bool]  # whether some inequalities are proved at the equilibrium


def criteria(model: Model, blocks: Sequence[DelayedBlock]) -> list[list[ProofStep]]:
    """For each block that needs a reason, those that may serve. A reason holds where all its `formulas` do."""
    require_kind(model.traits, (DDE, FRACTIONAL), "the comparison with an ODE")
    if model.traits is DDE:
        return [[_cooperative(block), *_no_crossing(block)] for block in blocks if block.has_delay]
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
        if len(coefficients) == 3:
            signs = [coefficients[1] ** 2 < 4 * coefficients[0]]
            yield _reason(statement, "the discriminant in the frequency", "Cooke and van den Driessche 1986", signs)


def frequency_polynomial(block: DelayedBlock) -> list[sp.Expr] | None:
    """The coefficients of |P(iw)|^2 - m sum |Q_k(iw)|^2, by rising powers of w^2."""
    if block.characteristic is None:
        return None
    first, *rest = map(_squared_modulus, block.characteristic.values())
    return [c - len(rest) * sp.Add(*(other[k] for other in rest)) for k, c in enumerate(first)]


def _squared_modulus(p: Sequence[sp.Expr]) -> list[sp.Expr]:
    """p(z) p(-z) at z = iw."""
    indices = range(len(p))
    return [sp.Add(*((-1) ** (k + j) * p[j] * p[2 * k - j] for j in indices if 2 * k - j in indices)) for k in indices]
