"""Reading DIC frames. The small tables here are made up."""

import gzip
from datetime import UTC, datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from barstress.ingest.detect import open_file
from barstress.ingest.field.measure import measure_frame
from barstress.ingest.field.setup import FieldSetup
from barstress.ingest.formats import dic_field
from barstress.ingest.measured import CrackPlace
from barstress.ingest.readings import FileRejectedError, ReadOptions, Request
from tests.shared_data import shared_file

PLAIN = "X,Y,U,V\n10.5,20,0.125,-0.5\n15.5,20,0.25,-0.75\n"
POSITION_MM = np.array([[10.5, 20], [15.5, 20]])
DISPLACEMENT_MM = np.array([[0.125, -0.5], [0.25, -0.75]])
GOM = (
    "# Units: length:mm angle:deg time:ms\nstage;index;relative_time;date\n"
    '"Stage 4";4;1500;"2026-03-31T14:00:01"\n\n'
    "id;x;y;z;displacement_x;displacement_y\n7;10.625;19.5;0;0.125;-0.5\n8;15.75;19.25;0;0.25;-0.75\n"
    "9;20.5;20;0;;\n"
)
DICE = (
    "*** Coordinates given with y positive down\n"
    "SUBSET_ID,COORDINATE_X,COORDINATE_Y,DISPLACEMENT_X,DISPLACEMENT_Y,SIGMA\n"
    "0,21,-40,0.25,1.0,0.01\n1,31,-40,0.5,1.5,0.01\n2,41,-40,0.5,1.5,-1\n"
)
VIC_2D = (
    ' "x_c", "y_c", "u_c", "v_c", "sigma", "x", "y", "u", "v"\n'
    "10.5,20,0.125,-0.5,0.01,1,2,3,4\n15.5,20,0.25,-0.75,0.01,5,6,7,8\n0,0,0,0,-1,9,6,0,0\n"
)


def read_path(path, kind="dic-field", **keys):
    reading = open_file(Request(path, ReadOptions(kind=kind, **keys)))
    (frame,) = reading.blocks
    return frame, reading


@pytest.fixture
def read(tmp_path):
    def read(content, name="frame.csv", **keys):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_path(tmp_path / name, **keys)

    return read


def dropped(reading):
    return {reason: drop.count for (_, reason), drop in reading.report.dropped.items()}


def assert_as_plain(frame):
    assert frame.position_mm == pytest.approx(POSITION_MM)
    assert frame.displacement_mm == pytest.approx(DISPLACEMENT_MM)


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        PLAIN.lower().rstrip(),
        PLAIN.replace(",", ";").replace(".", ",").replace("\n", "\r\n"),
        PLAIN.replace(",", "\t").encode("utf-16"),
        PLAIN.encode("utf-8-sig"),
        gzip.compress(PLAIN.encode(), mtime=0),
        "# " + PLAIN.replace(",", "   "),
        "Beam 3, x and y in mm\n\n" + PLAIN.replace("\n", ",\n"),
        PLAIN.replace("X,Y,U,V", "X [mm] Y [mm] U [mm] V [mm]").replace(",", " "),
        PLAIN.replace("X,Y,U,V", "x_mm,y_mm,ux_mm,uy_mm"),
        PLAIN.replace("X,Y,U,V", "Coord X,Coord Y,Disp X,Disp Y"),
        PLAIN.replace("\n15", "\n\nArea 2\nX,Y,U,V\n15"),
        'X,Y,U,V\n"10,5",20,"0,125","-0,5"\n"15,5",20,"0,25","-0,75"\n',
        ",V,U,note,Y,X\n0,-0.5,0.125,a,20,10.5\n1,-0.75,0.25,b,20,15.5\n",
        "X (m),Y (m),U [µm],V [µm]\n.0105,.02,125,-500\n.0155,.02,250,-750\n".encode("cp1252"),
        "X;Y;U;V\ncm;cm;um;um\n1,05;2;125;-500\n1,55;2;250;-750\n",
        "x_m,y_m,u,v\n.0105,.02,125e-6,-5e-4\n.0155,.02,25e-5,-75e-5\n",
        "x,y,X,Y,U,V\n1,2,10.5,20,0.125,-0.5\n3,4,15.5,20,0.25,-0.75\n",
        "X,Y,Z,U,V\n10.5,20,7,0.125,-0.5\n15.5,20,7,0.25,-0.75\n",
    ],
)
def test_a_plain_table_reads_the_same_however_it_was_saved(read, content):
    frame, reading = read(content)
    assert_as_plain(frame)
    assert (reading.format, reading.report.rows, dropped(reading)) == ("xyuv", 2, {})
    assert (frame.time_ns, frame.elapsed_s) == (None, None)


