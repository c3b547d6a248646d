import re

import pytest

from barstress.flows.assess.verdicts import crack_verdicts
from barstress.flows.views.life import crack_life
from tests.api.clients import example_bridge
from tests.report.pages import printed_pages, report_of
from tests.sites import viewing


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    return example_bridge(tmp_path_factory.mktemp("example"))


@pytest.fixture(scope="module")
def page(example):
    return report_of(example)


def test_page_one_tells_the_owner_what_was_simulated(page):
    text = " ".join(page.first.text.split())
    for sentence in (
        "Simulated data.",
        "1 of 6 cracks exceeds a limit: C4.",
        "3 of 6 cracks are within their limits: C1, C2 and C3.",
        "C5 is growing.",
        "The shortest fatigue life is at C4",
        "Suspect readings (warning). 22 readings of C6",
    ):
        assert sentence in text
    assert [row[0] for row in page.first.tables[-1]] == ["", "Author", "Checker"]


def test_the_verdicts_and_the_life_are_those_of_the_api(example, page):
    with viewing(example, "viaduct") as (session, site):
        verdicts, life = crack_verdicts(session, site), crack_life(session, site, "C4")
    assert page.verdicts == {v.crack: v.verdict.replace("_", " ").capitalize() for v in verdicts}
    section = page.part("life", "crack-1")
    _, _, _, years, interval, _, worst_ten, _, drivers = section.row("C4")
    assert years == str(int(life.remaining_years))
    assert interval == f"{int(life.remaining_low_years)} to {int(life.remaining_high_years)}"
    assert worst_ten.split()[0] == f"{100 * life.worst_share:.0f}"
    assert drivers.startswith(life.drivers[0].input)
    assert life.assumptions in section.text


def test_it_is_whole_and_self_contained(page):
    for part in (
        "Fibre bar-fibre",
        "against the fibre",
        "Inspectors' notes",
        "no experiment backs",
    ):
        assert part in page.text
    links = [v for _, tag in page.tags for key, v in tag.items() if key.endswith(("href", "src"))]
    ids = {f"#{given['id']}" for _, given in page.tags if "id" in given}
    assert all(link in ids or link.startswith("data:") for link in links)
    assert not re.search(r"<script|@import|url\((?!#)|https?:", page.html)


def test_it_prints_on_at_most_ten_pages(page):
    pages, first_page = printed_pages(page.html)
    assert 5 <= pages <= 10
    assert first_page <= 1
