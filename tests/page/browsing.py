"""A real `barstress serve`, and the steps of someone who uses its page."""

import os
import socket
import subprocess
import sys
import time
from datetime import UTC, datetime, timedelta

import httpx
from playwright.sync_api import expect

from barstress.flows.settings import Settings
from tests.shared_data import ROOT
from tests.sites import SITE, Bridge, traffic

START_WITHIN_S = 90
CALM_MM = (0.10, 0.11)
SEVERE_MM = (0.10, 0.22)
FOLLOW = """place => new Promise(done => {
    addEventListener("hashchange", () => done(), { once: true });
    location.hash = place;
})"""
PIXELS = """({ _fullLayout: { xaxis, yaxis2 } }, [x, y]) =>
    ({ x: xaxis._offset + xaxis.l2p(x), y: yaxis2._offset + yaxis2.l2p(y) })"""


class Server:
    """An installation of its own, served on a free loopback port."""

    def __init__(self, folder):
        self.folder, self.settings = folder, Settings.from_environment(folder / "home")
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self.port = probe.getsockname()[1]
        self.url = f"http://127.0.0.1:{self.port}"

    def start(self):
        command = [sys.executable, "-m", "barstress", "serve", "--port", str(self.port)]
        environment = os.environ | {"BARSTRESS_HOME": str(self.settings.home)}
        log = self.folder / "serve.log"
        with log.open("ab") as output:
            self._process = subprocess.Popen(
                command, cwd=ROOT, env=environment, stdout=output, stderr=output
            )
        deadline = time.monotonic() + START_WITHIN_S
        while self._process.poll() is None and time.monotonic() < deadline:
            try:
                return self.get("access")
            except httpx.TransportError:
                time.sleep(0.1)
        self.stop()
        raise AssertionError(f"The server did not start:\n{log.read_text()}")

    def stop(self):
        self._process.kill()
        self._process.wait()

    def get(self, path, **query):
        return httpx.get(f"{self.url}/v1/{path}", params=query, trust_env=False, timeout=60).json()

    def bridge(self, name, content=None, site=SITE):
        """A structure with this id, and one file already read."""
        bridge = Bridge(self.folder / name, self.settings)
        bridge.describe(site.replace('id = "bridge"', f'id = "{name}"'))
        if content is not None:
            bridge.put("first.csv", content)
        bridge.run()
        return bridge


def readings(widths, *, seconds=None, ago=timedelta(hours=1), header="time,C1 [mm]"):
    """CSV text that ends `ago`, with a row a second unless `seconds` places them."""
    seconds = seconds or range(len(widths))
    start = datetime.now(UTC).replace(microsecond=0) - ago - timedelta(seconds=seconds[-1])
    rows = [
        f"{(start + timedelta(seconds=second)).isoformat()},{width}"
        for second, width in zip(seconds, widths, strict=True)
    ]
    return "\n".join([header, *rows, ""])


def lorries(ago=timedelta(hours=1), **changed):
    """Enough light traffic to pass. `at_525=3` gives reading 525 that width."""
    widths = traffic(25)
    for key, width in changed.items():
        widths[int(key.removeprefix("at_"))] = width
    return readings(widths, seconds=[n / 5 for n in range(len(widths))], ago=ago)


def settle(page):
    """Waits until everything on the page has loaded and is drawn."""
    expect(page.locator("h1")).to_be_visible()
    expect(page.locator("[aria-busy]")).to_have_count(0)


def visit(page, server, place):
    if page.url.startswith(server.url):
        # Without a reload, which would parse plotly again.
        page.evaluate(FOLLOW, place)
    else:
        page.goto(f"{server.url}/#{place}")
    settle(page)


def rows(page, table):
    return page.get_by_role("table", name=table, exact=True).locator("tbody tr")


def items(page, name):
    return page.get_by_role("list", name=name, exact=True).locator("> li")


def answer(page, verb, text):
    """Gives the open dialog its reason or comment, and sends it."""
    dialog = page.get_by_role("dialog")
    dialog.locator("textarea").fill(text)
    dialog.get_by_role("button", name=verb, exact=True).click()
    expect(dialog).to_have_count(0)
    settle(page)


def unfold(page, title):
    page.locator("summary", has_text=title).click()
    expect(page.locator("details", has_text=title).locator("> div > *").first).to_be_visible()
    settle(page)


def plot(page, name):
    return page.get_by_role("img", name=name, exact=True)


def traces(chart):
    """What a plot was given to draw."""
    return chart.evaluate("e => e.data.map(({name, x, y, mode}) => ({name, x, y, mode}))")


def named_traces(chart):
    """Of several with one name, the first."""
    return {each["name"]: each for each in reversed(traces(chart))}


def point_at(chart, x, y):
    """The place in a plot, in pixels, of a point of its upper part."""
    chart.scroll_into_view_if_needed()
    return chart.evaluate(PIXELS, [x, y])


def overflows(page):
    """Whether the page or a table in it has to be scrolled sideways."""
    wide = "e => e.some(each => each.scrollWidth > each.clientWidth + 1)"
    return page.locator("html, .scroll, dialog").evaluate_all(wide)
