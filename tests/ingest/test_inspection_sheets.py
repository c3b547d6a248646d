"""Inspection sheets as inspectors keep them."""

import pytest

from barstress.ingest.detect import open_file
from barstress.ingest.readings import (
    MEMBER,
    WIDTH_AS_TYPED,
    FileRejectedError,
    ReadOptions,
    Request,
)
from barstress.ingest.units import to_datetime, to_mm


def read_sheet(tmp_path, text, **options):
    """Widths in mm by crack and day, remarks, and the report."""
    path = tmp_path / "survey.csv"
    path.write_text(text, encoding="utf-8")
    opened = open_file(Request(path, ReadOptions(**{"kind": "inspection"} | options)))
    widths, remarks = {}, []
    for block in opened.blocks:
        remarks += [(remark.crack, remark.label, remark.text) for remark in block.remarks]
        for column in (column for column in block.columns if column.quantity == "reading"):
            for time_ns, value in zip(
                column.time_ns, to_mm(column.values, column.unit), strict=True
            ):
                widths[column.name, f"{to_datetime(int(time_ns)):%F}"] = value
    return widths, remarks, opened.report


@pytest.mark.parametrize(
    ("typed", "width_mm"),
    [
        (">2", 2),
        ("<0.05", 0.05),
        ("0.4-0.5", 0.5),
        ("0,4 – 0,5", 0.5),
        ("0.5-0.4", 0.5),
        ("≥ 1", 1),
        ("0.3 to 0.4", 0.4),
        ("0,3 bis 0,4 mm", 0.4),
        ("0.3mm-0.4mm", 0.4),
        ("~0.2", 0.2),
        ("ca. 0,2", 0.2),
        ("0.3 mm", 0.3),
        ("0.3+", 0.3),
        ("0.2/0.3", 0.3),
        ("0.3 ± 0.05", 0.35),
        ("0.3 (wet)", 0.3),
        ("<100 µm", 0.1),
        ("1/16 in", 1.5875),
    ],
)
def test_a_bound_counts_at_its_greater_number_and_is_kept_as_typed(tmp_path, typed, width_mm):
    widths, remarks, report = read_sheet(
        tmp_path, f"date;crack;width [mm]\n2026-05-12;C1;{typed}\n"
    )
    assert widths == {("C1", "2026-05-12"): width_mm}
    assert remarks == [("C1", WIDTH_AS_TYPED, typed)]
    assert not report.dropped


@pytest.mark.parametrize("typed", ["hairline", "not accessible", "see photo 3", "1/16", "n/a"])
def test_words_are_kept_and_reported_but_are_no_width(tmp_path, typed):
    text = f"date,crack,width [mm]\n2026-05-12,C1,{typed}\n2026-05-12,C2,0.2\n"
    widths, remarks, report = read_sheet(tmp_path, text)
    assert widths == {("C2", "2026-05-12"): 0.2}
    assert remarks == [("C1", "width", typed)]
    assert [(name, drop.first_line) for (name, _), drop in report.dropped.items()] == [("C1", 2)]


def test_further_columns_are_labelled_text(tmp_path):
    text = (
        "date,crack,Member,location,length [mm],width [mm],inspector,photo,note\n"
        "2026-05-12,C1,deck,span 2,1200,0.2,AB,17,damp, with rust\n"
    )
    widths, remarks, report = read_sheet(tmp_path, text)
    assert widths == {("C1", "2026-05-12"): 0.2}
    assert list(report.channels) == ["C1"]
    assert {label: text for _, label, text in remarks} == {
        "": "damp, with rust",
        MEMBER: "deck",
        "location": "span 2",
        "length [mm]": "1200",
        "inspector": "AB",
        "photo": "17",
    }


