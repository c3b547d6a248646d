"""Ordinary accidents with files and folders lose no reading and no alert."""

import errno
import os
import shutil

import numpy as np
import pytest
from sqlalchemy import func, select

from barstress.db.tables.people import HistoryEntry
from barstress.db.tables.readings import Chunk, Scans
from barstress.flows.run import run_site
from barstress.flows.store.withdraw import reinstate_file
from barstress.flows.workspace import Workspace
from barstress.models.errors import InputError
from tests.flows.accidents import (
    CALM,
    OVERLOAD,
    add,
    alerts_of,
    records,
    reinstate,
    take_note,
    withdraw,
)
from tests.flows.test_fields import CAMERA, FIBRE, OPENINGS, frame, odisi
from tests.release.installation import released
from tests.sites import SITE, table, viewing


def history(bridge, action):
    with viewing(bridge) as (session, _):
        return session.scalars(select(HistoryEntry).filter_by(action=action)).all()


def stored_bytes(bridge):
    with viewing(bridge) as (session, _):
        sizes = (select(func.sum(func.length(each.data))) for each in (Chunk, Scans))
        return sum(session.scalar(size) or 0 for size in sizes)


@pytest.mark.parametrize("name", ["b.csv", "a.csv"], ids=["another file", "overwritten"])
def test_calm_values_for_the_times_of_an_overload_raise_an_alert(local_bridge, name):
    add(local_bridge, "a.csv", table(OVERLOAD))
    result = add(local_bridge, name, table(CALM))
    (alert,) = result.alerts
    assert (alert.kind, alert.crack) == ("readings_replaced", "C1")
    assert "cleared its warning crack_width alert of 0.45 mm" in alert.message
    assert local_bridge.run().alerts == [alert]
    if name == "b.csv":
        assert take_note(local_bridge, alert).alerts == local_bridge.run().alerts == []
    else:
        found = alerts_of(withdraw(local_bridge, result.files[-1].id))
        assert "crack_width" in found and "readings_replaced" not in found


@pytest.mark.parametrize(("peak", "is_raised"), [(0.35, True), (0.4, False), (0.44, False)])
def test_only_a_replacement_that_lowers_an_alert_raises_one(local_bridge, peak, is_raised):
    add(local_bridge, "a.csv", table([0.1, 0.101, 0.4, 0.102, 0.1]))
    result = add(local_bridge, "b.csv", table([0.102, peak], 1))
    assert ("readings_replaced" in alerts_of(result)) == is_raised


def test_replaced_scans_raise_the_alert_too(local_bridge):
    local_bridge.describe(FIBRE)
    add(local_bridge, "a.tsv", odisi([1000, 2400, 1000]))
    assert "readings_replaced" in alerts_of(add(local_bridge, "b.tsv", odisi([1010], 1)))


@pytest.mark.parametrize(
    ("site", "contents"),
    [
        (SITE, [table(CALM), table(CALM[3:] + OVERLOAD, 3)]),
        (FIBRE, [odisi([1000, 1100]), odisi([1100, 2400], 1)]),
        (CAMERA, [frame(each) for each in OPENINGS[:3]]),
    ],
    ids=["table", "fibre", "frames"],
)
def test_withdrawal_destroys_nothing_of_an_archived_file(bridge, site, contents):
    bridge.describe(site)
    paths = [bridge.put(f"{number}.csv", text) for number, text in enumerate(contents)]
    before, listed = bridge.run(), records(bridge)
    for path in paths:
        path.unlink()
    for file in before.files:
        result = withdraw(bridge, file.id)
    assert not any(row.samples for row in result.cracks)
    for file in before.files:
        result = reinstate(bridge, file.id)
    assert (result.cracks, records(bridge)) == (before.cracks, listed)


def test_an_overwritten_file_comes_back_at_its_place_in_the_order(local_bridge):
    first = add(local_bridge, "log.csv", table(OVERLOAD)).files[0]
    withdraw(local_bridge, first.id)
    add(local_bridge, "log.csv", table([0.11] * 5, 4))
    (crack,) = reinstate(local_bridge, first.id).cracks
    assert (crack.samples, crack.width_max_mm) == (9, 0.45)


