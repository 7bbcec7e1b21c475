"""The share of a core's peak arithmetic that the ensemble kernels reach.

A core starts so many vector multiplications or multiply-adds in a second. That rate is measured with a loop of nothing
else, and held against the number of them in a Taylor step, which is counted while the kernel is written.
"""

from collections import Counter
from functools import partial
from types import ModuleType

import numba
import numpy as np

from simulation import measure
from simulation.cases import CASES
from symepi.codegen import generate

_RUNS, _TURNS = 4000, 200_000
_CHAINS, _LINKS = 12, 8  # enough independent sums to fill the pipelines, and few enough to stay in registers


def _fresh(case):
    module = ModuleType("counted")
    exec(generate(case.simulator.model), vars(module))
    return module


def _counting(module):
    """A count of the operations that are written from now on, but for those in blocks that are seldom run."""
    counts, emit, seldom, depth = Counter(), module._emit, module._seldom, []

    def counted(operation, *values):
        counts[operation] += not depth
        return emit(operation, *values)

    class Skipped(seldom):
        def __enter__(self):
            depth.append(super().__enter__())

        def __exit__(self, *error):
            depth.pop()
            return super().__exit__(*error)

    module._emit, module._seldom = counted, Skipped
    return counts


def _multiply_adds(module):
    """A function that does nothing but _TURNS * _CHAINS * _LINKS vector multiply-adds."""
    module._VARIANTS["peak"] = module._Record(width=module._REGISTER, lanes=module._REGISTER, taped=False)

    @module._staged
    def turn(variant, work, factor):
        sums = work.some(0, _CHAINS)
        for _ in range(_LINKS):
            sums = [value * factor + factor for value in sums]
        for row, value in enumerate(sums):
            work[row] = value

    @numba.njit
    def loop(work, factor):
        for _ in range(_TURNS):
            turn("peak", work, factor)

    return partial(loop, np.ones((_CHAINS, module._REGISTER)), 0.5)


def peak():
    rows = []
    for case in CASES:
        module = _fresh(case)
        (pure := _multiply_adds(module))()
        counts, values = _counting(module), dict(zip(case.ranges, case.draws(_RUNS), strict=True))
        ensemble = partial(module.simulate, case.until, 1, values, rtol=1e-8, atol=1e-10 * case.start.max())
        steps = ensemble().steps.sum() / module._REGISTER
        times, products = (
            measure.race({"pure": pure, "ensemble": ensemble}, 100),
            counts["fmul"] + counts["llvm.fmuladd"],
        )
        share = products * steps / times["ensemble"] / (_TURNS * _CHAINS * _LINKS / times["pure"])
        counted = [str(products), str(counts.total() - products)]
        rows.append([case.simulator.model.name, *counted, 1e9 * times["ensemble"] / steps, f"{share:.0%}"])
    header = [
        "model",
        "multiplications in a step",
        "other operations",
        "ns for a step of one register",
        "share of peak",
    ]
    measure.table("Ensembles against the core's peak arithmetic", header, rows)
