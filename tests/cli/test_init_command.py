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
