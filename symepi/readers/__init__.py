"""Text and files to `Model`, and back."""

from symepi.readers.loading import load, loads

__all__ = ["load", "loads"]
