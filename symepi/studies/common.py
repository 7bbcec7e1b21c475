"""What the studies share: the check of a call, and a number with its interval."""

from collections.abc import Collection
from dataclasses import dataclass

from symepi.errors import InputError
from symepi.model import Model
from symepi.model.kinds import ModelKind, require_kind

Z_95 = 1.959963984540054  # a normal variate lies within this many standard deviations in 95% of cases


@dataclass(frozen=True)
class IntervalEstimate:
    """A number and its 95% interval. NaN stands for what is not known."""

    value: float
    low: float
    high: float


def plain_model(model: object, what: str, kinds: Collection[ModelKind]) -> Model:
    if not isinstance(model, Model):
        message = f"{what} needs a Model, not {type(model).__name__}"
        raise InputError("bad-option", message, "Read a file with symepi.load.")
    require_kind(model.traits, kinds, what)
    return model._plain()
