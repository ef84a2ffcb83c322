from benchmarks.regret import rules_with
from cmbench import at_once
from cmbench.solvers.auto import scheduler


def only_rules(monkeypatch, *rules):
    """Leave `auto` these provers alone. Small sets would otherwise reach only the cheapest."""
    monkeypatch.setattr(at_once, "work_for", lambda *_: 0)
    monkeypatch.setattr(scheduler, "RULES", rules_with(*rules))
