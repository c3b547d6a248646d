"""The names, units and marks of each DIC program. The tables are made up."""

from datetime import UTC, datetime

import pytest

from barstress.ingest.readings import FileRejectedError
from tests.ingest.test_dic_field import PLAIN, assert_as_plain, dropped, read_path

MM = ["10.5,20,0.125,-0.5", "15.5,20,0.25,-0.75", "20.5,20,9,9"]
PIXELS = ["21,-40,0.25,1", "31,-40,0.5,1.5", "41,-40,9,9"]
DICE = "SUBSET_ID,COORDINATE_X,COORDINATE_Y,DISPLACEMENT_X,DISPLACEMENT_Y"
NUMBERED = [f"{number},{row}" for number, row in enumerate(PIXELS)]
MASKED = [*MM[:2], "20.5,20,0,-0"]
DAVIS = '#DaVis 8.4.0 2D-vector 8 3 1 "position" "mm" "position" "mm" "displacement" "mm"'
MATCHID = (
    "Coordinates.Image X [Pixel],Coordinates.Image Y [Pixel],disp.Horizontal Displacement U "
    "[Pixel],disp.Vertical Displacement V [Pixel]"
)
STEREO = (
    "x,y,u,v,w,r1r2 ZNCC,r1t1 ZNCC,ref_x,ref_y,ref_z,tar_x,tar_y,tar_z\n"
    "234,135,0.125,-0.5,0.5,0.9,0.9,10.5,20,400,0,0,0\n243,135,9,9,9,0.9,-3,15.5,20,400,0,0,0\n"
)
NODEMAP = (
    "# current_stage_date : 01.03.2026 09:05\n# current_stage_relative_date : 3637.5\n"
    "# reference_stage_date : 01.03.2026 08:05\n#####\n"
    "#ID,ID; x_undef [mm]; y_undef [mm]; u [mm]; v [mm]; epsx [%]\n"
    "0; 10.5; 20; 0.125; -0.5; 1\n1; 15.5; 20; 0.25; -0.75; 1\n"
)


def table(header, rows, good="", bad="", separator=","):
    """The last row is a failed point."""
    rows = [f"{row}{good}" for row in rows[:-1]] + [f"{rows[-1]}{bad}"]
    return "\n".join([header, *(row.replace(",", separator) for row in rows), ""])


@pytest.fixture
def read(tmp_path):
    def read(content, **keys):
        (tmp_path / "frame.csv").write_text(content)
        return read_path(tmp_path / "frame.csv", **keys)

    return read


@pytest.mark.parametrize(
    ("content", "program"),
    [
        (table(f"{DICE},MATCH", NUMBERED, ",0", ",-1"), "dice"),
        (table(f"{DICE},SIGMA,MATCH", NUMBERED, ",0,0", ",0,-1"), "dice"),
        (table(f"{DICE},GAMMA", NUMBERED, ",0", ",-1"), "dice"),
        (table(f"{DICE},STATUS_FLAG", NUMBERED, ",4", ",11"), "dice"),
        (table("x,y,u,v,u0,v0,ZNCC,sigma", PIXELS, ",0,0,0.9,0", ",0,0,-3,0"), "opencorr"),
        (table(MATCHID, [*PIXELS[:2], "41,-40,NaN,NaN"]), "matchid"),
        (
            table("x_pic,y_pic,x [mm],y [mm],u,v", [f"1,2,{r}" for r in [*MM[:2], "1,1,,"]]),
            "matchid",
        ),
        (table(DAVIS, MASKED, separator="\t"), "davis"),
        (table(DAVIS, MASKED, separator="\t").replace(".", ","), "davis"),
        (table("x [mm],y [mm],x-displacement [mm],y-displacement [mm]", MASKED), "davis"),
        (
            table(
                'TITLE = "B1"\nVARIABLES = "x [mm]", "y [mm]", "Vx [mm]", "Vy [mm]", "isValid"\n'
                'ZONE T="Frame 0", I=3, J=1, F=POINT\nSTRANDID=1, SOLUTIONTIME=0',
                *(MM, ",1", ",0", " "),
            ),
            "davis",
        ),
        (table("subset_x,subset_y,disp_u,disp_v,converged", PIXELS, ",True", ",False"), "xyuv"),
        (table("X,Y,U,V,failed", PIXELS, ",0", ",1"), "xyuv"),
    ],
    ids=range(13),
)
def test_each_programs_failed_points_are_dropped(read, content, program):
    frame, reading = read(content, mm_per_pixel=0.5)
    assert_as_plain(frame)
    assert (reading.format, sum(dropped(reading).values())) == (program, 1)


