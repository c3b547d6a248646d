import csv
import io
import threading
from collections import Counter
from datetime import timedelta
from urllib.parse import quote

import numpy as np
import pandas as pd
import pytest
import rainflow
from pyarrow import parquet

from barstress.api import download
from barstress.flows.export import alerts as alert_export
from barstress.flows.export.stress import stress_table
from barstress.flows.export.table import as_text, encode
from barstress.flows.views.cracks import pick_track
from barstress.models.series import values
from tests.api.clients import BRIDGE, HEAVY, get, refusal, serving
from tests.shared_data import CASES
from tests.sites import SITE, START, table, viewing

CRACK = f"{BRIDGE}/cracks/C1"
WIDTHS = np.random.default_rng(1).uniform(0.1, 0.4, 1000).round(4)


def frame(client, path, format="csv", **query):
    reply = client.get(path, params={"format": format, **query})
    assert reply.status_code == 200, reply.text
    if format == "parquet":
        return pd.read_parquet(io.BytesIO(reply.content))
    return pd.read_csv(io.BytesIO(reply.content))


def at(seconds):
    return (START + timedelta(seconds=seconds)).isoformat()


@pytest.fixture
def long_history(bridge, client, monkeypatch):
    """Many segments, and no gate, so that the rainflow package counts the same cycles."""
    monkeypatch.setattr(values, "SEGMENT_SAMPLES", 64)
    bridge.describe(SITE + "[fatigue]\ngate_mm = 0")
    bridge.put("a.csv", table(WIDTHS))
    return bridge.run().cracks[0]


def test_both_formats_hold_every_reading_as_json_gives_it(client, long_history):
    series = get(client, f"{CRACK}/stress")
    for format in ("csv", "parquet"):
        rows = frame(client, f"{CRACK}/stress", format)
        assert list(rows) == ["time", "width_mm", "stress_mpa"]
        assert rows.width_mm.tolist() == WIDTHS.tolist()
        assert rows.stress_mpa.tolist() == series["stress_mpa"]
        assert list(pd.to_datetime(rows.time)) == list(pd.to_datetime(series["time"]))
        part = frame(client, f"{CRACK}/stress", format, start=at(100), end=at(300))
        assert part.width_mm.tolist() == WIDTHS[100:301].tolist()
        thin = frame(client, f"{CRACK}/stress", format, max_points=20)
        assert len(thin) <= 20 and thin.stress_mpa.max() == long_history.stress_max_mpa
        for path in ("stress", "cycles"):
            assert frame(client, f"{CRACK}/{path}", format, start=at(5000)).empty
    lines = client.get(f"{CRACK}/stress?format=csv").text.splitlines()
    assert lines[1].startswith(f"2026-03-01T00:00:00.000000Z,{WIDTHS[0]},")


def test_cycles_match_the_rainflow_package_and_spans_add_up_to_the_whole(client, long_history):
    cycles = frame(client, f"{CRACK}/cycles")
    ours, theirs = Counter(), Counter()
    for row in cycles.to_dict("records"):
        ours[round(row["width_max_mm"] - row["width_min_mm"], 6)] += row["count"]
    for size, count in rainflow.count_cycles(WIDTHS):
        theirs[round(size, 6)] += count
    assert ours == theirs
    assert cycles.damage.sum() == pytest.approx(long_history.damage, rel=1e-12)
    spans = [(0, 63), (64, 64), (65, 500), (501, 959), (960, 999)]
    parts = [frame(client, f"{CRACK}/cycles", start=at(a), end=at(b)) for a, b in spans]
    joined = [row for part in parts for row in part.values.tolist()]
    assert sorted(joined) == sorted(cycles.values.tolist())


@pytest.mark.parametrize("format", ["csv", "parquet"])
def test_the_examples_exports_add_up_to_each_rows_totals(example, format):
    client, result = example
    assert {row.measured for row in result.cracks} == {"width", "strain"}
    for row in result.cracks:
        path = f"/v1/structures/{result.structure}/cracks/{row.crack}"
        cycles = frame(client, f"{path}/cycles", format, source=row.source)
        assert cycles["count"].sum() == row.cycles
        assert ("microstrain_max" in cycles) == (row.measured == "strain")
        if row.cycles:
            assert cycles.damage.sum() == pytest.approx(row.damage, rel=1e-9, abs=0)
            assert cycles.damage_upper.sum() == pytest.approx(row.damage_upper, rel=1e-9, abs=0)
            assert cycles.range_mpa.max() == row.range_max_mpa
            assert cycles.range_upper_mpa.max() == row.range_max_upper_mpa
        stress = frame(client, f"{path}/stress", format, source=row.source)
        counted = stress[stress.status == "counted"] if row.suspect else stress
        assert (len(stress), len(counted)) == (row.samples, row.samples - row.suspect)
        assert counted.stress_mpa.max() == row.stress_max_mpa
        passages = frame(client, f"{path}/passages", format, source=row.source)
        assert len(passages) == row.passages
        assert stress.width_mm.isna().all() == (row.measured == "strain")


