import re
from pathlib import Path

import pytest

from barstress.ingest.site.file import load_site
from tests.sites import table


def uncommented(text):
    """As a user would fill it in, with the values that the comments suggest."""
    text = re.sub(r"(?m)^# (\w+ =) +#.*such as (.*)", r"\1 \2", text)
    return re.sub(r"(?m)^# (\[.*\]|\w+ = .*)$", r"\1", text)


def test_the_new_site_is_valid_and_assesses_nothing_with_made_up_values(barstress):
    answer = barstress("init", "Brücke 7")
    assert answer.status == 0
    assert "barstress run 'Brücke 7/site.toml'" in answer.out
    assert barstress("run", "Brücke 7/site.toml").status == 0

    Path("Brücke 7/inbox/widths/a.csv").write_text(table([0.1, 0.2]))
    answer = barstress("run", "Brücke 7/site.toml", "--json")
    assert (answer.status, answer.json["structure"], answer.json["cracks"]) == (1, "Brücke-7", [])


def test_every_commented_line_is_valid_once_filled_in(barstress):
    barstress("init", "new")
    path = Path("new/site.toml")
    text = uncommented(path.read_text(encoding="utf-8"))
    path.write_text(text, encoding="utf-8")
    site = load_site(path)
    assert {source.kind for source in site.sources.values()} >= {"fibre", "dic-field"}

    path.write_text(text.partition("[sources.fibre]")[0], encoding="utf-8")
    Path("new/inbox/widths/a.csv").write_text(table([77.6, 77.7], header="time,Disp_Lower [mm]"))
    (crack,) = barstress("run", path, "--json").json["cracks"][:1]
    assert crack["width_max_mm"] == pytest.approx(0.3)


def test_nothing_is_overwritten(barstress, local_bridge):
    before = local_bridge.site_path.read_bytes()
    for folder in ([], ["site.toml"], ["site.toml/below"], ["other.toml"]):
        answer = barstress("init", *folder)
        assert (answer.status, answer.out) == (2, "")
    assert local_bridge.site_path.read_bytes() == before


def test_a_site_made_from_a_file_needs_only_the_members_values(barstress, local_bridge):
    text = "Date,Crack 1 (in),Jack [mm],Air [°C]\n"
    text += "13/03/2026 08:00,0.01,90,4\n13/03/2026 09:00,0.02,95,5\n"
    path = local_bridge.put("a.csv", text)
    answer = barstress("init", "new", "--from", path, "--timezone", "Europe/Zurich")
    assert (answer.status, "Europe/Zurich" in answer.out) == (0, True)
    assert "bar_diameter_mm" in barstress("run", "new/site.toml").err
    site = local_bridge.folder / "new" / "site.toml"
    blank = r"(?m)^# (bar_diameter_mm|reinforcement_ratio|fcm_mpa|cover_mm) = .*such as (.*)"
    site.write_text(re.sub(blank, r"\1 = \2", site.read_text("utf-8")), "utf-8")
    (crack,) = barstress("run", "new/site.toml", "--json").json["cracks"]
    assert (crack["crack"], crack["width_max_mm"]) == ("Crack 1", 0.508)


def test_no_site_is_made_from_a_file_that_a_run_would_refuse(barstress, local_bridge):
    answer = barstress("init", "new", "--from", local_bridge.put("a.csv", "Dear all,\n"))
    assert (answer.status, (local_bridge.folder / "new").exists()) == (1, False)
