"""Binary files of loggers, and files that are only named."""

import struct

import numpy as np
import pytest

from barstress.ingest.formats import imc as imc_reader
from barstress.ingest.formats import tdms as tdms_reader
from tests.ingest.binary_files import catman_bin, imc, tdms, tob1
from tests.ingest.table_reading import START, read, refusal, saved
from tests.shared_data import CASES


def wave(start_s=None, **others):
    start = (
        {}
        if start_s is None
        else {"wf_start_time": np.datetime64("2026-03-01") + np.timedelta64(start_s, "s")}
    )
    return start | others


@pytest.mark.parametrize(
    ("second", "seconds"),
    [
        (wave(60), [0, 0.5, 60, 60.5]),
        (wave(0), [0, 0.5, 1, 1.5]),
        (wave(), [0, 0.5, 1, 1.5]),
        (wave(wf_increment=2.0), [0, 0.5, 1, 3]),
        (wave(0, wf_start_offset=10.0), [0, 0.5, 10, 10.5]),
    ],
)
@pytest.mark.parametrize("in_memory_bytes", [10**6, 0])
def test_each_tdms_segment_may_state_its_start(
    tmp_path, monkeypatch, second, seconds, in_memory_bytes
):
    monkeypatch.setattr(tdms_reader, "_IN_MEMORY_BYTES", in_memory_bytes)
    content = tdms([("C1", [0.1, 0.2], wave(0, wf_increment=0.5))], [("C1", [0.3, 0.4], second)])
    table = read(saved(tmp_path, content))
    assert (table.seconds(), table.values()) == (seconds, [0.1, 0.2, 0.3, 0.4])


def test_a_tdms_step_has_a_unit_and_a_spectrum_is_no_time_signal(tmp_path):
    signal = ("C1", [0.1, 0.2], wave(0, wf_increment=20.0, wf_xunit_string="ms"))
    spectrum = ("FFT", [1.0, 2.0], wave(0, wf_increment=0.5, wf_xunit_string="Hz"))
    table = read(saved(tmp_path, tdms([signal, spectrum])))
    assert (table.seconds(), list(table.report.channels)) == ([0, 0.02], ["C1"])
    assert "FFT" in table.report.notes[0]
    assert "Hz" in refusal(saved(tmp_path, tdms([spectrum]))).problem


def test_each_tdms_device_has_its_own_time_channel(tmp_path):
    fast = [("Time 1 [ms]", [0.0, 1, 2], {}), ("F", [1.0, 2, 3], {})]
    slow = [("Time 2 [s]", [0.0, 5, 10], {}), ("C1", [0.1, 0.2, 0.3], {})]
    table = read(saved(tmp_path, tdms(fast + slow)), start=START)
    assert (table.seconds("F"), table.seconds()) == ([0, 0.001, 0.002], [0, 5, 10])


def test_a_tdms_unit_that_changes_is_refused(tmp_path):
    segments = ([("C1", [0.1], wave(0, wf_increment=1.0, unit_string=u))] for u in ("mm", "um"))
    assert "changes its unit" in refusal(saved(tmp_path, tdms(*segments))).problem


def test_an_interleaved_tdms_file_is_unpacked_once(monkeypatch):
    from nptdms import tdms_segment

    sweeps, unpack = [], tdms_segment.read_interleaved_segment_bytes
    monkeypatch.setattr(
        tdms_segment, "read_interleaved_segment_bytes", lambda *a: sweeps.append(1) or unpack(*a)
    )
    table = read(CASES / "readers/tdms-interleaved-slow/inbox/wide.tdms", start=START)
    assert (len(table.readings), len(sweeps)) == (1000, 1)


def test_tob1_gives_what_its_toa5_would(tmp_path):
    fields = [("C1", "mm", "IEEE4"), ("Flag", "", "BOOL"), ("C2", "mm", "FP2")]
    fields += [("Name", "", "ASCII(4)"), ("Count", "", "LONG")]
    # As FP2, 0x60FA is 0.250, 0xC07B is -1.23 and 0x9FFE is "NAN".
    rows = [(0, 0.3, 0x60FA, 7), (0.25, np.nan, 0xC07B, -(2**31)), (60, 77.625, 0x9FFE, 9)]
    records = [
        (s, struct.pack("<f?", a, True) + struct.pack(">H4s", b, b"ab") + struct.pack("<i", c))
        for s, a, b, c in rows
    ]
    table = read(saved(tmp_path, tob1(fields, records) + b"cut"), timezone="Etc/GMT-1")
    assert table.report.channels == {"C1": "mm", "C2": "mm", "Count": ""}
    assert [table.values(n) for n in ("C1", "C2", "Count")] == [
        [0.3, 77.625],
        [0.25, -1.23],
        [7, 9],
    ]
    assert table.seconds("C2") == [-3600, -3599.75]
    assert [count for count, _ in table.dropped.values()] == [1, 1, 1, 1]


def test_a_catman_file_with_two_devices_and_three_precisions(tmp_path):
    content = catman_bin(
        ("Time  1 - fast", "s", 10, 8, [0, 0.01, 0.02]),
        ("F", "kN", 10, 4, [1.1, -1e6, 3.3]),
        ("Time  2 - slow", "s", 2000, 4, [0, 2]),
        ("C1", "µm", 2000, 2, [200, 300]),
    )
    table = read(saved(tmp_path, content))
    assert table.report.channels == {"F": "kN", "C1": "µm"}
    assert (table.seconds("F"), table.values("F")) == ([0, 0.02], [1.1, 3.3])
    assert (table.seconds(), table.values()) == ([0, 2], pytest.approx([200, 300]))
    assert "cut short" in refusal(saved(tmp_path, content[:-1])).problem


def test_an_imc_file(tmp_path, monkeypatch):
    pytest.importorskip("imctermite")
    monkeypatch.setenv("TZ", "Asia/Tokyo")
    table = read(saved(tmp_path, imc("C1", "mm", 0.5, [0.1, 0.3])))
    assert table.report.channels == {"C1": "mm"}
    assert (table.seconds(), table.values()) == ([0, 0.5], [0.1, 0.3])
    assert "over time" in refusal(saved(tmp_path, imc("A", "mm", 1, [1], "Hz"))).problem


def test_without_its_reader_an_imc_file_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(imc_reader, "find_spec", lambda name: None)
    assert "barstress[imc]" in refusal(saved(tmp_path, imc("C1", "mm", 1, [0.1]))).problem


@pytest.mark.parametrize("kind", [None, "crack-width", "fibre", "dic-field"])
@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b'"TOB3","Bridge","CR6"\r\n"Cracks","1 SEC"\r\n\x01\x02', "CardConvert"),
        (b"MULTI_STREAM_FILE_VER02105\0\0", "DewesoftX"),
        (b'{"x": 1, "y": 2, "u": 3, "v": 4}\n', "JSON"),
        (bytes(400) + b"\nx,y,u,v\n1,2,3,4\n" + bytes(range(256)) * 8, "format is not known"),
        (bytes(5000), "format is not known"),
    ],
    ids=["TOB3", "Dewesoft", "JSON", "binary", "zeros"],
)
def test_a_file_that_is_not_read_is_named_or_called_unknown(tmp_path, kind, content, words):
    error = refusal(saved(tmp_path, content), kind=kind)
    assert (words in error.problem, error.key) == (True, None)
