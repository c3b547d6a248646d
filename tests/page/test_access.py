"""Keys, and a server that goes away."""

import re

import pytest
from playwright.sync_api import expect

from barstress.flows.admin.keys import add_key, revoke_key
from barstress.flows.workspace import Workspace
from tests.page.browsing import (
    SEVERE_MM,
    answer,
    items,
    lorries,
    readings,
    rows,
    settle,
    unfold,
    visit,
)

REFRESH = "00:31"


@pytest.fixture
def workspace(own_server):
    with Workspace.open(own_server.settings) as opened:
        yield opened


def enter(page, key):
    page.get_by_label("Key", exact=True).fill(key)
    page.keyboard.press("Enter")


def test_keys_open_the_page_and_its_downloads_as_far_as_they_reach(page, own_server, workspace):
    own_server.bridge("locked", readings(SEVERE_MM * 5))
    reader, writer = (add_key(workspace, access, access) for access in ("read", "write"))
    page.clock.install()
    visit(page, own_server, "/structures/locked/cracks/C1")
    for wrong in ("not-a-key", "ключ"):
        enter(page, wrong)
        expect(page.get_by_text("does not know this key")).to_be_visible()
    enter(page, reader)
    expect(page.locator("h1")).to_have_text("Crack C1")
    expect(page.get_by_text("Your key can only read")).to_be_visible()
    settle(page)
    expect(page.get_by_role("button", name=re.compile("Acknowledge|Exclude"))).to_have_count(0)
    unfold(page, "Downloads")
    with page.expect_download() as download:
        page.get_by_role("link", name="CSV").first.click()
    lines = download.value.path().read_text(encoding="utf-8-sig").splitlines()
    assert len(lines) == 11 and "stress_mpa" in lines[0]
    assert reader not in page.url + download.value.url

    visit(page, own_server, "/structures/locked")
    with page.expect_download() as download:
        page.get_by_role("link", name="Make the report").click()
    assert "Stress range at C1" in download.value.path().read_text(encoding="utf-8")

    revoke_key(workspace, "read")
    page.clock.fast_forward(REFRESH)
    expect(page.get_by_text("no longer valid")).to_be_visible()
    enter(page, writer)
    page.get_by_role("button", name="Acknowledge").click()
    answer(page, "Acknowledge", "")
    expect(items(page, "Alerts")).to_contain_text("Acknowledged by write")
    page.get_by_role("button", name="Forget key").click()
    expect(page.locator("h1")).to_have_text("Enter your key")


def test_the_page_refreshes_and_shows_no_pass_without_its_server(page, own_server, allowed_errors):
    allowed_errors.append("net::ERR_CONNECTION")
    page.clock.install()
    visit(page, own_server, "/")
    expect(page.get_by_text("No structure yet.")).to_be_visible()

    own_server.bridge("calm", lorries())
    own_server.bridge("severe", readings(SEVERE_MM * 5))
    page.clock.fast_forward(REFRESH)
    expect(rows(page, "Structures").locator(".badge")).to_contain_text(["Exceeded", "Within"])
    passed = rows(page, "Structures").get_by_text("Within limits", exact=True)

    own_server.stop()
    page.clock.fast_forward(REFRESH)
    expect(page.get_by_role("alert")).to_contain_text("Not up to date")
    expect(passed).to_have_css("text-decoration-line", "line-through")

    own_server.start()
    page.clock.fast_forward(REFRESH)
    expect(page.get_by_text("Not up to date")).to_be_hidden()
    expect(passed).to_have_css("text-decoration-line", "none")
