import csv
import tomllib
from datetime import UTC, datetime, timedelta, timezone

import numpy as np
import pytest

import barstress
from barstress.example import bridge, true_values, write_example
from barstress.models.bond.bar_stress import stress_from_width, stress_ranges
from barstress.models.ties.bond_slip_tie import cycle, load


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    return write_example(tmp_path_factory.mktemp("example"))


def contents(folder):
    return {p.relative_to(folder): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


def width_rows(site):
    paths = sorted(site.parent.glob("inbox/dic/*.csv"))
    return [row for path in paths for row in csv.reader(path.read_text().splitlines()[2:])]


def test_every_file_says_that_it_is_simulated(site):
    assert all(b"simulated" in text[:200].lower() for text in contents(site.parent).values())
    assert "simulated" in tomllib.loads(site.read_text())["structure"]["name"]


def test_every_source_has_files(site):
    sources = tomllib.loads(site.read_text())["sources"].values()
    assert [len(list(site.parent.glob(source["files"]))) for source in sources] == [1, 2, 1, 1]


def test_the_same_end_gives_the_same_bytes(site, tmp_path):
    assert contents(write_example(tmp_path).parent) == contents(site.parent)


def test_writing_again_changes_nothing(tmp_path):
    write_example(tmp_path).write_text("# edited")
    before = contents(tmp_path)
    write_example(tmp_path, end=datetime.now(UTC))
    assert contents(tmp_path) == before


def test_the_end_can_be_moved(tmp_path):
    end = datetime(2025, 1, 5, 12, tzinfo=timezone(timedelta(hours=2)))
    site = write_example(tmp_path, end=end)
    last_row = next(tmp_path.glob("inbox/gauges/*")).read_text("utf-8").splitlines()[-1]
    assert datetime.fromisoformat(last_row.split(",")[0]) == end
    assert tomllib.loads(site.read_text())["sources"]["gauges"]["ended"] == end


def test_the_two_ranges_from_the_widths_enclose_the_true_one(site):
    widths = np.array([row[1:] for row in width_rows(site)], dtype=float).T
    for (name, crack), width in zip(bridge.CRACKS.items(), widths, strict=True):
        tie, truth = bridge.MEMBERS[crack.member].tie, true_values()[name]
        ranges = stress_ranges(width.min(), width.max(), crack.spacing_mm, tie)
        assert ranges.range_mpa < truth.range_max_mpa < ranges.range_upper_mpa
        stress = stress_from_width(width.max(), crack.spacing_mm, tie)
        assert stress == pytest.approx(truth.stress_max_mpa, rel=0.03)


def test_the_fibre_holds_the_true_peak_and_range_among_its_faults(site):
    lines = next(site.parent.glob("inbox/fibre/*")).read_text().splitlines()
    x_m, *scans = np.array([line.split("\t")[3:] for line in lines[14:]], dtype=float)
    assert np.isnan(scans).any() and np.nanmax(np.abs(scans)) > 3000
    for name in ("C1", "C2", "C3"):
        near = np.abs(x_m * 1000 - bridge.CRACKS[name].position_mm) < 10
        stress = np.nanmedian(np.array(scans)[:, near], axis=1) * 0.2
        true = bridge.stress_history_mpa(bridge.CRACKS[name])[-len(stress) :]
        assert (stress.max(), np.ptp(stress)) == pytest.approx((true.max(), np.ptp(true)), abs=2.5)


@pytest.mark.parametrize("name", ["C2", "C6"])
def test_the_table_of_widths_equals_stepping_through_the_load_history(name):
    crack = bridge.CRACKS[name]
    response = bridge.response(crack)
    stress, widths = response.stress_mpa, response.width_mm
    state = peak = load(bridge.segment(crack), response.levels_mpa[-1])
    for sample in sorted([*range(0, len(stress), 550), stress.argmin(), stress.argmax()]):
        state = cycle(peak, state, stress[sample], bridge.REVERSE_FRICTION)
        assert state.width_mm == pytest.approx(widths[sample], abs=1e-7)


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    return barstress.run(write_example(folder), home=folder / "home")


def test_the_run_tells_the_cracks_apart(result):
    assert {each.crack: each.verdict for each in result.verdicts} == {
        **dict.fromkeys(["C1", "C2", "C3"], "within_limits"),
        "C4": "exceeded",
        "C5": "warning",
        "C6": "warning",
    }
    assert sorted((each.crack, each.kind, each.severity) for each in result.alerts) == [
        ("C4", "fatigue_life", "critical"),
        ("C4", "stress_range", "critical"),
        ("C5", "crack_growth", "warning"),
        ("C6", "suspect_readings", "warning"),
    ]


def test_the_run_recovers_what_the_simulation_put_in(result):
    for row in result.cracks:
        true = true_values()[row.crack]
        if row.source == "dic":
            assert row.stress_max_mpa == pytest.approx(true.stress_max_mpa, rel=0.03)
            assert row.range_max_mpa < true.range_max_mpa < row.range_max_upper_mpa
            assert row.passages == pytest.approx(sum(bridge.LORRIES_PER_DAY), rel=0.03)
        elif row.source == "gauges":
            growth = bridge.CRACKS[row.crack].growth_mm_per_year
            assert row.growth_mm_per_year == pytest.approx(growth, abs=0.005)
