"""The names of the summaries, and where a generated module's result holds each."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from symepi.errors import InputError
from symepi.model import Model
from symepi.model.kinds import CHAIN, ModelKind

OF_STATES = ("peak", "peak_time", "final", "min", "max", "mean")
OF_ORBITS = ("lyapunov", "period")
OF_OUTBREAKS = ("final_size", "extinction_time")
OF_RUNS = (*OF_ORBITS, "extinction_time")  # those that are not of one state


def known(kind: ModelKind) -> tuple[str, ...]:
    return OF_STATES + OF_ORBITS * kind.discrete_time + OF_OUTBREAKS * (kind is CHAIN)


def require_infection(model: Model, summaries: Sequence[str]) -> None:
    if "extinction_time" in summaries and not model.infected:
        hint = "List them under `infected`."
        raise InputError("bad-option", "extinction_time needs to know which states are infected", hint)


def switches(summaries: list[str]) -> dict[str, bool]:
    """The options that make a module compute these summaries, and no dearer ones."""
    wanted = {"summaries": set(OF_STATES) - {"final"}, "orbit": set(OF_ORBITS), "outbreak": set(OF_OUTBREAKS)}
    return {option: True for option, names in wanted.items() if names & set(summaries)}


def read(result: Any, summary: str, state: int | None) -> np.ndarray:
    """One summary of each run. The result's last point must be at the end of the run."""
    if summary == "final":
        return result.x[state, ..., -1]
    values = result.summaries["max" if summary == "peak" else summary]
    return values if state is None else values[state]
