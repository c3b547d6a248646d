"""A crack's answers, and what its plots may and may not show."""

import math
import re
from datetime import datetime, timedelta
from itertools import groupby
from zoneinfo import ZoneInfo

import pytest
from playwright.sync_api import expect

from tests.page.browsing import (
    lorries,
    named_traces,
    plot,
    readings,
    rows,
    settle,
    traces,
    unfold,
    visit,
)
from tests.sites import SITE

READINGS = "Width and stress over time"
CRACKS = "structures/viaduct/cracks"


def runs(values):
    """The lengths of the stretches that a line joins."""
    return [len(list(run)) for gap, run in groupby(values, lambda each: each is None) if not gap]


def shaded(chart):
    return chart.evaluate("e => e.layout.shapes.filter(each => each.name === 'Outage').length")


def test_a_crack_shows_the_servers_life_passages_and_workings(page, server, allowed_errors):
    allowed_errors.append("status of 422")
    visit(page, server, "/")
    rows(page, "Structures").get_by_role("link", name="Example viaduct (simulated)").click()
    rows(page, "Cracks").get_by_role("link", name="C4").click()
    expect(plot(page, READINGS)).to_be_visible()
    settle(page)
    fatigue = server.get(f"{CRACKS}/C4/fatigue", source="dic")
    expect(page.locator(".figures")).to_contain_text(f"{fatigue['traffic_range_mpa']:.1f} MPa")
    stress = named_traces(plot(page, READINGS))["Stress"]
    assert max(filter(None, stress["y"])) == fatigue["stress_max_mpa"]
    # A triggered logger is silent between vehicles, which is no outage.
    assert len(runs(stress["y"])) > 600 and not shaded(plot(page, READINGS))

    expect(page.get_by_text(f"until {fatigue['life']['end_year']}.")).to_be_visible()
    page.get_by_label("Load factor").fill("9")
    page.keyboard.press("Enter")
    expect(page.locator(".what-if .problem")).to_contain_text("Load factor:")
    page.get_by_label("Load factor").fill("1,1")
    page.get_by_label("Growth of traffic").fill("1")
    page.keyboard.press("Enter")
    other = server.get(f"{CRACKS}/C4/life", future_load_factor=1.1, growth_per_year=0.01)
    assert other["end_year"] != fatigue["life"]["end_year"]
    expect(rows(page, "What if").nth(1).locator("strong")).to_have_text(str(other["end_year"]))

    rows(page, "Passages").nth(3).get_by_role("button").click()
    settle(page)
    passage = server.get(f"{CRACKS}/C4/passages", worst=True)["items"][3]
    widths = named_traces(plot(page, "Trace of the passage"))["Width"]["y"]
    assert max(filter(None, widths)) == passage["width_max_mm"]

    unfold(page, "Cycles, damage and uncertainty")
    best, _, curve, _ = traces(plot(page, "Range spectrum against the S-N curve"))
    assert (best["y"][0], best["x"][-1]) == (fatigue["range_max_mpa"], fatigue["cycles"])
    assert curve["x"] == pytest.approx(server.get(f"{CRACKS}/C4/spectrum")["sn_curve"]["cycles"])
    assert traces(plot(page, "Damage over time"))[0]["y"][-1] == fatigue["damage"]
    unfold(page, "Design checks")
    expect(page.locator("details", has_text="Design checks")).not_to_contain_text("_")


def test_a_step_is_drawn_with_the_temperature_and_the_width_without_it(page, server):
    warmth = [10 + 5 * math.sin(n * math.pi / 12) + 3 * math.sin(n / 70) for n in range(1200)]
    lines = [f"{0.12 - t / 1000 + 0.06 * (n >= 700):.4f},{t:.1f}" for n, t in enumerate(warmth)]
    content = readings(lines, seconds=range(0, 1200 * 3600, 3600), header="time,C1 [mm],T")
    server.bridge("stepped", content, SITE + 'temperature_column = "T"\n')
    visit(page, server, "/structures/stepped/cracks/C1")
    chart = plot(page, "Width, temperature and trend")
    drawn, series = named_traces(chart), server.get("structures/stepped/cracks/C1/growth")
    keys = {
        "Width": "width_mm",
        "Temperature": "temperature_c",
        "Without temperature": "without_temperature_mm",
        "Trend": "trend_mm",
    }
    assert {name: drawn[name]["y"] for name in keys} == {n: series[k] for n, k in keys.items()}
    expect(chart.locator(".annotation-text")).to_have_text("+0.060 mm")
    expect(page.locator(".figures .over.warning")).to_contain_text("1 step")