@pytest.mark.parametrize("format", ["csv", "parquet"])
def test_an_export_is_written_a_segment_at_a_time(bridge, long_history, format):
    with viewing(bridge) as (session, site):
        sizes = list(
            map(len, encode(stress_table(site, pick_track(session, site, "C1", None)), format))
        )
    assert max(sizes) < sum(sizes) / 3


def test_inspection_notes_go_with_the_stress_and_stay_text(bridge, client):
    bridge.describe(SITE.replace("crack-width", "inspection"))
    bridge.put("visits.csv", (CASES / "inspection.csv").read_bytes())
    bridge.put(
        "more.csv", "date,crack,width [mm],note\n2025-09-30,C1,,hidden\n2026-06-30,C1,,wet\n"
    )
    bridge.run()
    notes = ["", "damp, no rust", "hidden", "=see photo 12", "wet"]
    rows = frame(client, f"{CRACK}/stress", "parquet")
    assert rows.note.fillna("").tolist() == notes
    assert rows.width_mm.fillna(-1).tolist() == [0.15, 0.2, -1, 0.25, -1]
    notes[3] = "'=see photo 12"
    assert frame(client, f"{CRACK}/stress").note.fillna("").tolist() == notes
    assert frame(client, f"{CRACK}/stress", start="2026-06-01").note.tolist() == ["wet"]
    assert frame(client, f"{CRACK}/stress", max_points=2).note.fillna("").tolist() == ["", notes[3]]


@pytest.mark.parametrize("text", ["=1+1", "+1", "-A1", "@SUM(A1)", " =1", "\t=1", "a;=1", "a\n=1"])
def test_no_cell_starts_a_formula_whatever_the_separator(text):
    for separator in ",;\t":
        for row in csv.reader(io.StringIO(as_text(text)), delimiter=separator):
            assert not any(cell.strip().startswith(tuple("=+-@")) for cell in row)
    assert as_text(text).replace("'", "") == text


def test_an_odd_name_stays_text_in_headers_cells_and_labels(local_bridge):
    name = '=Brücke "N"; 5%'
    local_bridge.describe(SITE.replace('"bridge"', f"'{name}'"))
    local_bridge.put("a.csv", table(HEAVY))
    local_bridge.run()
    with serving(local_bridge) as client:
        reply = client.get(f"/v1/structures/{quote(name)}/cracks/C1/cycles?format=parquet")
        assert reply.headers["Content-Disposition"] == (
            'attachment; filename="_Br_cke_N_5_-C1-dic-cycles.parquet"; '
            "filename*=UTF-8''_Br%C3%BCcke_N_5_-C1-dic-cycles.parquet"
        )
        metadata = parquet.read_schema(io.BytesIO(reply.content)).metadata
        assert metadata[b"structure"].decode() == name
        assert set(frame(client, "/v1/alerts").structure) == {f"'{name}"}
        assert r'structure="=Brücke \"N\"; 5%"' in client.get("/metrics").text


@pytest.mark.parametrize("format", ["csv", "parquet"])
def test_the_alerts_export_is_the_whole_list(example, format, monkeypatch):
    monkeypatch.setattr(alert_export, "BATCH_ROWS", 1)
    client, _ = example
    listed = get(client, "/v1/alerts")["items"]
    rows = frame(client, "/v1/alerts", format, limit=1)
    assert len(listed) > 1 and set(rows) == set(listed[0])
    for column in ("id", "kind", "value", "message"):
        assert rows[column].tolist() == [alert[column] for alert in listed]
    assert frame(client, "/v1/alerts", format, status="cleared").empty


def test_an_export_that_cannot_be_made_gives_an_error_and_frees_its_place(
    local_bridge, local_client, monkeypatch
):
    local_bridge.put("a.csv", table(HEAVY))
    local_bridge.run()
    monkeypatch.setattr(download, "_places", threading.Semaphore(1))
    monkeypatch.setattr(download, "QUEUE_S", 0.1)
    assert "C1" in refusal(local_client.get(f"{BRIDGE}/cracks/C2/cycles"), 404)
    backwards = {"start": at(1), "end": at(0), "format": "csv"}
    assert "Swap" in refusal(local_client.get(f"{CRACK}/stress", params=backwards), 422)
    assert "format" in refusal(local_client.get(f"{CRACK}/cycles?format=xlsx"), 422)
    assert len(frame(local_client, f"{CRACK}/cycles")) == 2
    with download._places:
        assert "under way" in refusal(local_client.get(f"{CRACK}/cycles"), 429)