def test_a_sheet_with_a_column_per_crack_takes_bounds_and_text_too(tmp_path):
    text = "date,C1,C2,inspector\n2025-05-13,<0.1,,AB\n2026-05-12,0.2,0.4-0.5,CD\n"
    widths, remarks, _ = read_sheet(tmp_path, text)
    assert list(widths.values()) == [0.1, 0.2, 0.5]
    assert [remark for remark in remarks if remark[0] == "C2"] == [
        ("C2", "inspector", "CD"),
        ("C2", WIDTH_AS_TYPED, "0.4-0.5"),
    ]


@pytest.mark.parametrize(
    ("header", "days"),
    [
        ("Crack;Location;2023-05-14;2024-05-16", ("2023-05-14", "2024-05-16")),
        ("Riss Nr.;Location;14.05.2023;16.05.2024", ("2023-05-14", "2024-05-16")),
        (";Location;14 May 2023;16 May 2024", ("2023-05-14", "2024-05-16")),
        ("ID;Location;Width 2023 [mm];Width 2024 [mm]", ("2023-01-01", "2024-01-01")),
        ("Crack;Location;May 2023;05/2024", ("2023-05-01", "2024-05-01")),
        ("Crack;Location;Visit 1 (14/05/2023);Visit 2 (03/05/2024)", ("2023-05-14", "2024-05-03")),
        ("Crack;Location;2023;2024\n;;mm;mm", ("2023-01-01", "2024-01-01")),
    ],
)
def test_a_column_per_visit(tmp_path, header, days):
    text = f"Crack survey;;;\n{header}\nC1;span 2;0,15;0,2-0,3\nC2;pier 1;<0,1;\n"
    widths, remarks, report = read_sheet(tmp_path, text)
    assert widths == {("C1", days[0]): 0.15, ("C1", days[1]): 0.3, ("C2", days[0]): 0.1}
    assert sorted(remarks) == [
        ("C1", "Location", "span 2"),
        ("C1", WIDTH_AS_TYPED, "0,2-0,3"),
        ("C2", "Location", "pier 1"),
        ("C2", WIDTH_AS_TYPED, "<0,1"),
    ]
    assert not report.dropped
    assert any("first day" in line for line in report.assumptions) == days[0].endswith("01")


@pytest.mark.parametrize(
    "header",
    [
        "Crack,width 2023,length 2023,width 2024,length 2024",
        "Crack,2023,,2024,\n,width,length,width,length",
    ],
)
def test_a_visits_length_is_no_width(tmp_path, header):
    widths, _, _ = read_sheet(tmp_path, f"Crack widths in inches\n{header}\n7,0.01,2,0.02,3\n")
    assert widths == {("7", "2023-01-01"): 0.254, ("7", "2024-01-01"): 0.508}


def test_visits_whose_dates_can_be_read_in_two_ways_are_refused(tmp_path):
    with pytest.raises(FileRejectedError, match="day or the month"):
        read_sheet(tmp_path, "crack,03/04/2025,05/06/2026\nC1,0.1,0.2\n")


def test_gauges_named_like_years_are_no_visits(tmp_path):
    widths, _, _ = read_sheet(tmp_path, "date,2021,2022\n2026-05-12,0.1,0.2\n")
    assert widths == {("2021", "2026-05-12"): 0.1, ("2022", "2026-05-12"): 0.2}


@pytest.mark.parametrize(
    ("text", "day"),
    [
        ("Inspection date:,2026-05-12\nCrack,Width\nC1,0.2\nC2,0.3\nMean,0.25\n", "2026-05-12"),
        ("date,crack,width\n2026-05-12,C1,0.2\n,C2,0.3\n,Mean,0.25\n", "2026-05-12"),
        ("year,crack,width\n2026,C1,0.2\n2026,C2,0.3\n", "2026-01-01"),
        ("Crack,2026-05-12\nC1,0.2\nC2,0.3\nMean,0.25\n", "2026-05-12"),
    ],
)
def test_a_visits_date_may_stand_only_once(tmp_path, text, day):
    widths, _, _ = read_sheet(tmp_path, text)
    assert widths == {("C1", day): 0.2, ("C2", day): 0.3}
