from cmbench.solvers.auto import scheduler


def only_rules(monkeypatch, *rules):
    """Leave `auto` these rules alone. Small sets would otherwise reach only the cheapest."""
    monkeypatch.setattr(scheduler, "RULES", rules)
    monkeypatch.setattr(scheduler.subset, "try_pairs", lambda attempt: None)
