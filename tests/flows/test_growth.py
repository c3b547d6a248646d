"""Growth from files to rows, alerts and routes. The gauges are simulated."""

import io
from datetime import timedelta

import numpy as np
import pandas
import pytest

from barstress.flows.assess import growth_temperature
from barstress.flows.assess.decisions import decide
from barstress.flows.results import GrowthValues
from barstress.flows.workspace import Workspace
from barstress.ingest.units import to_datetime
from barstress.models.series.growth import gauge as fitting
from barstress.models.series.growth.outcome import DAY_NS, HOUR_NS
from benchmarks.validation.growth_gauges import simulate
from tests.api.clients import serving
from tests.sites import ONE_CRACK, STRUCTURE

GAUGE = """
[sources.gauge]
kind = "crack-width"
files = "inbox/w*"
temperature_column = "T"
"""
WEATHER = '[sources.weather]\nkind = "crack-width"\nfiles = "inbox/t*"\n'
SITE = STRUCTURE + ONE_CRACK + GAUGE
CRACK = "/v1/structures/bridge/cracks/C1"
# The readings are not on the hour, and lie in the past.
OFFSET_NS = 7 * 60 * 10**9 - 3650 * DAY_NS


def record(days, per_year=0.0, step_days=(), seed=1):
    """A table of widths and temperatures every half hour, and the simulated gauge."""
    gauge = simulate(seed, days)
    width, celsius = (pandas.Series(h.values, h.time_ns) for h in (gauge.widths, gauge.temperature))
    hourly = pandas.DataFrame({"C1 [mm]": width, "T [°C]": celsius})
    table = pandas.concat([hourly, hourly.set_axis(hourly.index + HOUR_NS // 2)]).sort_index()
    day = (table.index.to_numpy() - gauge.start_ns) / DAY_NS
    table["C1 [mm]"] += per_year * day / 365.25 + 0.06 * np.searchsorted(step_days, day, "right")
    times = (table.index.to_numpy() + OFFSET_NS).astype("datetime64[ns]")
    table.index = pandas.Index(np.datetime_as_string(times, "s", "UTC"), name="time")
    return table.round(4), gauge


def time_of(gauge, day):
    return to_datetime(gauge.start_ns + OFFSET_NS + round(day * 48) * DAY_NS // 48)


def values(result):
    return result.cracks[0].model_dump(include=set(GrowthValues.model_fields))


def growth_alerts(result):
    return {a.kind: a for a in result.alerts if a.kind in ("crack_growth", "crack_step")}


def test_growth_and_a_step_reach_the_row_the_alerts_and_the_routes(bridge):
    table, gauge = record(500, 0.08, [200 + 1 / 48])
    bridge.describe(SITE)
    bridge.put("w.csv", table.to_csv())
    result = bridge.run()
    (row,), alerts = result.cracks, growth_alerts(result)
    assert row.growth_state == "growing"
    assert row.growth_low_mm_per_year < row.growth_mm_per_year < row.growth_high_mm_per_year
    assert row.growth_mm_per_year == pytest.approx(0.08, rel=0.2)
    assert row.thermal_mm_per_c == pytest.approx(gauge.thermal_mm_per_c, rel=0.2)
    assert [step.time for step in row.steps] == [time_of(gauge, 200 + 1 / 48)]
    assert alerts["crack_step"].time == row.steps[0].time
    assert f"{alerts['crack_growth'].time:%FT%TZ}" in table.index
    assert {alert.severity for alert in alerts.values()} == {"warning"}

    with serving(bridge) as client:
        curves = client.get(f"{CRACK}/growth?max_points=300").json()
        assert curves["thinned"] and 200 < len(curves["time"]) <= 300
        assert curves["growth_mm_per_year"] == row.growth_mm_per_year
        rise_mm = curves["trend_mm"][-1] - curves["trend_mm"][0]
        assert rise_mm == pytest.approx(0.06 + 0.08 * 500 / 365, abs=0.015)

        day = {"start": time_of(gauge, 10), "end": time_of(gauge, 11)}
        query = {key: f"{time:%FT%TZ}" for key, time in day.items()}
        hours = pandas.read_csv(io.BytesIO(get(client, "growth", format="csv", **query).content))
        assert len(hours) == 25 and hours.notna().all(axis=None)
        expected = table.loc[query["start"] : query["end"], "T [°C]"].tolist()
        assert get(client, "temperature", **query).json()["temperature_c"] == expected
        whole = pandas.read_parquet(
            io.BytesIO(get(client, "temperature", format="parquet").content)
        )
        assert len(whole) == table["T [°C]"].between(-60, 80).sum()
        thinned = get(client, "temperature", max_points=50).json()["temperature_c"]
        assert len(thinned) <= 50 and max(thinned) == whole.temperature_c.max()
        assert get(client, "growth", start="2030-01-01T00:00:00Z").json()["time"] == []


def get(client, what, **query):
    return client.get(f"{CRACK}/{what}", params=query).raise_for_status()


def test_the_order_of_files_and_late_temperatures_change_nothing(new_bridge, monkeypatch):
    table, _ = record(800, 0.05, [90, 700])
    whole, pieces = new_bridge(), new_bridge()
    whole.describe(SITE)
    whole.put("w.csv", table.to_csv())
    expected = values(whole.run())
    assert len(expected["steps"]) == 2

    monkeypatch.setattr(growth_temperature, "LONG_SERIES", 20_000)
    parts = {"w": table[["C1 [mm]"]], "t": table[["T [°C]"]].dropna()}
    for name, third in (("w", 0), ("w", 2), ("w", 1), ("t", 2), ("t", 0), ("t", 1)):
        # The thermometer's source is assessed now before the gauge's, and now after it.
        pieces.describe(
            STRUCTURE + ONE_CRACK + (WEATHER + GAUGE if third == 0 else GAUGE + WEATHER)
        )
        pieces.put(f"{name}{third}.csv", parts[name][third * 13_001 :][:13_001].to_csv())
        result = pieces.run()
        assert (values(result)["thermal_mm_per_c"] is None) == (name == "w")
    assert values(result) == expected


def test_one_more_file_fits_only_the_last_two_years_and_keeps_old_steps(local_bridge, monkeypatch):
    table, gauge = record(1100, step_days=[100])
    local_bridge.describe(SITE)
    local_bridge.put("w0.csv", table[:-50].to_csv())
    local_bridge.run()
    monkeypatch.setattr(fitting, "steps_of_year", None)
    local_bridge.put("w1.csv", table[-50:].to_csv())
    assert growth_alerts(local_bridge.run())["crack_step"].time == time_of(gauge, 100)


def test_a_rezero_or_an_exclusion_settles_a_step(local_bridge):
    bridge, (table, gauge) = local_bridge, record(90, step_days=[30, 60])
    bridge.describe(SITE)
    bridge.put("w.csv", table.to_csv())
    assert growth_alerts(bridge.run())["crack_step"].count == 2

    rezero = f"channels.C1.rezero = [{{ time = {time_of(gauge, 30).isoformat()}, zero = 0, "
    bridge.describe(SITE + rezero + "initial_width_mm = 0 }]\n")
    assert [step.time for step in bridge.run().cracks[0].steps] == [time_of(gauge, 60)]

    span = time_of(gauge, 60) - timedelta(hours=2), time_of(gauge, 60) + timedelta(hours=2)
    with Workspace.open(bridge.settings) as workspace:
        decide(workspace, "bridge", "C1", "exclude", span, "The gauge was cleaned", "inspector")
    assert growth_alerts(bridge.run()) == {}


def test_a_short_record_and_a_missing_temperature_say_so(local_bridge):
    local_bridge.describe(SITE)
    local_bridge.put("w.csv", record(3)[0][["C1 [mm]"]].to_csv())
    (row,) = local_bridge.run().cracks
    assert (row.growth_state, row.growth_mm_per_year) == ("unknown", None)
    assert "too short" in row.growth_note
    with serving(local_bridge) as client:
        curves = get(client, "growth").json()
        assert len(curves["width_mm"]) > 24 and set(curves["trend_mm"]) == {None}
        reply = client.get(f"{CRACK}/temperature")
        assert reply.status_code == 404 and "temperature_column" in reply.text


def test_inspections_show_growth_past_twice_their_resolution(local_bridge):
    source = '[sources.visits]\nkind = "inspection"\nfiles = "inbox/*"\n'
    local_bridge.describe(STRUCTURE + ONE_CRACK + source)
    sheet = "date,crack,width [mm]\n2020-05-04,C1,0.1\n2021-05-04,C1,0.2\n"
    local_bridge.put("visits.csv", sheet)
    assert growth_alerts(local_bridge.run()) == {}
    local_bridge.put("visits.csv", sheet + "2022-05-04,C1,0.25\n")
    alert = growth_alerts(local_bridge.run())["crack_growth"]
    assert (alert.value, alert.limit, f"{alert.time:%F}") == (0.15, 0.1, "2022-05-04")
    with serving(local_bridge) as client:
        curves = get(client, "growth").json()
        assert curves["growth_mm_per_year"] == pytest.approx(0.075, rel=0.01)
        assert np.diff(curves["trend_mm"]) == pytest.approx(0.075, rel=0.01)


def test_a_visit_is_named_by_its_local_date(local_bridge):
    source = '[sources.visits]\nkind = "inspection"\nfiles = "inbox/*"\ntimezone = "Europe/Paris"'
    local_bridge.describe(STRUCTURE + ONE_CRACK + source)
    local_bridge.put("a.csv", "date,crack,width [mm]\n2024-05-01,C1,0.05\n2025-05-02,C1,0.2\n")
    (crack,) = local_bridge.run().verdicts
    assert "2024-05-01" in crack.growth_note and "since 2024-05-01" in crack.reasons[0]
