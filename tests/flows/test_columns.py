"""What is kept of a table besides the widths of listed cracks."""

import pytest

from barstress.db import files, series, structures
from barstress.models.series.conversion import EARLIEST_NS, LATEST_NS
from tests.flows.accidents import add, let_time_go_by, withdraw
from tests.sites import SITE, table, viewing

WEATHER = '\n[sources.weather]\nkind = "crack-width"\nfiles = "inbox/weather/*"\nunit = "um"\n'


def temperatures(bridge, name):
    with viewing(bridge) as (session, _):
        source = structures.get_source(session, "bridge", name)
        stored = series.all_series(session, source.id)["reading", "t"]
        parts = series.read(session, stored.id, EARLIEST_NS, LATEST_NS)
        return [value for part in parts for value in part.values]


@pytest.mark.parametrize(("header", "value"), [("T", 20), ("T [°F]", 68), ("T [K]", 293.15)])
def test_a_source_may_hold_only_another_ones_temperature(local_bridge, monkeypatch, header, value):
    local_bridge.describe(SITE + 'temperature_column = "T"\nsilent_after_s = 0' + WEATHER)
    for number in range(2):
        text = table([value], number, header=f"time,{header}")
        assert add(local_bridge, f"weather/{number}.csv", text).alerts == []
        let_time_go_by(monkeypatch, hours=25)
    assert temperatures(local_bridge, "weather") == [20, 20]


@pytest.mark.parametrize(("header", "status"), [("T [°C]", "unchanged"), ("T", "stored")])
def test_naming_a_temperature_reads_files_again_only_if_it_changes(local_bridge, header, status):
    local_bridge.describe(SITE + 'unit = "um"')
    add(local_bridge, "a.csv", table([(100, 20)], header=f"time,C1,{header}"))
    local_bridge.describe(SITE + 'unit = "um"\ntemperature_column = "T"')
    assert [local_bridge.run().files[0].status for _ in range(2)] == [status, "unchanged"]
    assert temperatures(local_bridge, "dic") == [20]


def test_an_inspection_keeps_unlisted_cracks_and_its_text(bridge):
    bridge.describe(SITE.replace("crack-width", "inspection"))
    sheet = "date,crack,width [mm],location,note\n2026-03-01,Pier-B 7,>4,soffit,wet\n"
    (file,) = add(bridge, "a.csv", sheet).files
    assert (file.status, file.samples) == ("stored", 1)
    with viewing(bridge) as (session, _):
        source = structures.get_source(session, "bridge", "dic")
        assert files.typed_names(session, source.id) == {"pier-b 7": "Pier-B 7"}
        assert [text for _, _, text in files.remarks(session, "bridge")] == ["wet"]
        labelled = {each.label: each.text for each in files.labelled_remarks(session, "bridge")}
        assert labelled == {"location": "soffit", "width as typed": ">4"}
    withdraw(bridge, file.id)
    with viewing(bridge) as (session, _):
        assert not files.remarks(session, "bridge") + files.labelled_remarks(session, "bridge")
