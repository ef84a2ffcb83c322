"""The rules that a proof may use, by their names in a certificate."""

from cmbench.checker import blocks, enumeration, hull, relaxation, subset
from cmbench.checker.context import Rule

RULES: dict[str, Rule] = {
    "blocks": blocks.bound,
    "enumeration": enumeration.bound,
    "hull": hull.bound,
    "relaxation": relaxation.bound,
    "subset": subset.bound,
}