def test_the_site_file_gives_units_that_the_table_lacks(read):
    table = "X,Y,U,V\n.0105,.02,125,-500\n.0155,.02,250,-750\n"
    assert_as_plain(read(table, position_unit="m", unit="um")[0])
    assert_as_plain(read("X,Y,U,V\n21,-40,0.25,1\n31,-40,0.5,1.5\n", mm_per_pixel=0.5)[0])


def test_every_invalid_point_is_dropped_and_counted(read):
    lost = "1,2,NaN,NaN\n1,3,,\n1,4,#N/A,0\n1,5,-9999,0\n1,6,-77,0\n0,0,0,0\n0,0,0,0\n1,7,1,1,5\n"
    frame, reading = read(
        f"{PLAIN}{lost}1,8,1e20,0\n15.5,20,0.25,-0.75\n3,4", missing_values=(-77,)
    )
    assert_as_plain(frame)
    assert reading.report.rows == 13
    assert dropped(reading) == {
        "blank or not a number": 3,
        "sentinel value": 2,
        "all zeros": 2,
        "wrong number of cells": 1,
        "impossible value": 1,
        "repeated point": 1,
        "last line cut short": 1,
    }


@pytest.mark.parametrize("content", ["X,Y,U,V\n", "X,Y,U,V\n1,2,nan,nan\n"])
def test_a_frame_without_valid_points_is_empty(read, content):
    assert read(content)[0].position_mm.shape == (0, 2)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (PLAIN + "10.5,20,0.3,0.3\n", "twice"),
        ("frame,X,Y,U,V\n1,1,1,0,0\n2,1.1,1,.1,0\n", "several frames"),
        (PLAIN.replace(".", ","), "more or fewer cells"),
        (PLAIN + "U,V,X,Y\n1,2,3,4\n", "header unlike"),
        (PLAIN.replace("U,", "U [kN],"), "not a length"),
        (PLAIN + "1,2,3 µm,4\n", "unit in its cell"),
        ("X,Y,U,V,dx\n1,2,3,4,5\n", "can both be U"),
        ("id,x,y,displacement_x\n1,2,3,4\n", "one direction"),
        ("id,x,y\n1.5,2,3\n", "whole number"),
        ("id,x,y\n1,2,3\n1,4,5\n", "twice"),
        (GOM.replace("time:ms", "time:frames"), "relative_time"),
    ],
)
def test_a_table_in_doubt_is_refused(read, content, message):
    with pytest.raises(FileRejectedError, match=message):
        read(content)


def test_a_frame_past_the_limit_is_refused(read, monkeypatch):
    monkeypatch.setattr(dic_field, "MAX_POINTS", 1)
    with pytest.raises(FileRejectedError, match="the limit"):
        read(PLAIN)


@pytest.mark.parametrize(("content", "vendor"), [(GOM, "gom"), (DICE, "dice"), (VIC_2D, "vic-2d")])
def test_each_vendor_gives_reference_positions_in_mm_with_y_upward(read, content, vendor):
    frame, reading = read(content, mm_per_pixel=0.5)
    assert_as_plain(frame)
    assert (reading.format, reading.report.rows, sum(dropped(reading).values())) == (vendor, 3, 1)


@pytest.mark.parametrize(
    "content", [DICE, "x,y,u,v,sigma\n21,2,3,4,0.1\n", "x [px],y [px],u,v\n21,2,3,4\n"]
)
def test_pixels_need_a_scale_except_when_inspecting(read, content):
    with pytest.raises(FileRejectedError) as refusal:
        read(content)
    assert refusal.value.key == "mm_per_pixel"
    frame, reading = read(content, kind=None)
    assert frame.position_mm[0, 0] == 21
    assert [note.split(":")[0] for note in reading.report.notes] == ["needs mm_per_pixel"]


def test_a_gom_stage_gives_its_time(read):
    frame, _ = read(GOM, timezone="Europe/Zurich")
    assert frame.elapsed_s == 1.5
    assert frame.time_ns == datetime(2026, 3, 31, 12, 0, 1, tzinfo=UTC).timestamp() * 10**9
    assert read(GOM, start=datetime(2026, 1, 1, tzinfo=UTC))[0].time_ns is None


