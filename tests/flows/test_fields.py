"""DIC frames and fibre scans through the whole pipeline. All but beam B9 are simulated."""

import time
from datetime import timedelta

import numpy as np
import pytest

from barstress.flows.run import run_site
from barstress.flows.store.withdraw import withdraw_file
from barstress.flows.views.fibre import fibre_profile, strain_map
from barstress.flows.workspace import Workspace
from tests.beam_b9 import write_frames
from tests.shared_data import shared_file
from tests.sites import ONE_CRACK, START, STRUCTURE, stress_of, viewing

CAMERA = f"""{STRUCTURE}
[sources.camera]
kind = "dic-field"
files = "inbox/*.csv"
member = "deck"
line_mm = [[0, 0], [600, 0]]
start = 2026-03-01T00:00:00
interval_s = 0.5
"""
FIBRE = f'{STRUCTURE}[sources.fibre]\nkind = "fibre"\nfiles = "inbox/*"\nmember = "deck"\n'
FIBRE_MM = np.arange(0, 600, 2.5)
# The crack at 300 mm opens late.
OPENINGS = [{}, {150: 0.1, 450: 0.1}, {150: 0.15, 450: 0.12}, {150: 0.15, 300: 0.1, 450: 0.12}]


def frame(openings):
    x, y = (axis.ravel() for axis in np.meshgrid(np.arange(-2.5, 605, 5), np.arange(-50, 51, 5)))
    u = sum((width * (x > at) for at, width in openings.items()), 0.0 * x)
    return "X,Y,U,V\n" + "".join(f"{a},{b},{c:.4f},0\n" for a, b, c in zip(x, y, u, strict=True))


def odisi(peaks, first_s=0, tare=0):
    """One scan a second, with cracks at 200 and 400 mm."""
    shape = 0.6 + 0.4 * np.exp(-((np.abs(FIBRE_MM - 300) - 100) ** 2) / 60**2)
    lines = ["File Type:\tODiSI 6xxx Data File", "Timezone:\tUTC+0", "Units:\tmicrostrain"]
    lines += [
        "X-Axis Units:\tm",
        "-" * 40,
        "\t".join(["Tare\t\tstrain", *[str(tare)] * len(shape)]),
    ]
    lines.append("\t".join(["x-axis\t\t", *(f"{x / 1000:g}" for x in FIBRE_MM)]))
    for second, peak in enumerate(peaks, first_s):
        label = f"{START + timedelta(seconds=second):%Y-%m-%d %H:%M:%S.%f}\tmeasurement\tstrain"
        lines.append("\t".join([label, *(f"{v:.0f}" for v in (peak * shape).round() - tare)]))
    return "\n".join(lines) + "\n"


def test_cracks_keep_their_names_and_spacing_follows_those_that_exist(bridge):
    bridge.describe(CAMERA)
    seen = []
    for number, openings in enumerate(OPENINGS, 8):
        bridge.put(f"frame-{number}.csv", frame(openings))
        result = bridge.run()
        seen.append({row.crack: row.spacing_mm for row in result.cracks})
    first, late, last = seen[3]
    assert seen[1] == seen[2] == pytest.approx({first: 300, last: 300}, abs=5)
    assert seen[3] == pytest.approx({first: 150, late: 150, last: 150}, abs=5)
    series = stress_of(bridge, first)
    assert series.width_mm == pytest.approx([0.1, 0.15, 0.15], abs=0.002)
    assert series.stress_mpa[2] > 1.3 * series.stress_mpa[1]
    assert series.time[-1] == START + timedelta(seconds=1.5)
    assert late in [alert.crack for alert in result.alerts if alert.kind == "new_crack"]


def test_frames_may_arrive_in_any_order(new_bridge):
    results = []
    for order in ([0, 1, 2, 3], [3, 1, 0, 2]):
        bridge = new_bridge()
        bridge.describe(CAMERA)
        for number in order:
            bridge.put(f"frame-{number}.csv", frame(OPENINGS[number]))
            result = bridge.run()
        results.append(result.cracks)
    assert results[0] == results[1]


def test_a_declared_crack_takes_its_initial_width_and_frames_without_a_clock_never_pass(
    local_bridge,
):
    site = CAMERA.split("start =")[0] + "channels.C1.initial_width_mm = 0.05\n"
    local_bridge.describe(f"{site}{ONE_CRACK}position_mm = 160")
    local_bridge.put("a.csv", frame({}))
    local_bridge.put("b.csv", frame({150: 0.02}))
    (row,) = local_bridge.run().cracks
    assert row.width_max_mm == pytest.approx(0.07, abs=0.002)
    assert ("times_unknown" in row.flags, row.verdict) == (True, "unverified")


