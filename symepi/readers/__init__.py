"""Text and files to `Model`, and back."""

from symepi.readers.modelfile import load

__all__ = ["load"]
