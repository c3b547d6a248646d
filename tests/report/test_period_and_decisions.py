from datetime import UTC, datetime, timedelta

from barstress.flows.assess.decisions import decide, undo
from barstress.flows.report.period import parse_period
from barstress.flows.workspace import Workspace
from tests.api.clients import BRIDGE, serving
from tests.report.pages import report_of
from tests.sites import SITE, START, table

DAY = 86_400


def test_a_period_limits_the_plots_and_hides_no_exceedance(local_bridge):
    local_bridge.put("heavy.csv", table([0.1, 0.2, 0.1]))
    local_bridge.put("calm.csv", table([0.1, 0.11, 0.1], first_row=2 * DAY))
    whole, later = report_of(local_bridge), report_of(local_bridge, start="2026-03-02")
    assert later.verdicts == whole.verdicts == {"C1": "Exceeded"}
    assert later.part("actions", "digest").text == whole.part("actions", "digest").text
    assert "Stress range at C1 reached" in later.first.text
    (_, source), *_ = later.part("crack-1", "decisions").tables
    assert (source[4], source[-2]) == ("0.200", "0.110")
    assert ">2026-03-03</text>" in later.html
    assert ">2026-03-01 to 2026-03-03</text>" in whole.html

    empty = report_of(local_bridge, end="2020-01-01")
    assert (empty.verdicts, empty.plots) == ({"C1": "Exceeded"}, [])
    assert "no reading in the period" in empty.text


def test_a_date_is_a_whole_day_in_the_structures_zone():
    period = parse_period("2026-07-01", "2026-07-01", "Europe/Zurich")
    first = datetime(2026, 6, 30, 22, tzinfo=UTC)
    inside = [first + timedelta(seconds=s) in period for s in (-1, 0, DAY - 0.5, DAY)]
    assert inside == [False, True, True, False]
    assert parse_period("2026-06-30T22:00Z", "", "Europe/Zurich").start == first


def test_decisions_say_who_and_why_and_those_in_force_outlast_any_period(bridge):
    bridge.put("a.csv", table([0.1, 0.2, 0.1, 0.1, 0.15, 0.1]))
    bridge.put("b.csv", table([0.1, 0.1], first_row=DAY))
    result = bridge.run()
    (alert,) = (each for each in result.alerts if each.kind == "stress_range")
    with Workspace.open(bridge.settings) as workspace:
        span = (START + timedelta(seconds=4),) * 2
        mistake = decide(workspace, "bridge", "C1", "keep", span, "a mistake", "trainee")
        undo(workspace, "bridge", mistake.id, "checker", "wrong crack")
        decide(workspace, "bridge", "C1", "exclude", span, "<b>knocked</b>", "inspector")
    bridge.describe(SITE.replace("131", "140"))
    with serving(bridge) as client:
        client.post(f"/v1/alerts/{alert.id}/acknowledge", json={"comment": "<i>lane closed"})
        reply = client.post(
            f"{BRIDGE}/files/{result.files[1].id}/withdraw", json={"reason": "test"}
        )
        assert reply.is_success, reply.text
    page = report_of(bridge, 0)
    rows = page.part("decisions", "workings").tables[0][1:]
    why = {reason: (who, what) for _, who, what, reason in rows}
    assert why["<b>knocked</b>"][0] == "inspector"
    assert "Since undone" in why["a mistake"][1]
    assert why["wrong crack"][0] == "checker"
    assert ".csv, was withdrawn" in why["test"][1]
    assert "spacing_mm" in why["–"][1]
    assert "Stress range (critical, acknowledged)" in page.first.text
    assert not {tag for tag, _ in page.tags} & {"b", "i"}

    past = report_of(bridge, 0, end="2020-01-01").part("decisions", "workings")
    assert {row[-1] for row in past.tables[0][1:]} == {"<b>knocked</b>", "<i>lane closed", "test"}
    assert "3 other decisions from outside the period" in past.text
