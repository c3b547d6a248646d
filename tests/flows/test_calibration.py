import pytest

from tests.sites import ONE_CRACK, SITE, STRUCTURE, WIDTH_SOURCE, stress_of, table

pytestmark = pytest.mark.usefixtures("small_chunks")
CHANNEL = SITE + "[sources.dic.channels.C1]\n"
THERMAL = """temperature_column = "T"
temperature_coefficient_mm_per_c = 0.01
reference_temperature_c = 20
"""


def widths_of(bridge, site, rows, header="time,C1 [mm]"):
    bridge.describe(site)
    bridge.put("a.csv", table(rows, header=header))
    assert bridge.run().files[0].status == "stored"
    return stress_of(bridge).width_mm


@pytest.mark.parametrize(
    ("keys", "header", "rows", "expected"),
    [
        (
            'column = "Disp"\nzero = 77.6\ninitial_width_mm = 0.2',
            "time,disp",
            [77.6, 77.7],
            [0.2, 0.3],
        ),
        ('column = "Disp [mm]"\nscale = -1', "time,Disp [mm]", [-0.1, -0.2], [0.1, 0.2]),
        ("zero = 5000\nscale = 0.002", "time,C1 [digits]", [5050, 45450, 5100], [0.1, 0.2]),
        ("zero = 1000", "time,C1 [µm]", [1100, 1200], [0.1, 0.2]),
        ("valid_range_mm = [0, 1]", "time,C1", [0.1, 1.8, -0.5, 0.2, 0.2], [0.1, 0.2, 0.2]),
        ("angle_deg = 30", "time,C1", [0.2, 0.4], [0.1, 0.2]),
        (
            'column = "b"\nminus_column = "a"',
            "time,a,b",
            [(50, 50.1), ("", 9), (51, 51.2)],
            [0.1, 0.2],
        ),
        (THERMAL, "time,C1,T", [(0.25, ""), (0.25, 25), (0.1, 10), (0.1, 850)], [0.2] * 4),
        (THERMAL, "time,C1,T [°F]", [(0.2, 68), (0.1, 50)], [0.2] * 2),
    ],
)
def test_a_channel_turns_readings_into_widths(local_bridge, keys, header, rows, expected):
    assert widths_of(local_bridge, CHANNEL + keys, rows, header) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("rezero", "after"),
    [
        ("", [0.22, 0.24]),
        ("zero = 31", [0.23, 0.25]),
        ("zero = 31\ninitial_width_mm = 0.1", [0.11, 0.13]),
    ],
)
def test_a_replaced_gauge_makes_no_step(bridge, rezero, after):
    site = f"{CHANNEL}[[sources.dic.channels.C1.rezero]]\ntime = 2026-03-01T00:00:02\n{rezero}"
    assert widths_of(bridge, site, [0.2, 0.22, 31.01, 31.03]) == pytest.approx([0.2, 0.22, *after])


def test_a_rezero_may_be_declared_before_its_readings_arrive(bridge):
    site = f"{CHANNEL}{THERMAL}rezero = [{{time = 2026-03-01T00:00:02}}]"
    widths_of(bridge, site, [(0.2, 20), (0.25, 25)], "time,C1,T")
    bridge.put("b.csv", table([(31.1, 30), (31.0, 20)], 2, header="time,C1,T"))
    assert bridge.run().cracks[0].cycles == 0
    assert stress_of(bridge).width_mm == pytest.approx([0.2] * 4)


def test_a_secondary_crack_adds_its_width_and_is_no_neighbour(bridge):
    cracks = """[cracks]
    C1 = { member = "deck", position_mm = 100 }
    S = { member = "deck", position_mm = 120, secondary_of = "C1" }
    C2 = { member = "deck", position_mm = 250 }
    """
    rows = [(0.1, ""), (0.1, 0.02), *[(0.1, "")] * 20, (0.1, 0.03)]
    found = widths_of(bridge, STRUCTURE + cracks + WIDTH_SOURCE, rows, "time,C1,S")
    assert found == pytest.approx([0.1, *[0.12] * 21, 0.13])
    assert [(row.crack, row.spacing_mm) for row in bridge.run().cracks] == [
        ("C1", 150),
        ("C2", None),
    ]


def test_a_column_is_kept_until_its_crack_is_added(bridge):
    path = bridge.put("a.csv", table([(0.1, 0.15)], header="time,C1,C2"))
    assert bridge.run().files[0].message.startswith("No crack uses C2.")
    path.unlink()
    bridge.describe(SITE + ONE_CRACK.replace("C1", "C2"))
    assert [row.width_max_mm for row in bridge.run().cracks] == [0.1, 0.15]


@pytest.mark.parametrize(
    ("keys", "header", "rows", "words"),
    [
        ("", "time,width", [0.2], "no column is named after a crack; it has width"),
        ("", "time,C1 [kN]", [0.2], "not a length"),
        ("", "time,C1 [mm]", [77.6, 77.7], "zero, scale"),
        ("", "time,C1", [0, 0, 0, 0, 4, 8, 150], "has no unit"),
        ("scale = 0.001", "time,C1 [µm]", [200], "convert it twice"),
    ],
)
def test_readings_that_cannot_be_widths_are_refused(local_bridge, keys, header, rows, words):
    local_bridge.describe(CHANNEL + keys)
    local_bridge.put("a.csv", table(rows, header=header))
    (file,) = local_bridge.run().files
    assert file.status == "rejected"
    assert words in file.message


def test_quoted_decimal_commas_may_stand_beside_whole_numbers(local_bridge):
    rows = [(1, '"0,125"', 20), (2, '"0,15"', 21)]
    assert widths_of(local_bridge, SITE, rows, "time,load,C1,T") == [0.125, 0.15]


def test_a_column_may_be_named_with_its_unit_suffix(local_bridge):
    site = CHANNEL + 'column = "Crack_mm"'
    assert widths_of(local_bridge, site, [0.1, 0.2], "time,Crack_mm") == [0.1, 0.2]
