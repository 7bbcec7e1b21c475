"""That R0 = 1 is the threshold of a periodic ODE, for all values (Wang and Zhao 2008, theorem 2.2).

Hypotheses, at all times. The waves have a common period. Without infection the equations are y' = A(t) y + b(t), where
b and the entries of A off its diagonal are not negative. F has no negative entry, and V no positive one off its
diagonal. Within the totals, A and -V have no negative entry off the diagonal, and each of their irreducible blocks has
negative column sums, so that their solutions decay.

Conclusion: there is one periodic solution without infection. It is stable if R0 < 1, and unstable if R0 > 1. At R0 = 1
its largest multiplier is 1.
"""

from collections.abc import Iterator
from dataclasses import replace

import sympy as sp

from symepi.algebra.matrices import blocks
from symepi.dynamics.delayed_jacobians import within_plane
from symepi.dynamics.equations import dynamics_of
from symepi.dynamics.seasonal_system import NoThreshold, frozen, without_infection
from symepi.dynamics.system import System
from symepi.model import Model
from symepi.model.calculus import has_kink, jacobian
from symepi.model.periods import waves_of
from symepi.model.records import ByName
from symepi.results.proofs import ProofStep


def seasonal_threshold(model: Model) -> ProofStep | None:
    """The proof, which holds where its `formulas` do for all times and states; None if the model has another form."""
    frequencies = list((waves_of(model) or {}).values())
    if not frequencies or not all(sp.cancel(w / frequencies[0]).is_Rational for w in frequencies):
        return None
    values = {p: model.values.get(p, sp.S.Half) for p in model.parameters}  # they only say which sign each name gets
    if has_kink(sp.Tuple(*model.rhs), *model.states) or not (
        slowest := min(abs(w.xreplace(values)) for w in frequencies)
    ):
        return None
    try:
        steady, seasons = frozen(replace(model, values=ByName(values)), float(2 * sp.pi / slowest))
        dynamics = dynamics_of(steady)
        rates, F, V = without_infection(dynamics, System(dynamics).pieces[0])
    except NoThreshold:
        return None
    healthy, clear = list(rates), dict.fromkeys(dynamics.infected, sp.S.Zero)
    A, whole = jacobian(list(rates.values()), healthy), sp.Tuple(*F, *V, *rates.values())
    if A.has(*healthy) or whole.has(sp.nan, sp.zoo, sp.oo) or any(power.base == 0 for power in whole.atoms(sp.Pow)):
        return None
    totals = [replace(total, sum=total.sum.xreplace(clear)) for total in dynamics.totals]
    if any(total.sum.free_symbols - {*healthy} for total in totals):
        return None
    kept, basis = within_plane(healthy, totals, ())
    signs = [*(entry >= 0 for entry in F), *(rate.xreplace(dict.fromkeys(healthy, 0)) >= 0 for rate in rates.values())]
    signs += [*_cooperative(A), *_decaying(A[kept, :] * basis), *_decaying(-V)]
    formulas = tuple(dict.fromkeys(s for sign in signs if (s := sp.S(sign).xreplace(seasons)) != sp.true))
    statement = "the periodic solution without infection is stable where R0 < 1, and unstable where R0 > 1"
    return ProofStep(statement, "the theorem of Wang and Zhao", formulas, source="Wang and Zhao 2008, theorem 2.2")


def _cooperative(matrix: sp.MatrixBase) -> Iterator[sp.Basic]:
    return (entry >= 0 for (i, j), entry in sorted(matrix.todok().items()) if i != j)


def _decaying(matrix: sp.MatrixBase) -> Iterator[sp.Basic]:
    yield from _cooperative(matrix)
    for block in blocks([[entry != 0 for entry in row] for row in matrix.tolist()]):
        yield from (sp.Add(*(matrix[i, j] for i in block)) < 0 for j in block)
