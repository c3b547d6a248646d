import os
import tomllib

import pytest

from barstress.ingest import limits
from tests.shared_data import CASES, shared_file
from tests.sites import STRUCTURE, table

CLOCK = "--start 2026-03-01T08:00:00 --interval-s 0.5"


@pytest.fixture
def paste(barstress, local_bridge):
    """Inspect a file, add the printed lines to a site file, and run that."""

    def inspect_and_run(path, flags=""):
        printed = barstress("inspect", path, *flags.split())
        assert printed.status == 0
        local_bridge.describe(STRUCTURE + printed.out[printed.out.index("# For the site file") :])
        return barstress("run", "site.toml", "--json").json

    return inspect_and_run


def test_a_table_is_described_and_nothing_is_stored(barstress, local_bridge):
    seen = barstress("inspect", CASES / "german-excel.csv", "--json").json
    channel = {key: seen["channels"][0][key] for key in ("name", "unit", "valid", "min", "max")}
    assert channel == {"name": "C1", "unit": "µm", "valid": 2, "min": 200, "max": 240.5}
    assert (seen["format"], seen["rows"], seen["interval_s"]) == ("csv", 3, 3600)
    assert seen["first_time"] == "2026-03-13T08:00:00Z"
    assert [(drop["channel"], drop["count"]) for drop in seen["dropped"]] == [("C1", 1)]
    assert not local_bridge.settings.home.exists()


def test_the_size_of_blocks_changes_nothing(barstress, local_bridge, monkeypatch):
    path = local_bridge.put("a.csv", table([0.1 + n % 97 / 1000 for n in range(20_000)]))
    whole = barstress("inspect", path, "--json").json
    monkeypatch.setattr(limits, "BLOCK_BYTES", 65_536)
    assert barstress("inspect", path, "--json").json == whole
    assert whole["channels"][0]["valid"] == 20_000


@pytest.mark.parametrize(
    ("name", "flags", "samples", "width_mm"),
    [
        ("logger-download-2.dat", "", 3, None),
        ("logger-no-rows.dat", "", 0, None),
        ("german-excel.csv", "", 2, 0.2405),
        ("ambiguous-dates.csv", "--date-order dmy", 2, 0.22),
        ("clocks-go-back.csv", "--timezone Europe/Zurich", 6, 0.25),
        ("micrometres-unlabelled.csv", "--unit um", 2, 0.24),
        ("sentinel-and-spike.csv", "", 5, 0.22),
        ("sentinel-and-spike.csv", "--missing-values 61.3", 5, 0.22),
        ("inspection.csv", "", 3, 0.25),
        ("vic-two-extensometers.csv", CLOCK, 3, 0.2),
        ("vic-two-extensometers.csv", f"{CLOCK} --initial-width-mm 0.1", 3, 0.3),
        ("odisi-anomalies_ch1_full.tsv", "--unit microstrain", 3, None),
    ],
)
def test_the_printed_lines_ingest_each_case(paste, name, flags, samples, width_mm):
    result = paste(CASES / name, flags)
    assert [file["status"] for file in result["files"]] == ["stored"]
    assert (result["cracks"] or result["files"])[0]["samples"] == samples
    if width_mm:
        assert result["cracks"][0]["width_max_mm"] == pytest.approx(width_mm)


@pytest.mark.parametrize(
    ("name", "key", "has_times"),
    [
        ("ambiguous-dates.csv", "date_order", False),
        ("micrometres-unlabelled.csv", "unit", True),
        ("vic-two-extensometers.csv", "start", False),
    ],
)
def test_what_the_file_leaves_open_is_not_guessed(barstress, paste, name, key, has_times):
    seen = barstress("inspect", CASES / name, "--json").json
    assert key in seen["needs"]
    assert f"# {key} = " in seen["site_lines"]
    assert (seen["first_time"] is not None) == has_times
    assert paste(CASES / name)["files"][0]["status"] == "rejected"


def test_raw_gauge_positions_are_pointed_out_and_zeroed(barstress, local_bridge, paste):
    path = local_bridge.put("a.csv", table([77.6, 77.7, 77.65]))
    seen = barstress("inspect", path, "--json").json
    assert "raw positions" in seen["problems"][0]
    assert list(seen["needs"]) == ["initial_width_mm"]
    assert paste(path, "--initial-width-mm 0.15")["cracks"][0]["width_max_mm"] == 0.25