def test_a_vic_snap_log_gives_a_frames_elapsed_time(read, tmp_path):
    rows = ["0,b-cal-0000_0.tif,3.0", "0,b-0000_0.tif,100.5", "1,b-0001_0.tif,103.0"]
    (tmp_path / "log.csv").write_text("\n".join(["Count,Filename_0_0,Time_0_0", *rows, ""]))
    for name in ("b-0001_0.csv", "test3_1.csv"):
        assert read(VIC_2D, name, time_log="log.csv")[0].elapsed_s == 2.5
    with pytest.raises(FileRejectedError, match="no image number"):
        read(VIC_2D, "b-0002_0.csv", time_log="log.csv")


def test_a_frames_name_can_give_its_time(read):
    frame, _ = read(PLAIN, "deck_20260331_1400.csv", start_from_name="%Y%m%d_%H%M")
    assert frame.time_ns == datetime(2026, 3, 31, 14, tzinfo=UTC).timestamp() * 10**9


@pytest.mark.parametrize(
    ("name", "vendor", "rows", "valid", "first_mm"),
    [
        ("vic/def_init_vic3d.csv", "vic-3d", 4212, 3317, [-18.237, 16.3129, -297.156]),
        ("vic/def_final_vic3d.csv", "vic-3d", 4212, 3317, [-18.237, 16.3129, -297.156]),
        ("gom/VHPS_140_140_3_0001.csv", "gom", 4090, 4090, [227.3219, 87.5521, -9.1082]),
        ("gom/VHPS_140_140_3_0151.csv", "gom", 4064, 4064, [425.3251, 95.5139, -5.9624]),
    ],
)
def test_real_exports_match_their_own_rows(name, vendor, rows, valid, first_mm):
    frame, reading = read_path(shared_file(f"data/{name}"))
    assert (reading.format, reading.report.rows, len(frame.point_id)) == (vendor, rows, valid)
    assert sum(dropped(reading).values()) == rows - valid
    assert frame.position_mm[0] == pytest.approx(first_mm)


def test_the_real_dice_field_has_lost_315_of_784_subsets():
    path = shared_file("data/dice/lost_subsets_DICe_solution_3.txt")
    frame, reading = read_path(path, mm_per_pixel=0.5)
    assert (reading.report.rows, dropped(reading)) == (784, {"marked as not correlated": 315})
    assert np.median(frame.displacement_mm, axis=0) == pytest.approx([-33.5, 34], abs=0.01)


@pytest.mark.parametrize(
    ("names", "line_mm"),
    [
        (("vic/def_init_vic3d.csv", "vic/def_final_vic3d.csv"), ((-19, 10), (2, 10))),
        (("gom/VHPS_140_140_3_0001.csv", "gom/VHPS_140_140_3_0151.csv"), ((-300, 0), (300, 0))),
    ],
)
def test_real_exports_of_other_materials_show_no_crack(names, line_mm):
    reference, frame = (read_path(shared_file(f"data/{name}"))[0] for name in names)
    measured = measure_frame(frame, 1, reference, FieldSetup(line_mm=line_mm), [CrackPlace(10)])
    assert measured.new_cracks == []
    assert measured.values[0] == pytest.approx([0], abs=0.02)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("content", [PLAIN, GOM, DICE, VIC_2D], ids=["xyuv", "gom", "dice", "vic"])
@given(data=st.data())
def test_a_damaged_frame_ends_in_data_or_a_rejection(tmp_path, content, data):
    pieces = st.binary(max_size=3) | st.sampled_from(
        [b",", b";", b"\n", b'"', b" ", b"nan", b"1e308", b"-", b"X", b"[m]", b"inf", b"\0"]
    )
    text = bytearray(content.encode())
    for _ in range(data.draw(st.integers(1, 4))):
        at = data.draw(st.integers(0, len(text)))
        text[at : at + data.draw(st.integers(0, 6))] = data.draw(pieces)
    (tmp_path / "frame.csv").write_bytes(text)
    request = Request(tmp_path / "frame.csv", ReadOptions(kind="dic-field", mm_per_pixel=2))
    # Not through `open_file`, which would turn any crash into a rejection.
    try:
        reading = dic_field.read(request)
        (frame,) = reading.blocks
    except FileRejectedError as error:
        assert error.problem.endswith(".")
    else:
        assert np.isfinite(frame.position_mm + frame.displacement_mm).all()
        assert len(frame.point_id) + sum(dropped(reading).values()) == reading.report.rows
