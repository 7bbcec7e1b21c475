"""One run in a process that will make no other, as `symepi simulate` does."""

from typing import Any

from symepi.codegen import is_large
from symepi.model import Model
from symepi.model.kinds import ODE
from symepi.simulate import loading
from symepi.simulate.options import kind_of
from symepi.simulate.run import Run
from symepi.simulate.simulator import Simulator


def run_once(model: Model, until: float, points: int | None, **options: Any) -> Run:
    """`Simulator.run`, with the same numbers. A short run of a small ODE is over before numba would have started."""
    if kind_of(model, options) is ODE and not is_large(model) and not loading.is_cached(model):
        draft = Simulator(model)
        draft.module = loading.draft_of(model)
        try:
            return draft.run(until, points, **options)
        except draft.module.TooLong:
            pass
    return Simulator(model).run(until, points, **options)