@pytest.mark.parametrize(
    "columns", [None, {"x": "ref_x", "y": "ref_y", "z": "ref_z", "u": "u", "v": "v", "w": "w"}]
)
def test_opencorr_stereo_is_in_mm_whatever_the_scale(read, columns):
    frame, _ = read(STEREO, mm_per_pixel=7, columns=columns)
    assert frame.position_mm.tolist() == [[10.5, 20, 400]]
    assert frame.displacement_mm.tolist() == [[0.125, -0.5, 0.5]]


def test_a_nodemap_gives_its_stages_time_to_the_second(read):
    frame, reading = read(NODEMAP)
    assert_as_plain(frame)
    moment = datetime(2026, 3, 1, 9, 5, 37, 500_000, UTC)
    assert (reading.format, frame.time_ns) == ("aramis", int(moment.timestamp() * 10) * 10**8)


def test_a_column_of_one_timestamp_gives_the_frames_time(read):
    frame, _ = read(table("X,Y,U,V,time", MM[:2], *[",2026-03-01T00:00:00Z"] * 2))
    assert frame.time_ns == datetime(2026, 3, 1, tzinfo=UTC).timestamp() * 10**9


@pytest.mark.parametrize(
    ("content", "columns"),
    [
        (table("a,b,c [mm],d,ok", MM, ",1", ",0"), ["A", "b", "c [mm]", "d", "ok"]),
        (table("a,b,c,d,ok", MM, ",0", ",-1"), ["a", "b", "c", "d", "ok"]),
        (table("% frame 7", MM, ",1", ",0", " "), ["1", "2", "3", "4", "5"]),
        (table("X,Y,U,V,good", MM, ",1", ",0"), [None] * 4 + ["good"]),
        (table("x,y,u,v,ux,uy", MM[:2], *[",5,5"] * 2), [None, None, "u", "v"]),
    ],
    ids=range(5),
)
def test_the_key_columns_names_or_numbers_them(read, content, columns):
    roles = zip(["x", "y", "u", "v", "valid"], columns, strict=False)
    assert_as_plain(read(content, columns={role: name for role, name in roles if name})[0])


GRID = "".join(f"{x},{y},0.5,0.5\n" for x in range(20, 100, 10) for y in range(20, 100, 10))


@pytest.mark.parametrize(
    ("content", "keys", "key"),
    [
        (table("a,b,c,d", MM), {}, "columns"),
        (PLAIN, {"columns": {"u": "dU"}}, "columns"),
        (PLAIN, {"columns": {"u": "X"}}, "columns"),
        ("X,Y,U,V\n" + GRID, {}, "mm_per_pixel"),
        ("# in pixels\n" + PLAIN, {}, "mm_per_pixel"),
        ("X,Y,U [px],V [px]\n1.5,2,3,4\n", {}, "mm_per_pixel"),
        ("X,Y,U,V,corr\n0,0,3,4,0.9\n", {}, "mm_per_pixel"),
        (table(DAVIS.replace('"displacement" "mm"', '"velocity" "m/s"'), MM), {}, None),
    ],
    ids=range(8),
)
def test_what_is_in_doubt_is_asked_for(read, content, keys, key):
    with pytest.raises(FileRejectedError) as refusal:
        read(content, **keys)
    assert refusal.value.key == key


@pytest.mark.parametrize(
    ("content", "keys", "assumed"),
    [
        (PLAIN, {}, ["taken to be in mm"]),
        ("X,Y,U,V\n" + GRID, {"position_unit": "mm", "unit": "mm"}, []),
        (table("X [mm],Y [mm],U,V,mask", MM, ",1", ",0"), {}, ['"mask"', "like the positions"]),
    ],
    ids=range(3),
)
def test_each_assumption_is_named(read, content, keys, assumed):
    assumptions = read(content, **keys)[1].report.assumptions
    assert all(words in each for words, each in zip(assumed, assumptions, strict=True))
