"""What arrives, in the form of each kind of service."""

import html
import json
import re
from pathlib import Path

import pytest
from apprise import Apprise
from apprise.plugins.slack import NotifySlack

from barstress.flows.alerts.delivering import deliver_due
from barstress.flows.alerts.targets import send
from barstress.flows.alerts.wording import Message
from barstress.flows.workspace import Workspace
from barstress.ingest.site.schema import Target
from tests.durability.receivers import mailbox, notify
from tests.sites import SITE, table

MARKUP = "<b>x<!channel> [a](b) *c* @everyone"
MESSAGE = Message("critical", f"{MARKUP}\r\nBcc: c@example.org", [MARKUP], "http://page/#/a_b")


def test_a_mail_gives_crack_value_limit_time_and_link(local_bridge):
    site = SITE.replace('id = "bridge"', 'id = "Süd #2"\ntimezone = "Europe/Zurich"')
    with mailbox() as box:
        local_bridge.describe(site.replace("cracks.C1", 'cracks."C 1?"') + notify(box.url))
        local_bridge.put("a.csv", table([0.1, 0.17], header="time,C 1? [mm]"))
        (alert,) = local_bridge.run().alerts
        with Workspace.open(local_bridge.settings) as workspace:
            deliver_due(workspace)
    (mail,) = box.mails
    assert mail["Subject"] == "Critical: stress range at C 1?, Süd #2"
    assert mail.get_content().splitlines() == [
        alert.message,
        "Structure: Süd #2",
        "Crack: C 1?",
        "Source: dic",
        f"Value: {alert.value:.5g} MPa",
        f"Limit: 70 MPa ({alert.limit_source})",
        "Time: 2026-03-01 01:00:01+01:00 (Europe/Zurich)",
        "Alert: 1, critical, opened",
        "http://127.0.0.1:8000/#/structures/S%C3%BCd%20%232/cracks/C%201%3F",
    ]


def test_text_stays_text_in_html_mail_and_its_headers():
    with mailbox() as box:
        assert send(Target(url=f"{box.url}&format=html"), MESSAGE) is None
    (mail,) = box.mails
    body = mail.get_body(["html"]).get_content()
    assert re.findall(r"<[^>]*>", body) == ["<br>", '<a href="http://page/#/a_b">', "</a>"]
    assert "<b>x<!channel> [a](b) *c*" in html.unescape(body)
    assert mail["Bcc"] is None


def test_text_stays_text_in_markdown(hook):
    assert send(Target(url=f"{hook.url}?format=markdown"), MESSAGE) is None
    assert hook.taken[0]["message"] == (
        r"\<b\>x\<!channel\> \[a\](b) \*c\* @ everyone" "\n\n[Open in barstress](http://page/#/a_b)"
    )
    assert not set(hook.titles[0]) & set("<>[]*\r\n")


@pytest.mark.parametrize("options", ["", "?blocks=yes"])
def test_text_stays_text_in_slack(hook, monkeypatch, options):
    monkeypatch.setattr(NotifySlack, "webhook_url", f"http://127.0.0.1:{hook.server_port}")
    assert send(Target(url=f"slack://T000/B000/XXXX{options}"), MESSAGE) is None
    payload = json.dumps(hook.taken[0])
    assert "&lt;b&gt;x&lt;!channel&gt;" in payload
    assert "<" not in payload
    assert "@everyone" not in payload
    assert re.findall(r"https?://[^\"]*", payload) == ["http://page/#/a_b"]


def test_a_list_is_cut_to_the_room_that_a_service_has():
    items = [f"Stress at C{number} is high." for number in range(100)]
    body = Message("critical", "Title", ["First"], "http://page", items).body("text", 300)
    listed = body.count("Stress")
    assert 250 < len(body) < 300
    assert body.endswith(f"And {100 - listed} more: see the page.\nhttp://page")


def test_apprise_takes_the_urls_in_the_docs_for_the_services_named():
    docs = (Path(__file__).parents[2] / "docs/alerts.md").read_text(encoding="utf-8")
    examples = re.findall(r"^\| (Mail|Slack|Teams|Webhook)[^|]*\| `([^`]+)`", docs, re.MULTILINE)
    plugins = {"Mail": "Email", "Slack": "Slack", "Teams": "Workflows", "Webhook": "JSON"}
    assert {service for service, _ in examples} == plugins.keys()
    for service, url in examples:
        assert type(Apprise.instantiate(url)).__name__ == f"Notify{plugins[service]}", url
