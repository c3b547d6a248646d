"""A report as its reader sees it."""

from html.parser import HTMLParser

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

    @property
    def verdicts(self):
        """Each crack's verdict and reason, in the report's order."""
        rows = self.tables[0][1:]
        return {a[0]: (a[1], b[1]) for a, b in zip(rows[::2], rows[1::2], strict=True)}


def report_of(bridge, details=12):
    structure = bridge.run().structure
    with Workspace.open(bridge.settings) as workspace:
        write_report(workspace, structure, bridge.folder / "report.html", details)
    return Page((bridge.folder / "report.html").read_text(encoding="utf-8"))
