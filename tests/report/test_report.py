import hashlib
import json
import math
import re

import pytest

from tests.report.pages import printed_pages, report_of
from tests.sites import ONE_CRACK, SITE, STRUCTURE, WIDTH_SOURCE, table, traffic

NEVER_STALE = "silent_after_s = 0\n"
CALM = [0.1, 0.11, 0.1]


@pytest.mark.parametrize("spacing_mm", [131, 900], ids=["stabilised", "bond zones apart"])
def test_the_peak_stress_can_be_redone_from_the_report_alone(local_bridge, spacing_mm):
    member = 'casting = "poor"\nprior_cycles = 5\nshrinkage_strain = -0.0002\n'
    crack = (
        ONE_CRACK.replace("131", str(spacing_mm)) + "splitting_width_mm = 0.1\nbond_factor = 1.2\n"
    )
    local_bridge.describe(STRUCTURE + member + crack + WIDTH_SOURCE)
    local_bridge.put("a.csv", table([*[0.1, 0.15] * 20, 0.1, 0.2345, *[0.1, 0.15] * 200]))
    page = report_of(local_bridge)

    def read(label):
        return float(page.row(label)[-1].split()[0].replace(",", ""))

    # Only the report's inputs, and the formulas as its Method prints them.
    d, fcm, rho = read("bar_diameter_mm"), read("fcm_mpa"), read("reinforcement_ratio")
    es, f_r, w, s = read("es_mpa"), read("bond_index"), read("Width w (mm)"), read("Spacing s (mm)")
    tau_max = 0.5 * fcm * (30 / fcm) ** (1 / 6) * (20 / d) ** (1 / 8)
    slip = d / 20 * (30 / fcm) ** (1 / 3) * (0.08 / f_r) ** (1 / 5)
    k_cyc = 1 - 0.08 * math.log10(read("Cycles N, prior ones included"))
    k_lc = 1 / (1 + 0.75 * read("rib_lugs") * read("Splitting width wlc (mm)") / (f_r * d))
    factors = read("Bond factor kb") * read("Casting factor η2") * k_lc * k_cyc
    tau = factors * 1.3 * 0.6 / 1.4 * tau_max * (w / (2 * slip)) ** 0.4
    k = (1 + (es / read("ec_mpa") - 1) * rho) / (1 - rho)
    s_eff = min(s, math.sqrt(es * w * d / (tau * k)))
    stress = es * w / s_eff + s_eff * tau * k / d + es * read("shrinkage_strain")

    assert (s_eff < s) == (spacing_mm == 900)
    assert stress == pytest.approx(local_bridge.run().cracks[0].stress_max_mpa, rel=1e-5)
    assert read("Peak stress σ (MPa)") == pytest.approx(stress, abs=0.05)
    assert read("Mean bond stress τ (MPa)") == pytest.approx(tau, rel=1e-3)
    assert read("Effective spacing seff (mm)") == pytest.approx(s_eff, rel=1e-3)


@pytest.mark.parametrize(
    ("site", "content", "reason"),
    [
        (SITE, None, "No source measures"),
        (SITE, table([]), "no valid reading"),
        (SITE + "silent_after_s = 1\n", table(CALM, first_row=-(10**8)), "too old"),
        (SITE + NEVER_STALE, table(CALM, interval_s=60), "cannot see traffic"),
        (SITE + NEVER_STALE, table([0.1]), "cannot see traffic"),
    ],
    ids=["no file", "no rows", "stale", "slow", "one reading"],
)
def test_missing_stale_or_slow_readings_are_no_pass(local_bridge, site, content, reason):
    local_bridge.describe(site)
    if content:
        local_bridge.put("a.csv", content)
    page = report_of(local_bridge)
    assert page.verdicts == {"C1": "Unverified"}
    assert "could not be verified: C1. That is not a pass." in page.first.text
    assert reason in page.first.text.partition("What the data could not show")[2]


