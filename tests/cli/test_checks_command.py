import re

import pytest

from tests.sites import SITE, table

TWO_CRACKS = SITE + '[cracks."[bold]C2"]\nmember = "deck"\n'


def test_checks_set_the_measurement_beside_each_method(barstress, local_bridge):
    local_bridge.describe(TWO_CRACKS)
    local_bridge.put("a.csv", table([0.1, 0.2]))
    text = barstress("checks", "site.toml").out.replace("\n  ", " ")
    # Beeby and Scott: 3.05 times the cover of 41 mm, against the 131 mm measured.
    assert re.search(r"Beeby-Scott +mean 125 +1\.05", text)
    assert re.search(r"Measured +131 +0\.200 +348", text)
    assert "Lacks the design stress: " in text
    assert "between bars and the number of bars per face: spacing by Naotunna." in text
    assert "Crack [bold]C2 on deck (no source measures it)" in text
    assert "Member deck" in text


def test_json_holds_one_crack_and_its_whole_member(barstress, local_bridge):
    local_bridge.describe(TWO_CRACKS)
    local_bridge.put("a.csv", table([0.1, 0.2]))
    answer = barstress("checks", "site.toml", "--crack", "C1", "--json").json
    (crack,), (member,) = answer["cracks"], answer["members"]
    spacing = {check["method"]: check for check in crack["spacing"]}
    assert spacing["beeby_scott"]["ratio"] == pytest.approx(131 / (3.05 * 41))
    assert member["summary"]["cracks"] == 2


def test_an_unknown_crack_gets_a_suggestion(barstress):
    answer = barstress("checks", "site.toml", "--crack", "C11")
    assert (answer.status, answer.out) == (2, "")
    assert "C1" in answer.err.partition("'C11'")[2]
