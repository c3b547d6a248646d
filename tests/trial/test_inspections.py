"""Visits give width, stress and growth, and no cycles."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import barstress
from tests.trial.recordings import stress_mpa

BOUNDS = Path(__file__).parents[1] / "cases" / "readers" / "inspection-bounds"


def yearly(widths):
    rows = (f"{2025 - len(widths) + year}-05-13,C1,{width}\n" for year, width in enumerate(widths))
    return "date,crack,width [mm]\n" + "".join(rows)


def test_the_scatter_of_a_crack_card_raises_nothing_on_forty_cracks(campaign):
    random, names = np.random.default_rng(3), [f"C{number}" for number in range(1, 41)]
    campaign.more = "".join(f'[cracks.{n}]\nmember = "deck"\nspacing_mm = 150\n' for n in names[1:])
    rows = [
        f"{year}-05-13,{name},{0.15 + 0.05 * random.integers(-1, 2):.2f}\n"
        for year in range(2017, 2026)
        for name in names
    ]
    result = campaign.visit("date,crack,width [mm]\n" + "".join(rows)).run().result
    assert [alert.message for alert in result.alerts] == []
    assert {each.verdict for each in result.verdicts} == {"unverified"}


def test_visits_give_width_and_stress_but_no_fatigue(campaign):
    row = campaign.visit(yearly([0.1, 0.2, 0.1, 0.15])).run().row
    assert (row.width_max_mm, row.width_last_mm) == pytest.approx((0.2, 0.15))
    assert row.stress_max_mpa == pytest.approx(stress_mpa(0.2))
    assert not any([row.cycles, row.range_max_mpa, row.traffic_range_mpa, row.damage, row.passages])


def test_bounds_count_at_their_greater_number_and_an_unlisted_crack_alerts(campaign):
    site = shutil.copytree(BOUNDS, campaign.folder / "case") / "site.toml"
    result = barstress.run(site, home=campaign.home)
    widths = {each.crack: each.width_last_mm for each in result.verdicts}
    assert (widths["C1"], widths["C2"]) == pytest.approx((0.5, 2))
    assert {(alert.crack, alert.kind) for alert in result.alerts} >= {
        ("C1", "stress"),
        ("C1", "crack_width"),
        ("C2", "stress"),
        ("C2", "crack_width"),
        ("C3", "new_crack"),
    }


def test_a_wide_crack_at_one_visit_is_never_set_aside(campaign):
    seen = campaign.visit(yearly([0.15, 0.15, ">2", 0.15, 0.15])).run()
    assert (seen.verdict, seen.row.suspect) == ("exceeded", 0)


@pytest.mark.parametrize(
    ("keys", "column", "cell"), [('member = "deck"', "", ""), ("", ",member", ",deck")]
)
def test_an_unlisted_crack_gets_results_where_its_member_is_named(campaign, keys, column, cell):
    text = f"date,crack,width [mm]{column}\n2025-05-13,C1,0.1{cell}\n2025-05-13,N7,0.6{cell}\n"
    result = campaign.visit(text, keys).run().result
    (new,) = (each for each in result.verdicts if each.crack == "N7")
    assert (new.member, new.width_max_mm, new.verdict) == ("deck", pytest.approx(0.6), "exceeded")
    assert ("N7", "new_crack") in {(alert.crack, alert.kind) for alert in result.alerts}


def test_a_bound_is_shown_as_typed(campaign):
    campaign.visit(yearly([0.15, "0.4-0.5", ">2"])).run()
    campaign.command("report", campaign.site, "--output", campaign.folder / "report.html")
    report = (campaign.folder / "report.html").read_text(encoding="utf-8")
    assert "&gt;2" in report


@pytest.mark.parametrize(
    ("widths", "resolution_mm", "grows"),
    [
        ([0.1, 0.15, 0.2], 0.05, False),
        ([0.1, 0.15, 0.2, 0.25], 0.05, True),
        ([0.1, 0.15, 0.2], 0.02, True),
    ],
)
def test_widening_is_growth_once_it_is_over_twice_the_resolution(
    campaign, widths, resolution_mm, grows
):
    seen = campaign.visit(yearly(widths), f"resolution_mm = {resolution_mm}").run()
    assert ("crack_growth" in seen.alerts) == grows