def test_a_rejected_file_is_listed_and_keeps_the_structure_from_a_pass(bridge):
    bridge.describe(SITE + NEVER_STALE)
    good = bridge.put("good.csv", table(traffic(), interval_s=0.2))
    overall = r'class="summary">\s*<p><span class="verdict (\w+)'
    assert re.search(overall, report_of(bridge, 0).html)[1] == "within_limits"

    bridge.put("bad.csv", table([200, 240], header="time,C1"))
    page = report_of(bridge, 0)
    assert re.search(overall, page.html)[1] == "unverified"
    assert "Readings may be missing" in page.text
    assert page.row("inbox/bad.csv")[1] == "rejected"
    files = {file["path"]: file for file in json.loads(page.manifest)["files"]}
    assert files["inbox/good.csv"]["sha256"] == hashlib.sha256(good.read_bytes()).hexdigest()
    assert files["inbox/bad.csv"]["status"] == "rejected"
    assert hashlib.sha256(page.manifest).hexdigest() in page.first.text
    assert report_of(bridge, 0).manifest == page.manifest


def test_damage_that_only_the_sources_together_reach_decides_the_verdict(local_bridge):
    sources = "".join(
        f'[sources.{name}]\nkind = "crack-width"\nfiles = "inbox/{name}.csv"\n{NEVER_STALE}'
        for name in "abc"
    )
    site = f"{STRUCTURE}{ONE_CRACK}{sources}[fatigue]\nrange_limit_mpa = 500\n"
    local_bridge.describe(site)
    for number, name in enumerate("abc"):
        local_bridge.put(f"{name}.csv", table([0.1, 0.2, 0.1], first_row=10 * number))
    local_bridge.describe(f"{site}damage_limit = {2.9 * local_bridge.run().cracks[0].damage}\n")
    page = report_of(local_bridge, 0)
    assert page.verdicts == {"C1": "Exceeded"}
    assert "Damage (critical)" in page.first.text


def test_names_stay_text_and_secrets_stay_out(local_bridge):
    name = "<b>$^^frac$&桥"
    site = SITE.replace('"deck"', '"<i>"').replace(".deck", '."<i>"').replace(".C1", f'."{name}"')
    site = site.replace(
        'id = "bridge"', 'id = "bridge"\nname = "</title></style><script>{{ 1 + 1 }}"'
    )
    channel = f'[sources.dic.channels."{name}"]\ncolumn = "C1"\nzero = 77.625\n'
    local_bridge.describe(f'{site}{channel}[[notify]]\nurl = "json://me:hunter2@127.0.0.1:9/"\n')
    local_bridge.put("a.csv", table([77.725, 77.735]))
    page = report_of(local_bridge)
    assert not {tag for tag, _ in page.tags} & {"b", "i", "script"}
    assert "</title></style><script>{{ 1 + 1 }}" in page.text
    assert page.plots == [f"Plots of {name}"]
    assert "77.625" in page.text
    assert "hunter2" not in page.html


def test_a_replaced_gauge_shows_the_zero_that_was_applied(local_bridge):
    channel = "[sources.dic.channels.C1]\nrezero = [{ time = 2026-03-01T00:00:02 }]\n"
    local_bridge.describe(SITE + channel)
    local_bridge.put("a.csv", table([0.1, 0.1, 5.25, 5.26]))
    text = report_of(local_bridge).text
    assert "from 2026-03-01 00:00:02 UTC: zero 5.25, scale 1, initial width 0.1." in text


def test_300_cracks_all_have_a_verdict_and_the_owner_still_has_one_page(local_bridge):
    names = [f"<b>$^{number}$" for number in range(300)]
    cracks = "".join(f'[cracks."{name}"]\nmember = "deck"\nspacing_mm = 131\n' for name in names)
    local_bridge.describe(STRUCTURE + cracks + WIDTH_SOURCE)
    rows = [(0.1,) * 300, tuple(0.15 + number / 1000 for number in range(300))]
    local_bridge.put("a.csv", table(rows, header=",".join(["time", *names])))
    local_bridge.put("bad.csv", "nothing")
    page = report_of(local_bridge, details=1)
    assert list(page.verdicts) == names[::-1]
    assert "the worst 1 of 300 cracks" in page.text
    assert page.plots == ["The cracks of deck", f"Plots of {names[-1]}"]
    assert re.search(r"<text[^>]*>&lt;b&gt;\$\^299\$</text>", page.html)
    assert "file rejected" in page.first.text.lower()
    pages, first_page = printed_pages(page.html)
    assert pages <= 20
    assert first_page <= 1
