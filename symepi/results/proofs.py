"""A proof as a tree that a referee can follow."""

from dataclasses import dataclass

import sympy as sp

from symepi.certificates import SignCertificate


@dataclass(frozen=True)
class ProofStep:
    """Where `condition` holds, so does the statement: by a theorem from its `premises`, or at a leaf by a method.

    `formulas` are what the statement is about, such as a Lyapunov function or an inequality.
    """

    statement: str
    by: str = ""
    formulas: tuple[sp.Basic, ...] = ()
    condition: sp.Basic = sp.true
    is_necessary: bool = False  # the statement is false wherever the condition is
    source: str = ""
    premises: tuple["ProofStep", ...] = ()
    certificate: SignCertificate | None = None
