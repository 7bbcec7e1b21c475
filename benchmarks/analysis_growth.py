"""How the analysis grows with the number of states, and how it compares with plain `sympy.solve`.

    python benchmarks/analysis_growth.py [--budget 30] [--sizes 5 10 20 50] [--skip-baseline]

Every measurement runs in a process of its own, so that its peak memory is its own. Times leave out start-up.
"""

import argparse
import resource
import time
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path

import sympy as sp

import symepi
from symepi.analysis import goals
from symepi.analysis.context import ModelContext
from symepi.budget import Interrupted, stream, worker
from symepi.budget.scheduler import schedule
from symepi.model import Model

EXAMPLES = Path(__file__).parent.parent / "examples"


def chain(size: int) -> Model:
    """Staged progression: S and size - 1 infectious stages, each with its own rates."""
    S, A, mu = sp.symbols("S A mu")
    stages, betas, gammas = (sp.symbols(f"{name}1:{size}") for name in ("I", "beta", "gamma"))
    force = sum(beta * stage for beta, stage in zip(betas, stages, strict=True))
    flows = [(None, S, A), (S, stages[0], force * S), *((state, None, mu * state) for state in (S, *stages))]
    flows += [(a, b, gamma * a) for a, b, gamma in zip(stages, [*stages[1:], None], gammas, strict=True)]
    return Model.from_flows(flows, infected=stages)


def patches(size: int) -> Model:
    """SIS with births on a line of size/2 patches, between which the infected move."""
    count, (mu, m) = size // 2, sp.symbols("mu m")
    S, I, A, beta, gamma = (sp.symbols(f"{name}1:{count + 1}") for name in ("S", "I", "A", "beta", "gamma"))
    flows = []
    for k in range(count):
        flows += [(None, S[k], A[k]), (S[k], I[k], beta[k] * S[k] * I[k]), (I[k], S[k], gamma[k] * I[k])]
        flows += [(S[k], None, mu * S[k]), (I[k], None, mu * I[k])]
        flows += [(I[k], I[j], m * I[k]) for j in (k - 1, k + 1) if 0 <= j < count]
    return Model.from_flows(flows, infected=I)


def _megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def staged(model: Model) -> Iterator[dict[str, float]]:
    """In the worker: the figures so far, after each stage."""
    start, figures, context = time.perf_counter(), {}, ModelContext(model)
    groups = (goals.essentials, goals.first_proofs, goals.further_proofs)
    for _ in schedule(lambda _: (task for group in groups for task in group(context)), goals.ROUNDS):
        free = next(
            (f for f in context.findings if context.threshold and f.equilibrium is context.threshold.equilibrium), None
        )
        if free and free.stability and free.stability.stable is not None and "threshold" not in figures:
            figures |= {"threshold": time.perf_counter() - start, "threshold_memory": _megabytes()}
        now = {"seconds": time.perf_counter() - start, "memory": _megabytes(), "unfinished": len(context.unfinished())}
        yield figures | now


def solved_by_sympy(model: Model) -> Iterator[dict[str, float]]:
    """In the worker: the time for the equilibria alone, with no R0, feasibility or stability."""
    start = time.perf_counter()
    rest = [f - x if model.kind == "map" else f for f, x in zip(model.rhs, model.states, strict=True)]
    try:
        found = sp.solve(rest + [total.sum - total.value for total in model.totals], model.states, dict=True)
    except NotImplementedError:
        found = []
    yield {"seconds": time.perf_counter() - start, "solutions": len(found)}


def measured(job: str, model: Model, budget: float) -> dict[str, float]:
    figures: dict[str, float] = {}
    try:
        # The worker finds a function by its module, and its own __main__ is another.
        for figures in stream(getattr(import_module(Path(__file__).stem), job), model, seconds=budget):  # noqa: B007
            pass
    except Interrupted:
        figures |= {"seconds": budget, "stopped": True}
    worker.stop_idle()
    return figures


def growth(sizes: list[int], budget: float) -> None:
    print("| model | states | R0 and disease-free condition | whole analysis | peak memory | parts unfinished |")
    print("| --- | --- | --- | --- | --- | --- |")
    for family in (chain, patches):
        for size in sizes:
            model = family(size)
            f = measured("staged", model, budget)
            first = f"{f['threshold']:.1f} s, {f['threshold_memory']:.0f} MB" if "threshold" in f else "not reached"
            rest = f"{f['seconds']:.1f} s | {f.get('memory', 0):.0f} MB | {f.get('unfinished', 'all')}"
            print(f"| {family.__name__} | {len(model.states)} | {first} | {rest} |", flush=True)


def baseline(budget: float) -> None:
    print("\n| example | symepi, whole analysis | sympy.solve, equilibria only | ratio |\n| --- | --- | --- | --- |")
    for path in sorted(EXAMPLES.glob("*.toml")):
        model = symepi.load(path)
        ours, theirs = measured("staged", model, budget), measured("solved_by_sympy", model, budget)
        outcome = "stopped" if theirs.get("stopped") else f"{theirs['solutions']} solutions"
        ratio = f"{'> ' * bool(theirs.get('stopped'))}{theirs['seconds'] / ours['seconds']:.1f}"
        print(f"| {path.stem} | {ours['seconds']:.1f} s | {theirs['seconds']:.1f} s, {outcome} | {ratio} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--budget", type=float, default=30)
    parser.add_argument("--sizes", type=int, nargs="*", default=[4, 6, 10, 20, 50])
    parser.add_argument("--skip-baseline", action="store_true")
    options = parser.parse_args()
    growth(options.sizes, options.budget)
    if not options.skip_baseline:
        baseline(options.budget)


if __name__ == "__main__":
    main()