def test_a_file_that_the_release_withdrew_is_reinstated_only_if_it_is_there(tmp_path):
    with released(tmp_path) as (settings, site_path, _), Workspace.open(settings) as workspace:
        result = run_site(settings, site_path)
        assert "stored" not in {file.status for file in result.files}
        assert not {"file_outdated", "clock_wrong"} & alerts_of(result).keys()
        (file,) = (each for each in result.files if each.status == "withdrawn")
        path = site_path.parent / file.path
        away = path.rename(tmp_path / "away")
        with pytest.raises(InputError, match="stays withdrawn"):
            reinstate_file(workspace, result.structure, file.id)
        away.rename(path)
        reinstate_file(workspace, result.structure, file.id)
        (back,) = (each for each in run_site(settings, site_path).files if each.path == file.path)
        assert back.status == "stored" and back.samples > 0


def test_content_that_came_twice_to_one_path_is_withdrawn_wholly(local_bridge):
    for text in (table(OVERLOAD), table(CALM, 5), table(OVERLOAD)):
        result = add(local_bridge, "a.csv", text)
    (crack,) = withdraw(local_bridge, result.files[0].id).cracks
    assert (crack.samples, crack.width_max_mm) == (5, 0.102)
    assert reinstate(local_bridge, result.files[0].id).cracks == result.cracks


@pytest.mark.parametrize(
    ("site", "text", "calm", "peak"), [(SITE, table, 0.1, 0.45), (FIBRE, odisi, 1000, 2400)]
)
def test_rows_appended_to_an_older_file_win_as_in_a_fresh_database(
    new_bridge, site, text, calm, peak
):
    bridge, fresh = new_bridge(), new_bridge()
    for each in (bridge, fresh):
        each.describe(site)
    first = add(bridge, "a.csv", text([calm] * 2)).files[0]
    for each in (bridge, fresh):
        os.utime(each.put("b.csv", text([calm] * 3, 2)), (1e9, 1e9))
    bridge.run()
    results = [add(each, "a.csv", text([calm] * 3 + [peak])) for each in (bridge, fresh)]
    assert results[0].cracks == results[1].cracks
    assert withdraw(bridge, first.id).cracks[0].samples == 3


def test_an_overwritten_rejected_file_stays_on_record_until_acknowledged(bridge):
    add(bridge, "log.csv", table([150, 450], header="time,C1"))
    result = add(bridge, "log.csv", table(CALM, 2))
    assert [file.status for file in records(bridge)] == ["rejected", "stored"]
    assert "overwritten" in alerts_of(result)["file_rejected"].message
    assert take_note(bridge, result.alerts[0]).alerts == bridge.run().alerts == []
    assert len(history(bridge, "file_lost")) == 1 and len(records(bridge)) == 2


@pytest.mark.parametrize("broken", ["", table(CALM)[:3], table(CALM).replace("C1", "Gauge")])
def test_a_rejected_file_that_is_mended_or_completed_is_no_loss(local_bridge, broken):
    assert add(local_bridge, "a.csv", broken).files[0].status == "rejected"
    assert add(local_bridge, "a.csv", table(CALM)).alerts == []
    assert len(records(local_bridge)) == 1


def test_removing_a_rejected_file_clears_its_alert_and_enters_the_history(local_bridge):
    path = local_bridge.put("a.csv", "no table")
    local_bridge.run()
    path.unlink()
    assert local_bridge.run().alerts == []
    assert "inbox/a.csv" in history(local_bridge, "file_lost")[0].message


@pytest.mark.parametrize("header", ["time,C1 [mm]", "time,C1"])
@pytest.mark.parametrize("calm_rows", [0, 50])
def test_an_overload_among_impossible_readings_counts_in_any_file(local_bridge, header, calm_rows):
    widths = [0.1] * calm_rows + [25, 25, 0.45, 25, 25]
    result = add(local_bridge, "a.csv", table(widths, header=header))
    assert (result.files[0].dropped, result.cracks[0].width_max_mm) == (4, 0.45)


@pytest.mark.parametrize("widths", [[0, 0, 120, 150, 130], [2, 5, 8, 20, 60, 90, 150]])
def test_micrometres_labelled_as_millimetres_are_still_rejected(local_bridge, widths):
    assert add(local_bridge, "a.csv", table(widths)).files[0].status == "rejected"


