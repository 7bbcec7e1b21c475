"""The kinds of model, a file each."""

from collections.abc import Collection

from symepi.errors import InputError
from symepi.model.kinds.base import ModelKind
from symepi.model.kinds.chain import CHAIN
from symepi.model.kinds.dde import DDE
from symepi.model.kinds.fractional import FRACTIONAL
from symepi.model.kinds.map import MAP
from symepi.model.kinds.ode import ODE
from symepi.model.kinds.sde import SDE
from symepi.model.kinds.unspecified import UNSPECIFIED

__all__ = ["CHAIN", "DDE", "FRACTIONAL", "KINDS", "MAP", "ODE", "SDE", "UNSPECIFIED", "ModelKind", "require_kind"]

# Those that a model may be declared as.
KINDS = {kind.name: kind for kind in (ODE, MAP, SDE, DDE, FRACTIONAL, UNSPECIFIED)}


def require_kind(kind: ModelKind, supported: Collection[ModelKind], what: str) -> None:
    """A method that was written for some kinds says nothing of another, however alike their equations look."""
    if kind not in supported:
        hint = kind.refusal or f"It takes {', '.join(known.name for known in supported)}."
        raise InputError("unsupported", f"{what} does not support models of the kind {kind.name}", hint)
