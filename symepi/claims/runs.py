"""`peak` and `final`, from the model's simulator."""

import math
import warnings
from functools import lru_cache
from typing import Any

import sympy as sp

from symepi.claims.statement import SIMULATED, Statement, Term, Unknown
from symepi.model import Model
from symepi.model.records import ByName

Summaries = dict[tuple[str, int], float]


def run_results(model: Model, statement: Statement) -> list[dict[sp.Symbol, Term]]:
    """Those of a fine run and of a coarser one, whose difference shows their error. Raises `Unknown`."""
    runs = (_run(model, statement.values, statement.initial, statement.until, coarse) for coarse in (False, True))
    asked = {symbol: q for symbol, q in statement.quantities.items() if q.kind in SIMULATED}
    return [{s: Term(sp.Rational(run[q.kind, q.indices[0]]), s) for s, q in asked.items()} for run in runs]


@lru_cache(maxsize=8)
def _run(model: Model, values: ByName[sp.Expr], initial: ByName[sp.Expr], until: sp.Expr, coarse: bool) -> Summaries:
    """The coarse run starts a little aside, so that chaos shows as an error."""
    from symepi.simulate import compile as simulator

    numbers = {p: float(value) for p, value in values.items() if p in model.parameters}
    start = {s: float(value.xreplace(dict(values))) * (1 + 1e-12 * coarse) for s, value in initial.items()}
    options: dict[str, Any] = {"rtol": 1e-9, "atol": 1e-12} if coarse else {"rtol": 1e-11, "atol": 1e-14}
    with warnings.catch_warnings(action="ignore"):  # the status says the same
        if model.kind == "map":
            run = simulator(model).run(math.floor(until), 2, values=numbers, initial=start, threads=1)
        else:
            run = simulator(model).run(float(until), 2, values=numbers, initial=start, threads=1, **options)
    found = {(kind, k): float(run.summary(kind, s.name)) for kind in SIMULATED for k, s in enumerate(model.states)}
    if run.status != "ok" or not all(map(math.isfinite, found.values())):
        raise Unknown(f"the run failed ({run.status})")
    return found
