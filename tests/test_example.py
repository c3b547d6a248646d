import csv
import tomllib
from datetime import UTC, datetime, timedelta, timezone

import numpy as np
import pytest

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
    assert [len(list(site.parent.glob(source["files"]))) for source in sources] == [2, 1, 1]


def test_the_same_end_gives_the_same_bytes(site, tmp_path):
    assert contents(write_example(tmp_path).parent) == contents(site.parent)


def test_writing_again_moves_the_end_and_keeps_an_edited_site_file(tmp_path):
    write_example(tmp_path).write_text("# edited")
    end = datetime(2027, 1, 5, 12, tzinfo=timezone(timedelta(hours=2)))
    site = write_example(tmp_path, end=end)
    assert site.read_text() == "# edited"
    assert datetime.fromisoformat(width_rows(site)[-1][0]) == datetime(2027, 1, 5, 10, tzinfo=UTC)
    assert len(contents(tmp_path)) == 5


def test_one_crack_passes_the_limit_and_one_does_by_its_upper_range_alone(site):
    widths = np.array([row[1:] for row in width_rows(site)], dtype=float).T
    assert widths.max() < 0.3
    passing, passing_upper = [], []
    for (name, crack), width in zip(bridge.CRACKS.items(), widths, strict=True):
        tie, truth = bridge.MEMBERS[crack.member].tie, true_values()[name]
        ranges = stress_ranges(width.min(), width.max(), crack.spacing_mm, tie)
        assert ranges.range_mpa < truth.range_max_mpa < ranges.range_upper_mpa
        stress = stress_from_width(width.max(), crack.spacing_mm, tie)
        assert stress == pytest.approx(truth.stress_max_mpa, rel=0.02)
        passing += [name] * bool(ranges.range_mpa > 70)
        passing_upper += [name] * bool(ranges.range_upper_mpa > 70)
    assert (passing, passing_upper) == (["C2"], ["C2", "C3"])
    assert [name for name, truth in true_values().items() if truth.range_max_mpa > 70] == ["C2"]


def test_the_fibre_holds_the_true_peak_and_range_among_its_faults(site):
    lines = next(site.parent.glob("inbox/fibre/*")).read_text().splitlines()
    x_m, *scans = np.array([line.split("\t")[3:] for line in lines[14:]], dtype=float)
    assert np.isnan(scans).any() and np.nanmax(np.abs(scans)) > 3000
    for name in ("C1", "C2", "C3", "C4"):
        near = np.abs(x_m * 1000 - bridge.CRACKS[name].position_mm) < 10
        stress = np.nanmedian(np.array(scans)[:, near], axis=1) * 0.2
        assert (stress.max(), np.ptp(stress)) == pytest.approx(true_values()[name], abs=2.5)


@pytest.mark.parametrize("name", bridge.CRACKS)
def test_the_table_of_widths_equals_stepping_through_the_load_history(name):
    crack = bridge.CRACKS[name]
    response = bridge.response(crack)
    stress, widths = response.stress_mpa, response.width_mm
    state = peak = load(bridge.segment(crack), stress.max())
    for sample in sorted([*range(0, len(stress), 150), stress.argmin(), stress.argmax()]):
        state = cycle(peak, state, stress[sample], bridge.REVERSE_FRICTION)
        assert state.width_mm == pytest.approx(widths[sample], abs=1e-7)
