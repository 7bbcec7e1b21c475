"""From a model to the text of a standalone numba module."""

from symepi.codegen.module import generate, require_simulator

__all__ = ["generate", "require_simulator"]
