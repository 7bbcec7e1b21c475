"""The evidence for a proof, as plain data that a reader can check by hand."""

from symepi.certificates.signs import SignCase, SignCertificate

__all__ = ["SignCase", "SignCertificate"]
