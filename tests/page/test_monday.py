"""The owner's Monday morning: what changed, settling it, and finding it on record."""

import re
from datetime import UTC, datetime, timedelta

from playwright.sync_api import expect

from tests.page.browsing import (
    SEVERE_MM,
    answer,
    items,
    lorries,
    named_traces,
    overflows,
    plot,
    point_at,
    readings,
    rows,
    settle,
    visit,
)

READINGS = "Width and stress over time"
REASON = 'Cable <b>knocked</b> & "loose" <img src=x onerror=alert(1)>'
COMMENT = "Seen; <script>alert(2)</script> inspection on Friday"


def expect_on_record(page, server, structure, text):
    """In the history and in the report, as it was typed."""
    visit(page, server, f"/history?structure={structure}")
    expect(items(page, "History").locator("q").first).to_have_text(text)
    expect(page.locator("main").locator("b, img, script")).to_have_count(0)
    visit(page, server, f"/structures/{structure}")
    with page.expect_popup() as opened:
        page.get_by_role("link", name="Make the report").click()
    expect(opened.value.locator("body")).to_contain_text(text)
    expect(opened.value.locator("script, [onerror]")).to_have_count(0)
    opened.value.close()


def test_last_weeks_change_is_found_in_its_period_and_by_search(page, server):
    bridge = server.bridge("changed", lorries(ago=timedelta(hours=2)))
    bridge.put("second.csv", readings(SEVERE_MM * 5))
    bridge.run()
    page.clock.install(time=datetime.now(UTC) + timedelta(days=3))
    visit(page, server, "/")
    page.get_by_label("Search structures").press_sequentially("CHANGED")
    expect(rows(page, "Structures")).to_have_count(1)
    expect(rows(page, "Structures")).to_contain_text("Stress range at C1 reached")
    change = re.compile(r"C1.*Within limits.*to.*Exceeded.*Stress range at C1.*3 days ago")
    expect(items(page, "Changes")).to_contain_text(change)

    page.get_by_role("button", name="Day").click()
    expect(page.get_by_text("Nothing changed in the last day.")).to_be_visible()
    page.clock.set_system_time(datetime.now(UTC) + timedelta(days=10))
    page.get_by_role("button", name="Week").click()
    expect(page.get_by_text("Nothing changed in the last week.")).to_be_visible()
    page.get_by_role("button", name="Month").click()
    expect(items(page, "Changes")).to_contain_text("Exceeded")

    page.get_by_role("button", name="Within limits").click()
    expect(page.get_by_text("No structure matches.")).to_be_visible()


def test_a_spike_is_excluded_by_dragging_and_its_alert_clears(page, server):
    server.bridge("spiked", lorries(at_502=0.23))
    visit(page, server, "/structures/spiked/cracks/C1")
    verdict, chart = page.locator(".heading .badge"), plot(page, READINGS)
    expect(verdict).to_contain_text("Exceeded")
    # The spike counts and is marked, but the lorries of 0.02 mm still fill the plot.
    assert chart.evaluate("e => e.layout.yaxis2.range[1]") < 0.13
    spike = named_traces(chart)["Off the scale, up to 0.230 mm"]

    at, box = point_at(chart, spike["x"][0], 0.11), chart.bounding_box()
    page.mouse.move(box["x"] + at["x"] - 7, box["y"] + at["y"])
    page.mouse.down()
    page.mouse.move(box["x"] + at["x"] + 7, box["y"] + at["y"], steps=3)
    page.mouse.up()
    page.get_by_role("button", name="Exclude…").click()
    page.get_by_role("button", name="Exclude", exact=True).click()
    expect(page.get_by_role("dialog")).to_contain_text("Give a reason.")
    answer(page, "Exclude", REASON)
    expect(verdict).to_contain_text("Within limits")
    expect(items(page, "Alerts")).to_have_count(0)
    assert server.get("alerts", structure="spiked", status="cleared")["items"]
    assert spike["x"][0] in named_traces(chart)["Excluded"]["x"]
    expect_on_record(page, server, "spiked", REASON)

    visit(page, server, "/structures/spiked/cracks/C1")
    page.get_by_role("button", name="Undo…").click()
    answer(page, "Undo", "")
    expect(verdict).to_contain_text("Exceeded")