@pytest.mark.parametrize(
    ("unit", "cell", "cut"), [("µm", "154", 1), ("mm", "0.154", 4), ("mm", "1.54E-01", 4)]
)
def test_half_a_number_raises_no_alert(local_bridge, unit, cell, cut):
    text = table([cell] * 4, header=f"time,C1 [{unit}]")
    assert add(local_bridge, "a.csv", text[: -cut - 1]).alerts == []
    assert add(local_bridge, "a.csv", text).cracks[0].samples == 4


@pytest.mark.parametrize(
    ("unit", "cells"), [("mm", ["0.1000"] * 12 + ["0.6"]), ("µm", [104, 101, 98])]
)
def test_a_finished_file_needs_no_last_line_end(local_bridge, unit, cells):
    text = table(cells, header=f"time,C1 [{unit}]").rstrip()
    assert add(local_bridge, "a.csv", text).cracks[0].samples == len(cells)


@pytest.mark.parametrize("closed", [None, "inbox", "inbox/2026"])
def test_a_folder_that_cannot_be_listed_alerts_and_clears_nothing(
    local_bridge, monkeypatch, closed
):
    local_bridge.describe(SITE.replace("inbox/*", "inbox/**/*.csv"))
    local_bridge.put("2026/bad.csv", "no table")
    before = alerts_of(add(local_bridge, "2026/a.csv", table(OVERLOAD))).keys()
    inbox, away, scandir = local_bridge.folder / "inbox", local_bridge.folder / "away", os.scandir

    def refusing(path):
        # Permissions do not stop root.
        if closed and os.path.normpath(path) == str(local_bridge.folder / closed):
            raise PermissionError(errno.EACCES, "Permission denied")
        return scandir(path)

    with monkeypatch.context() as patch:
        patch.setattr(os, "scandir", refusing)
        inbox.rename(inbox if closed else away)
        found = alerts_of(local_bridge.run())
    assert found.keys() == {*before, "source_unreachable"}
    assert f"{closed or 'inbox'} cannot be listed" in found["source_unreachable"].message
    (inbox if closed else away).rename(inbox)
    assert alerts_of(local_bridge.run()).keys() == before


def test_a_copy_of_the_site_file_beside_it_is_refused(local_bridge):
    add(local_bridge, "a.csv", table(OVERLOAD))
    south = shutil.copy(local_bridge.site_path, local_bridge.folder / "south.toml")
    for north in (SITE, SITE + "a mistake"):
        local_bridge.describe(north)
        with pytest.raises(InputError, match="already belongs to"):
            run_site(local_bridge.settings, south)
    local_bridge.site_path.unlink()
    assert run_site(local_bridge.settings, south).cracks[0].samples == 5


@pytest.mark.parametrize(
    ("site", "text", "window", "scale"), [(SITE, table, 1000, 0.1), (FIBRE, odisi, 100, 1000)]
)
def test_a_rolling_window_is_stored_once(local_bridge, site, text, window, scale):
    values = (scale * np.random.default_rng(0).uniform(1, 1.05, 2 * window)).round(5).tolist()
    local_bridge.describe(site)
    step, sizes = window // 10, []
    for start in range(0, window + 1, step):
        result = add(local_bridge, "latest.csv", text(values[start : start + window], start))
        sizes.append(stored_bytes(local_bridge))
    assert result.cracks[0].samples == 2 * window and sizes[-1] < 2.6 * sizes[0]
    for file in records(local_bridge)[:4]:
        result = withdraw(local_bridge, file.id)
    assert result.cracks[0].samples == 2 * window - 4 * step


def test_site_file_changes_enter_the_history_without_secrets(local_bridge):
    hook = '[[notify]]\nurl = "json://user:secret-{}@127.0.0.1:9/token"\n'
    for text in (SITE + hook.format(1), SITE.replace("131", "150") + hook.format(2)):
        local_bridge.describe(text)
        local_bridge.run()
    (entry,) = history(local_bridge, "site_changed")
    assert entry.message == (
        "The site file changed: cracks.C1.spacing_mm from 131.0 to 150.0; notify.1.url was changed."
    )
    assert "secret" not in str(entry.details) and entry.details["count"] == 2
