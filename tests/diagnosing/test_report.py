"""`jaxfou check`, and its report as a real browser shows it."""

import json
import re
import shutil
import subprocess
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest

import jaxfou
from jaxfou.cli import main

NAME = "<script>"
REGRESSOR = "</pre><img src=x onerror=document.title='run'>&amp;$x$"
SOURCE = "<b>a&b.csv"
BROWSERS = ("chromium", "chromium-browser", "google-chrome")
# The browser resolves no name and keeps no service running, so it reaches for nothing by itself.
OFFLINE = (
    *("--headless", "--no-sandbox", "--disable-gpu", "--no-first-run", "--no-proxy-server"),
    *("--disable-background-networking", "--disable-component-update", "--disable-sync"),
    "--host-resolver-rules=MAP * ~NOTFOUND",
)
# It reads the report in a frame, as a script that the report's own policy would not allow.
PROBE = """<iframe src="{name}"></iframe><pre id="seen"></pre><script>
onload = () => {{
  const page = frames[0].document, all = query => [...page.querySelectorAll(query)];
  seen.textContent = encodeURIComponent(JSON.stringify({{
    title: page.title, text: page.body.innerText, tags: all("*").map(each => each.localName),
    widths: all("img").map(each => each.naturalWidth),
    fetched: frames[0].performance.getEntriesByType("resource").map(each => each.name),
  }}));
}};
</script>"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    rain = np.random.default_rng(0).normal(size=200)
    level = jaxfou.simulate(jaxfou.FOU(0.1, 1.0, 0.6), 200, seed=2) + rain
    days = pd.date_range("2021", periods=200, name="date")
    pd.DataFrame({NAME: level, REGRESSOR: rain}, days).to_csv(folder / SOURCE)
    return folder


def command(folder, *more):
    return ["check", str(folder / SOURCE), "--column", NAME, "--exog", REGRESSOR, *map(str, more)]


@pytest.fixture(scope="module")
def report(folder):
    assert main(command(folder, "--report", folder / "page.html")) == 0
    return folder / "page.html"


def test_the_command_gives_the_table_of_the_library(folder, capsys):
    frame = pd.read_csv(folder / SOURCE, index_col=0, parse_dates=True)
    table = jaxfou.fit(frame[NAME], exog=frame[[REGRESSOR]]).check(0.1)
    assert main(command(folder, "--alpha", 0.1)) == 0
    assert capsys.readouterr().out == f"{table!r}\n"
    assert main(command(folder, "--alpha", 0.1, "--json")) == 0
    found = json.loads(capsys.readouterr().out)
    assert found["verdict"] == table.attrs["verdict"]
    assert found["assumptions"]["robust"]["upper"] == pytest.approx(table.loc["robust", "upper"])


def test_the_report_never_replaces_the_data(folder, capsys):
    before = (folder / SOURCE).read_bytes()
    assert main(command(folder, "--report", folder / SOURCE)) == 2
    assert (folder / SOURCE).read_bytes() == before


def test_the_report_refers_to_nothing_outside_itself(report):
    class Links(HTMLParser):
        def handle_starttag(self, tag, attributes):
            tags.append(tag)
            sources.extend(value for key, value in attributes if key in ("src", "href"))

    tags, sources, page = [], [], report.read_text("utf-8")
    Links().feed(page)
    assert len(sources) == 3 and all(each.startswith("data:image/png;") for each in sources)
    assert not {"script", "b", "link"} & set(tags) and "url(" not in page


@pytest.mark.slow
def test_a_browser_shows_a_users_text_as_text(report, tmp_path):
    from urllib.parse import unquote

    if not (browser := next(filter(None, map(shutil.which, BROWSERS)), None)):
        pytest.skip("Neither Chromium nor Chrome is installed")
    probe = report.with_name("probe.html")
    probe.write_text(PROBE.format(name=report.name))
    arguments = [*OFFLINE, "--allow-file-access-from-files", f"--user-data-dir={tmp_path}"]
    shown = subprocess.run(
        [browser, *arguments, "--dump-dom", probe.as_uri()],
        capture_output=True,
        text=True,
        timeout=120,
        check=True,
    )
    seen = json.loads(unquote(re.search(r'<pre id="seen">(.+?)</pre>', shown.stdout)[1]))
    assert seen["title"] == f"Check of {NAME}"
    for text in (f"{NAME}: 200 values", REGRESSOR, SOURCE, "As fitted, H is", "Diagnostics"):
        assert text in seen["text"]
    assert not {"script", "b"} & set(seen["tags"]) and not seen["fetched"]
    assert len(seen["widths"]) == 3 and min(seen["widths"]) > 500
