"""A structure: its cracks and files, awkward names and large numbers."""

import json
import re
from datetime import timedelta
from urllib.parse import quote

from playwright.sync_api import expect

from barstress.example import write_example
from barstress.flows.run import run_site
from tests.page.browsing import (
    CALM_MM,
    SEVERE_MM,
    answer,
    items,
    plot,
    readings,
    rows,
    settle,
    traces,
    unfold,
    visit,
)
from tests.sites import STRUCTURE, WIDTH_SOURCE

DROP = """(zone, [name, text]) => {
    const dataTransfer = new DataTransfer();
    dataTransfer.items.add(new File([text], name));
    zone.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true, cancelable: true }));
}"""


def test_each_crack_shows_the_servers_answers_and_names_their_sources(page, server):
    visit(page, server, "/structures/viaduct")
    verdicts = server.get("structures/viaduct")["verdicts"]
    expect(rows(page, "Cracks").first).to_contain_text("C4")
    for crack in verdicts:
        link = page.get_by_role("link", name=crack["crack"], exact=True)
        row = rows(page, "Cracks").filter(has=link)
        expect(row.locator(".badge")).to_have_class(f"badge {crack['verdict']}")
        expect(row.locator(".prose p")).to_have_text(crack["reasons"])
        cells = {
            "Latest width": ("width_last_mm", "{:.3f} mm"),
            "Traffic range": ("traffic_range_mpa", "{:.1f} MPa"),
        }
        for title, (key, form) in cells.items():
            shown = re.compile(f"{form.format(crack[key])}.*from {crack['origins'][key]}$")
            expect(row.locator(f"[data-title='{title}']")).to_have_text(shown)
    expect(rows(page, "Cracks").filter(has_text="Growing")).to_contain_text("C5")

    assert len(traces(plot(page, "Cracks over time"))) == len(verdicts)
    page.get_by_label("Search cracks").fill("c5, c1")
    page.get_by_label("Show", exact=True).select_option("without_temperature_mm")
    expect(plot(page, "Cracks over time").locator(".legendtext")).to_have_count(2)
    settle(page)
    growing = traces(plot(page, "Cracks over time"))[0]
    hours = server.get("structures/viaduct/cracks/C5/growth", max_points=600)
    assert (growing["name"], growing["y"]) == ("C5 (gauges)", hours["without_temperature_mm"])


def test_a_dropped_file_changes_the_verdict_and_a_withdrawal_undoes_it(page, server):
    server.bridge("dropped")
    visit(page, server, "/structures/dropped?tab=files")
    verdict = page.locator(".heading .badge")
    expect(page.get_by_text("No file yet.")).to_be_visible()
    page.locator(".drop").evaluate(DROP, ["lorry.csv", readings(SEVERE_MM * 5)])
    expect(page.get_by_label("Outcomes")).to_contain_text("lorry.csv")
    expect(verdict).to_contain_text("Exceeded")
    expect(rows(page, "Files")).to_contain_text("10 readings")

    page.get_by_role("button", name="Withdraw").click()
    answer(page, "Withdraw", "Another bridge's file")
    expect(verdict).to_contain_text("Unverified")
    page.get_by_role("button", name="Reinstate").click()
    answer(page, "Reinstate", "")
    expect(verdict).to_contain_text("Exceeded")
    page.get_by_label("Structure", exact=True).get_by_role("link", name="History").click()
    expect(items(page, "History").filter(has_text="Another bridge's file")).to_have_count(1)


def test_the_oldest_of_many_files_is_found_by_paging_and_by_search(page, server):
    bridge = server.bridge("filed", readings(CALM_MM * 5))
    for number in range(205):
        bridge.put(f"n{number}.csv", readings([0.1], ago=timedelta(minutes=100 + number)))
    bridge.run()
    visit(page, server, "/structures/filed?tab=files")
    first_page = rows(page, "Files").all_inner_texts()
    page.get_by_role("button", name="Next").click()
    expect(page.get_by_text("Page 2")).to_be_visible()
    assert not set(first_page) & set(rows(page, "Files").all_inner_texts())
    page.get_by_label("Search by name").fill("first")
    page.get_by_role("button", name="Withdraw inbox/first.csv").click()
    answer(page, "Withdraw", "A test run")
    expect(rows(page, "Files")).to_contain_text("Withdrawn")


