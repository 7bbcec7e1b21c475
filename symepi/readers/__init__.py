"""Text and files to `Model`, and back."""

from symepi.readers.loading import load, loads
from symepi.readers.saving import save

__all__ = ["load", "loads", "save"]
