"""The certificate checker. It shares no code with the solvers, not even the normalisation."""

from cmbench.checker.check import Refused, Verdict, check, fingerprint

__all__ = ["Refused", "Verdict", "check", "fingerprint"]
