"""The report in a real browser. A script in a copy of the page acts, and says what it sees."""

import html
import json
import re
import shutil
import subprocess

import pytest

from cmbench.formats.tables import read_results
from cmbench.report.comparison import Selection, compare
from cmbench.report.publish import publish
from tests.report.tables import run, write_table

NAMES = ("chromium", "chromium-browser", "google-chrome", "chrome")
BROWSER = next(filter(None, map(shutil.which, NAMES)), None)
# A browser's window has a least width, so the page is shown in a frame.
STAGE = """<!doctype html><iframe src="report.html" height="800"></iframe><pre></pre><script>
const frame = document.querySelector("iframe");
frame.onload = () => {
  const page = frame.contentDocument, seen = {};
  page.head.insertAdjacentHTML("beforeend", "<style>* { transition: none !important }</style>");
  const strength = (line) => line.getClientRects().length && +getComputedStyle(line).opacity;
  const look = () => [0, 1].map((curve) =>
    [...new Set([...page.querySelectorAll(`.axes [data-curve="${curve}"]`)].map(strength))]);
  for (const [step, target] of [
    ["start", "h1"],
    ["hide", '.control[data-curve="0"] input'],
    ["reset", "#reset"],
    ["highlight", '.control[data-curve="1"] button'],
  ]) {
    page.querySelector(target).click();
    seen[step] = look();
  }
  for (const details of page.querySelectorAll("details")) details.open = true;
  seen.overflow = [360, 768, 1400].map((width) => {
    frame.width = width;
    frame.getBoundingClientRect();
    return page.documentElement.scrollWidth - page.documentElement.clientWidth;
  });
  document.querySelector("pre").textContent = JSON.stringify(seen);
};
</script>"""


@pytest.mark.skipif(BROWSER is None, reason="no Chromium or Chrome is installed")
def test_curves_hide_and_highlight_and_nothing_overflows_sideways(tmp_path):
    rows = [run(solver="a", value=0.6), run(solver="long_" * 12, status="optimal", lower_bound=0.5)]
    table = read_results(write_table(tmp_path / "r.csv", rows))
    publish(compare([table], 6, Selection()), [table], tmp_path, ())
    (stage := tmp_path / "stage.html").write_text(STAGE, "utf-8")
    flags = "--headless --no-sandbox --disable-gpu --disable-background-networking --dump-dom"
    own = ["--allow-file-access-from-files", f"--user-data-dir={tmp_path / 'profile'}"]
    command = [BROWSER, *flags.split(), *own, stage.as_uri()]
    dom = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout
    seen = json.loads(html.unescape(re.search(r"<pre>(.+?)</pre>", dom)[1]))
    assert seen["start"] == seen["reset"] == [[1], [1]]
    assert seen["hide"] == [[0], [1]]
    assert seen["highlight"][1] == [1] and 0 < min(seen["highlight"][0]) < 0.5
    assert seen["overflow"] == [0, 0, 0]
