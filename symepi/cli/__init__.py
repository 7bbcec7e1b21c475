"""The command line: arguments and exit status. Nothing here imports sympy or numba until a command runs."""

from symepi.cli.app import main

__all__ = ["main"]
