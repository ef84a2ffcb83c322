import sys

from cmbench.cli.console import progress_bar


def test_a_long_line_leaves_the_count_whole_on_a_narrow_terminal(monkeypatch, capsys):
    monkeypatch.setenv("COLUMNS", "60")
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    with progress_bar("running", 14175) as advance:
        advance("[bold]name " + "long " * 40)
    shown = capsys.readouterr().out
    assert "1/14175" in shown
    assert "[bold]name" in shown