def test_a_finger_chooses_suspect_readings_and_the_good_ones_between_still_count(phone, server):
    server.bridge("faulty", lorries(at_302=3, at_802=3))
    visit(phone, server, "/structures/faulty/cracks/C1")
    # A slow phone, on which plotly still holds the first point when the second tap comes.
    phone.context.new_cdp_session(phone).send("Emulation.setCPUThrottlingRate", {"rate": 3})
    chart = plot(phone, READINGS)
    marks = named_traces(chart)["Suspect"]
    assert max(marks["y"]) < 0.13
    for x, y in zip(marks["x"], marks["y"], strict=True):
        chart.tap(position=point_at(chart, x, y))
    first, last = (
        each["time"][11:19] for each in server.get("structures/faulty/readings")["suspect"]
    )
    expect(phone.locator(".span-bar")).to_contain_text(re.compile(f"{first} UTC to .* {last} UTC"))
    phone.locator(".span-bar").get_by_role("button", name="Exclude…").tap()
    assert not overflows(phone)
    answer(phone, "Exclude", "Lightning")
    expect(phone.locator(".heading .badge")).to_contain_text("Within limits")
    (crack,) = server.get("structures/faulty")["verdicts"]
    assert (crack["excluded"], crack["suspect"], crack["passages"]) == (2, 0, 25)


def test_the_keyboard_keeps_a_suspect_reading_and_excludes_a_typed_span(page, server):
    server.bridge("typed", lorries(at_302=3))
    (suspect,) = server.get("structures/typed/readings")["suspect"]
    visit(page, server, "/structures/typed/cracks/C1")
    page.get_by_role("button", name="Keep…").press("Enter")
    page.keyboard.type("A real overload")
    for key in ("Tab", "Tab", "Enter"):
        page.keyboard.press(key)
    expect(page.locator(".heading .badge")).to_contain_text("Exceeded")
    settle(page)

    page.get_by_role("button", name="Exclude a span…").press("Enter")
    dialog = page.get_by_role("dialog")
    dialog.get_by_label("Reason").fill("It was the gauge after all")
    dialog.get_by_label("From").fill("2026-02-30 10:00")
    page.keyboard.press("Enter")
    expect(dialog).to_contain_text("is not a time")
    # The same moment, on a clock that is five and a half hours ahead.
    ahead = datetime.fromisoformat(suspect["time"]) + timedelta(hours=5.5)
    dialog.get_by_label("From").fill(f"{ahead:%Y-%m-%d %H:%M:%S.%f}"[:-3] + " UTC+5:30")
    page.keyboard.press("Enter")
    expect(page.locator(".heading .badge")).to_contain_text("Within limits")
    assert server.get("structures/typed")["verdicts"][0]["excluded"] == 1


def test_several_alerts_are_acknowledged_with_one_comment_on_a_phone(phone, server):
    for name in ("north-a", "north-b", "south"):
        server.bridge(name, readings(SEVERE_MM * 5))
    visit(phone, server, "/alerts")
    phone.get_by_label("Search").fill("north")
    expect(items(phone, "Alerts")).to_have_count(2)
    expect(phone.get_by_role("button", name="Acknowledge").first).to_be_in_viewport(ratio=1)
    phone.get_by_label("Select all shown").tap()
    phone.get_by_role("button", name="Acknowledge 2 selected").tap()
    answer(phone, "Acknowledge", COMMENT)
    expect(items(phone, "Alerts").locator("q")).to_have_text([COMMENT, COMMENT])
    assert not overflows(phone)
    assert server.get("alerts", structure="south")["items"][0]["status"] == "open"

    phone.get_by_label("Status").select_option("open")
    expect(phone.get_by_text("No alert matches.")).to_be_visible()
    phone.reload()
    expect(phone.get_by_label("Status")).to_have_value("open")
    expect_on_record(phone, server, "north-b", COMMENT)


def test_every_view_fits_a_phone(phone, server):
    example = "/structures/viaduct"
    tabs = [example, f"{example}?tab=files", f"{example}?tab=details"]
    for place in ("/", "/alerts", "/history", "/calculator", *tabs, f"{example}/cracks/C2"):
        visit(phone, server, place)
        phone.evaluate("document.querySelectorAll('details').forEach(each => each.open = true)")
        expect(phone.locator(".fold > div:empty")).to_have_count(0)
        settle(phone)
        expect(phone.locator("main")).not_to_contain_text(re.compile(r"undefined|NaN|\[object"))
        assert not overflows(phone), place
        assert phone.evaluate("innerWidth") == 390, place
