import math
import time

import pytest

import cmbench
from cmbench.proofs.relaxation import Relaxation
from cmbench.proofs.rule import Rule
from cmbench.proofs.signs import Signs
from cmbench.solvers.auto import scheduler
from tests.oracles import by_signs, rotated, spanning_set
from tests.proofs.checks import assert_proves, both_signs, skewed_basis
from tests.proofs.helpers import only_rules


@pytest.mark.parametrize(("signs_cost", "prover"), [(1.0, "signs"), (math.inf, "relaxation")])
def test_the_relaxation_waits_for_the_signs_while_they_can_work(monkeypatch, signs_cost, prover):
    only_rules(monkeypatch, Signs, Relaxation)
    monkeypatch.setattr(Signs, "cost", lambda rule: signs_cost)
    monkeypatch.setattr(Relaxation, "cost", lambda rule: 1e-3)
    basis = skewed_basis(10, 0.2, 0)
    assert_proves(rotated(both_signs(basis)), by_signs(basis), {prover})


@pytest.mark.parametrize(("least", "most"), [(0.099, 0.1), (2.0, 15.0)])
def test_a_stall_earns_the_search_only_what_the_stalled_rule_allows(monkeypatch, least, most):
    shares = []

    class Stalled(Rule):
        most_search, counted = most, 0.0

        def cost(self):
            return 1e-3

        def advance(self, seconds):
            Stalled.running = self
            time.sleep(0.02)

    class Waiting(Stalled):
        most_search = 15.0

        def cost(self):
            return 1.0

    def give(searching, seconds):
        rule = Stalled.running
        shares.append(seconds / (rule.spent - rule.counted))
        rule.counted = rule.spent
        if len(shares) == 5:
            rule.attempt.stop()

    only_rules(monkeypatch, Stalled, Waiting)
    monkeypatch.setattr(scheduler.Searching, "give", give)
    cmbench.cosine_measure(spanning_set(8, 40, 0), time_limit=60)
    assert len(shares) == 5
    assert least < shares[-1] < 1.001 * most
