"""How `auto` divides its time between the search and the proof rules."""

import math

from cmbench.proofs import ellipsoid, hull, subset
from cmbench.proofs.attempt import Attempt
from cmbench.proofs.blocks import THIN, Blocks
from cmbench.proofs.boxes import Boxes
from cmbench.proofs.choices import Choices
from cmbench.proofs.cuts import Cuts
from cmbench.proofs.relaxation import Relaxation
from cmbench.proofs.rule import Rule
from cmbench.proofs.signs import Signs
from cmbench.proofs.symmetry import Symmetry
from cmbench.solvers.auto.searching import Searching

RULES: tuple[type[Rule], ...] = (
    Blocks,
    Cuts,
    subset.Subset,
    Signs,
    Choices,
    Symmetry,
    Boxes,
    ellipsoid.Ellipsoid,
    Relaxation,
)
# On opposite pairs both branch on the same bound, and the signs do so far faster.
_OUTDONE_BY: dict[type[Rule], type[Rule]] = {Relaxation: Signs}


def solve_any(attempt: Attempt) -> None:
    """Narrow the interval for any set: the rule that expects to finish soonest has the turn."""
    searching = Searching(attempt)
    if not _spans_and_is_open(attempt, searching):
        return
    rules = [rule(attempt, solve_any) for rule in RULES if rule.applies(attempt)]
    begun = gained_at = attempt.elapsed
    leader = None
    while not attempt.done and attempt.value > 0:
        rule, in_reach = _next_rule(rules, leader, attempt.horizon)
        seconds = min(max(0.2 * (attempt.elapsed - begun), 0.004), 1.0)
        if rule is None:
            searching.give(seconds)
            continue
        attempt.compile(rule.warm_up)
        start, lower = attempt.elapsed, attempt.lower_bound
        rule.advance(seconds)
        taken = attempt.elapsed - start
        rule.spent += taken
        if attempt.lower_bound > lower + 1e-8 * abs(lower):
            leader, gained_at = rule, attempt.elapsed
        # Where no proof is in sight, or one stalls, it may be the value that is off.
        stall = (attempt.elapsed - begun) / (gained_at - begun + 0.02)
        share = min(stall, rule.most_search) if stall > 2 else 0.1
        searching.give(taken * (share if in_reach or attempt.gap < 0.02 else max(share, 0.5)))


def _spans_and_is_open(attempt: Attempt, searching: Searching) -> bool:
    """Make a start, and settle the sets that do not span or that a first look proves."""
    k, n = attempt.k, attempt.n
    hull.start(attempt)
    _go_first(Cuts, attempt)
    # On a large set, the other steps would be long in giving a bound.
    if n > 20 and ellipsoid.seconds_for(k, n) > 0.1:
        ellipsoid.bound_by_ellipsoid(attempt)
    if n > 5 and not attempt.done:
        searching.first_look()
        if attempt.value > THIN:
            subset.try_pairs(attempt)
    return not (attempt.done or (attempt.lower_bound <= 0 and hull.settle(attempt)))


def _go_first(rule: type[Rule], attempt: Attempt) -> None:
    """For a small set, even asking the other rules their costs would show."""
    wanted = rule in RULES and rule.goes_first(attempt)
    if wanted and (started := rule(attempt, solve_any)).cost() < math.inf:
        attempt.compile(rule.warm_up)
        started.advance(0.0)


def _next_rule(rules: list[Rule], leader: Rule | None, horizon: float) -> tuple[Rule | None, bool]:
    """Return the cheapest rule, if it should finish in time. Otherwise share out the bounding."""
    costs = {rule: cost for rule in rules if (cost := rule.cost()) < math.inf}
    working = {type(rule) for rule in costs}
    in_reach = [r for r in costs if costs[r] < horizon and _OUTDONE_BY.get(type(r)) not in working]
    if in_reach:
        return min(in_reach, key=costs.__getitem__), True
    useful = [rule for rule in costs if rule.anytime]
    return min(useful, key=lambda r: r.spent * (1 if r is leader else 8), default=None), False
