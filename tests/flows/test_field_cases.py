"""DIC and fibre files of many programs through whole runs. All are made up."""

import shutil
from pathlib import Path

import pytest

from barstress.flows.measure import step
from barstress.flows.run import run_site
from barstress.flows.settings import Settings
from tests.flows.test_fields import CAMERA, FIBRE, frame, odisi
from tests.sites import START


@pytest.fixture
def run_case(tmp_path):
    def run_case(name, old="", new=""):
        site_path = tmp_path / name / "site.toml"
        shutil.copytree(CASES / name, site_path.parent, dirs_exist_ok=True)
        site_path.write_text(site_path.read_text().replace(old, new))
        result = run_site(Settings.from_environment(tmp_path / "home"), site_path)
        assert result.errors == []
        return result

    return run_case


CASES = Path(__file__).parents[1] / "cases/readers"


@pytest.mark.parametrize(
    ("name", "width_mm", "dropped"),
    [("dice-match-column", 0.1, 56), ("matchid-names", 0.2, 0), ("nodemap-names", 0.2, 0)],
)
def test_each_program_gives_the_one_crack(run_case, name, width_mm, dropped):
    result = run_case(name)
    (row,) = result.cracks
    assert row.position_mm == pytest.approx(102, abs=3)
    assert row.width_max_mm == pytest.approx(width_mm, abs=0.002)
    assert sum(file.dropped for file in result.files) == dropped


def test_opencorr_is_refused_until_it_has_a_scale(run_case):
    refused = run_case("opencorr-pixels")
    assert ["Set mm_per_pixel" in file.message for file in refused.files] == [True, True]
    scaled = "[[0, -3], [20, -3]]\nmm_per_pixel = 0.1"
    (row,) = run_case("opencorr-pixels", "[[0, 30], [200, 30]]", scaled).cracks
    assert row.width_max_mm == pytest.approx(0.2, abs=0.002)


@pytest.mark.parametrize(
    ("name", "seconds"), [("obr-one-scan-per-file", 300), ("fibre-matrix-xlsx", 1)]
)
def test_fibre_files_give_two_scans_of_one_crack(run_case, name, seconds):
    result = run_case(name)
    (row,) = result.cracks
    assert sum(file.samples for file in result.files) == 2
    assert (row.last_time.hour, 60 * row.last_time.minute + row.last_time.second) == (8, seconds)
    assert row.position_mm == pytest.approx(1198, abs=3)
    assert row.stress_max_mpa == pytest.approx(285, abs=3)


@pytest.mark.parametrize(
    "kind", ['"crack-width"', '"dic-field"\nmember = "deck"\nline_mm = [[0, 0], [99, 0]]']
)
def test_a_binary_file_gets_no_advice_about_columns(run_case, kind):
    (file,) = run_case("binary-taken-for-field", '"crack-width"', kind).files
    assert "the format is not known" in file.message
    assert "can both be" not in file.message


def test_the_key_columns_reads_a_table_of_unknown_names(local_bridge):
    local_bridge.describe(CAMERA)
    for number, openings in enumerate([{}, {150: 0.1}]):
        local_bridge.put(f"{number}.csv", frame(openings).replace("X,Y,U,V", "a,b,c,d"))
    assert "Set columns in [sources.camera]" in local_bridge.run().files[0].message
    local_bridge.describe(CAMERA + 'columns = { x = "a", y = "b", u = "c", v = 4 }')
    (row,) = local_bridge.run().cracks
    assert row.width_max_mm == pytest.approx(0.1, abs=0.002)


def test_a_found_crack_can_be_given_the_width_that_it_had(local_bridge):
    local_bridge.describe(CAMERA)
    for number, openings in enumerate([{}, {150: 0.1, 450: 0.1}]):
        local_bridge.put(f"{number}.csv", frame(openings))
    assert [row.crack for row in local_bridge.run().cracks] == ["camera-150", "camera-450"]
    local_bridge.describe(
        f"{CAMERA}[sources.camera.channels.camera-150]\ninitial_width_mm = 0.25\n"
        '[cracks.camera-150]\nmember = "deck"\nposition_mm = 150\n'
    )
    stated, found = local_bridge.run().cracks
    assert (stated.crack, found.crack) == ("camera-150", "camera-450")
    assert (stated.width_max_mm, found.width_max_mm) == pytest.approx((0.35, 0.1), abs=0.002)
    assert ["initial_width_unknown" in row.flags for row in (stated, found)] == [False, True]


def test_a_crack_under_a_fibre_on_concrete_can_be_given_the_width_that_it_had(local_bridge):
    site = f'{FIBRE}mounting = "concrete"\nfind_cracks = true\n'
    local_bridge.describe(site)
    local_bridge.put("a.tsv", odisi([0, 4000]))
    first, second = local_bridge.run().cracks
    local_bridge.describe(
        f"{site}[sources.fibre.channels.C1]\ninitial_width_mm = 0.25\n"
        f'[cracks.C1]\nmember = "deck"\nposition_mm = {first.position_mm}\n'
    )
    widths_mm = {row.crack: row.width_max_mm for row in local_bridge.run().cracks}
    expected = {"C1": first.width_max_mm + 0.25, second.crack: second.width_max_mm}
    assert widths_mm == pytest.approx(expected)


def test_only_keys_that_bear_on_it_have_scans_measured_again(local_bridge, monkeypatch):
    local_bridge.describe(FIBRE)
    local_bridge.put("a.tsv", odisi([800, 900]))
    local_bridge.run()
    measured = []
    monkeypatch.setattr(step, "scans_in_order", lambda *given: measured.append(given) or [])
    keys = f'recording = "triggered"\nended = {START.date()}\nhardening_modulus_mpa = 900\n'
    site = FIBRE.replace("inbox/*", "inbox/*.tsv").replace("cover_mm = 41", "cover_mm = 45") + keys
    local_bridge.describe(site)
    local_bridge.run()
    assert not measured
    local_bridge.describe(site + "smoothing_mm = 20")
    local_bridge.run()
    assert measured


def test_a_scan_from_a_clock_that_started_again_does_not_become_the_reference(local_bridge):
    local_bridge.describe(FIBRE)
    local_bridge.put("a.tsv", odisi([800, 900]))
    before = local_bridge.run().cracks[0]
    local_bridge.put("b.tsv", odisi([850], tare=400).replace("2026-03-01", "2000-01-01"))
    assert local_bridge.run().cracks[0].stress_max_mpa == pytest.approx(before.stress_max_mpa)
