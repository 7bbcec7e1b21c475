"""Exact paths against rebop's, and leaps against exact paths."""

from functools import partial

import numpy as np

import symepi
from simulation import measure

# Mass action, which is rebop's quickest kind of rate. A flow is (source, target, catalyst, rate constant).
_SIR = {"S": 99_900, "I": 100, "R": 0}, [("S", "I", "I", 5e-6), ("I", "R", None, 0.2)], 200
_EIGHT = (
    {"S": 49_500, "V": 0, "E": 250, "A": 100, "I": 150, "H": 0, "R": 0, "D": 0},
    [
        (None, "S", None, 2.0),
        *(("S", "E", "I", 1e-5), ("S", "E", "A", 5e-6), ("V", "E", "I", 2e-6), ("V", "E", "A", 1e-6)),
        *(("S", "V", None, 0.003), ("E", "A", None, 0.08), ("E", "I", None, 0.12), ("A", "R", None, 0.14)),
        *(("I", "R", None, 0.14), ("I", "H", None, 0.02), ("H", "R", None, 0.08), ("H", "D", None, 0.015)),
        ("R", "S", None, 0.005),
        *((state, None, None, 4e-5) for state in "SVEAIHR"),
    ],
    365,
)
_PATHS = 128


def _ours(initial, flows):
    """With the rate constants as parameters, as a user would have them."""
    lines = [
        f"{source or ''} -> {target or ''}: " + "*".join(filter(None, [f"k{j}", source, catalyst]))
        for j, (source, target, catalyst, _) in enumerate(flows)
    ]
    values = {f"k{j}": flow[-1] for j, flow in enumerate(flows)}
    model = symepi.loads("infected = ['I']\nequations = '''\n" + "\n".join(lines) + "\n'''")
    return symepi.compile(model.with_values(values, initial))


def _rebop(initial, flows, until, sparse):
    """Through its compiled core, without the xarray wrapper. Returns each path's final states."""
    import rebop

    system = rebop.Gillespie()
    for source, target, catalyst, constant in flows:
        system.add_reaction(constant, *([name for name in (end, catalyst) if name] for end in (source, target)))
    system.gillespie.set_init(initial)
    options = {"params": {}, "sparse": sparse, "var_names": None}
    return lambda paths: [system.gillespie.run(until, 1, seed=seed, **options)[1] for seed in range(paths)]


def gillespie():
    rows = []
    for name, (initial, flows, until) in {"SIR": _SIR, "Eight states": _EIGHT}.items():
        run = partial(_ours(initial, flows).run, until, 2, seed=1, threads=1)
        calls = {paths: partial(run, method="gillespie", paths=paths) for paths in (_PATHS, 1)}
        calls["leaps"] = partial(run, method="tau-leap", paths=_PATHS)
        calls |= {f"sparse {sparse}": partial(_rebop(initial, flows, until, sparse), 16) for sparse in (False, True)}
        found = {key: call() for key, call in calls.items()}
        theirs = np.mean([path["R"][-1] for path in found["sparse True"]])
        assert abs(theirs / found[_PATHS]["R"][:, -1].mean() - 1) < 0.03, "the two simulate the same chain"
        times, jumps = measure.race(calls, 9), found[_PATHS].steps.mean()
        ours, alone = 1e9 * times[_PATHS] / (_PATHS * jumps), 1e9 * times[1] / found[1].steps[0]
        peer = 1e9 * min(times["sparse False"], times["sparse True"]) / (16 * jumps)
        rows.append([name, jumps, ours, peer, peer / ours, peer / alone, times[_PATHS] / times["leaps"]])
    header = ["model", "jumps in a path", "symepi ns", "rebop ns", "rebop ÷ symepi", "for one path", "exact ÷ tau-leap"]
    measure.table("Gillespie's method: time for a jump", header, rows)
