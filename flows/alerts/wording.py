"""What people are told about alerts, as plain text, HTML or Markdown."""

import html
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple
from urllib.parse import quote
from zoneinfo import ZoneInfo

from barstress.flows.alerts.kinds import kind_of
from barstress.flows.results import AlertRow
from barstress.ingest.site.schema import Site

MOST_LISTED = 50
LONGEST_LINE = 600
LONGEST_TITLE = 140
_MARKDOWN = re.compile(r"[\\`*_\[\]<>&~|#]|^[-+=]|(?<=\d)[.)](?= )")
_MENTION = re.compile(r"@(?=(?:everyone|here|channel|all)\b)", re.IGNORECASE)


class News(NamedTuple):
    """An event, the alert as it stood then, and the alert's status now."""

    event: str
    alert: AlertRow
    status: str


@dataclass(frozen=True)
class Message:
    # warning, critical, cleared or test.
    severity: str
    title: str
    lines: Sequence[str]
    link: str
    # Listed after the lines, as far as the service has room.
    items: Sequence[str] = ()

    @property
    def heading(self) -> str:
        """Services put the title unescaped into headers and markup, so it holds none."""
        return _one_line(re.sub(r"[<>\[\]*`~|\\&]|=\?", " ", self.title), LONGEST_TITLE)

    def body(self, form: str, room: int) -> str:
        """`form` is text, html or markdown, and `room` the characters that the service takes."""
        for listed in range(min(len(self.items), MOST_LISTED), -1, -1):
            left = len(self.items) - listed
            more = [f"And {left:,} more: see the page."] if left else []
            body = _render(form, [*self.lines, *self.items[:listed], *more], self.link)
            if len(body) + len(self.heading) < room:
                break
        return body


def alert_message(site: Site, public_url: str, news: News) -> Message:
    alert = news.alert
    unit = f" {alert.unit}".rstrip()
    basis = f" ({alert.limit_source})" if alert.limit_source else ""
    facts = {
        "Structure": _structure(site),
        "Crack": alert.crack,
        "Source": alert.source,
        "Value": None if alert.value is None else f"{alert.value:.5g}{unit}",
        "Limit": None if alert.limit is None else f"{alert.limit:.5g}{unit}{basis}",
        "Time": _local(site, alert.time or alert.opened_time),
        "Alert": f"{alert.id}, {alert.severity}, {news.event}{_since(news)}",
    }
    lines = [
        *_opening(news),
        alert.message,
        *(f"{name}: {fact}" for name, fact in facts.items() if fact),
    ]
    subject = alert.crack or alert.source
    title = f"{_level(news).capitalize()}: {kind_of(alert.kind).title}"
    title += f" at {subject}" if subject else ""
    title += f", {site.title}" + ("" if news.event in ("opened", "cleared") else f" ({news.event})")
    return Message(_level(news), title, lines, _link(site, public_url, alert.crack))


def summary_message(site: Site, public_url: str, news: Sequence[News]) -> Message:
    """One message for many alerts, which are given worst first."""
    counts = Counter((_level(each), each.alert.kind) for each in news)
    kinds = ", ".join(f"{n:,} {kind} ({severity})" for (severity, kind), n in counts.items())
    severity = _level(news[0])
    items = [
        f"{_level(each).capitalize()}, alert {alert.id}, "
        f"{_local(site, alert.time or alert.opened_time)}{_since(each)}: {alert.message}"
        + (f" ({alert.limit_source})" if alert.limit_source else "")
        for each in news
        for alert in [each.alert]
    ]
    title = f"{severity.capitalize()}: {len(news):,} alerts, {site.title}"
    title += " (reminder)" if all(each.event == "reminder" for each in news) else ""
    lines = [f"Structure: {_structure(site)}", f"Alerts: {kinds}. The worst come first."]
    return Message(severity, title, lines, _link(site, public_url), items)


def trial_message(site: Site, public_url: str, now: datetime) -> Message:
    lines = [
        "This is a test of barstress's alerts. It says nothing about the structure.",
        f"Structure: {_structure(site)}",
        f"Time: {_local(site, now)}",
    ]
    return Message("test", f"Test message, {site.title}", lines, _link(site, public_url))


def _render(form: str, lines: Sequence[str], link: str) -> str:
    lines = [_one_line(line, LONGEST_LINE) for line in lines]
    if form == "html":
        anchor = f'<a href="{html.escape(link)}">{html.escape(link)}</a>'
        return "<br>\n".join([*map(html.escape, lines), anchor])
    if form == "markdown":
        escaped = [_MARKDOWN.sub(r"\\\g<0>", line) for line in lines]
        return "\n\n".join([*escaped, f"[Open in barstress]({link})"])
    return "\n".join([*lines, link])


def _one_line(text: str, longest: int) -> str:
    line = " ".join("".join(c if c.isprintable() else " " for c in text).split())
    # Chat services act on these words even in plain text.
    line = _MENTION.sub("@ ", line)
    return line if len(line) <= longest else f"{line[: longest - 3]}..."


def _structure(site: Site) -> str:
    structure = site.structure
    return structure.id if site.title == structure.id else f"{site.title} ({structure.id})"


def _level(news: News) -> str:
    return "cleared" if news.event == "cleared" else news.alert.severity


def _opening(news: News) -> list[str]:
    openings = {
        "worsened": "This has become much worse since the last message.",
        "reminder": "Nobody has acknowledged this alert yet.",
        "cleared": "This alert has cleared. It said:",
    }
    return [openings[news.event]] if news.event in openings else []


def _since(news: News) -> str:
    return "" if news.status == "open" or news.event == "cleared" else f", since {news.status}"


def _local(site: Site, moment: datetime) -> str:
    zone = site.structure.timezone
    return f"{moment.astimezone(ZoneInfo(zone)).isoformat(' ', 'seconds')} ({zone})"


def _link(site: Site, public_url: str, crack: str | None = None) -> str:
    page = f"{public_url}/#/structures/{quote(site.structure.id, safe='')}"
    return f"{page}/cracks/{quote(crack, safe='')}" if crack else page
