"""Files that are copied, renamed, rewritten and withdrawn lose nothing and count nothing twice."""

import os
import time

import pytest

from barstress.flows.run import run_site, run_structure
from barstress.flows.store.withdraw import reinstate_file, withdraw_file
from barstress.flows.workspace import Workspace
from tests.sites import SITE, table

HIGH, CALM = [0.15, 0.22, 0.15], [0.15, 0.16, 0.15]


def withdraw(bridge, name):
    (file,) = (file for file in bridge.run().files if file.path == f"inbox/{name}")
    with Workspace.open(bridge.settings) as workspace:
        withdraw_file(workspace, "bridge", file.id)
    return bridge.run()


def kinds(result):
    return sorted(alert.kind for alert in result.alerts)


def test_a_wrong_read_key_loses_no_reading_and_no_alert(bridge):
    path = bridge.put("a.csv", table(HIGH))
    before = bridge.run()
    bridge.describe(SITE + 'encoding = "utf-16"')
    assert kinds(bridge.run()) == ["file_outdated", "file_rejected", "stress_range"]
    path.unlink()
    bridge.describe(SITE)
    after = bridge.run()
    assert (after.cracks, after.alerts) == (before.cracks, before.alerts)


def test_a_zero_needs_one_unit_among_the_files_that_count(bridge):
    bridge.put("a.csv", table([0.11]))
    bridge.put("b.csv", table([120], 1, header="time,C1 [µm]"))
    assert bridge.run().cracks[0].width_max_mm == 0.12
    bridge.describe(SITE + "channels.C1.zero = 0.05")
    result = run_site(bridge.settings, bridge.site_path)
    assert "its zero is in doubt" in result.errors[0]
    with Workspace.open(bridge.settings) as workspace:
        withdraw_file(workspace, "bridge", result.files[1].id)
    assert bridge.run().cracks[0].width_max_mm == 0.06
    bridge.put("c.csv", table([130], 2, header="time,C1 [µm]"))
    assert bridge.run().files[-1].status == "rejected"


def test_a_copy_counts_once_its_grown_original_is_withdrawn(bridge):
    for name in ("log.csv", "old.csv"):
        bridge.put(name, table(CALM))
    bridge.run()
    bridge.put("log.csv", table(CALM + HIGH))
    assert withdraw(bridge, "log.csv").cracks[0].samples == 3


def test_touching_a_copy_does_not_undo_a_correction(bridge):
    bridge.put("log.csv", table(HIGH))
    copy = bridge.put("old.csv", table(HIGH))
    bridge.run()
    bridge.put("log.csv", table(HIGH + CALM))
    bridge.put("mended.csv", table(CALM))
    bridge.run()
    copy.touch()
    assert bridge.run().cracks[0].width_max_mm == 0.16


def test_a_withdrawn_file_stays_out_when_it_grows_or_is_copied(bridge):
    bridge.put("log.csv", table(HIGH))
    (withdrawn,) = withdraw(bridge, "log.csv").files
    bridge.put("log.csv", table(HIGH + CALM))
    bridge.put("copy.csv", table(HIGH))
    result = bridge.run()
    assert [file.status for file in result.files] == ["rejected", "withdrawn"]
    assert (result.cracks[0].samples, kinds(result)) == (0, ["file_rejected"])
    with Workspace.open(bridge.settings) as workspace:
        reinstate_file(workspace, "bridge", withdrawn.id)
    result = bridge.run()
    assert (result.cracks[0].samples, kinds(result)) == (6, ["stress_range"])


def test_a_file_that_grew_before_it_was_rotated_is_one_file(bridge):
    bridge.put("log.csv", table(CALM))
    bridge.run()
    path = bridge.put("log.csv", table(CALM + HIGH))
    path.rename(path.with_name("log.1.csv"))
    bridge.put("log.csv", table(CALM, 6))
    assert bridge.run().cracks[0].samples == 9
    assert withdraw(bridge, "log.1.csv").cracks[0].samples == 3


def test_a_rewritten_file_wins_and_says_that_its_earlier_version_counts(bridge):
    bridge.put("good.csv", table(HIGH))
    bridge.put("other.csv", table(CALM))
    bridge.run()
    bridge.put("other.csv", table(HIGH))
    result = bridge.run()
    assert kinds(result) == ["stress_range"]
    assert "Its earlier version, file 2, still counts" in result.files[-1].message


@pytest.mark.parametrize(("archived", "alerts"), [(False, []), (True, ["source_removed"])])
def test_renaming_a_source_alerts_if_its_files_cannot_be_read_again(bridge, archived, alerts):
    path = bridge.put("a.csv", table(CALM))
    bridge.run()
    if archived:
        path.unlink()
    bridge.describe(SITE.replace("sources.dic", "sources.camera"))
    assert kinds(bridge.run()) == alerts
    bridge.describe(SITE)
    assert bridge.run().cracks[0].samples == 3


def test_a_file_being_written_waits_and_one_that_never_rests_is_read_on(bridge, monkeypatch):
    bridge.describe(SITE + "[schedule]\nsettle_s = 60")
    bridge.run()
    now_ns, text = time.time_ns(), table([0.1, 0.12, 0.125])

    def scheduled_pass(at_s, written_at_s):
        os.utime(path, ns=(now_ns, now_ns + written_at_s * 10**9))
        monkeypatch.setattr(time, "time_ns", lambda: now_ns + at_s * 10**9)
        with Workspace.open(bridge.settings) as workspace:
            result = run_structure(workspace, "bridge", wait_for_writers=True)
        return result.files[0].status, result.cracks[0].samples

    path = bridge.put("log.csv", text[:30])
    assert scheduled_pass(1, 0) == ("waiting", 0)
    bridge.put("log.csv", text[:-1])
    assert scheduled_pass(100, 99) == ("stored", 2)
    assert scheduled_pass(200, 99) == ("stored", 3)
