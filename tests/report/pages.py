"""A report as its reader sees it."""

import re
import shutil
from html.parser import HTMLParser
from pathlib import Path
from urllib.parse import unquote_to_bytes

import pytest
from playwright.sync_api import sync_playwright

from barstress.flows.workspace import Workspace
from barstress.report import write_report


class Page(HTMLParser):
    """`tables` are lists of rows of cell texts; `tags` are (name, attributes)."""

    def __init__(self, html):
        super().__init__()
        self.html, self.text, self.tags, self.tables, self._in_cell = html, "", [], [], False
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))
        if tag == "table":
            self.tables.append([])
        elif tag == "tr":
            self.tables[-1].append([])
        elif tag in ("td", "th"):
            self.tables[-1][-1].append("")
            self._in_cell = True

    def handle_endtag(self, tag):
        self._in_cell &= tag not in ("td", "th")

    def handle_data(self, data):
        self.text += data
        if self._in_cell:
            self.tables[-1][-1][-1] += data

    def row(self, label):
        """The other cells of the first row that starts with this label."""
        return next(row[1:] for table in self.tables for row in table if row[0] == label)

    def part(self, start, end):
        """From the element with one id up to that with another."""
        after = self.html.partition(f'id="{start}"')[2].partition(">")[2]
        return Page(after.partition(f'id="{end}"')[0].rpartition("<")[0])

    @property
    def first(self):
        return self.part("summary", "verdicts")

    @property
    def verdicts(self):
        """Each crack's verdict, in the report's order."""
        tables = [table for table in self.tables if "Damagerecorded" in table[0]]
        return {row[0]: row[1] for table in tables for row in table[1:] if len(row) > 1}

    @property
    def plots(self):
        return [given["aria-label"] for tag, given in self.tags if tag == "svg"]

    @property
    def manifest(self):
        (link,) = (given["href"] for _, given in self.tags if given.get("id") == "manifest")
        return unquote_to_bytes(link.partition(",")[2])


def report_of(bridge, details=12, **period):
    structure = bridge.run().structure
    with Workspace.open(bridge.settings) as workspace:
        write_report(workspace, structure, bridge.folder / "report.html", details, **period)
    return Page((bridge.folder / "report.html").read_text(encoding="utf-8"))


def printed_pages(html):
    """The number of A4 pages in Chromium, and the first page's height as a share of a page."""
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    with sync_playwright() as playwright:
        if not (program or Path(playwright.chromium.executable_path).exists()):
            pytest.skip("Chromium is not installed")
        # A4 less its margins, in CSS pixels.
        page = playwright.chromium.launch(executable_path=program).new_page(
            viewport={"width": 680, "height": 1001}
        )
        page.set_content(html)
        page.emulate_media(media="print")
        assert page.evaluate("document.documentElement.scrollWidth") <= 680
        share = page.locator("#summary").bounding_box()["height"] / 1001
        return len(re.findall(rb"/Type /Page\b", page.pdf(prefer_css_page_size=True))), share
