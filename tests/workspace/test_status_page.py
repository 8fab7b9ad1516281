"""status.html, in real Chromium."""

from pathlib import Path
from urllib.parse import urlparse
from urllib.request import url2pathname

import pytest
from axe_playwright_python.sync_playwright import Axe

from asphalt_batch import Settings, Workspace
from tests.support.browser import SIDEWAYS, chromium
from tests.support.workbooks import HEAD, hot_mix
from tests.support.workspaces import drop, enrol, workspace_at


@pytest.fixture(scope="module")
def busy(tmp_path_factory):
    workspace = workspace_at(tmp_path_factory.mktemp("busy"))
    enrol(workspace, {"Region": "North"}, {"Region": "<b>West</b>"})
    sales = {"Total sales": [HEAD, ["North", "2026-Q1", 50]]}
    drop(workspace, "north #1 100%.xlsx", hot_mix(("North", "2026-01", 1200)) | sales)
    drop(workspace, "held.xlsx", hot_mix(("North", "2026-01", "NE")))
    drop(workspace, "bad.xlsx", hot_mix(("North", "2026-02", "lots")))
    email = {"host": "127.0.0.1", "sender": "a@example.org", "to": ["air@example.org"]}
    unusable = Settings(email=email | {"ca_file": workspace.path / "none.pem"})
    Workspace(workspace.path, settings=unusable).refresh("2026-03", send=True)
    return workspace


@pytest.fixture(scope="module")
def page(busy):
    with chromium() as browser:
        page, faults = browser.new_page(), []
        page.on("console", lambda message: faults.append(message.text))
        page.on(
            "request", lambda request: request.is_navigation_request() or faults.append(request)
        )
        page.goto((busy.path / "status.html").as_uri())
        yield page
        assert faults == []


@pytest.mark.slow
def test_it_shows_regions_by_month_and_source(page):
    rows = [row.split("\t")[:5] for row in page.locator("#grid tbody tr").all_inner_texts()]
    assert sorted(rows) == [
        ["<b>West</b>", "nothing sent yet", "late", "late", "late"],
        ["North", "Hot mix", "1,200", "late", "late"],
        ["North", "Total sales", "≈17.2", "≈15.6", "≈17.2"],
    ]


@pytest.mark.slow
def test_it_says_what_is_held_rejected_and_not_sent_and_why(page):
    text = page.locator("#attention").inner_text()
    for words in ("held.xlsx", "1,200 t", "bad.xlsx", "Hot mix!C2", "lots", "air@example.org"):
        assert words in text


@pytest.mark.slow
def test_every_link_leads_to_a_file(page):
    links = page.locator("a").evaluate_all("all => all.map(link => link.href)")
    paths = [Path(url2pathname(urlparse(link).path)) for link in links]
    assert {"summary.html", "bad.problems.xlsx", "north #1 100%.report.html"} <= {
        p.name for p in paths
    }
    assert all(map(Path.is_file, paths))


@pytest.mark.parametrize("width", [1280, 375])
@pytest.mark.slow
def test_it_fits_and_is_accessible(page, width):
    page.set_viewport_size({"width": width, "height": 800})
    assert page.evaluate(SIDEWAYS) == 0
    violations = Axe().run(page).response["violations"]
    assert [fault["id"] for fault in violations if fault["impact"] in ("serious", "critical")] == []


def test_every_command_brings_it_up_to_date(workspace):
    def shown():
        return (workspace.path / "status.html").read_text("utf-8")

    assert "No figures are counted yet" in shown()
    drop(workspace, "a.xlsx", hot_mix(("North", "2026-01", 1200)))
    drop(workspace, "b.xlsx", hot_mix(("North", "2026-01", "NE")))
    workspace.refresh("2026-01")
    assert "Held for your decision" in shown()
    workspace.decide(2, "replace")
    assert ("Held for your decision" in shown(), "out of date" in shown()) == (False, True)
    workspace.withdraw(2)
    assert "out of date" not in shown()
    workspace.retract("2026-01")
    assert "inventory-2026-01" not in shown()
