"""The names of the summaries, and where a generated module's result holds each."""

from typing import Any

import numpy as np

from symepi.model.kinds import ModelKind

OF_STATES = ("peak", "peak_time", "final", "min", "max", "mean")
OF_ORBITS = ("lyapunov", "period")


def known(kind: ModelKind) -> tuple[str, ...]:
    return OF_STATES + OF_ORBITS * kind.discrete_time


def switches(summaries: list[str]) -> dict[str, bool]:
    """The options that make a module compute these summaries, and no dearer ones."""
    wanted = {"summaries": set(OF_STATES) - {"final"}, "orbit": set(OF_ORBITS)}
    return {option: True for option, names in wanted.items() if names & set(summaries)}


def read(result: Any, summary: str, state: int | None) -> np.ndarray:
    """One summary of each run. The result's last point must be at the end of the run."""
    if summary == "final":
        return result.x[state, ..., -1]
    values = result.summaries["max" if summary == "peak" else summary]
    return values if state is None else values[state]
