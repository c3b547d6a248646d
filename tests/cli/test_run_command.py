import re
import subprocess
import sys

import pytest

from barstress.flows.views.wording import years_left
from tests.shared_data import ROOT, shared_file
from tests.sites import SITE, STRUCTURE, WIDTH_SOURCE, table

CALM, WIDE, HEAVY = [0.1, 0.11, 0.1], [0.31, 0.31, 0.31], [0.1, 0.2, 0.1]
CRACK_KEYS = {
    *("crack", "source", "position_mm", "samples", "first_time", "last_time", "width_max_mm"),
    *("stress_max_mpa", "stress_last_mpa", "cycles", "range_max_mpa", "range_max_upper_mpa"),
    *("damage", "damage_upper", "flags"),
}


def test_json_has_the_public_shape(barstress, local_bridge):
    local_bridge.put("a.csv", table(HEAVY))
    answer = barstress("run", "site.toml", "--json")
    (file,), (crack,) = answer.json["files"], answer.json["cracks"]
    (alert,) = (each for each in answer.json["alerts"] if each["kind"] == "stress_range")
    assert answer.status == 0
    assert (file["path"], file["status"], file["samples"]) == ("inbox/a.csv", "stored", 3)
    assert {"dropped", "message"} <= file.keys()
    assert crack.keys() >= CRACK_KEYS
    assert crack["first_time"] == "2026-03-01T00:00:00Z"
    assert crack["stress_max_mpa"] == pytest.approx(347.54, rel=1e-3)  # The reference value.
    assert (alert["crack"], alert["severity"], alert["limit"]) == ("C1", "critical", 70)
    assert alert["value"] == crack["range_max_mpa"]
    assert barstress("run", "site.toml", "--json").json["files"][0]["status"] == "unchanged"


@pytest.mark.parametrize("command", [["run"], ["checks"], ["report", "--output", "r.html"]])
def test_a_rejected_file_exits_1_and_is_named(barstress, local_bridge, command):
    local_bridge.put("good.csv", table(CALM))
    local_bridge.put("bad.csv", table([200, 240], header="time,C1"))
    answer = barstress(*command, "site.toml")
    assert answer.status == 1
    assert "inbox/bad.csv" in answer.out + answer.err


@pytest.mark.parametrize("command", [["run", "--json"], ["checks"], ["report", "-o", "r.html"]])
def test_a_bad_site_file_exits_2_with_the_key(barstress, local_bridge, command):
    local_bridge.describe(SITE.replace("0.0254", "2.54"))
    answer = barstress(*command, "site.toml")
    assert (answer.status, answer.out) == (2, "")
    assert "reinforcement_ratio" in answer.err
    assert barstress(*command, "absent.toml").status == 2
    assert barstress(*command).status == 2


@pytest.mark.parametrize(
    ("widths", "statuses"), [(CALM, [0, 0]), (WIDE, [3, 0]), (HEAVY, [3, 3])], ids=str
)
def test_fail_on_exits_3_from_that_severity_up(barstress, local_bridge, widths, statuses):
    local_bridge.describe(SITE.replace("131", "300") + "silent_after_s = 0\n")
    local_bridge.put("a.csv", table(widths))
    levels = ("warning", "critical")
    assert [barstress("run", "site.toml", "--fail-on", each).status for each in levels] == statuses
    assert barstress("run", "site.toml").status == 0


def test_beam_b9_gives_the_expected_peaks(barstress):
    cracks = barstress("run", shared_file("data/beam-b9/site.toml"), "--json").json["cracks"]
    peaks = [crack["stress_max_mpa"] for crack in cracks]
    assert peaks == pytest.approx([269, 840, 264, 485, 274, 232], rel=0.01)
    assert [crack["crack"] for crack in cracks if "above_yield" in crack["flags"]] == ["C2"]


