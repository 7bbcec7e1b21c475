"""Fit the prices of symepi/budget/limits.py to this machine: python benchmarks/work_prices.py MODEL...

Each model is analysed and its claims are checked, with the processor time of each task and what it paid for. Prices
are fitted by non-negative least squares on relative errors.
"""

import sys
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from scipy.optimize import nnls

import symepi
from symepi.analysis.pipeline import derivations
from symepi.analysis.request import SECTIONS, Options
from symepi.budget import Price, meter, scheduler
from symepi.claims import statements_of
from symepi.claims.passes import progress
from symepi.claims.verdict import OUT_OF_TIME, Verdict

SHORTEST = 30  # milliseconds; a shorter task is mostly overhead
paid: Counter[Price] = Counter()


@contextmanager
def counting() -> Iterator[None]:
    charge = meter.charge

    def counted(price: Price, count: float = 1) -> None:
        paid[price] += count
        charge(price, count)

    users = [module for module in list(sys.modules.values()) if getattr(module, "__dict__", {}).get("charge") is charge]
    for module in users:
        module.__dict__["charge"] = counted
    yield
    for module in users:
        module.__dict__["charge"] = charge


def tasks(path: str) -> list[tuple[str, float, list[float]]]:
    """Each task's name, its milliseconds, and how much of each kind of work it paid for."""
    model, found, steps = symepi.load(path), [], scheduler._steps

    def timed(task: scheduler.Task, attempt: meter.Attempt) -> Iterator[None]:
        paid.clear()
        start = time.process_time()
        for _ in steps(task, attempt):
            pass
        found.append((f"{path}: {task.name}", 1000 * (time.process_time() - start), [paid[price] for price in Price]))
        yield

    scheduler._steps = timed
    meter.start_job()
    list(derivations(model, tuple(SECTIONS), Options()))
    statements = [statement for statement in statements_of(model) if not statement.uses("peak", "final")]
    verdicts = [Verdict(model.claims[0], "supported", OUT_OF_TIME, unfinished=True) for _ in statements]
    list(progress(model, statements, verdicts, (-1, -1)))
    scheduler._steps = steps
    return found


def main(paths: list[str]) -> None:
    with counting():
        rows = [task for path in paths for task in tasks(path) if task[1] > SHORTEST]
    spent, table = np.array([row[1] for row in rows]), np.array([row[2] for row in rows])
    weights = 1 / np.sqrt(spent * np.maximum(spent, table @ [price.value for price in Price]))
    fitted = nnls(table * weights[:, None], spent * weights, maxiter=1000)[0]
    for price, value, total in zip(Price, fitted, table.sum(0), strict=True):
        print(
            f"{price.name:15} {price.value:9.2g} fits as {value:9.2g}, {value * total / spent.sum():4.0%} of the time"
        )
    ratios = spent / (table @ [price.value for price in Price] + SHORTEST / 10)
    print(
        f"milliseconds for a unit, 5%, 50% and 95% of {len(rows)} tasks:", np.percentile(ratios, [5, 50, 95]).round(2)
    )
    for k in sorted(range(len(rows)), key=lambda k: -spent[k] * (1 - 1 / ratios[k]))[:8]:
        print(f"  underpaid: {rows[k][0]}, {spent[k]:.0f} ms, {ratios[k]:.1f} ms a unit")


if __name__ == "__main__":
    main(sys.argv[1:])