def test_a_zoom_fetches_every_reading_of_its_span_and_no_line_crosses_an_outage(page, server):
    widths = [round(0.1 + 0.0001 * (n * 37 % 101), 4) for n in range(20_000)]
    seconds = [n + 2000 * (n >= 15_000) for n in range(len(widths))]
    server.bridge("long", readings(widths, seconds=seconds))
    visit(page, server, "/structures/long/cracks/C1")
    chart = plot(page, READINGS)
    expect(page.get_by_text("Thinned to the least")).to_be_visible()
    assert len(runs(traces(chart)[0]["y"])) == 2 and shaded(chart)

    chart.scroll_into_view_if_needed()
    box = chart.bounding_box()
    page.mouse.move(box["x"] + 500, box["y"] + 260)
    page.mouse.down()
    page.mouse.move(box["x"] + 560, box["y"] + 260, steps=4)
    page.mouse.up()
    page.get_by_role("button", name="Zoom to it").click()
    expect(page.get_by_text(re.compile(r"\d readings\."))).to_be_visible()
    settle(page)
    shown = [round(width, 4) for width in traces(chart)[0]["y"]]
    start = widths.index(shown[0])
    assert 500 < len(shown) < 2000
    assert shown == widths[start : start + len(shown)]

    page.get_by_role("button", name="Zoom in").press("Enter")
    settle(page)
    assert len(traces(chart)[0]["y"]) == pytest.approx(len(shown) / 3, abs=3)
    page.get_by_role("button", name="Whole record").press("Enter")
    expect(page.get_by_text("Thinned to the least")).to_be_visible()


def test_the_fibre_opens_at_the_peak_in_the_structures_zone(page, server):
    visit(page, server, f"/{CRACKS}/C2")
    unfold(page, "Strain along the fibre")
    peak = server.get(f"{CRACKS}/C2/fatigue", source="bar-fibre")["stress_max_time"]
    local = datetime.fromisoformat(peak).astimezone(ZoneInfo("Europe/Zurich"))
    clock = f"{local:%Y-%m-%d %H:%M:%S.%f}"[:-3]
    caption = page.get_by_text(re.compile("^Scan of"))
    expect(caption).to_contain_text(f"{clock} UTC+{local.utcoffset().seconds // 3600}, the peak")
    profile = server.get("structures/viaduct/sources/bar-fibre/profile", time=peak)
    strain, bond = traces(plot(page, "Strain and bond stress along the fibre"))
    assert (strain["y"], bond["y"]) == (profile["microstrain"], profile["bond_stress_mpa"])
    page.get_by_role("button", name="Latest").click()
    expect(caption).not_to_contain_text("the peak")
    latest, scans = caption.inner_text(), page.locator("#scan")
    area = plot(page, "Strain over time and position").locator(".nsewdrag")
    area.click(position={"x": 1, "y": 20}, force=True)
    expect(scans).to_have_value("0")
    expect(caption).not_to_have_text(latest)


def test_an_unlisted_crack_shows_what_the_inspector_typed(page, server):
    site = SITE.replace("crack-width", "inspection")
    content = "date,crack,width [mm],location\n2026-05-01,N9,>2,<b>pier 2</b>\n"
    server.bridge("visited", content, site)
    visit(page, server, "/structures/visited")
    expect(rows(page, "Cracks").first).to_contain_text(">2")
    rows(page, "Cracks").get_by_role("link", name="N9").click()
    expect(rows(page, "Inspections")).to_contain_text(">2Location: <b>pier 2</b>")
    expect(page.locator(".figures strong").first).to_have_text(">2")


def test_old_slow_or_missing_data_never_look_like_a_pass(page, server):
    cases = {
        "old": (lorries(ago=timedelta(days=9)), "too old"),
        "slow": (readings([0.1, 0.11] * 5, seconds=range(0, 6000, 600)), "cannot see traffic"),
        "silent": (None, "No source measures"),
    }
    for name, (content, reason) in cases.items():
        server.bridge(name, content)
        for place in (f"/structures/{name}", f"/structures/{name}/cracks/C1"):
            visit(page, server, place)
            expect(page.locator(".heading .badge")).to_contain_text("Unverified")
            expect(page.locator("main .within_limits")).to_have_count(0)
            expect(page.locator(".reasons")).to_contain_text(reason)
