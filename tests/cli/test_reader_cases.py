"""The made-up tables of tests/cases/readers, each through a whole run and through `inspect`."""

import shutil

import pytest

from tests.shared_data import CASES


@pytest.fixture
def case(barstress, local_bridge):
    def copy(name):
        shutil.copytree(CASES / "readers" / name, local_bridge.folder / name)
        (file,) = (local_bridge.folder / name / "inbox").iterdir()
        seen = barstress("inspect", file, "--site", f"{name}/site.toml", "--json").json
        return barstress("run", f"{name}/site.toml", "--json").json, seen

    return copy


@pytest.mark.parametrize(
    ("name", "samples", "width_mm", "first", "last"),
    [
        ("units-row-with-a-number", 5, 0.3556, "2026-03-01T00:00:00", "2026-03-01T04:00:00"),
        ("second-time-column", 11, 0.3, "2026-03-01T08:00:00", "2026-03-01T08:00:20"),
        ("zone-name-in-header", 2, 0.21, "2026-03-01T00:00:00", "2026-03-01T01:00:00"),
        ("tdms-start-per-segment", 10, 0.3, "2026-03-01T08:00:00", "2026-03-02T08:00:00"),
        ("matlab-datenum", 3, 0.23, "2026-03-01T00:00:00", "2026-03-01T02:00:00"),
        ("year-day-hhmm", 3, 0.23, "2026-03-01T13:00:00", "2026-03-02T00:00:00"),
        ("inspection-by-year", 3, 0.2, "2023-05-14T00:00:00", "2025-05-13T00:00:00"),
    ],
)
def test_a_case_gives_its_readings(case, name, samples, width_mm, first, last):
    result, seen = case(name)
    crack = result["cracks"][0]
    assert (crack["samples"], crack["width_max_mm"]) == (samples, pytest.approx(width_mm))
    assert (crack["first_time"][:19], crack["last_time"][:19]) == (first, last)
    assert (seen["rejected"], seen["first_time"][:19]) == (None, first)
    assert all(line.rstrip(".") in result["files"][0]["message"] for line in seen["assumptions"])


def test_an_inspectors_bounds_raise_alerts(case):
    result, _ = case("inspection-bounds")
    widths = {crack["crack"]: crack["width_max_mm"] for crack in result["cracks"]}
    assert (widths["C1"], widths["C2"]) == (0.5, 2)
    kinds = {(alert["crack"], alert["kind"]) for alert in result["alerts"]}
    assert {"C1", "C2"} <= {crack for crack, _ in kinds}
    assert ("C3", "new_crack") in kinds


@pytest.mark.parametrize(
    ("name", "words"),
    [("rounded-elapsed-time", "lost their seconds"), ("binary-taken-for-field", "is not known")],
)
def test_inspect_gives_the_refusal_that_a_run_gives(barstress, case, name, words):
    result, seen = case(name)
    (file,) = result["files"]
    assert (file["status"], words in file["message"]) == ("rejected", True)
    alone = barstress("inspect", f"{name}/{file['path']}", "--json")
    assert alone.status == 1
    for refusal in (seen["rejected"], alone.json["rejected"]):
        assert refusal.endswith(file["message"].partition(": ")[2])