@pytest.mark.parametrize("name", ["März [1] #2.csv", 'it\'s "new".csv'])
def test_awkward_names_are_quoted(local_bridge, paste, name):
    if os.name == "nt" and '"' in name:
        pytest.skip("Windows allows no quote in a file's name")
    header = 'time,"Riss ""Süd"" 1.2 [mm]",Dev0/ai0 [mm],Dev0\\ai0 [mm],load [kN]'
    path = local_bridge.put(name, table([(0.1, 0.2, 0.3, 50), (0.1, 0.2, 0.3, 60)], header=header))
    assert [crack["width_max_mm"] for crack in paste(path)["cracks"]] == [0.1, 0.2, 0.3]


def test_a_fibre_is_summarised(barstress):
    seen = barstress("inspect", CASES / "odisi-anomalies_ch1_full.tsv", "--json").json
    assert [(each["name"], each["valid"]) for each in seen["channels"]] == [("strain", 119)]
    assert (seen["kind"], seen["gauges"]["count"], seen["gauges"]["pitch_mm"]) == ("fibre", 40, 2.6)


def test_the_lines_of_a_frame_take_in_all_frames(local_bridge, paste):
    for frame, opening_mm in enumerate([0, 0.2]):
        points = [(x, y) for x in range(0, 300, 3) for y in range(-30, 31, 3)]
        rows = "".join(f"{x},{y},{opening_mm * (x > 151)},0\n" for x, y in points)
        path = local_bridge.put(f"frame-{frame}.csv", f"X,Y,U,V\n{rows}")
    (crack,) = paste(path, "--line-mm 0 -1 290 -1")["cracks"]
    assert crack["width_max_mm"] == pytest.approx(0.2, abs=0.005)


@pytest.mark.parametrize(
    ("name", "kind", "rows", "valid"),
    [
        ("beam-b9/crack-widths.csv", "crack-width", 18, 18),
        ("catman/MD_2025_05_06_13_43_17.txt", "crack-width", 16_131, 16_131),
        ("dice/lost_subsets_DICe_solution_3.txt", "dic-field", 784, 784 - 315),
        ("dice/tracking_DICe_solution_0.txt", "crack-width", 94, 94),
        ("gom/VHPS_140_140_3_0151.csv", "dic-field", 4064, 4064),
        ("lvm/with_empty_fields.lvm", "crack-width", 7, 7),
        ("vic/def_final_vic3d.csv", "dic-field", 4212, 4212 - 895),
    ],
)
def test_real_exports_give_their_known_counts(barstress, name, kind, rows, valid):
    seen = barstress("inspect", shared_file(f"data/{name}"), "--json").json
    assert (seen["kind"], seen["rows"], seen["channels"][0]["valid"]) == (kind, rows, valid)
    (source,) = tomllib.loads(seen["site_lines"])["sources"].values()
    assert source["kind"] == kind


@pytest.mark.parametrize(
    "content", [b"", b"\x89PNG\r\n\x1a\n" + bytes(range(256)), b"Dear all,\nsee the photo.\n"]
)
def test_a_rejected_file_exits_1_with_json_alone(barstress, local_bridge, content):
    answer = barstress("inspect", local_bridge.put("a.csv", content), "--json")
    assert (answer.status, answer.json["channels"]) == (1, [])
    assert "a.csv" in answer.json["rejected"]
    assert "a.csv" in answer.err


@pytest.mark.parametrize(
    "flags", ["--timezone Zurich", "--unit furlong", "--interval-s 0,5", "--start noon"]
)
def test_a_bad_flag_exits_2_and_is_named(barstress, flags):
    answer = barstress("inspect", CASES / "clocks-go-back.csv", *flags.split())
    assert (answer.status, answer.out) == (2, "")
    assert answer.err.startswith(flags.split()[0])


@pytest.mark.parametrize("path", ["absent.csv", "inbox"])
def test_what_is_no_file_exits_2(barstress, path):
    assert barstress("inspect", path).status == 2
