"""Results depend on the readings, and not on how they arrived."""

import hashlib

import numpy as np
import pytest

from barstress.flows.store import one_file as store
from barstress.flows.store.withdraw import reinstate_file, withdraw_file
from barstress.flows.views.files import file_rows
from barstress.flows.workspace import Workspace
from barstress.ingest import limits
from barstress.models.series import assessment as assess
from tests.sites import SITE, table, viewing

pytestmark = pytest.mark.usefixtures("small_chunks")


def widths(seed, count=60):
    return np.random.default_rng(seed).uniform(0.1, 0.35, count).round(3).tolist()


def state(result):
    alerts = {a.kind: (a.severity, a.value, a.count, a.time) for a in result.alerts}
    # It tells of the order in which files came.
    alerts.pop("readings_replaced", None)
    return result.cracks, alerts


def clean_state(new_bridge, readings):
    bridge = new_bridge()
    bridge.put("all.csv", table(readings))
    return state(bridge.run())


def change(bridge, action, file_id):
    with Workspace.open(bridge.settings) as workspace:
        action(workspace, "bridge", file_id)
    return bridge.run()


@pytest.mark.parametrize("seed", range(4))
def test_any_split_order_or_repeat_of_files_gives_the_same_result(new_bridge, seed):
    random, readings, bridge = np.random.default_rng(seed), widths(seed), new_bridge()
    lines = np.array(table(readings).splitlines())
    parts = np.split(np.arange(60), np.sort(random.choice(60, 4)))
    if seed % 2:
        parts = np.array_split(random.permutation(60), 5)
    parts += [np.arange(*np.sort(random.choice(60, 2))), parts[0], random.choice(60, 10)]
    for number in random.permutation(len(parts)):
        bridge.put(f"{number}.csv", "\n".join([lines[0], *lines[1:][parts[number]], ""]))
        if random.random() < 0.7:
            bridge.run()
    result = bridge.run()
    assert state(result) == clean_state(new_bridge, readings)
    assert not any(file.conflicts for file in result.files)


@pytest.mark.parametrize("seed", range(4))
def test_withdrawing_any_files_is_as_if_they_had_never_come(new_bridge, seed):
    random, bridge, rest = np.random.default_rng(seed), new_bridge(), new_bridge()
    withdrawn = random.permutation(6)[:3]
    for number in range(6):
        text = table(widths(10 * seed + number, 25), first_row=int(random.integers(30)))
        for each in [bridge] if number in withdrawn else [bridge, rest]:
            each.put(f"{number}.csv", text)
            each.run()
    ids = [file.id for file in bridge.run().files]
    for number in withdrawn:
        result = change(bridge, withdraw_file, ids[number])
    assert state(result) == state(rest.run())


def test_a_later_value_wins_and_the_conflict_is_reported(new_bridge):
    bridge, readings = new_bridge(), widths(1)
    bridge.put("b.csv", table(readings))
    before = state(bridge.run())
    bridge.put("a.csv", table([readings[20], 0.5], first_row=20))
    result = bridge.run()
    assert state(result) == clean_state(new_bridge, [*readings[:21], 0.5, *readings[22:]])
    correction = result.files[-1]
    assert correction.conflicts == 1
    assert "to 0.5 at 2026-03-01 00:00:21 UTC" in correction.message

    bridge.put("copy-of-b.csv", table(readings))
    assert state(bridge.run()) == state(result)
    assert state(change(bridge, withdraw_file, correction.id)) == before
    assert state(change(bridge, reinstate_file, correction.id)) == state(result)


@pytest.mark.parametrize("resume_from_bytes", [0, 10**9])
def test_a_file_that_grows_is_read_on_even_from_within_a_number(
    new_bridge, monkeypatch, resume_from_bytes
):
    monkeypatch.setattr(store, "RESUME_FROM_BYTES", resume_from_bytes)
    bridge, readings = new_bridge(), widths(2)
    text = table(readings)
    for end in (
        text.index("\n", 400) + 1,
        text.index("\n", 900) - 2,
        text.index("\n", 1300) + 9,
        None,
    ):
        bridge.put("log.csv", text[:end])
        result = bridge.run()
    assert state(result) == clean_state(new_bridge, readings)
    assert (result.files[0].samples, result.files[0].dropped, result.files[0].id) == (60, 0, 1)


def test_a_logger_that_overwrites_its_file_loses_nothing(new_bridge):
    bridge, readings = new_bridge(), widths(3)
    for start in (0, 20, 40):
        bridge.put("latest.csv", table(readings[start : start + 20], first_row=start))
        result = bridge.run()
    assert state(result) == clean_state(new_bridge, readings)