@pytest.mark.parametrize(
    "words",
    [
        "--help",
        "init",
        "model",
        "model bar-stress width_mm=0.2 spacing_mm=150 bar_diameter_mm=18 fcm_mpa=43 "
        "reinforcement_ratio=0.025",
    ],
)
def test_light_commands_import_nothing_heavy(words, tmp_path):
    words = [*words.split(), *[str(tmp_path)] * (words == "init")]
    command = [sys.executable, "-X", "importtime", "-m", "barstress", *words]
    done = subprocess.run(command, capture_output=True, text=True, cwd=ROOT, check=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "barstress.cli" in imported
    assert not imported & {"prefect", "numba", "pandas", "sqlalchemy", "scipy", "matplotlib"}


def test_the_table_has_one_line_for_a_crack_with_two_sources(barstress, local_bridge):
    slow = '[sources.gauge]\nkind = "crack-width"\nfiles = "inbox/slow/*.csv"\n'
    local_bridge.describe(SITE.replace("inbox/*", "inbox/a*") + slow)
    local_bridge.put("a.csv", table(HEAVY))
    (local_bridge.folder / "inbox/slow").mkdir()
    local_bridge.put("slow/b.csv", table([0.1, 0.21], interval_s=3600))
    out = barstress("run", "site.toml").out
    result = barstress("run", "site.toml", "--json").json
    (line,), (verdict,) = re.findall(r"^C1 .*", out, re.M), result["verdicts"]
    stress, traffic = verdict["stress_max_mpa"], verdict["traffic_range_mpa"]
    assert line.split()[1:7] == ["exceeded", "0.210", f"{stress:.0f}", f"{traffic:.1f}", "/", "70"]
    assert "slow_sampling" not in out
    for alert in result["alerts"]:
        assert f"id {alert['id']}, {alert['severity']} {alert['kind']}: {alert['message']}" in out
        assert out.count(alert["message"]) == 1


def test_a_note_or_a_rejection_of_many_files_is_said_once(barstress, local_bridge):
    for day in range(10, 30):
        rows = f"2026-03-{day} 00:00:00,0.1\n2026-03-{day} 00:00:01,0.11\n"
        local_bridge.put(f"{day}.csv", f"time,C1 [mm]\n{rows}")
        local_bridge.put(f"bad-{day}.csv", f"time,C1\n{rows.replace('0.1', '20')}")
    files = barstress("run", "site.toml").out.partition("\n\n")[0].splitlines()
    assert len(files) == 3
    assert "and 16 more" in files[1]
    assert "and 18 more: The times state no zone" in files[2]


def test_300_cracks_have_a_line_each_and_little_else(barstress, local_bridge):
    names = [f"C{number}" for number in range(300)]
    cracks = "".join(f'[cracks.{name}]\nmember = "deck"\nspacing_mm = 131\n' for name in names)
    local_bridge.describe(STRUCTURE + cracks + WIDTH_SOURCE)
    rows = [(0.1,) * 300, tuple(0.11 + number / 1000 for number in range(300))]
    local_bridge.put("a.csv", table(rows, header=",".join(["time", *names])))
    local_bridge.put("bad.csv", table([200, 240], header="time,C1"))
    out = barstress("run", "site.toml").out
    lines = re.findall(r"^C\d+ .*", out, re.M)
    assert [line.split()[0] for line in lines] == names[::-1]
    assert max(map(len, lines)) <= 100
    assert len(out.splitlines()) < 360
    assert "warning file_rejected" in out


def test_a_life_is_rounded_to_the_safe_side_and_never_claims_millennia():
    shown = [years_left(years) for years in (None, 0, 0.9, 29.9, 1000.5, 1e12)]
    assert shown == ["unknown", "used up", "under 1", "29", "over 1,000", "over 1,000"]


def test_an_inbox_that_has_gone_exits_1(barstress, local_bridge):
    local_bridge.put("a.csv", table(CALM))
    assert barstress("run", "site.toml").status == 0
    (local_bridge.folder / "inbox").rename(local_bridge.folder / "unmounted")
    answer = barstress("run", "site.toml")
    assert (answer.status, "source_unreachable" in answer.out) == (1, True)
