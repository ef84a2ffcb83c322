"""The certificate checker. It shares no code with the solvers, not even the normalisation.

docs/certificates.md specifies each step and its margin. `rules.RULES` lists the rules.
"""

from cmbench.checker.claim import Verdict, check, fingerprint
from cmbench.checker.guards import Refused

__all__ = ["Refused", "Verdict", "check", "fingerprint"]
