"""From a model to the text of a standalone numba module."""

from symepi.codegen.module import generate

__all__ = ["generate"]
