"""From a model to the text of a standalone numba module."""

from symepi.codegen.module import generate, is_large, require_simulator

__all__ = ["generate", "is_large", "require_simulator"]