def test_files_chosen_by_keyboard_each_get_their_outcome(page, server, allowed_errors):
    allowed_errors.append("status of 422")
    server.bridge("chosen")
    visit(page, server, "/structures/chosen?tab=files")
    with page.expect_file_chooser() as chooser:
        page.get_by_label("Upload files to dic").press("Space")
    contents = {"a.csv": "time,C1 [mm]\n03/04/2026 10:00,0.1\n", "b.csv": readings(CALM_MM * 5)}
    chooser.value.set_files(
        [{"name": n, "mimeType": "text/csv", "buffer": t.encode()} for n, t in contents.items()]
    )
    outcomes = page.get_by_label("Outcomes").locator("li")
    expect(outcomes).to_have_text([re.compile("Stored b.csv"), re.compile("Rejected.*date_order")])


def test_names_stay_text_in_the_page_its_links_and_its_plots(page, server):
    crack, member, source = "<i>&lt;%41#?", "<img src=x>", "<b>%{x} 'é\""
    title = "<script>alert(1)</script>"
    site = write_example(server.folder / "named")
    for path in site.parent.glob("inbox/dic/*"):
        path.unlink()
    for path in site.parent.glob("inbox/gauges/*"):
        head = "\n".join(path.read_text().splitlines()[:100])
        path.write_text(head.replace("C2", crack).replace("C1", "__proto__") + "\n")
    text = re.sub(r'(?m)^name = ".*"', f"name = {json.dumps(title)}", site.read_text())
    for old, new in [("C2", crack), ("C1", "__proto__"), ("deck", member), ("bar-fibre", source)]:
        text = text.replace(f".{old}]", f".{json.dumps(new)}]").replace(f'"{old}"', json.dumps(new))
        text = text.replace(f"channels.{old}.", f"channels.{json.dumps(new)}.")
    site.write_text(text.replace('"viaduct"', '"named"'))
    assert run_site(server.settings, site).errors == []
    markup = page.locator("main").locator("i, b, img, script")

    visit(page, server, "/")
    expect(markup).to_have_count(0)
    rows(page, "Structures").get_by_role("link", name=title).click()
    expect(rows(page, "Cracks").filter(has_text="__proto__")).to_contain_text(member)
    settle(page)
    assert f"{crack} (gauges)" in page.locator(".legendtext").all_text_contents()
    expect(markup).to_have_count(0)
    rows(page, "Cracks").get_by_role("link", name=crack).click()
    expect(page.locator("h1")).to_have_text(f"Crack {crack}")
    settle(page)
    unfold(page, "Strain along the fibre")
    expect(page.get_by_role("heading", name=f"Along the fibre: {source}")).to_be_visible()
    labels = plot(page, "Strain and bond stress along the fibre").locator(".annotation-text")
    assert crack in labels.all_text_contents()
    expect(page.locator(".problem")).to_have_count(0)
    expect(markup).to_have_count(0)

    for place in (
        "/alerts?structure=named",
        "/history?structure=named",
        "/structures/named?tab=details",
    ):
        visit(page, server, place)
        expect(page.locator("main")).to_contain_text(title)
        expect(markup).to_have_count(0)
    visit(page, server, f"/structures/named/cracks/{quote(crack, safe='')}")
    expect(page.locator("h1")).to_have_text(f"Crack {crack}")


def test_among_a_thousand_cracks_the_worst_comes_first_and_any_is_found(page, server):
    names = [f"K{number}" for number in range(1000)]
    cracks = "".join(
        f'[cracks.{name}]\nmember = "deck"\nposition_mm = {150 * n}\nspacing_mm = 131\n'
        for n, name in enumerate(names)
    )
    lines = [
        ",".join(str((SEVERE_MM if name == "K777" else CALM_MM)[n % 2]) for name in names)
        for n in range(4)
    ]
    header = ",".join(["time", *(f"{name} [mm]" for name in names)])
    server.bridge("many", readings(lines, header=header), STRUCTURE + cracks + WIDTH_SOURCE)
    visit(page, server, "/structures/many?tab=details")
    expect(page.locator(".mark")).to_have_count(1000)
    expect(page.locator(".mark .label", has_text="K777")).to_be_visible()
    visit(page, server, "/structures/many")
    expect(rows(page, "Cracks")).to_have_count(20)
    expect(rows(page, "Cracks").first).to_contain_text("K777")
    page.get_by_role("table", name="Cracks").get_by_role("button", name="Crack").click()
    page.get_by_role("button", name="Next").click()
    expect(rows(page, "Cracks").first).to_contain_text("K20")
    page.get_by_label("Search").fill("k999")
    rows(page, "Cracks").get_by_role("link").click()
    expect(plot(page, "Width and stress over time")).to_be_visible()


def test_a_wrong_address_says_where_to_go(page, server, allowed_errors):
    allowed_errors.append("status of 404")
    for place in ("/nowhere", "/structures/%E0", "/structures/viaduct/cracks/C9"):
        visit(page, server, place)
        expect(page.locator("h1")).to_have_text("Not found")
        expect(page.get_by_role("link", name="go to the structures")).to_be_visible()