def test_a_line_that_misses_the_field_fails_loudly_until_mended(bridge):
    bridge.describe(CAMERA.replace("[[0, 0], [600, 0]]", "[[0, 900], [600, 900]]"))
    for number in (0, 1):
        bridge.put(f"{number}.csv", frame(OPENINGS[number]))
    result = run_site(bridge.settings, bridge.site_path)
    assert "[sources.camera]" in result.errors[0]
    assert "line_mm" in result.errors[0]
    assert [alert.kind for alert in result.alerts] == ["run_failed"]
    bridge.describe(CAMERA)
    assert [alert.kind for alert in bridge.run().alerts] == ["new_crack"] * 2


def test_beam_b9s_field_gives_the_six_cracks_of_its_width_table(local_bridge):
    table = np.genfromtxt(shared_file("data/beam-b9/crack-widths.csv"), delimiter=",")[1:, 2:]
    write_frames(local_bridge.folder / "inbox")
    local_bridge.describe(CAMERA.replace("[[0, 0], [600, 0]]", "[[-640, -100], [600, -100]]"))
    rows = local_bridge.run().cracks
    for position_mm, widths in zip([55, 157, 265, 402, 503, 685], table.T, strict=True):
        row = min(rows, key=lambda row, at=position_mm: abs(row.position_mm - at))
        assert row.position_mm == pytest.approx(position_mm, abs=25)
        assert row.width_max_mm == pytest.approx(widths.max(), abs=0.03)


def test_overlapping_fibre_files_in_any_order_and_tare_give_the_same_cycles(new_bridge):
    peaks = [800, 1000, 820, 1100, 800, 900, 850, 1000]
    whole, pieces = new_bridge(), new_bridge()
    for each in (whole, pieces):
        each.describe(FIBRE)
    whole.put("all.tsv", odisi(peaks))
    for name, start, end, tare in (("c", 5, 8, 400), ("a", 0, 4, 0), ("b", 2, 7, -150)):
        pieces.put(f"{name}.tsv", odisi(peaks[start:end], start, tare))
        result = pieces.run()
    expected = whole.run()
    assert [row.position_mm for row in expected.cracks] == pytest.approx([200, 400], abs=3)
    assert [alert.kind for alert in expected.alerts] == []
    assert result.cracks == expected.cracks
    assert not any(file.conflicts for file in result.files)


def test_a_later_scan_wins_until_its_file_is_withdrawn(bridge):
    bridge.describe(FIBRE)
    bridge.put("a.tsv", odisi([800, 900, 800]))
    before = bridge.run().cracks
    bridge.put("b.tsv", odisi([1500], first_s=1))
    result = bridge.run()
    assert result.files[-1].conflicts == 1
    assert result.cracks[0].stress_max_mpa == pytest.approx(300, rel=0.02)
    with viewing(bridge) as (session, site):
        profile = fibre_profile(session, site, "fibre", START + timedelta(seconds=0.5))
        mapped = strain_map(session, site, "fibre")
    assert max(filter(None, profile.stress_mpa)) == pytest.approx(300, rel=0.02)
    assert [max(filter(None, row)) for row in mapped.microstrain] == pytest.approx(
        [800, 1500, 800], rel=0.02
    )
    with Workspace.open(bridge.settings) as workspace:
        withdraw_file(workspace, "bridge", result.files[-1].id)
    assert bridge.run().cracks == before


def test_scans_too_damaged_at_a_crack_are_counted_and_never_pass(local_bridge):
    site = f"{FIBRE}initial_stress_mpa = 0\nsilent_after_s = 0\n"
    site += f'recording = "passages"\n{ONE_CRACK}position_mm = 200'
    local_bridge.describe(site)
    local_bridge.put("a.tsv", odisi([800] * 4 + [1000] * 3 + [800] * 2))
    (row,) = local_bridge.run().cracks
    assert (row.verdict, row.flags) == ("within_limits", [])
    *header, scan = odisi([2000], first_s=9).splitlines()
    cells = scan.split("\t")
    cells[60:110] = ["nan"] * 50
    local_bridge.put("b.tsv", "\n".join([*header, "\t".join(cells), ""]))
    (row,) = local_bridge.run().cracks
    assert (row.samples, row.unmeasured, row.flags) == (9, 1, ["often_unmeasured"])
    assert row.verdict == "unverified"


def test_a_camera_that_sees_no_crack_is_not_silent(local_bridge, monkeypatch):
    local_bridge.describe(CAMERA)
    local_bridge.put("1.csv", frame({}))
    local_bridge.run()
    later = time.time_ns() + 25 * 3600 * 10**9
    monkeypatch.setattr(time, "time_ns", lambda: later)
    assert [alert.kind for alert in local_bridge.run().alerts] == ["source_silent"]
    local_bridge.put("2.csv", frame({}))
    assert local_bridge.run().alerts == []