def test_undoing_an_edit_of_a_file_brings_its_value_back(bridge):
    for width in (0.2, 0.25, 0.2):
        bridge.put("a.csv", table([0.1, width]))
        assert bridge.run().cracks[0].width_max_mm == width


def test_a_file_is_stored_wholly_or_not_at_all_and_stops_no_other(bridge):
    bridge.put("bad.csv", table([0] * 40 + [250] * 50, first_row=100))
    bridge.put("good.csv", table([0.1, 0.12]))
    bridge.put("noise.csv", bytes(range(256)))
    result = bridge.run()
    assert [file.status for file in result.files] == ["rejected", "stored", "rejected"]
    assert (result.cracks[0].samples, result.cracks[0].width_max_mm) == (2, 0.12)
    with viewing(bridge) as (session, site):
        assert file_rows(session, site)[0].sha256 == hashlib.sha256(bytes(range(256))).hexdigest()


def test_files_are_left_untouched_and_known_ones_are_not_opened(bridge, monkeypatch):
    path = bridge.put("a.csv", table(widths(4)))
    before = path.stat().st_mtime_ns, path.read_bytes()
    bridge.run()
    monkeypatch.setattr(store, "content_hashes", None)
    assert bridge.run().files[0].status == "unchanged"
    assert (path.stat().st_mtime_ns, path.read_bytes()) == before


def test_new_data_is_assessed_without_the_history(bridge, monkeypatch):

    bridge.put("a.csv", table(widths(5, 703)))
    bridge.run()
    counted, count_segment = [], assess.count_segment
    monkeypatch.setattr(
        assess, "count_segment", lambda *a: counted.append(len(a[0])) or count_segment(*a)
    )
    bridge.put("b.csv", table(widths(6, 10), first_row=703))
    assert bridge.run().cracks[0].samples == 713
    # The new ten, the three of the last segment, and the seven that these have a bearing on.
    assert sum(counted) == 20


def test_readings_outlive_their_files_and_follow_site_file_edits(new_bridge):
    bridge, fresh = new_bridge(), new_bridge()
    path = bridge.put("a.csv", table(widths(7)))
    bridge.run()
    fresh.put("a.csv", path.read_bytes())
    path.unlink()
    edited = SITE.replace("= 18", "= 12").replace("131", "170")
    edited += "[sources.dic.channels.C1]\nzero = 0.05\n[fatigue]\ngate_mm = 0.05\ncode = 'sia-262'"
    for each in (bridge, fresh):
        each.describe(edited)
    assert state(bridge.run()) == state(fresh.run())


def test_a_corrected_time_zone_moves_the_readings_and_names_files_that_are_gone(bridge):
    for name, first_row in (("a.csv", 0), ("b.csv", 3600), ("gone.csv", 90_000)):
        path = bridge.put(name, table(widths(first_row, 5), first_row).replace("+00:00", ""))
    bridge.run()
    path.unlink()
    bridge.describe(SITE + 'timezone = "UTC+1"')
    result = bridge.run()
    assert (result.cracks[0].samples, result.cracks[0].first_time.hour) == (15, 23)
    assert [file.conflicts for file in result.files] == [0, 0]
    (alert,) = (alert for alert in result.alerts if alert.kind == "file_outdated")
    assert "inbox/gone.csv" in alert.message


def test_of_two_rows_with_one_time_the_last_counts_and_the_other_is_reported(bridge):
    bridge.put("a.csv", table([0.1, 0.2, 0.1]) + table([0.15, 0.1], 1).split("\n", 1)[1])
    result = bridge.run()
    assert (result.files[0].samples, result.files[0].dropped) == (3, 2)
    assert result.cracks[0].width_max_mm == 0.15


def test_times_that_lost_their_fractions_are_refused(bridge):
    lines = table(widths(8), interval_s=0.25).replace("+00:00", "").splitlines()
    bridge.put(
        "a.csv", "\n".join([lines[0], *(line[:19] + line[line.index(",") :] for line in lines[1:])])
    )
    assert "share their time" in bridge.run().files[0].message


def test_a_file_of_many_blocks_gives_the_same_result(new_bridge, monkeypatch):
    readings = widths(9, 300)
    expected, bridge = clean_state(new_bridge, readings), new_bridge()
    monkeypatch.setattr(limits, "BLOCK_BYTES", 500)
    bridge.put("a.csv", table(readings))
    assert state(bridge.run()) == expected
